"""The two front doors: a reward of its own to each of a few agents, or one to everyone."""

from __future__ import annotations

from .._util.pickles import former_names
from ..population import Population
from .offers import Menu
from .plan import Plan
from .planners.greedy.planner import Score
from .solving import plan_by

__getattr__ = former_names(__name__)


def targeted_reward(
    population: Population,
    *,
    method: str | Score = "refine",
    budget: float | None = None,
    payout: float | None = None,
    coverage: float | None = None,
    confidence: float | None = None,
    deadline: int | str | None = None,
    fair: bool = False,
    seeds: int | None = None,
    menu: Menu | None = None,
    fee: float = 0.0,
    max_paid: int | None = None,
    paid_per_group: tuple[int, int | None] | None = None,
    margin: float = 0.0,
    beta: float = 4.0,
    epsilon: float = 1e-6,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    progress: bool = False,
) -> Plan:
    """Plan whom to pay, and how much, so that everyone adopts at least cost.

    The problem is NP-hard, and only "optimal" proves anything about the cost. Ctrl-C makes
    "refine" and "optimal" return the best plan so far.

    If the population is uncertain, the default method wins the most adopters on average, and the
    plan has a `forecast`. If its agents have a `value`, that counts in place of their number.

    Args:
        population: Who plays. A start that is no equilibrium is first settled with the seed,
            except under uncertainty or with a deadline.
        method: "refine", the best search that supports the problem; the paper's "inro", "ipro",
            "degree" or "random"; "optimal"; "sampled", "timetable" or "seeding"; or a function
            that scores a `Candidate`.
        budget: The most to spend, even if every offer is taken. Within it, the plan wins as many
            as it can.
        payout: In the place of a budget: the most to pay out on average, where only those who
            adopt are paid. The plan's `payout_q05` and `payout_q95` say how far that may vary.
        coverage: The share of all agents that is enough. Default: all who can be won, or
            under uncertainty and with no budget, 90% of them.
        confidence: Under uncertainty, the chance with which to reach the coverage. Default: reach
            it on average.
        deadline: Count the adopters after this many periods. In each, everyone revises in view of
            the period before, so a payee adopts in period 1 at the earliest. With a fit to a dated
            record it may be a date, such as 2027 or "2027-06".
        fair: Whether to raise the share of the worst group first, and then the total.
        seeds: Give this many kits. It is short for `menu="price"` and `max_paid`.
        menu: The offers to choose from, at most one per agent. "price" is all or nothing, at each
            agent's `price`. Else a mapping from rewards to costs, one such mapping per label, or
            a file or table of `reward`, `cost` and perhaps `agent`. Default: any amount.
        fee: What each agent who is paid anything costs besides.
        max_paid: The most agents to pay. Within that, the plan wins as many as it can.
        paid_per_group: The least and the most agents to pay in each group.
        margin: Plan for every agent being harder to win by this much.
        beta: The exponent in INRO's and IPRO's score, gain / reward ** beta.
        epsilon: What each payment adds to its infimum, so that it breaks the tie.
        seed: Fixes all that is random.
        effort: The work of "refine", as a multiple of its default.
        time_limit: Seconds after which to stop. For "refine" it replaces `effort`, so the plan
            may differ between runs. Default: none, but 60 for "optimal".
        progress: Whether to show a progress bar on long work.

    Examples:
        >>> mc.targeted_reward(club, menu="price")
        Plan(refine: 34 of 34 adopt, 3 paid, cost 3)
        >>> plan = mc.targeted_reward(club.replace(uncertainty=0.1), budget=1, effort=0.1)
        >>> plan.expected_adopters > plan.baselines["paying by degree"].expected_adopters > 10
        True
    """
    return plan_by(**locals())


def uniform_reward(
    population: Population,
    *,
    budget: float | None = None,
    payout: float | None = None,
    coverage: float | None = None,
    confidence: float | None = None,
    deadline: int | str | None = None,
    menu: Menu | None = None,
    fee: float = 0.0,
    max_paid: int | None = None,
    margin: float = 0.0,
    epsilon: float = 1e-6,
    seed: int = 0,
    progress: bool = False,
) -> Plan:
    """Find the least reward that, offered to everyone who may be paid, wins all who can be won.

    It is exact within the theory, and found by bisection outside it and under uncertainty.
    The options are those of `targeted_reward`. A budget limits the cost of all the rewards
    together, a payout that of the rewards to adopters, and a menu must be the same for everyone.

    Examples:
        >>> round(mc.uniform_reward(club).uniform_reward, 6)
        0.45
    """
    return plan_by(**locals(), method="uniform")
