"""The model's formulas, against sums and samples that follow its definition word for word."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, linalg, optimize, special, stats

from mesa_coord import Network
from mesa_coord.estimation.evidence import log_rank_test, outcome_test
from mesa_coord.estimation.history import History
from mesa_coord.estimation.imputation import Imputation
from mesa_coord.estimation.kernels import Panel
from mesa_coord.estimation.laplace import Laplace
from mesa_coord.estimation.likelihood import (
    FRAILTIES,
    Frailty,
    expand,
    linear_predictor,
    marginal_hazards,
)
from mesa_coord.estimation.priors import Prior
from mesa_coord.estimation.unasked import exposure_shares

PERIODS = 4


def panel_of(adopted, exposure, terms=None, group=None):
    size, periods = exposure.shape
    terms = np.empty((size, 0)) if terms is None else terms
    group = np.zeros(size, np.int64) if group is None else group
    window = np.ones(exposure.shape, bool)
    return Panel(np.asarray(adopted, np.int64), exposure, terms, group, np.arange(periods), window)


def random_case(size=10):
    """Two groups with every period of adoption, never included, and a point for them."""
    rng = np.random.default_rng(0)
    exposure = np.sort(rng.random((size, PERIODS)), axis=1)
    agents = np.arange(size)
    panel = panel_of(agents % (PERIODS + 1) + 1, exposure, rng.normal(size=(size, 1)), agents % 2)
    # Every third agent enters late or leaves early, unless it adopts then.
    panel.window[::3, 0] = panel.adopted[::3] == 1
    panel.window[1::3, -1] = panel.adopted[1::3] == PERIODS
    return panel, np.c_[np.tile([0.5, 2.0, 0.3], (2, 1)), rng.normal(-1.3, 0.2, (2, PERIODS))]


def plain_chance(hazards, adopted):
    """That of adopting in this period, or of not adopting if it is past the last."""
    return np.prod(1 - hazards[: adopted - 1]) * np.r_[hazards, 1][adopted - 1]


def plain_likelihood(frailty, chance, predictor, adopted):
    def given(luck):
        hazards = chance * special.expit(frailty.sd * predictor + frailty.lasting * luck)
        return plain_chance(hazards, adopted) * math.exp(-(luck**2) / 2) / math.sqrt(2 * math.pi)

    return integrate.quad(given, -7, 7, points=np.linspace(-3, 3, 7))[0]


@pytest.mark.parametrize("frailty", FRAILTIES, ids=str)
def test_the_likelihood_is_the_integral_over_the_lasting_part(frailty):
    panel, point = random_case()
    predictor = np.where(panel.window, linear_predictor(panel, point), -np.inf)
    each = zip(predictor, panel.adopted, strict=True)
    plain = sum(
        math.log(plain_likelihood(frailty, frailty.chance(point), *agent)) for agent in each
    )
    assert expand(panel, frailty, point).value == pytest.approx(plain, abs=0.1)


@pytest.mark.parametrize("frailty", FRAILTIES, ids=str)
def test_the_gradient_is_the_slope(frailty):
    panel, point = random_case()
    slope = optimize.approx_fprime(np.zeros(7), lambda x: expand(panel, frailty, point + x).value)
    assert expand(panel, frailty, point).gradient.sum(axis=0) == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("frailty", [FRAILTIES[0], FRAILTIES[2]], ids=str)
def test_the_information_is_the_variance_of_the_gradient(frailty):
    panel, point = random_case(size=1)
    outcomes = [
        expand(panel._replace(adopted=np.array([t])), frailty, point) for t in range(1, PERIODS + 2)
    ]
    variance = sum(math.exp(o.value) * np.outer(o.gradient[0], o.gradient[0]) for o in outcomes)
    assert sum(math.exp(o.value) * o.information[0] for o in outcomes) == pytest.approx(variance)


def test_those_who_hold_out_are_those_with_bad_luck():
    frailty, predictor, rng = (
        Frailty(5.0, True),
        np.array([[-0.5, 0.0, 0.2]]),
        np.random.default_rng(0),
    )
    luck = frailty.lasting * rng.standard_normal(200_000)
    adopts = rng.random((200_000, 3)) < 0.6 * special.expit(frailty.sd * predictor + luck[:, None])
    hazards = marginal_hazards(panel_of([4], predictor), frailty, 0.6, predictor)
    assert hazards[0, 2] == pytest.approx(adopts[~adopts[:, :2].any(axis=1), 2].mean(), abs=0.005)


def test_groups_taken_one_by_one_give_the_normal_of_all_together():
    panel, point = random_case(size=200)
    near, prior, scales = expand(panel, FRAILTIES[0], point), Prior(1, PERIODS, 2), np.full(5, 0.3)
    own = linalg.block_diag(np.zeros((3, 3)), prior.own(scales))
    covariance = np.kron(np.ones((2, 2)), prior.common(scales)) + np.kron(np.eye(2), own)
    information, at = linalg.block_diag(*near.information), point.ravel()
    factor = np.eye(14) + covariance @ information
    narrowed, pull = np.linalg.solve(factor, covariance), near.gradient.ravel() + information @ at
    evidence = near.value - at @ near.gradient.ravel() - at @ information @ at / 2
    evidence += (pull @ narrowed @ pull - np.linalg.slogdet(factor)[1]) / 2
    normal = Laplace(near, prior, scales)
    assert normal.evidence == pytest.approx(evidence)
    assert normal.mode().ravel() == pytest.approx(narrowed @ pull)
    drawn = normal.draw(np.random.default_rng(0), 20_000)
    first_group = (
        drawn["level"] + drawn["shock"] + drawn["group"][:, :1] + drawn["group_past"][:, 0]
    )
    assert np.cov(first_group.T) == pytest.approx(narrowed[3:7, 3:7], abs=0.003)


def test_open_times_are_drawn_as_often_as_they_are_likely():
    group, periods = np.zeros(4, np.int64), 2
    shares = exposure_shares(Network.from_graph(nx.path_graph(4)), None, group)[0]
    earliest, latest = np.array([1, 1, 1, 2]), np.array([2, 2, 3, 2])
    entered, left = np.array([1, 1, 1, 2]), np.array([2, 2, 1, 2])
    history = History(
        shares, earliest, latest, entered, left, periods, True, np.empty((4, 0)), group
    )
    unexposed = np.array([[-1.0, -2.0], [-0.5, 0.0], [-2.0, -1.0], [-1.0, -3.0]])
    exact = {}
    for when in itertools.product(*map(range, earliest, latest + 1)):
        hazards = 0.8 * special.expit(unexposed + 3 * history.exposure(np.array(when)))
        hazards *= history.window()
        exact[when] = math.prod(map(plain_chance, hazards, when))
    times, seen = Imputation(history, np.random.default_rng(0)), dict.fromkeys(exact, 0)
    for _ in range(6000):
        times.sweep(unexposed / FRAILTIES[0].sd, 3 / FRAILTIES[0].sd, FRAILTIES[0], 0.8)
        seen[tuple(times.panel.adopted)] += 1 / 6000
    assert seen == pytest.approx({w: p / sum(exact.values()) for w, p in exact.items()}, abs=0.02)
    assert times.panel.exposure == pytest.approx(history.exposure(times.panel.adopted))


def test_with_two_levels_of_exposure_the_peer_test_is_the_log_rank_test():
    exposed = np.arange(80) % 2 == 0
    when = np.random.default_rng(0).geometric(np.where(exposed, 0.3, 0.2)).clip(max=PERIODS + 1)
    samples = [
        stats.CensoredData.right_censored(times.clip(max=PERIODS), times > PERIODS)
        for times in (when[exposed], when[~exposed])
    ]
    expected = stats.logrank(*samples, alternative="greater").pvalue
    found = log_rank_test(panel_of(when, np.outer(exposed, np.ones(PERIODS))))
    assert found.p_value == pytest.approx(expected)


@pytest.mark.parametrize("cause", ["groups", "a covariate"])
def test_what_friends_have_in_common_is_no_peer_effect(cause):
    """Exposure follows the share of adopters among one's own kind, but moves nobody."""
    rng, kind, p_values = np.random.default_rng(0), np.arange(300) % 2, []
    for _ in range(200):
        if cause == "groups":  # the curves differ in their shape too
            when = np.where(kind, rng.integers(1, 5, 300), rng.binomial(6, 0.7, 300) + 1)
        else:
            when = rng.geometric(np.where(kind, 0.3, 0.1)).clip(max=7)
        friends = 2 * rng.integers(0, 150, (300, 3)) + kind[:, None]
        exposure = (when[friends][..., None] <= np.arange(6)).mean(axis=1)
        bare, known = (
            panel_of(when, exposure, group=kind),
            panel_of(when, exposure, kind[:, None] - 0.5),
        )
        fair = (
            log_rank_test(bare, within_groups=True) if cause == "groups" else log_rank_test(known)
        )
        p_values.append((log_rank_test(bare).p_value, fair.p_value))
    naive, fair = np.mean(np.array(p_values) < 0.05, axis=0)
    assert naive > 0.5
    assert fair < 0.1


@pytest.mark.parametrize("directed", [False, True])
def test_without_dates_independent_outcomes_give_a_standard_normal_score(directed):
    rng, group = np.random.default_rng(0), np.arange(300) // 20
    graph = nx.disjoint_union_all(nx.gnm_random_graph(20, 40, k, directed) for k in range(15))
    shares, scores = exposure_shares(Network.from_graph(graph), None, group)[0], []
    for _ in range(300):
        latest = np.where(rng.random(300) < 0.2 + 0.03 * group, 5, 6) * (rng.random(300) > 0.05)
        earliest, entered = np.where(latest == 5, 1, latest), np.ones(300, int)
        history = History(
            shares, earliest, latest, entered, 5 * entered, 5, False, np.empty((300, 0)), group
        )
        scores.append(outcome_test(history, within_groups=True).score)
    assert np.mean(scores) == pytest.approx(0, abs=0.15)
    assert 0.75 < np.std(scores) < 1.1
