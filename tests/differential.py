"""Compare mesa-coord's planners with an exact oracle on seeded random small games.

    python tests/differential.py FIRST_SEED COUNT

The oracle is written from the manual, in fractions, and shares no code with the product.
Prints a line per disagreement, the number of checks of each kind, and last 'N wrong of M',
counted in games. Exits with 1 if N > 0.
"""

import heapq
import itertools
import math
import random
import sys
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction as F

import networkx as nx

import mesa_coord as mc

TIE = F(1, 10**12)  # of the most that an agent can earn
TINY = F(1, 10**45)  # stands for "just above the infimum"
ROUNDING = F(1, 10**15)  # a price is paid exactly, as the float nearest to it
HUGE = F(10**60)
KIT = 2 * HUGE  # unlike any amount, it also wins an agent without neighbours
SEARCH_LIMIT = 400  # states; a game that needs more is not compared with the optimum
OFFERS_UP_TO = 5  # agents, for whom every set of offers is tried
EFFORT = 0.02

IMITATORS = ("imitation", "rational_imitation")
PRICED = ("majority", "copy")
CLASSES = {
    "best_response": mc.BestResponse,
    "imitation": mc.Imitation,
    "rational_imitation": mc.RationalImitation,
    "stubborn": mc.Stubborn,
    "majority": mc.Majority,
}


# The games ----------------------------------------------------------------------------------------


