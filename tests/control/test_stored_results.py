"""What release 0.3 pickled, when a kit was only a number. These files must never change."""

import gzip
import pickle
from pathlib import Path

import mesa
import pytest

import mesa_coord as mc

FORMATS = Path(__file__).parents[1] / "formats"


def stored(name):
    return pickle.loads(gzip.decompress((FORMATS / f"{name}.pickle.gz").read_bytes()))


def test_a_stored_plan_means_what_it_meant(tmp_path):
    results = stored("results-0.3")
    path, timed = results["known"], results["timed"]
    harder = mc.verify_plan(path.replace(threshold=0.49), results["kits"])
    assert (harder.adopters, harder.total_cost, harder.agrees) == (6, 1, True)
    mc.write_plan(tmp_path / "plan.csv", timed)
    unsure = path.replace(uncertainty=0.1)
    assert mc.verify_plan(unsure, tmp_path / "plan.csv").agrees
    assert mc.forecast_plan(unsure, timed).expected_adopters == timed.expected_adopters
    assert (timed.added, results["forecast"].added, results["check"].agrees) == (None, None, None)
    assert results["check"].endurance.lasts == 1


def test_a_stored_explanation_goes_on():
    results = pickle.loads(pickle.dumps(stored("results-0.3")))
    assert results["why"].payees["sets_off"].tolist() == [2.705]
    assert results["own"].agents["reward"].max() == pytest.approx(0.45, abs=1e-5)


@pytest.mark.skipif(not mesa.__version__.startswith("3.3"), reason="Mesa's own pickles differ")
def test_kits_that_were_handed_out_or_waiting_are_still_kits():
    paid, campaign, agency, waiting = stored("kits-0.3-mesa-3.3")
    assert [type(offer) for offer in agency.offers.values()] == [mc.Kit]
    assert [model.run_to_equilibrium().adopters for model in (paid, campaign, waiting)] == [5] * 3
    assert agency.spent == 1
