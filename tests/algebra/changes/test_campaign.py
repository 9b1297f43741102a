"""A few models of the campaign in benchmarks/changes."""

import pytest

from benchmarks.changes.trial import trial


@pytest.mark.sweep(one_in=5)
@pytest.mark.parametrize("seed", range(40))
def test_nothing_is_false_after_random_changes(seed):
    assert [solve for solve in trial(seed) if solve.faults] == []
