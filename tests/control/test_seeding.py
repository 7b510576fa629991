"""Seeds from reverse reachable sets, against all sets of live arcs and all choices of seeds."""

import itertools

import networkx as nx
import numpy as np
import pytest

import mesa_coord as mc
from mesa_coord.control.planners.seeding import sample as sampling
from mesa_coord.control.planners.seeding.certificate import certify, most_covered
from mesa_coord.control.planners.seeding.sample import Sampler
from mesa_coord.control.planners.seeding.selection import Limits, Selection

MODELS = ["linear-threshold", "independent-cascade"]
SIZE, ARCS = 7, 11
GROUPS = np.array([0, 0, 0, 0, 1, 1, 1])
CHOICES = np.array(list(itertools.product([False, True], repeat=SIZE)))


def tiny(seed, model, **settings):
    """A directed network, with weights that are equal into each agent if the seed is even."""
    rng = np.random.default_rng(seed)
    pairs = list(itertools.permutations(range(SIZE), 2))
    tails, heads = np.array(pairs)[rng.choice(len(pairs), ARCS, replace=False)].T
    weights = rng.uniform(0.2, 1, ARCS) / np.bincount(heads)[heads] if seed % 2 else None
    network = mc.Network(range(SIZE), tails, heads, weights, directed=True)
    return mc.Population(network, spread=model, **settings)


def live_arcs(population):
    """Every set of live arcs as a matrix from tail to head, and the chance of each."""
    network, options = population.network, []
    for head in range(SIZE):
        tails, weights = network.neighbours(head), network.weights(head)
        weights = weights if network.weighted else weights / weights.sum()
        if population.spread.name == "linear-threshold":
            own = [
                ([], 1 - weights.sum()),
                *(([t], w) for t, w in zip(tails, weights, strict=True)),
            ]
        else:
            subsets = (np.array(s, bool) for s in itertools.product([0, 1], repeat=len(tails)))
            own = [(tails[s], np.where(s, weights, 1 - weights).prod()) for s in subsets]
        options.append([(np.isin(range(SIZE), live), chance) for live, chance in own])
    worlds = list(itertools.product(*options))
    matrices = np.array([[column for column, _ in world] for world in worlds], np.float32)
    return matrices.transpose(0, 2, 1), np.array([[c for _, c in w] for w in worlds]).prod(axis=1)


def exact(population, deadline=None):
    """For each of `CHOICES` as seeds, each agent's chance of adopting."""
    live, chances = live_arcs(population)
    moves = ~stubborn(population)
    adopted = np.broadcast_to(earlier(population), (len(live), *CHOICES.shape))
    for _ in range(deadline or SIZE):
        adopted = adopted | (moves & (CHOICES | (adopted @ live > 0)))
    return np.tensordot(chances, adopted, 1)


def earlier(population):
    return population.start == population.desired_index


def stubborn(population):
    return np.array([isinstance(population.strategy_of(i), mc.Stubborn) for i in range(SIZE)])


def place_of(seeds):
    return sum(2 ** (SIZE - 1 - int(seed)) for seed in seeds)


def sampler_of(population, deadline=None, groups=None):
    independent = population.spread.name == "independent-cascade"
    flags = earlier(population), stubborn(population)
    return Sampler(
        population.influence_network, independent, *flags, population.value, groups, deadline
    )


