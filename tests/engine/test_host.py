"""At home in Mesa: a user's own model, changes in mid-run, and Mesa's habits."""

import gc
import pickle
import weakref

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from populations import club

import mesa_coord as mc
from mesa_coord import models

pytestmark = pytest.mark.mesa_versions

needs_batch_run = pytest.mark.skipif(not hasattr(mesa, "batch_run"), reason="Mesa 4 has none")


class PayTheLeaders(mc.Agency):
    """An agency without a planner, whose kernels would be slow to compile."""

    def step(self):
        if self.due:
            self.coordination.pay({0: 1, 33: 1, 5: 1, 6: 1})
            self.finished = True


class Farmer(CellAgent, mc.DecisionMaker):
    def move(self):
        self.cell = self.cell.neighborhood.select_random_cell()


class Village(mesa.Model):
    def __init__(self, rng=None):
        super().__init__(rng=rng)
        self.grid = OrthogonalMooreGrid((6, 6), random=self.random)
        self.farmers = [Farmer(self) for _ in range(30)]
        for farmer in self.farmers:
            farmer.cell = self.grid.all_cells.select_random_cell()
        mc.Coordination(self, self.describe(), log=True)

    def describe(self):
        return mc.Population.from_space(self.grid, agents=self.farmers, threshold=0.3)

    def step(self):
        self.agents_by_type[Farmer].shuffle_do("move")
        self.coordination.change(self.describe())
        self.coordination.step()


def divided(**settings):
    return club(0.45, start=dict.fromkeys(range(0, 34, 2), "A"), **settings)


def test_agents_of_ones_own_move_and_decide():
    village = Village(rng=1)
    first = village.farmers[0]
    village.coordination.pay(dict.fromkeys(village.farmers[:8], 1.0))
    village.step()
    twin = pickle.loads(pickle.dumps(village))
    for model in (village, twin):
        for _ in range(15):
            model.step()
    assert (first.choice, first.reward, first.index, len(village.agents)) == ("A", 1.0, 0, 30)
    assert village.coordination.adopters > 20
    near = set(first.cell.get_neighborhood(include_center=True).agents)
    known = village.coordination.population.network.neighbours(0)
    assert {village.farmers[i] for i in known} == near - {first}
    assert [farmer.choice for farmer in twin.farmers] == [f.choice for f in village.farmers]


def test_a_bare_model_runs_as_ours_does():
    model = mesa.Model(rng=3)
    coordination = mc.Coordination(model, divided())
    assert coordination.run_to_equilibrium() == mc.simulate(divided(), seed=3)
    assert (len(model.agents), model.running) == (0, True)
    with pytest.raises(mc.InputError, match="already"):
        mc.Coordination(model, divided())
    with pytest.raises(mc.InputError, match=r"Coordination\(model, population\)"):
        PayTheLeaders(mesa.Model())


def test_thresholds_and_edges_change_while_choices_and_rewards_stay():
    path = nx.path_graph("abcd")
    model = mc.CoordinationModel(mc.Population.from_graph(path, threshold=0.6, desired="B"), rng=0)
    model.pay({"a": 1.0})
    assert model.run_to_equilibrium().adopters == 1
    rewired = nx.Graph([("d", "c"), ("b", "a")])  # and in another order
    model.coordination.change(rewired)
    assert (model.running, model.adopters, model.agent("a").reward) == (True, 1, 1.0)
    assert model.run_to_equilibrium().adopters == 2
    model.coordination.change(path, threshold=0.4)
    assert model.run_to_equilibrium().adopters == 4
    model.coordination.change(payoffs=[[2, 2], [0, 0]])
    assert model.run_to_equilibrium().counts == {"A": 4, "B": 0}


def test_directions_and_weights_survive_another_order():
    model = mc.CoordinationModel(mc.Population.from_graph(nx.path_graph(3), threshold=0.5))
    edges = nx.DiGraph([(2, 0, {"weight": 3.0}), (1, 0, {"weight": 1.0}), (0, 1, {"weight": 2.0})])
    model.coordination.change(mc.Network.from_graph(edges, "weight"))
    assert model.population.network.influence().toarray().tolist() == [
        [0, 1, 3],
        [2, 0, 0],
        [0] * 3,
    ]


@pytest.mark.parametrize(
    ("to", "settings", "message"),
    [
        (nx.path_graph(35), {}, "cannot join or leave"),
        (nx.path_graph(range(1, 35)), {}, "unknown agent 0"),
        (mc.Population.from_graph(nx.path_graph(range(34)[::-1]), threshold=0), {}, "same order"),
        (club(desired="B"), {}, "same choices"),
        (None, {"start": "A"}, "set_choice"),
        (None, {"threshold": 2}, "threshold"),
        ("karate", {}, "graph"),
    ],
)
def test_a_change_that_cannot_be_made_changes_nothing(to, settings, message):
    model = mc.CoordinationModel(club())
    before = model.population
    with pytest.raises(mc.InputError, match=message):
        model.coordination.change(to, **settings)
    assert model.population is before


