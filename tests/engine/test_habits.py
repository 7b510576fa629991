"""What a Mesa modeller expects: a clock that keeps time, attributes, and other people's agents."""

import mesa
import networkx as nx
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.models import NetworkGameModel


@pytest.mark.parametrize("scheduler", [None, mc.SynchronousActivation()])
@pytest.mark.parametrize("rule", ["best_response", "fermi", lambda agent: agent.choice])
def test_a_step_at_an_equilibrium_makes_all_its_activations(rule, scheduler):
    run = mc.Coordination(mesa.Model(rng=1), club(strategy=rule), scheduler=scheduler)
    for _ in range(3):
        run.step(68)
    assert (run.activations, run.outcome) == (204, "equilibrium")


def test_a_cycle_goes_on_under_steps():
    pair = mc.Population.from_graph(nx.path_graph(2), threshold=0.5, start=["A", "B"])
    run = mc.Coordination(mesa.Model(rng=1), pair, scheduler=mc.SynchronousActivation())
    seen = ""
    for _ in range(12):
        run.step()
        seen += run.choice_of(0)
    assert (seen, run.outcome) == ("BA" * 6, "cycle")


class Launch(mc.CoordinationModel):
    def __init__(self):
        self.day = 0
        super().__init__(club(strategy=self.rule), activations_per_step=340, max_activations=3400)

    def rule(self, agent):
        return "A" if self.day >= 5 else agent.choice

    def step(self):
        self.day += 1
        super().step()


class Timed(Launch):
    def rule(self, agent):
        return "A" if self.steps >= 5 else agent.choice


@pytest.mark.skipif(not hasattr(mesa.Model(), "steps"), reason="this Mesa counts no steps")
def test_a_model_waits_for_an_event_that_its_rule_reads_off_the_clock():
    model = Timed()
    model.run_model()
    assert (model.adopters, model.activations) == (34, 3400)
    assert model.datacollector.model_vars["adopters"][:5] == [0] * 5


@pytest.mark.parametrize(("run_on", "adopters"), [(None, 0), (True, 34)])
def test_a_model_can_be_told_to_wait_for_any_event(run_on, adopters):
    model = Launch()
    model.run_on = run_on
    model.run_model()
    assert model.adopters == adopters


class Inspector(mc.Agency):
    def step(self):
        self.times.append(self.coordination.activations)
        self.finished = len(self.times) == 3


@pytest.mark.parametrize("how", ["run_model", "run_to_equilibrium"])
def test_a_schedule_is_kept_at_an_equilibrium(how):
    model = mc.CoordinationModel(club(), activations_per_step=100, rng=1)
    agency = Inspector(model, every=340)
    agency.times = []
    getattr(model, how)()
    assert (agency.times, model.outcome) == ([340, 680, 1020], "equilibrium")


def test_under_noise_an_agency_keeps_its_pace_at_a_consensus():
    model = mc.CoordinationModel(club(strategy="fermi"), rng=1)
    agency = Inspector(model)
    agency.times = []
    assert model.run_to_equilibrium().outcome == "equilibrium"
    assert agency.times == [0, 34, 68]


def test_a_new_seed_holds_for_all_of_a_models_chance():
    model = mc.CoordinationModel(club(), rng=1)
    model.agents.shuffle()
    orders = [[agent.label for agent in mc.CoordinationModel(club(), rng=7).agents.shuffle()]]
    for seed in (7, None):
        model.reset_rng(seed)
        orders.append([agent.label for agent in model.agents.shuffle()])
    assert orders[0] == orders[1] == orders[2]


