"""Agencies on a schedule, agencies that pay against each other, and one with a given plan."""

import networkx as nx
import numpy as np
import pytest
from populations import club, coordinating_population

import mesa_coord as mc


class Clock(mc.Agency):
    """Notes when it is due, and never finishes."""

    def __init__(self, model, **options):
        super().__init__(model, **options)
        self.times = []

    def step(self):
        if self.due:
            self.times.append(self.coordination.activations)


def restless(**options):
    """One agent copies another, who does the opposite. It never settles."""
    contrary, alike = [[0, 1], [1, 0]], [[1, 0], [0, 1]]
    pair = mc.Population.from_graph(nx.path_graph(2), payoffs=[contrary, alike])
    return mc.CoordinationModel(pair, rng=1, **options)


@pytest.mark.parametrize("drive", ["step", "run", "shuffle_do", "cycle"])
def test_a_schedule_holds_however_the_model_is_driven(drive):
    scheduler = mc.SequenceActivation(repeat=True) if drive == "cycle" else None
    model = restless(activations_per_step=7, max_activations=70, scheduler=scheduler)
    slow, quick = Clock(model, every=30), Clock(model, every=16)
    if drive == "shuffle_do":
        for _ in range(35):
            model.agents.shuffle_do("step")
    else:
        model.run_to_equilibrium() if drive == "run" else model.run_model()
    assert (slow.times, quick.times) == ([30, 60], [16, 32, 48, 64])


@pytest.mark.parametrize("drive", ["step", "run", "shuffle_do"])
def test_an_agency_that_has_never_been_due_says_so_once(drive):
    model = restless()
    agency = Clock(model)
    drivers = {
        "step": lambda: [model.step() for _ in range(250)],
        "run": lambda: [model.run_to_equilibrium() for _ in range(2)],
        "shuffle_do": lambda: [model.agents.shuffle_do("step") for _ in range(250)],
    }
    with pytest.warns(UserWarning, match="Clock has never been due.*every=") as said:
        drivers[drive]()
    assert (len(said), agency.times) == (1, [])


def test_a_planning_agency_on_a_schedule_pays_without_an_equilibrium():
    graph = nx.disjoint_union(nx.karate_club_graph(), nx.path_graph(2))
    payoffs = [[[0.5, 0], [0, 0.5]]] * 34 + [[[0, 1], [1, 0]], [[1, 0], [0, 1]]]
    model = mc.CoordinationModel(mc.Population.from_graph(graph, payoffs=payoffs), rng=1)
    agency = mc.TargetedAgency(model, method="degree", every=100)
    model.coordination.step(100)
    assert agency.spent == 0
    model.run_to_equilibrium(5000)
    assert agency.finished
    assert all(model.state[i] == "A" for i in range(34))


def test_rivals_take_turns_and_allies_wait():
    model = mc.CoordinationModel(club())
    first, ally, rival = Clock(model), Clock(model), Clock(model, pays_for="B")
    for _ in range(6):
        model.step()
    assert [len(agency.times) for agency in (first, ally, rival)] == [3, 0, 3]


def test_each_reward_counts_for_its_own_choice():
    pairs = nx.Graph([(0, 1), (2, 3)])
    rules = {1: "stubborn", 2: "majority", 3: "stubborn"}
    population = mc.Population.from_graph(pairs, payoffs=np.eye(3), strategy=rules)
    model = mc.CoordinationModel(population, rng=0)
    run = model.coordination
    for choice, reward, chosen in [
        ("B", 0.9, "C"),
        ("B", 0.3, "B"),
        ("A", 1.1, "B"),
        ("A", 0.2, "A"),
    ]:
        run.pay({0: reward, 2: reward}, choice=choice)
        run.run_to_equilibrium()
        assert (run.state[0], run.state[2]) == (chosen, chosen)
    assert (model.agent(0).utility, run.spending) == pytest.approx((1.3, 5.0))
    run.withdraw(choice="A")
    assert run.run_to_equilibrium().counts == {"A": 0, "B": 2, "C": 2}
    assert run.rewards_for("B").tolist() == pytest.approx([1.2, 0, 1.2, 0])