def test_rewards_are_paid_at_a_stated_cost_and_withdrawn():
    run = mc.CoordinationModel(club(), rng=0).coordination
    assert run.pay(pd.Series({0: 0.7})) == 0.7
    assert run.pay({0: 0.1, 1: 1.0}, cost=5.0) == 5.0
    assert run.run_to_equilibrium().adopters > 2
    with pytest.raises(mc.InputError, match="only 1"):
        run.withdraw({0: 0.1, 1: 2.0})
    run.withdraw({0: 0.8}, refund=0.7)
    assert (run.rewards[:2].tolist(), run.spending) == ([0, 1], 5.0)
    run.withdraw()
    assert (run.rewards.any(), run.outcome) == (False, None)
    for bad in ([1.0], pd.Series([1, 1], [0, 0]), {0: -1}):
        with pytest.raises(mc.InputError):
            run.pay(bad)


def test_mesas_own_loop_is_counted_and_logged():
    model = mc.CoordinationModel(club(0.45), rng=1, log=True)
    PayTheLeaders(model)
    for _ in range(20):
        model.agents.shuffle_do("step")
    assert (model.adopters, len(model.log), model.activations) == (34, 34, 20 * 34)
    assert model.log["activation"].is_unique


def test_agent_records_keep_the_start_and_allow_an_agency():
    model = mc.CoordinationModel(club(0.45), rng=1)
    PayTheLeaders(model)
    model.datacollector = mesa.DataCollector(agent_reporters={"choice": lambda a: a.choice})
    model.datacollector.collect(model)
    model.run_to_equilibrium()
    model.step()
    records = model.datacollector.get_agent_vars_dataframe()
    adopters = (records["choice"] == "A").groupby(level=0).sum()
    assert adopters.to_dict() == {0: 0, 1 / 2: 0, 2 / 3: 34, 1: 34}


@pytest.mark.parametrize(
    "rng",
    [
        np.random.default_rng,
        np.random.PCG64,
        np.random.PCG64DXSM,
        np.random.SeedSequence,
        lambda s: [s, 5],
    ],
)
@pytest.mark.parametrize(
    "build",
    [
        lambda rng: mc.CoordinationModel(
            divided(strategy=mc.with_mistakes("majority", 0.1)), rng=rng
        ),
        lambda rng: models.NetworkGameModel(size=30, initial_share=0.4, rng=rng),
    ],
)
def test_rng_takes_what_mesa_takes(build, rng):
    one, again, other = (build(rng(seed)).run_to_equilibrium(200) for seed in (1, 1, 2))
    assert one == again != other


def test_reset_rng_has_its_effect():
    def active(model):
        return [model.step() or model.active_agent.label for _ in range(10)]

    restless = divided(strategy=mc.Logit(5))
    model = mc.CoordinationModel(restless, rng=1)
    first = active(model)
    model.reset_rng()
    assert active(model) == first
    model.reset_rng(2)
    assert active(model) == active(mc.CoordinationModel(restless, rng=2)) != first


def test_a_new_generator_in_ones_own_model_is_noticed():
    def run(generator):
        model = mesa.Model()
        coordination = mc.Coordination(model, divided())
        model.rng = generator
        return coordination.run_to_equilibrium()

    def restored():
        bits = np.random.PCG64()
        bits.state = np.random.PCG64(3).state
        return np.random.Generator(bits)

    assert run(np.random.default_rng(3)) == mc.simulate(divided(), seed=3)
    assert run(restored()) == run(restored())


class AllInOneStep(mc.CoordinationModel):
    def __init__(self, run_seed, rng=None):
        super().__init__(club(0.45), run_seed=run_seed)
        PayTheLeaders(self)

    def step(self):
        self.run_to_equilibrium()


@needs_batch_run
@pytest.mark.parametrize("period", [-1, 1])
def test_a_step_that_runs_to_equilibrium_reports_its_last_state(period):
    rows = mesa.batch_run(
        AllInOneStep, {"run_seed": 1}, data_collection_period=period, display_progress=False
    )
    assert (rows[-1]["adopters"], rows[-1]["spending"], rows[-1]["Step"]) == (34, 4, 1)


@pytest.mark.parametrize("name", [name for name in models.__all__ if name.endswith("Model")])
def test_a_ready_made_model_steps_collects_and_is_freed(name):
    kind = getattr(models, name)
    model = kind(**{"side" if "Prisoners" in name else "size": 9}, rng=1)
    for _ in range(3):
        model.step()
    data = model.datacollector.get_model_vars_dataframe()
    assert {f"count_{c}": n for c, n in model.counts.items()}.items() <= set(data.iloc[3].items())
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    "name",
    [
        *("simulate", "check", "state_space", "equilibrate", "payoff_classes", "CoordinationModel"),
        *("TargetedAgency", "UniformAgency", "radius_network", "nearest_neighbour_network"),
        *("StateActivation", "Logit", "Fermi", "BestResponse"),
    ],
)
def test_a_graph_in_the_wrong_place_gets_a_message(name):
    with pytest.raises(mc.InputError):
        getattr(mc, name)(nx.path_graph(3))