@pytest.mark.parametrize(
    ("game", "name", "value"),
    [
        ({"threshold": 0.9, "desired": "B"}, "threshold", 0.3),
        ({"needed": 5}, "needed", 2),
        ({"threshold": 0.9}, "payoffs", [[7, 0], [0, 3]]),
    ],
)
def test_assigned_settings_run_as_those_given_at_the_start(game, name, value):
    first = dict.fromkeys([0, 33], game.get("desired", "A"))
    before = mc.Population.from_graph(nx.karate_club_graph(), start=first, **game)
    model = mc.CoordinationModel(before, rng=1)
    model.agents.set(name, value)
    model.agents.set("cost", 2.5)
    model.agent(3).payable = False
    assert model.agent(5).threshold == (None if name == "needed" else 0.3)
    after = before.replace(**{name: value})
    assert model.run_to_equilibrium() == mc.simulate(after, seed=1)
    assert (model.population.tolerance == after.tolerance).all()
    assert (model.population.cost.sum(), model.population.payable.sum()) == (85, 33)
    assert (before.cost == 1).all()


def test_a_setting_that_does_not_fit_is_refused():
    agent = mc.CoordinationModel(club()).agent(0)
    with pytest.raises(mc.InputError, match="does not fit the game"):
        agent.needed = 2
    with pytest.raises(mc.InputError, match="the price"):
        agent.price = -1


def test_an_agents_own_attribute_stays_its_own_unless_it_is_the_setting():
    model = mesa.Model(rng=1)
    farmers = [mc.DecisionMaker(model) for _ in range(3)]
    model.agents.set("threshold", 0.4)
    model.agents.set("value", "high")
    run = mc.Coordination(model, mc.Population.from_graph(nx.path_graph(farmers), threshold=0.4))
    farmers[0].threshold = 0.2
    farmers[0].value = 7
    assert (farmers[0].threshold, run.setting_of(farmers[0], "threshold")) == (0.2, 0.2)
    assert (farmers[0].value, run.setting_of(farmers[0], "value")) == (7, 1)


def test_a_model_that_all_have_left_can_step_and_take_in_others():
    model = mc.CoordinationModel(club(), rng=1)
    model.remove_all_agents()
    model.step()
    assert (model.coordination.size, model.adopters) == (0, 0)
    model.coordination.add_agent("first", choice="A", strategy="stubborn")
    model.coordination.add_agent("second", ["first"], strategy="best_response")
    assert model.run_to_equilibrium().adopters == 2


@pytest.mark.parametrize("geo_first", [True, False])
def test_agents_on_a_map(geo_first):
    geo = pytest.importorskip("mesa_geo")
    shapely = pytest.importorskip("shapely")
    bases = (geo.GeoAgent, mc.DecisionMaker)
    plot = type("Plot", bases if geo_first else bases[::-1], {})
    model = mesa.Model(rng=1)
    space = geo.GeoSpace("epsg:32633")
    plots = [plot(model, shapely.box(x, 0, x + 10, 10), space.crs) for x in (0, 10, 20)]
    plots += [plot(model, geometry=shapely.box(35, 0, 45, 10), crs=space.crs)]
    space.add_agents(plots)
    assert mc.Population.from_space(space, radius=5, needed=1).network.edge_count == 3
    start = {plots[0]: "A"}
    population = mc.Population.from_space(
        space, needed=1, start=start, strategy={plots[0]: "stubborn"}
    )
    mc.Coordination(model, population)
    model.agents.do("step")
    assert [one.choice for one in plots] == ["A", "A", "A", "B"]
    space.to_crs("epsg:4326", inplace=True)
    with pytest.raises(mc.InputError, match="degrees"):
        mc.Population.from_space(space, radius=5, needed=1)


@pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="this Mesa has no scenarios")
def test_a_scenario_gives_a_ready_made_model_its_parameters():
    from mesa.experimental.scenarios import Scenario

    scenario = Scenario(rng=3, size=20, initial_share=0.5)
    model = NetworkGameModel(scenario=scenario)
    again = NetworkGameModel(scenario=Scenario(rng=3, size=20, initial_share=0.5))
    assert (model.population.size, model.scenario) == (20, scenario)
    assert model.run_to_equilibrium() == again.run_to_equilibrium()
    with pytest.raises(mc.InputError, match="did you mean 'size'"):
        NetworkGameModel(scenario=Scenario(rng=3, sise=20))
