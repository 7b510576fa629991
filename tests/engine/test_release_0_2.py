"""What release 0.2 pickled: models in mid-run, with how each went on, and an error."""

import pickle
from pathlib import Path

import mesa
import networkx as nx
import pytest

import mesa_coord as mc
from mesa_coord._util.pickles import MOVED

STORED = Path(__file__).with_name("release-0.2-mesa-3.3.pickle")
MODELS = ["targeted", "unplanned", "uniform", "own rule", "noisy", "rounds", "campaign", "host"]
on_mesa_3_3 = pytest.mark.skipif(
    not mesa.__version__.startswith("3.3"), reason="Mesa's own pickles differ"
)


@on_mesa_3_3
@pytest.mark.parametrize("name", MODELS)
def test_a_model_goes_on_as_it_would_have(name):
    model, ending, spending = pickle.loads(STORED.read_bytes())["models"][name]
    twin = pickle.loads(pickle.dumps(model))
    assert model.coordination.run_to_equilibrium() == ending
    assert model.coordination.spending == pytest.approx(spending)
    while name != "host" and twin.running:
        twin.step()
    assert twin.coordination.run_to_equilibrium().state == ending.state


def test_a_strategy_that_waited_to_be_swapped_in_is_swapped_in_without_asking_any_rule():
    asked = []
    path = mc.Population.from_graph(
        nx.path_graph(3), strategy=lambda agent: asked.append(agent.label) or "A"
    )
    stored = mc.Coordination(mesa.Model(rng=0), path).__getstate__()
    del stored["_turns"]
    opened = object.__new__(mc.Coordination)
    opened.__setstate__(
        stored | {"_agencies": [], "_agencies_turn": 0, "_swaps": {1: mc.Stubborn()}}
    )
    assert asked == []  # a rule may read its model, which is restored later
    assert dict(opened.run_to_equilibrium(100).state) == {0: "A", 1: "B", 2: "A"}


@on_mesa_3_3
def test_an_error_opens():
    assert isinstance(pickle.loads(STORED.read_bytes())["error"], mc.InputError)


@pytest.mark.parametrize("old", MOVED)
def test_each_old_module_leads_to_one_that_exists(old):
    spec = pickle.loads(f"cmesa_coord.{old}\n__spec__\n.".encode())
    assert spec.origin is None, "the old module is still there, so its alias is never used"


def test_a_pickle_of_a_newer_release_warns(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(mc, "__version__", "9.0.0")
        stored = pickle.dumps(mc.Population.from_graph(nx.path_graph(3), threshold=0.5))
    with pytest.warns(UserWarning, match="newer release"):
        assert pickle.loads(stored).size == 3