@dataclass(frozen=True)
class Game:
    """Two choices. Lists are per agent, and a state is a bit mask of the adopters."""

    size: int
    directed: bool
    weighted: bool
    edges: list  # (u, v, weight): u influences v
    rules: list
    prefers: list  # in a tie: True adopts, False holds out, None keeps its choice
    payoffs: list  # (aa, ab, ba, bb), where a is the desired choice
    as_thresholds: bool
    unit: F  # the scale of the payoffs
    start: int
    price: list
    cost: object  # a list, or "degree"
    payable: list
    desired: str

    def scaled(self, payoffs=1, weights=1):
        """The same game in other units."""
        return replace(
            self,
            payoffs=[tuple(x * payoffs for x in matrix) for matrix in self.payoffs],
            price=[x * payoffs for x in self.price],
            unit=self.unit * payoffs,
            as_thresholds=self.as_thresholds and payoffs == 1,
            edges=[(u, v, w * weights) for u, v, w in self.edges],
            weighted=self.weighted or weights != 1,
        )

    def name(self, adopts):
        return self.desired if adopts else "AB".replace(self.desired, "")

    def mask(self, state):
        return sum(1 << i for i in range(self.size) if state[i] == self.desired)

    def state(self, mask):
        return [self.name(mask >> i & 1) for i in range(self.size)]

    def population(self):
        """The game as a user would give it to the product."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.size))
        graph.add_weighted_edges_from((u, v, float(w)) for u, v, w in self.edges)
        if self.as_thresholds:
            game = {"threshold": [float(matrix[3]) for matrix in self.payoffs]}
        else:
            flat = [
                [float(x) for x in m[:: 1 if self.desired == "A" else -1]] for m in self.payoffs
            ]
            game = {"payoffs": [[m[:2], m[2:]] for m in flat]}
        strategies = [
            rule
            if prefers is None or rule == "copy"
            else CLASSES[rule](mc.Prefer(self.name(prefers), self.name(not prefers)))
            for rule, prefers in zip(self.rules, self.prefers, strict=True)
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # edges of weight 0 are announced
            return mc.Population.from_graph(
                graph,
                weight="weight" if self.weighted else None,
                strategy=strategies,
                desired=self.desired,
                start=self.state(self.start),
                price=[float(x) for x in self.price],
                cost=self.cost if self.cost == "degree" else [float(x) for x in self.cost],
                payable=self.payable,
                **game,
            )


MIXES = (
    3 * [["best_response"]]
    + 2 * [["best_response", "best_response", "best_response", "stubborn"]]
    + 2 * [["best_response", "best_response", "majority", "copy", "stubborn"]]
    + 2 * [["best_response", "imitation"]]
    + 3 * [["best_response", "best_response", *IMITATORS, "rational_imitation", "stubborn"]]
    + [["imitation"], ["rational_imitation"], ["majority"], ["majority", "copy"]]
    + [["best_response", *IMITATORS, *PRICED, "stubborn"]]  # outside the theory
)
WEIGHTS = (
    3 * [None]
    + [["1", "2", "3"], ["0", "1", "1", "2", "5"], ["0.1", "0.2", "0.3", "0.7", "0"]]
    + [["0.0013", "0.37", "1", "41", "7000"], ["1.7e-8", "0.0031", "1", "530", "2.9e7"]]
)
THRESHOLDS = ("0", "1", "1/2", "1/2", "1/3", "2/3", "1/4", "3/4", "0.3", "0.6")


def random_game(rng, size=None, edges=None):
    size = size or rng.randint(3, 9)
    agents, directed, weights = range(size), rng.random() < 0.35, rng.choice(WEIGHTS)
    if edges is None:
        density = rng.choice([0.25, 0.4, 0.6, 1.0])
        pairs = [(u, v) for u in agents for v in agents if u < v or (directed and u > v)]
        edges = [pair for pair in pairs if rng.random() < density]
    edges = [(u, v, F(rng.choice(weights)) if weights else F(1)) for u, v in edges]
    heard = Counter(v for _, v, w in edges if w)
    heard.update(u for u, _, w in edges if w and not directed)
    mix = rng.choice(MIXES)
    rules = [rng.choice(mix) for _ in agents]
    rules = ["majority" if r == "copy" and heard[i] > 1 else r for i, r in enumerate(rules)]
    as_thresholds, on_ties = rng.random() < 0.5, rng.random() < 0.6
    imitated = any(rule in IMITATORS for rule in rules)

    def number(low, high):
        return F(rng.randint(low, high)) if on_ties else F(rng.randint(100 * low, 100 * high), 100)

    def matrix():
        if as_thresholds:
            t = F(rng.choice(THRESHOLDS)) if on_ties else number(0, 1)
            return 1 - t, F(0), F(0), t
        ab, ba = number(-3, 2), number(-3, 2)
        if imitated or rng.random() < 0.5:
            return ab + number(0, 3), ab, ba, ba + number(0, 4)
        aa = number(-3, 3)
        return aa, ab, ba, ab + ba - aa + number(0, 4)

    def some(chance, choices, default):
        varied = rng.random() < chance
        return [rng.choice(choices) if varied else default for _ in agents]

    adopting = rng.choice([0, 0, 0.2, 0.4, 0.6]) + 0.15 * imitated
    game = Game(
        size=size,
        directed=directed,
        weighted=weights is not None,
        edges=edges,
        rules=rules,
        prefers=some(0.35, [None, True, False], None),
        payoffs=[matrix()] * size if rng.random() < 0.2 else [matrix() for _ in agents],
        as_thresholds=as_thresholds,
        unit=F(1),
        start=sum(1 << i for i in agents if rng.random() < adopting),
        price=some(0.7, [F(0), F(1, 10), F(1, 2), F(1), F(3)], F(1)),
        cost="degree" if rng.random() < 0.2 else some(0.4, [F(0), F(1, 2), F(1), F(7)], F(1)),
        payable=some(0.35, [True, True, False], True),
        desired=rng.choice("AAB"),
    )
    return game.scaled(payoffs=rng.choice([1, 1, 1, 1, F(10**9), F(1, 10**9)]))


# The oracle ---------------------------------------------------------------------------------------


class Oracle:
    """The documented dynamics, with a margin's worst case or with each agent's own error."""

    def __init__(self, game, margin=0, errors=None):
        self.game, self.margin, self.agents = game, F(margin), range(game.size)
        self.near = [{} for _ in self.agents]
        for u, v, weight in game.edges:
            if weight:
                self.near[v][u] = weight
                if not game.directed:
                    self.near[u][v] = weight
        errors = errors or [0] * game.size
        self.payoffs = [
            (m[0] - e, m[1], m[2], m[3] + e) for m, e in zip(game.payoffs, errors, strict=True)
        ]
        self.price = [max(p + e, 0) + self.margin for p, e in zip(game.price, errors, strict=True)]
        self.degree = [sum(near.values(), F(0)) for near in self.near]
        self.cost = [d or F(1) for d in self.degree] if game.cost == "degree" else game.cost
        self.tie = [
            TIE * d * max(map(abs, m)) for d, m in zip(self.degree, self.payoffs, strict=True)
        ]
        self.earning_tie = [max(self.tie[k] for k in (i, *self.near[i])) for i in self.agents]
        self._near_mask = [sum(1 << k for k in near) for near in self.near]
        self._known = {}

    def view(self, i, state):
        """Before rewards: i's lead as an adopter, and what it earns as adopter and as holdout."""
        key = i, state & self._near_mask[i]
        if key not in self._known:
            a = sum(weight for k, weight in self.near[i].items() if state >> k & 1)
            b, (aa, ab, ba, bb) = self.degree[i] - a, self.payoffs[i]
            adopter, holdout, doubt = aa * a + ab * b, ba * a + bb * b, self.margin * self.degree[i]
            lead = a - b if self.game.rules[i] in PRICED else adopter - holdout - doubt
            self._known[key] = lead, adopter - doubt, holdout + doubt
        return self._known[key]

    def earning(self, i, state, rewards):
        _, adopter, holdout = self.view(i, state)
        if not state >> i & 1:
            return holdout
        return adopter + rewards[i] * self.degree[i] if rewards[i] else adopter

    def top(self, i, adopts, state, rewards):
        """The most that anyone around i, i included, earns on this choice."""
        around = [k for k in (i, *self.near[i]) if state >> k & 1 == adopts]
        return max((self.earning(k, state, rewards) for k in around), default=None)

    def tends_to_adopt(self, i, state, rewards):
        rule, now = self.game.rules[i], bool(state >> i & 1)
        if rule in PRICED and rewards[i] and rewards[i] >= self.price[i] * (1 - ROUNDING):
            return True
        if rule == "best_response" and rewards[i] == KIT:
            return True
        if rule == "stubborn" or (not self.near[i] and rule != "best_response"):
            return now
        lead = self.view(i, state)[0]
        if rule == "copy":
            return lead > 0
        if rule == "majority":
            return self._break_tie(i, now, side(lead, TIE * self.degree[i]))
        reply = side(lead + rewards[i] * self.degree[i] if rewards[i] else lead, self.tie[i])
        if rule == "best_response":
            return self._break_tie(i, now, reply)
        other = -1 if now else 1
        if rule == "rational_imitation" and reply != other:
            return now
        adopter, holdout = (self.top(i, adopts, state, rewards) for adopts in (1, 0))
        if adopter is None or holdout is None:
            return now
        envy = side(adopter - holdout, self.earning_tie[i])
        if rule == "imitation":
            return self._break_tie(i, now, envy)
        return now if envy == -other else not now

    def _break_tie(self, i, now, lead):
        if lead:
            return lead > 0
        return now if self.game.prefers[i] is None else self.game.prefers[i]

    def restless(self, state, rewards):
        return [i for i in self.agents if self.tends_to_adopt(i, state, rewards) != state >> i & 1]

    def run(self, state, rewards, rng):
        """The equilibrium after two-way sweeps in random orders, or None if there is none soon."""
        for _ in range(20 * self.game.size):
            before = state
            for i in rng.sample(self.agents, self.game.size):
                state = state & ~(1 << i) | self.tends_to_adopt(i, state, rewards) << i
            if state == before:
                return state
        return None

    def cascade(self, state, rewards):
        """The same when nobody switches back."""
        while True:
            before = state
            for i in self.agents:
                if not state >> i & 1 and self.tends_to_adopt(i, state, rewards):
                    state |= 1 << i
            if state == before:
                return state

    def with_uniform(self, state, reward):
        return self.cascade(state, [reward * payable for payable in self.game.payable])

    def ways_to_win(self, j, state):
        """Each least set of rewards, in total, under which the holdout j adopts in this state."""
        rule = self.game.rules[j]
        if rule in PRICED:
            return [{j: self.price[j] + TINY}]
        if rule == "stubborn" or not self.near[j]:
            return []
        eager, rational = self.game.prefers[j] is True, rule == "rational_imitation"
        tie = -self.tie[j] if eager and not rational else self.tie[j]
        own = {j: (tie - self.view(j, state)[0]) / self.degree[j] + TINY}
        if rule == "best_response":
            return [own]
        level = self.top(j, 0, state, None) + self.earning_tie[j] * (-1 if eager or rational else 1)
        ways = []
        for k in self.near[j]:
            if state >> k & 1:
                lacking = level - self.view(k, state)[1]
                if self.degree[k]:
                    ways.append({k: lacking / self.degree[k] + TINY})
                elif lacking < 0 or (lacking == 0 and (eager or rational)):
                    ways.append({})
        return [way | own for way in ways] if rational else ways

    def least_costs(self, start, goal):
        """The least cost of winning 0, 1, ..., goal adopters; None if the search is too long."""
        imitators = any(rule in IMITATORS for rule in self.game.rules)
        nothing = (0,) * self.game.size
        queue, seen, costs = [(F(0), start, nothing)], set(), []
        while queue and len(costs) <= goal:
            cost, state, rewards = heapq.heappop(queue)
            state = self.cascade(state, rewards)
            key = (state, rewards) if imitators else state
            if key in seen:
                continue
            seen.add(key)
            if len(seen) > SEARCH_LIMIT:
                return None
            costs += [cost] * (state.bit_count() + 1 - len(costs))
            for j in self.agents:
                for way in () if state >> j & 1 else self.ways_to_win(j, state):
                    rises = {k: r for k, r in way.items() if r > rewards[k]}
                    if all(self.game.payable[k] for k in rises):
                        more = sum((r - rewards[k]) * self.cost[k] for k, r in rises.items())
                        raised = tuple(rises.get(k, rewards[k]) for k in self.agents)
                        heapq.heappush(queue, (cost + more, state | 1 << j, raised))
        return costs


