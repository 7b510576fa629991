"""Models of spread and deadlines, in the simulator and in Mesa models."""

import json
import pickle

import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from populations import club, random_graph

import mesa_coord as mc
from mesa_coord.allocation import Allocation
from mesa_coord.cli import main
from mesa_coord.spread import Spread
from mesa_coord.worlds import Worlds


class Seasons(Spread):
    """Thresholds that are drawn anew for each period, as those of a fit are."""

    name, horizon, largest_offer, kit = "seasons", 4, 2.0, 2.0

    def draw(self, rng, count, size, periods):
        return rng.normal(0.8, 0.5, (count, periods, size)), rng.random(count)


SPREADS = ["linear-threshold", "independent-cascade", Seasons()]


def spreading(spread, **settings):
    return mc.Population.from_graph(nx.karate_club_graph(), spread=spread, **settings)


@pytest.mark.parametrize("seed", range(18))
def test_a_run_is_the_world_that_the_forecasts_kernel_runs(seed):
    rng, deadline = np.random.default_rng(seed), (None, 2)[seed % 2]
    population = mc.Population.from_graph(
        random_graph(rng, 40, directed=seed % 4 < 2),
        spread=SPREADS[seed % 3],
        strategy={0: "stubborn", 5: "stubborn"},
        desired="AB"[seed // 9],
        start=dict.fromkeys(range(3), "AB"[seed // 9]),
    )
    rewards = rng.choice([0, 0, 0, 0.3, 2.0], 40)
    model = mc.CoordinationModel(population, rng=seed, deadline=deadline, log=True)
    model.pay(dict(enumerate(rewards)))
    world = model.coordination._runner.dynamics
    periods = Worlds(population, deadline).periods(Allocation.of(population, rewards), world.world)
    model.step()
    model = pickle.loads(pickle.dumps(model))
    model.run_model()
    adopted = dict(zip(model.log["agent"], model.log["activation"] / 40, strict=True))
    assert adopted == {i: t for i, t in enumerate(periods.tolist()) if 0 < t < 100}
    run = mc.simulate(population, seed=seed, rewards=rewards, deadline=deadline, log=True)
    assert run.log.equals(model.log)
    assert run.outcome == model.outcome


@pytest.mark.parametrize("spread", ["linear-threshold", "independent-cascade"])
def test_each_arc_of_a_path_passes_adoption_on_with_its_chance(spread):
    path = mc.Network("abc", [0, 1], [1, 2], [0.6, 0.5], directed=True)
    population = mc.Population(path, spread=spread, start={"a": "A"})
    adopters = [mc.simulate(population, seed=seed).adopters for seed in range(500)]
    assert np.bincount(adopters)[1:] / 500 == pytest.approx([0.4, 0.3, 0.3], abs=0.06)


def test_known_thresholds_stop_at_a_deadline_too():
    line = mc.Population.from_graph(nx.path_graph(9), needed=1, start={0: "A", 1: "A"})
    run = mc.simulate(line, deadline=3)
    assert (run.outcome, run.adopters) == ("deadline", 5)
    with pytest.raises(mc.InputError, match="synchronous"):
        mc.simulate(line, deadline=3, scheduler=mc.RandomActivation())


def test_an_agency_pays_before_the_first_period_and_never_after_the_last():
    class Kits(mc.Agency):
        def step(self):
            self.pay({len(times): 2.0})
            times.append(self.coordination.activations // 34)

        def wind_up(self):
            times.append("over")

    model, times = mc.CoordinationModel(spreading(Seasons(), start={33: "A"}), rng=1), []
    Kits(model)
    assert model.run_to_equilibrium().outcome == "deadline"
    model.coordination.resume()
    model.run_model()
    assert times == [0, 1, 2, 3, "over"]
    assert all(model.agent(i).choice == "A" for i in range(4))


def test_a_change_keeps_the_world():
    population = spreading("linear-threshold", start={0: "A", 33: "A"})
    model = mc.CoordinationModel(population, rng=3)
    model.step()
    model.coordination.remove_edge(0, 1)
    model.coordination.add_edge(0, 1)
    assert model.run_to_equilibrium() == mc.simulate(population, seed=3)
    assert all(agent.satisfied for agent in model.agents)
    for refused in (
        lambda run: run.remove_agent(3),
        lambda run: run.pay({0: 1}, choice="B"),
        lambda run: run.change(threshold=0.5),
        lambda run: run.set_strategy(3, "majority"),
        lambda _: mc.CoordinationModel(club()).coordination.change(spread="linear-threshold"),
    ):
        with pytest.raises(mc.InputError, match="model"):
            refused(model.coordination)


def test_mesas_own_loop_reaches_the_same_end():
    population = spreading("independent-cascade", start={0: "A", 33: "A"})
    model = mc.CoordinationModel(population, rng=3)
    while not model.equilibrated:
        model.agents.shuffle_do("step")
    assert dict(model.state) == dict(mc.simulate(population, seed=3).state)


def test_the_command_runs_one_world_to_a_deadline():
    line = "simulate karate --spread linear-threshold --adopters 0,33 --deadline 1 --seed 2 --json"
    said = json.loads(CliRunner().invoke(main, line.split(), catch_exceptions=False).stdout)
    run = mc.simulate(spreading("linear-threshold", start={0: "A", 33: "A"}), seed=2, deadline=1)
    assert (said["outcome"], said["rounds"], said["adopters"]) == ("deadline", 1, run.adopters)
