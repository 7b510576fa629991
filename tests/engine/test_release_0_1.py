"""What release 0.1 gave for a seed, and what it pickled."""

import hashlib
import pickle
from pathlib import Path

import mesa
import pytest
from populations import any_population, coordinating_population

import mesa_coord as mc

STORED = Path(__file__).with_name("release-0.1-mesa-3.3.pickle")


def digest_of_runs(seeds):
    schedulers = [None, mc.ShuffledActivation(), mc.SequenceActivation(repeat=True)]
    total = hashlib.sha256()
    for seed in seeds:
        responders = coordinating_population(seed, 30, (mc.BestResponse, mc.Stubborn))
        for population in (any_population(seed), coordinating_population(seed, 30), responders):
            options = {"scheduler": schedulers[seed % 3], "max_activations": 500, "log": True}
            model = mc.CoordinationModel(population, rng=seed, **options)
            model.pay({0: 1.0, 1: 0.25})
            for run in (
                mc.simulate(population, seed=seed, **options),
                model.run_to_equilibrium(),
                mc.equilibrate(population, max_switches=100, log=True),
            ):
                total.update(f"{run!r} {run.log.to_numpy().tolist()}".encode())
    return total.hexdigest()[:16]


def test_seeded_runs_stay_as_they_were():
    assert digest_of_runs(range(30)) == "5afd6b3af94aa2ee"


@pytest.mark.skipif(not mesa.__version__.startswith("3.3"), reason="Mesa's own pickles differ")
def test_models_that_were_pickled_in_mid_run_go_on_as_they_would_have():
    for model, ending, spending in pickle.loads(STORED.read_bytes()):
        model.step()
        assert pickle.loads(pickle.dumps(model)).run_to_equilibrium() == ending
        model.run_to_equilibrium()
        assert model.spending == pytest.approx(spending)