@pytest.mark.parametrize("seed", range(12))
def test_a_rival_wins_what_it_planned_against_the_rewards_in_force(seed):
    rules = (mc.BestResponse, mc.Majority, mc.Stubborn) if seed % 3 == 1 else (mc.BestResponse,)
    population = coordinating_population(seed, 20, rules)
    if seed % 3 == 2:
        population = population.replace(needed=np.arange(20) % 3 + 1)
    model = mc.CoordinationModel(population, rng=seed)
    first = mc.TargetedAgency(model, method="inro", budget=3)
    second = mc.TargetedAgency(model, method="inro", budget=(None, 4)[seed % 2], pays_for="B")
    run = model.run_to_equilibrium()
    assert second.plan.initial_adopters == 20 - first.plan.adopters
    assert run.counts["B"] == second.plan.adopters > second.plan.initial_adopters
    assert model.spending == pytest.approx(first.spent + second.spent)


def test_an_agency_answers_a_rival_as_often_as_it_may():
    for answers, winner in ((0, "B"), (1, "A")):
        model = mc.CoordinationModel(club(), rng=1)
        mc.TargetedAgency(model, method="inro", answers=answers)
        mc.UniformAgency(model, pays_for="B")
        assert model.run_to_equilibrium().counts[winner] == 34


def test_a_menu_allows_one_offer_per_agent_over_all_plans():
    model = mc.CoordinationModel(club(0.55), rng=1)
    mc.TargetedAgency(model, method="inro", menu={0.2: 5, 0.6: 12})
    model.run_to_equilibrium()
    small = model.rewards == 0.2
    model.coordination.change(threshold=np.where(small, 0.75, 0.55))  # a second offer would do
    for agent in model.decision_makers:
        agent.choice = "B"
    model.run_to_equilibrium()
    assert small.any()
    assert (model.rewards[small] == 0.2).all()
    assert set(model.rewards.round(9).tolist()) <= {0.0, 0.2, 0.6}


def test_an_agency_plans_again_for_newcomers():
    model = mc.CoordinationModel(club(), rng=1)
    mc.TargetedAgency(model, method="inro")
    model.run_to_equilibrium()
    model.agent(0).remove()
    model.coordination.add_agent("x")
    model.coordination.add_agent("y", ["x"])
    assert model.run_to_equilibrium().counts == {"A": 35, "B": 0}


@pytest.mark.parametrize(
    ("make", "at_once"),
    [
        (lambda: mc.targeted_reward(club(0.6), method="inro", fee=0.1), False),
        (lambda: mc.uniform_reward(club(np.linspace(0.2, 0.9, 34))), None),
        (lambda: mc.targeted_reward(club(0.6, strategy=mc.Logit(1e-9)), method="inro"), True),
    ],
)
def test_a_given_plan_is_paid_exactly(make, at_once):
    plan = make()
    population = club(np.linspace(0.2, 0.9, 34) if plan.method == "uniform" else 0.6)
    model = mc.CoordinationModel(population, rng=1)
    agency = mc.PlanAgency(model, plan)
    assert at_once in (None, agency.at_once)
    assert model.run_to_equilibrium().adopters == plan.adopters
    assert dict(enumerate(model.rewards)) == pytest.approx(
        dict.fromkeys(range(34), 0) | plan.rewards
    )
    assert agency.spent == pytest.approx(plan.total_cost)


def test_a_kit_wins_an_agent_whom_nobody_influences():
    arrow = mc.Population.from_graph(nx.DiGraph([(0, 1), (1, 2)]), threshold=0.5)
    model = mc.CoordinationModel(arrow, rng=1)
    agency = mc.TargetedAgency(model, method="inro", seeds=1)
    assert model.run_to_equilibrium().adopters == agency.plan.adopters == 3


@pytest.mark.filterwarnings("error")
def test_an_agency_that_waits_its_turn_does_not_complain():
    class Toggle(mc.Agency):
        def step(self):
            self.coordination.set_choice(0, "A")  # which it will soon undo
            self.finished = self.coordination.activations > 400

    pair = mc.Population.from_graph(nx.path_graph(2), threshold=0.5, strategy={1: "stubborn"})
    model = mc.CoordinationModel(pair, rng=1)
    Toggle(model)
    second = Clock(model)
    while not second.times:
        model.step()
    assert second.times[0] > 400
