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
needs_mesa_3_5 = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")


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
        (None, {"threshold": float("nan")}, "threshold"),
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


class BurnIn(mc.CoordinationModel):
    def __init__(self, run_seed, rng=None):
        super().__init__(divided(), run_seed=run_seed, activations_per_step=34)
        self.run_to_equilibrium()
        PayTheLeaders(self)


class StepsAndSettles(AllInOneStep):
    def step(self):
        mc.CoordinationModel.step(self)
        self.run_to_equilibrium()


@needs_batch_run
@pytest.mark.parametrize("kind", [BurnIn, StepsAndSettles])
def test_batch_run_reports_the_last_state_however_often_a_model_collects(kind):
    last = mesa.batch_run(kind, {"run_seed": 1}, display_progress=False)[-1]
    model = kind(1)
    model.run_model()
    assert (last["adopters"], last["spending"]) == (34, 4)
    assert last["activations"] == model.activations


def test_steps_that_end_the_run_count_once_each():
    class Shocks(mc.CoordinationModel):
        def step(self):
            self.coordination.change(threshold=0.4)
            self.run_to_equilibrium()

    model = Shocks(divided(), rng=1)
    for _ in range(3):
        model.step()
    assert (model.steps if hasattr(model, "steps") else model.time) == 3


@needs_mesa_3_5
def test_observers_of_the_clock_hear_only_of_steps():
    from mesa.experimental.mesa_signals import ObservableSignals

    def hear(signal):
        heard.append(signal.additional_kwargs["new"])

    model, heard = mc.CoordinationModel(divided(), rng=1), []
    PayTheLeaders(model)
    model.observe("time", ObservableSignals.CHANGED, hear)
    model.run_to_equilibrium()
    model.step()
    assert heard == [1]


@needs_mesa_3_5
def test_a_scenario_brings_its_seed():
    from mesa.experimental.scenarios import Scenario

    scenario = Scenario(rng=3, share=0.4)
    model = mc.CoordinationModel(divided(), scenario=scenario)
    assert model.scenario is scenario
    assert model.run_to_equilibrium() == mc.simulate(divided(), seed=3)
    with pytest.raises(mc.InputError, match="its own seed"):
        mc.CoordinationModel(divided(), scenario=Scenario(rng=3), rng=4)


@pytest.mark.skipif(hasattr(mesa.Model, "run_for"), reason="it has scenarios")
def test_a_scenario_needs_a_mesa_that_has_them():
    with pytest.raises(mc.InputError, match=r"needs Mesa 3\.5"):
        mc.CoordinationModel(divided(), scenario=object())


def test_a_jumped_generator_and_a_reused_seed_sequence_each_give_one_run():
    sequence = np.random.SeedSequence(1)
    for seed in (lambda: np.random.PCG64(1).jumped(), lambda: sequence):
        runs = [mc.CoordinationModel(divided(), rng=seed()).run_to_equilibrium() for _ in range(3)]
        assert runs[0] == runs[1] == runs[2]
    shared = np.random.default_rng(1)
    runs = [mc.CoordinationModel(divided(), rng=shared).run_to_equilibrium() for _ in range(2)]
    assert runs[0] != runs[1]


@pytest.mark.parametrize("name", ["Schelling", "BoltzmannWealth", "BoidFlockers"])
def test_an_unlisted_agency_fits_into_mesas_examples(name):
    import mesa.examples

    class PayOne(mc.Agency):
        def step(self):
            self.finished = bool(self.coordination.pay({agents[0]: 1.0}))

    model = getattr(mesa.examples, name)()
    agents = list(model.agents)
    space, radius = (model.space, 10) if name == "BoidFlockers" else (model.grid, 1)
    mc.Coordination(model, mc.Population.from_space(space, agents=agents, radius=radius, needed=1))
    agency = PayOne(model, listed=False)
    model.step()
    assert model.coordination.run_to_equilibrium().adopters >= 1
    agency.remove()
    assert list(model.agents) == agents


@pytest.mark.parametrize("name", ["weight", "trust"])
def test_the_same_graph_again_keeps_weights_and_all_settings(name):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 9), (1, 2, 1), (1, 3, 1)], weight=name)
    settings = {"threshold": 0.5, "start": {0: "A"}, "value": [1, 2, 3, 4], "groups": list("xxyy")}
    model = mc.CoordinationModel(mc.Population.from_graph(graph, weight=name, **settings))
    for again in (graph, nx.Graph(list(graph.edges(data=True))[::-1]), graph):
        model.coordination.change(again)
        assert model.agent(1).tendency == "A"
    assert (model.population.value[3], model.population.groups) == (4, ("x", "y"))
    model.coordination.change(nx.Graph(graph.edges))
    assert model.agent(1).tendency == "B"
