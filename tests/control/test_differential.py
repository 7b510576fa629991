"""A quick share of the comparison with exact arithmetic; `tests/differential.py` runs more."""

from collections import Counter

import pytest
from differential import Audit


@pytest.mark.parametrize("first", range(0, 150, 30))
def test_all_planners_agree_with_exact_arithmetic(first):
    counts = Counter()
    for seed in range(first, first + 30):
        audit = Audit(seed, counts)
        audit.run()
        assert audit.faults == [], seed
    assert counts["optimal cost"] > 0 < counts["optimal offers"]
