"""A few models of the campaign in benchmarks/changes."""

import pytest

from benchmarks.changes.trial import built_on, trial


@pytest.mark.sweep(one_in=8)
@pytest.mark.parametrize("seed", range(32))
@pytest.mark.parametrize("draw", [trial, built_on])
def test_nothing_is_false_after_random_changes(draw, seed):
    assert [solve for solve in draw(seed) if solve.faults] == []


def test_highs_is_not_started_at_a_plan_that_its_presolve_would_improve():
    assert [(solve.status, solve.faults) for solve in trial(1485)] == [("optimal", ())] * 2
