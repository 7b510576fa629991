"""What a fit says in words: its verdict, and what to beware of.

Only random offers can show influence, so no other verdict has that word in it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd
import scipy  # which loads its slow parts on first use

from .estimates import interval
from .evidence import PeerEvidence
from .experiment import FEWEST_IN_AN_ARM, Experiment
from .history import History
from .inference import PRIOR_CHANCE_OF_INFLUENCE
from .regressors import CATEGORY, GAP, NUMBER, Pilot, Regressor
from .sampling import ParameterDraws

_SOONER = "agents adopt sooner when more of their neighbours have"

_NEARLY_SURE = 0.95
_MUCH_WEAKER = 2 / 3
_NEARLY_PERFECT = 0.98  # an area under the curve of a covariate that gives the outcome away
_FEWEST_TO_COMPARE = 10
_VAGUE_SPILLOVER = 0.4  # the width of an interval that holds both nothing and any usual spillover


def shows_influence(
    association: bool, experiment: Experiment | None, draws: ParameterDraws
) -> bool:
    """Whether random offers spilled over, and nearly surely through neighbours' adoption."""
    spills_over = experiment is not None and experiment.spillover_low > 0
    return spills_over and association and _chance_of_influence(draws) >= _NEARLY_SURE


def _chance_of_influence(draws: ParameterDraws) -> float:
    return float((draws.peer > 0).mean())


def verdict_of(
    evidence: PeerEvidence, identified: bool, experiment: Experiment | None, draws: ParameterDraws
) -> str:
    """Whether neighbours matter, in a sentence."""
    doubt = evidence.doubt
    if experiment is None:
        if doubt:
            return doubt
        if identified:
            return f"{_SOONER}; that is an association, which likeness alone can cause too"
        return (
            f"{_SOONER}, but the data cannot identify the model: very different thresholds "
            "explain them equally well"
        )
    if experiment.spillover_low > 0:
        return _cause_of_spillover(not doubt, experiment, draws)
    if experiment.spillover_high < 0:
        return (
            "the experiment shows that offers put people off: agents adopt less often when their "
            "neighbours got a random offer"
        )
    if doubt:
        return f"{doubt}; nor do the random offers show a spillover"
    return (
        f"{_SOONER}, but the random offers show no spillover, so that may be likeness alone; "
        "plans count only on the spread that the experiment allows"
    )


def _cause_of_spillover(association: bool, experiment: Experiment, draws: ParameterDraws) -> str:
    """A spillover rules out likeness alone. To rule out hearsay too takes far more data."""
    spills_over = "agents adopt more often when their neighbours got a random offer"
    if not association:
        return f"the experiment shows hearsay: {spills_over}, seemingly whether or not those adopt"
    if shows_influence(association, experiment, draws):
        return f"the experiment shows influence: {spills_over}, which likeness cannot cause"
    if _chance_of_influence(draws) > PRIOR_CHANCE_OF_INFLUENCE:
        return (
            f"the experiment points to influence: {spills_over}, which likeness cannot cause, "
            "though hearsay of the offers still could"
        )
    return (
        f"the experiment shows a spillover: {spills_over}, but that may be hearsay alone, which "
        "works whether or not those adopt"
    )


def cautions_of_estimates(
    estimates: pd.DataFrame, evidence: PeerEvidence, history: History
) -> Iterator[str]:
    """What the intervals, which take the model for granted, do not say."""
    if not history.dated and history.periods > 1:
        yield (
            "without dates, thresholds are taken to be drawn afresh in each period; if they "
            "last, their mean is lower, and its interval reaches down to allow for that"
        )
    sd, low, high = estimates.iloc[1]
    if high > 2 * low:
        yield "the estimates are rough: the sd is not known to within a factor of 2"
    if sd > 1:
        yield "peers matter little: thresholds vary by more than exposure ever can"
    within = evidence.within.slope if evidence.within else None
    overall = evidence.overall.slope
    if within and overall and within < _MUCH_WEAKER * overall:
        yield (
            f"within groups the association is only {within / overall:.0%} as strong as overall, "
            "so groups differ for reasons of their own"
        )


def cautions_of_covariates(history: History, terms: Sequence[Regressor]) -> Iterator[str]:
    """A covariate that all but tells adopters from holdouts was probably recorded afterwards."""
    adopted = history.adopted[history.observed]
    adopters = int(adopted.sum())
    holdouts = len(adopted) - adopters
    if min(adopters, holdouts) < _FEWEST_TO_COMPARE:
        return
    for term, values in zip(terms, history.terms[history.observed].T, strict=True):
        if term.kind not in (NUMBER, CATEGORY, GAP):
            continue
        # Mann and Whitney's U, as a share of all pairs of an adopter and a holdout.
        ranks = scipy.stats.rankdata(values)
        area = (ranks[adopted].mean() - (adopters + 1) / 2) / holdouts
        if max(area, 1 - area) >= _NEARLY_PERFECT:
            yield (
                f"warning: the covariate {term.column!r} all but says who has adopted; if it is "
                "the outcome by another name, or a consequence of it, leave it out"
            )


def cautions_of_pilot(
    history: History, pilot: Pilot, draws: ParameterDraws, experiment: Experiment | None
) -> Iterator[str]:
    """Whether the pilot was large enough, and whether the model agrees with its experiment."""
    offers = history.terms[history.observed, pilot.offer]
    fewest = min(int((offers > offers.min()).sum()), int((offers < offers.max()).sum()))
    _, least_effect, _ = interval(draws.terms[:, pilot.offer])
    if fewest < FEWEST_IN_AN_ARM:
        yield (
            "warning: the pilot is too small to tell what an offer does, since all but "
            f"{fewest} of those who could adopt got the same one"
        )
    elif least_effect <= 0:
        yield "the pilot shows no clear effect of the offers, so plans may gain little"
    if experiment is None:
        return

    width = (experiment.spillover_high - experiment.spillover_low) * (pilot.largest_offer or 1)
    if experiment.spillover_low <= 0 and width > _VAGUE_SPILLOVER:
        yield (
            "warning: the pilot is too small to tell whether offers spill over: the interval of "
            f"that effect is {100 * width:.0f} points wide"
        )
    if not experiment.spillover_low <= experiment.spillover_model <= experiment.spillover_high:
        yield "warning: the model's spillover lies outside the experiment's interval"
    if not experiment.direct_low <= experiment.direct_model <= experiment.direct_high:
        yield "warning: the model's direct effect lies outside the experiment's interval"
