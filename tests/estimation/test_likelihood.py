"""The model's formulas, against sums and samples that follow its definition word for word."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from mesa_coord.estimation.beliefs import beliefs
from mesa_coord.estimation.evidence import peer_test
from mesa_coord.estimation.likelihood import Estimate, History, Likelihood

PERIODS, PIECES = 6, 2


def random_case(seed, size=14):
    """A history with every period of adoption, never included, and parameters for it."""
    rng = np.random.default_rng(seed)
    exposure = np.sort(rng.random((size, PERIODS)).round(1), axis=1)
    history = History(np.arange(size) % (PERIODS + 1) + 1, exposure, rng.normal(size=(size, 2)))
    parameters = np.r_[rng.uniform(0.2, 0.9), 2.5, -1.5, rng.random(PIECES), rng.normal(0, 0.3, 2)]
    return history, Estimate(parameters, PIECES, 0.0, True)


def plain_likelihood(push, adopted, chance):
    newly_willing = np.diff(special.ndtr(push), prepend=0.0)

    def adopting_in(t):
        return sum(newly_willing[s] * (1 - chance) ** (t - s) * chance for s in range(t + 1))

    if adopted <= PERIODS:
        return adopting_in(adopted - 1)
    return 1 - sum(map(adopting_in, range(PERIODS)))


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_is_the_sum_over_the_periods_of_becoming_willing(seed):
    history, fit = random_case(seed)
    each = zip(fit.push(history), history.adopted, strict=True)
    plain = sum(math.log(plain_likelihood(*agent, fit.parameters[0])) for agent in each)
    assert Likelihood(history, PIECES).log_likelihood(fit.parameters)[0] == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_the_slope(seed):
    history, fit = random_case(seed)
    objective = Likelihood(history, PIECES).with_priors
    slope = optimize.approx_fprime(fit.parameters, lambda x: objective(x)[0], 1e-7)
    assert objective(fit.parameters)[1] == pytest.approx(slope, abs=1e-3)


def test_a_belief_is_the_mean_and_spread_of_the_thresholds_that_would_act_alike():
    history, fit = random_case(0, size=PERIODS + 1)
    (chance, influence), rng, draws = fit.parameters[:2], np.random.default_rng(0), 200_000
    means, spreads = beliefs(history, fit)
    for i, push in enumerate(fit.push(history)):
        errors = rng.standard_normal(draws)
        when = np.searchsorted(push, errors) + rng.geometric(chance, draws)
        alike = errors[np.minimum(when, PERIODS + 1) == history.adopted[i]]
        thresholds = history.exposure[i, -1] + (alike - push[-1]) / influence
        assert (means[i], spreads[i]) == pytest.approx(
            (thresholds.mean(), thresholds.std()), abs=0.01
        )


def test_with_two_levels_of_exposure_the_peer_test_is_the_log_rank_test():
    exposed = np.arange(80) % 2 == 0
    when = np.random.default_rng(0).geometric(np.where(exposed, 0.3, 0.2)).clip(max=PERIODS + 1)
    history = History(when, np.outer(exposed, np.ones(PERIODS)), np.empty((80, 0)))
    samples = [
        stats.CensoredData.right_censored(times.clip(max=PERIODS), times > PERIODS)
        for times in (when[exposed], when[~exposed])
    ]
    expected = stats.logrank(*samples, alternative="greater").pvalue
    assert peer_test(history).p_value == pytest.approx(expected)


@pytest.mark.parametrize("cause", ["groups", "a covariate"])
def test_what_friends_have_in_common_is_no_peer_effect(cause):
    """Exposure follows the share of adopters among one's own kind, but moves nobody."""
    rng, kind, p_values = np.random.default_rng(0), np.arange(300) % 2, []
    for _ in range(200):
        if cause == "groups":  # the curves differ in their shape too
            when = np.where(kind, rng.integers(1, 5, 300), rng.binomial(6, 0.7, 300) + 1)
        else:
            when = rng.geometric(np.where(kind, 0.3, 0.1)).clip(max=PERIODS + 1)
        friends = 2 * rng.integers(0, 150, (300, 3)) + kind[:, None]
        exposure = (when[friends][..., None] <= np.arange(PERIODS)).mean(axis=1)
        bare = History(when, exposure, np.empty((300, 0)))
        known = History(when, exposure, kind[:, None] - 0.5)
        fair = peer_test(bare, kind) if cause == "groups" else peer_test(known)
        p_values.append((peer_test(bare).p_value, fair.p_value))
    naive, fair = np.mean(np.array(p_values) < 0.05, axis=0)
    assert naive > 0.5
    assert fair < 0.1