def side(lead, tie):
    return 1 if lead > tie else -1 if lead < -tie else 0


# The comparison -----------------------------------------------------------------------------------


class Audit:
    """All checks on one game."""

    def __init__(self, seed, counts, game=None):
        self.rng, self.counts, self.faults = random.Random(seed), counts, []
        self.game = game or random_game(self.rng)
        self.oracle, self.population = Oracle(self.game), self.game.population()
        unit = float(self.game.unit)
        self.terms = {
            "seed": seed,
            "epsilon": 1e-6 * self.rng.choice([unit, unit, max(unit, 1), 1]),
        }

    def expect(self, holds, check, *details):
        self.counts[check] += 1
        if not holds:
            self.faults.append(f"{check}: {' '.join(map(str, details))}")

    def plan(self, method, population=None, **changes):
        population, terms = population or self.population, self.terms | changes
        if method == "uniform":
            return mc.uniform_reward(population, **terms)
        # Refine mostly finds the optimum, so every other proof must start from a worse plan.
        effort = 0 if method == "optimal" and terms["seed"] % 2 else EFFORT
        return mc.targeted_reward(population, method=method, effort=effort, **terms)

    def run(self):
        rng = self.rng
        self.check_dynamics()
        first = self.plan("inro")
        if not first.guaranteed:
            self.terms["budget"] = rng.choice([None, first.total_cost * rng.random()])
            for method in ("inro", "uniform"):
                self.check_without_guarantee(self.plan(method))
            return
        self.draw_terms(first)
        methods = ["inro", "refine", "optimal", "uniform", rng.choice(["degree", "random"])]
        plans = {method: self.plan(method) for method in methods}
        for plan in plans.values():
            self.check_plan(plan)
        self.check_no_worse(plans["refine"], plans["inro"])
        self.check_no_worse(plans["optimal"], plans["inro"])
        if plans["optimal"].proven_optimal or plans["optimal"].lower_bound is not None:
            self.check_optimal(plans["optimal"])
        if plans["uniform"].proven_optimal:
            self.check_uniform(plans["uniform"])
        method = rng.choice(methods)
        extras = [self.check_repeat, self.check_agency, self.check_scale, self.check_curve]
        rng.choices(extras, [2, 4, 4, 1])[0](method, plans[method])
        if self.game.size <= OFFERS_UP_TO and not self.terms["margin"]:
            self.check_offers()

    def draw_terms(self, first):
        rng, terms = self.rng, self.terms
        self.start = self.game.mask(first.start)
        self.expect(not self.oracle.restless(self.start, [0] * self.game.size), "start is settled")
        if rng.random() < 0.3:
            terms["budget"] = first.total_cost * rng.choice([0, 0.5, 1, rng.random(), rng.random()])
        if rng.random() < 0.25:
            terms["coverage"] = rng.choice([0, 0.3, 0.5, 0.6, 0.75, 0.9, 1])
        margin = self.game.unit * F(rng.choice(["0.01", "0.1", "0.25"])) * (rng.random() < 0.25)
        terms["margin"] = float(margin)
        self.worst = worst = Oracle(self.game, margin) if margin else self.oracle
        self.reachable = worst.with_uniform(self.start, HUGE)
        self.wanted = math.ceil(F(str(terms.get("coverage", 1))) * self.game.size)
        self.goal = min(self.wanted, self.reachable.bit_count())
        # What ε adds to each agent's reward at most; it is raised to clear the tie tolerance.
        ties = 8 * max(worst.tie)
        self.epsilons = [max(2 * F(terms["epsilon"]), ties / d if d else 0) for d in worst.degree]

    def check_dynamics(self):
        game, rng = self.game, self.rng
        state = rng.getrandbits(game.size)
        rewards = [game.unit * F(rng.choice([0, 0, 1, 2]), 4) for _ in range(game.size)]
        order = [rng.randrange(game.size) for _ in range(3 * game.size)]
        run = mc.simulate(
            self.population.replace(start=game.state(state)),
            scheduler=mc.SequenceActivation(order),
            rewards=[float(r) for r in rewards],
        )
        for i in order:
            state = state & ~(1 << i) | self.oracle.tends_to_adopt(i, state, rewards) << i
        self.expect(game.mask(run.state) == state, "trajectory", dict(run.state), game.state(state))

    def check_spending(self, plan):
        rewards = [F(plan.rewards.get(i, 0)) for i in range(self.game.size)]
        cost, budget = (
            sum(r * c for r, c in zip(rewards, self.oracle.cost, strict=True)),
            self.terms.get("budget"),
        )
        self.expect(math.isclose(plan.total_cost, cost, rel_tol=1e-9), "total cost", plan)
        self.expect(all(r > 0 and self.game.payable[i] for i, r in plan.rewards.items()), "payable")
        if budget is not None:
            self.expect(plan.total_cost <= budget, "budget", plan, budget)
        return rewards

    def check_without_guarantee(self, plan):
        self.check_spending(plan)
        replay = mc.verify_plan(self.population, plan)
        if replay.equilibrated and not any("did not settle" in note for note in plan.notes):
            self.expect(replay.adopters == plan.adopters, "seeded run", plan, replay.adopters)

    def check_plan(self, plan):
        rewards, rng, game = self.check_spending(plan), self.rng, self.game
        self.expect(game.mask(plan.start) == self.start, "one start", plan)
        end = self.oracle.run(self.start, rewards, rng)
        won = -1 if end is None else end.bit_count()
        if self.terms["margin"]:
            self.expect(won >= plan.adopters, "wins with a margin", plan, won)
            errors = [self.worst.margin * rng.choice([1, 1, 1, 0, -1]) for _ in rewards]
            for name, oracle in ("worst case", self.worst), ("errors", Oracle(game, 0, errors)):
                end = oracle.run(self.start, rewards, rng)
                if end is not None:
                    self.expect(
                        end.bit_count() >= plan.adopters, f"survives {name}", plan, bin(end)
                    )
            if any("still to be won" in note for note in plan.notes):
                return
        else:
            self.expect(won == plan.adopters, "wins what it claims", plan, won)
        lost = {i for i in range(game.size) if not self.reachable >> i & 1}
        self.expect(set(plan.unreachable) == lost, "unreachable", plan, plan.unreachable, lost)
        if "budget" not in self.terms:
            self.expect(plan.adopters >= self.goal, "reaches the goal", plan, self.goal)

    def check_no_worse(self, plan, inro):
        won, rival = (min(p.adopters, self.wanted) for p in (plan, inro))
        holds = won > rival or (won == rival and plan.total_cost <= inro.total_cost * (1 + 1e-12))
        self.expect(holds, "no worse than INRO", plan, inro)

    def check_optimal(self, plan):
        costs = self.worst.least_costs(self.start, self.goal)
        if costs is None:
            self.counts["(too large for brute force)"] += 1
            return
        slack = sum(e * c for e, c in zip(self.epsilons, self.oracle.cost, strict=True))
        if plan.lower_bound is not None:
            best = costs[self.goal]
            rounding = best / 10**7 + slack * F(1, 10**3)
            self.expect(
                plan.lower_bound <= best + rounding, "lower bound", plan.lower_bound, float(best)
            )
        if not plan.proven_optimal:
            return
        if plan.adopters >= self.goal:
            best = costs[self.goal]
            off = abs(F(plan.total_cost) - best)
            self.expect(off <= slack + best / 10**6, "optimal cost", plan, float(best))
        else:
            more = costs[plan.adopters + 1]
            budget = self.terms.get("budget", math.inf)
            self.expect(more + slack >= budget, "optimal adopters", plan, float(more), budget)

    def check_uniform(self, plan):
        least, won = F(plan.uniform_reward), min(plan.adopters, self.goal)
        step = max(self.epsilons) + least / 10**9
        if least > step:
            fewer = self.worst.with_uniform(self.start, least - step).bit_count()
            self.expect(fewer < won, "uniform is least", plan, fewer)
        unit_cost = sum(
            c for c, payable in zip(self.oracle.cost, self.game.payable, strict=True) if payable
        )
        if won < self.goal and unit_cost:
            affordable = max(F(self.terms.get("budget", HUGE)) / unit_cost - step, 0)
            most = self.worst.with_uniform(self.start, affordable).bit_count()
            self.expect(most <= won, "uniform wins most", plan, most)

    def check_repeat(self, method, plan):
        again = self.plan(method, self.game.population())
        self.expect(
            list(again.rewards.items()) == list(plan.rewards.items()), "one seed", plan, again
        )

    def check_agency(self, method, plan):
        model = mc.CoordinationModel(self.population, rng=self.terms["seed"])
        if method == "uniform":
            agency = mc.UniformAgency(model, **self.terms)
        else:
            agency = mc.TargetedAgency(model, method=method, effort=EFFORT, **self.terms)
        model.run_to_equilibrium()
        plan, won = agency.plan, model.adopters
        arrives = won >= plan.adopters if self.terms["margin"] else won == plan.adopters
        self.expect(agency.finished and arrives, "agency arrives", plan, won)
        self.expect(
            math.isclose(agency.spent, plan.total_cost), "agency spends", plan, agency.spent
        )

    def check_scale(self, method, plan):
        """Heuristics may break ties by rounding, so they get a factor that rounds nothing."""
        exact = method in ("optimal", "uniform") and "budget" not in self.terms
        factor = F(10 if exact else 2) ** self.rng.choice([-9, 9] if exact else [-30, 30])
        if self.rng.random() < 0.5 or self.game.cost == "degree":
            game, money = self.game.scaled(payoffs=factor), float(factor)
        else:
            game, money = self.game.scaled(weights=factor), 1.0
        changes = {
            k: v * money for k, v in self.terms.items() if k in ("epsilon", "budget", "margin")
        }
        other = self.plan(method, game.population(), **changes)
        if exact and not (plan.proven_optimal and other.proven_optimal):
            return
        slack = sum(e * c for e, c in zip(self.epsilons, self.oracle.cost, strict=True))
        same = math.isclose(other.total_cost / money, plan.total_cost, rel_tol=1e-6, abs_tol=slack)
        same &= min(other.adopters, self.wanted) == min(plan.adopters, self.wanted)
        self.expect(
            same and other.unreachable == plan.unreachable, "scale", plan, other, float(factor)
        )

    def check_curve(self, method, plan):
        options = {k: v for k, v in self.terms.items() if k != "budget"}
        if method != "uniform":
            options["effort"] = EFFORT
        budgets = [plan.total_cost * share for share in (0, 0.3, 0.7, 1.2)]
        curve = mc.adoption_curve(self.population, budgets, method=method, **options)
        holds = curve.adopters.is_monotonic_increasing and (curve.spent <= curve.budget).all()
        self.expect(holds, "curve", curve.to_dict("list"))

    def draw_offers(self):
        """The keywords of some offers, and each agent's menu from rewards to costs, if any."""
        rng, game = self.rng, self.game
        offers = {"fee": float(game.unit) * rng.choice([0, 0, 0.125, 1])}
        offers["max_paid"] = rng.choice([None, None, 1, 2, 3])
        kinds = ["any", "shared", "own"] + ["price"] * all(r not in IMITATORS for r in game.rules)

        def items():
            rewards = rng.sample(["1/10", "1/4", "1/2", "1", "2", "6"], 2)
            return {game.unit * F(r): game.unit * rng.choice([0, 1, 2, 3, 5]) for r in rewards}

        def floats(menu):
            return {float(reward): float(cost) for reward, cost in menu.items()}

        kind, menus = rng.choice(kinds), None
        if kind == "price":
            offers["menu"], menus = kind, [{KIT: price} for price in game.price]
        elif kind == "shared":
            menus = [items()] * game.size
            offers["menu"] = floats(menus[0])
        elif kind == "own":
            menus = [{}] + [items() for _ in range(game.size - 1)]
            offers["menu"] = {i: floats(menu) for i, menu in enumerate(menus) if menu}
        return offers, menus

    def outcomes(self, menus, fee, most):
        """The adopters and the least cost of every allowed set of offers, or None if too many."""
        game, oracle, found = self.game, self.oracle, []
        payable = [i for i in range(game.size) if game.payable[i]]
        for count in range(min(most, len(payable)) + 1):
            for paid in itertools.combinations(payable, count):
                if menus is None:
                    only = Oracle(replace(game, payable=[i in paid for i in range(game.size)]))
                    if (costs := only.least_costs(self.start, game.size)) is None:
                        return None
                    found += [(won, cost + fee * count) for won, cost in enumerate(costs)]
                    continue
                for items in itertools.product(*(menus[i].items() for i in paid)):
                    rewards, cost = [0] * game.size, fee * count
                    for i, (reward, listed) in zip(paid, items, strict=True):
                        rewards[i], cost = reward, cost + listed * oracle.cost[i]
                    found.append((oracle.cascade(self.start, rewards).bit_count(), cost))
        return found

    def check_offers(self):
        (offers, menus), game = self.draw_offers(), self.game
        fee, most = F(offers["fee"]), offers["max_paid"] or game.size
        budget = self.terms.get("budget") and float(game.unit) * self.rng.uniform(0.3, 6)
        outcomes = self.outcomes(menus, fee, most)
        slack = sum(e * c for e, c in zip(self.epsilons, self.oracle.cost, strict=True)) * (
            not menus
        )
        for method in ("inro", "refine", "optimal"):
            plan = self.plan(method, budget=budget, **offers)
            rewards, cost = [F(plan.rewards.get(i, 0)) for i in range(game.size)], 0
            for i, reward in plan.rewards.items():
                listed = rewards[i]
                if menus:
                    item = next(r for r in menus[i] if r == KIT or float(r) == reward)
                    listed = menus[i][item]
                    # As a number, a kit must do as well, unless there is no game to pay it in.
                    if item != KIT or not self.oracle.near[i]:
                        rewards[i] = item
                cost += fee + listed * self.oracle.cost[i]
            won = self.oracle.cascade(self.start, rewards).bit_count()
            self.expect(won == plan.adopters, "offers win what they claim", plan, won, offers)
            self.expect(math.isclose(plan.total_cost, cost), "cost of offers", plan, offers)
            allowed = len(plan.rewards) <= most and (budget is None or plan.total_cost <= budget)
            self.expect(allowed, "offers keep their limits", plan, offers)
        if outcomes is None or not plan.proven_optimal:
            self.counts["(offers not compared with brute force)"] += 1
            return
        won, tolerance = min(plan.adopters, self.wanted), slack + plan.total_cost / 10**6
        better = [
            (count, float(cost))
            for count, cost in outcomes
            if (min(count, self.wanted) > won and (budget is None or cost + slack < budget))
            or (count >= won and cost < plan.total_cost - tolerance)
            or (count >= won and cost * (1 + 1e-7) + slack / 1000 < (plan.lower_bound or 0))
        ]
        self.expect(not better, "optimal offers", plan, plan.lower_bound, better[:3], offers)


def main(first, count):
    counts, wrong = Counter(), 0
    for seed in range(first, first + count):
        try:
            audit = Audit(seed, counts)
            audit.run()
            faults = audit.faults
        except Exception as error:  # every game drawn is valid input
            faults = [f"raised {error!r}"]
        wrong += bool(faults)
        for fault in faults:
            print(f"seed {seed}: {fault}", flush=True)
    print("checks:", ", ".join(f"{name} {n}" for name, n in sorted(counts.items())))
    print(f"{wrong} wrong of {count}")
    return int(wrong > 0)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(main(int(sys.argv[1]), int(sys.argv[2])))