def varied(seed, model):
    """With worth, costs, groups, and perhaps an adopter, an excluded agent and a stubborn one."""
    rng = np.random.default_rng([seed, 1])
    start, rules = ["B"] * SIZE, ["best_response"] * SIZE
    start[0], rules[1] = "AB"[seed % 3 > 0], "stubborn" if seed % 4 == 0 else rules[1]
    return tiny(
        seed,
        model,
        value=rng.integers(0, 5, SIZE) + (np.arange(SIZE) % 4 == 0),
        cost=rng.integers(1, 4, SIZE),
        payable=np.arange(SIZE) != 2 + seed % 8,
        groups=GROUPS.tolist(),
        start=start,
        strategy=rules,
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("deadline", [1, 2, None])
def test_the_sets_give_the_exact_worth_of_any_seeds(model, deadline):
    for seed in range(4):
        population = varied(seed, model)
        sample = sampler_of(population, deadline).draw(20_000, np.random.default_rng(seed))
        shares = exact(population, deadline) @ population.value / population.value.sum()
        covered = [sample.covered_by(np.flatnonzero(seeds), SIZE) for seeds in CHOICES[::5]]
        estimates = sample.groups["base"] + sample.groups["per_set"] * covered
        assert estimates == pytest.approx(shares[::5], abs=0.01)


TERMS = [
    {"seeds": 2},
    {"seeds": 2, "deadline": 2},
    {"budget": 4},
    {"budget": 6, "fee": 0.5, "max_paid": 2},
    {"budget": 6, "paid_per_group": (1, 1)},
    {"seeds": 3, "paid_per_group": (0, 1), "deadline": 1},
    {"seeds": 2, "fair": True},
    {"budget": 6, "fair": True, "paid_per_group": (1, 2), "deadline": 2},
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_the_seeds_are_the_best_of_all_that_keep_the_terms(model, terms):
    for seed in range(3):
        population = varied(seed, model)
        plan = mc.targeted_reward(population, method="seeding", menu="price", effort=0.3, **terms)
        least, most = terms.get("paid_per_group", (0, SIZE))
        per_group = CHOICES @ np.eye(2)[GROUPS]
        allowed = (
            ~CHOICES[:, earlier(population) | stubborn(population) | ~population.payable].any(1)
            & (CHOICES @ (population.cost + terms.get("fee", 0)) <= terms.get("budget", np.inf))
            & (CHOICES.sum(axis=1) <= terms.get("seeds", terms.get("max_paid", SIZE)))
            & ((least <= per_group) & (per_group <= most)).all(axis=1)
        )
        by_group = np.eye(2)[GROUPS] * population.value[:, None]
        won = exact(population, terms.get("deadline")) @ by_group
        totals, worst = won.sum(axis=1), (won / by_group.sum(axis=0)).min(axis=1)
        ours = place_of(plan.rewards)
        assert allowed[ours]
        if terms.get("fair"):
            assert worst[ours] >= worst[allowed].max() - 0.015
            allowed &= worst >= worst[ours]
        assert totals[ours] >= 0.985 * totals[allowed].max()
        assert plan.expected_value == pytest.approx(totals[ours], rel=0.04)
        if "fair" in terms or "paid_per_group" in terms:
            assert plan.guarantee is None
        else:
            added = totals - totals[0]
            assert 0.5 < plan.guarantee <= added[ours] / added[allowed].max()


@pytest.mark.parametrize("model", MODELS)
def test_a_coverage_is_reached_at_about_the_least_cost(model):
    for seed in range(3):
        population = tiny(seed, model, cost=np.random.default_rng(seed).integers(2, 6, SIZE))
        plan = mc.targeted_reward(population, menu="price", coverage=0.7, effort=0.3)
        shares = exact(population).mean(axis=1)
        assert shares[place_of(plan.rewards)] >= 0.7
        assert plan.total_cost <= (CHOICES @ population.cost)[shares >= 0.71].min()
        assert plan.guarantee is None


@pytest.mark.parametrize("model", MODELS)
def test_the_certificate_holds_as_often_as_it_claims(model):
    """Few sets and one seed: the choice is often wrong, and only sampling error is at stake."""
    population, rng = tiny(3, model), np.random.default_rng(0)
    spreads, sampler = exact(population).sum(axis=1), sampler_of(population)
    best, claims, truths, naive = spreads[CHOICES.sum(axis=1) == 1].max(), [], [], []
    for _ in range(200):
        selection = Selection(sampler.draw(12, rng), Limits(np.ones(SIZE), np.inf, 1), rng)
        fresh = sampler.draw(2000, rng)
        claims.append(certify(selection, fresh, confidence=0.8))
        truths.append(spreads[place_of(selection.seeds)] / best)
        naive.append(fresh.covered_by(selection.seeds, SIZE) / 2000 / (selection.covered / 12))
    assert np.mean(np.greater(claims, truths)) <= 0.2 < np.mean(np.greater(naive, truths))
    assert min(truths) < 0.95
    assert np.mean(claims) > 0.4


def test_no_seeds_cover_more_than_the_upper_bound():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        sample = sampler_of(tiny(seed, MODELS[seed // 10])).draw(60, rng)
        cost = rng.integers(0, 4, SIZE).astype(float) if seed % 3 else np.ones(SIZE)
        limits = Limits(cost, float(rng.integers(1, 6)), int(rng.integers(1, 5)))
        allowed = (CHOICES @ cost <= limits.budget) & (CHOICES.sum(axis=1) <= limits.most)
        best = max(sample.covered_by(np.flatnonzero(seeds), SIZE) for seeds in CHOICES[allowed])
        assert best <= most_covered(Selection(sample, limits, rng)) + 1e-9 <= 2 * best + 1e-9


@pytest.mark.parametrize("model", MODELS)
def test_one_seed_gives_one_plan_on_any_number_of_cores(model, monkeypatch):
    people = mc.Population.from_graph(nx.barabasi_albert_graph(1200, 3, 0), spread=model)
    monkeypatch.setattr(sampling, "_BATCH", 2**10)  # many batches, and some that overflow
    plans = []
    for cores, seed in ((1, 0), (5, 0), (5, 1)):
        monkeypatch.setattr(sampling, "usable_cores", lambda cores=cores: cores)
        plan = mc.targeted_reward(people, seeds=20, seed=seed, effort=0.3)
        plans.append((plan.rewards, plan.guarantee))
    assert plans[0] == plans[1] != plans[2]


@pytest.mark.parametrize("model", MODELS)
def test_an_agent_whom_nobody_influences_can_be_a_seed(model):
    star = mc.Population.from_graph(nx.DiGraph([("hub", i) for i in range(5)]), spread=model)
    plan = mc.targeted_reward(star, seeds=3)
    assert (list(plan.rewards), plan.expected_adopters) == (["hub"], 6)


@pytest.mark.parametrize(("budget", "seeds"), [(0, 0), (0.05, 0), (1, 10), (2, 20)])
def test_a_budget_buys_every_seed_that_it_pays_for(budget, seeds):
    loners = mc.Population.from_graph(nx.empty_graph(30), spread=MODELS[1], cost=0.1)
    assert len(mc.targeted_reward(loners, budget=budget).rewards) == seeds


@pytest.mark.parametrize("terms", [{"budget": 3}, {"seeds": 3, "uncertainty": 0.1}], ids=str)
def test_no_certificate_is_claimed_for_split_money_or_normal_errors(terms):
    terms = dict(terms)
    settings = {"spread": MODELS[0], "uncertainty": terms.pop("uncertainty", 0)}
    club = mc.Population.from_graph(nx.karate_club_graph(), **settings)
    assert mc.targeted_reward(club, effort=0.02, **terms).guarantee is None
    with pytest.raises(mc.InputError, match="seeding cannot plan for"):
        mc.targeted_reward(club, method="seeding", **terms)


def test_without_time_there_are_still_seeds_and_a_note():
    club = mc.Population.from_graph(nx.karate_club_graph(), spread=MODELS[1])
    plan = mc.targeted_reward(club, seeds=2, time_limit=0)
    assert len(plan.rewards) == 2
    assert any("time limit" in note for note in plan.notes)
