"""Models of other authors give their known answers."""

import pytest

from benchmarks.own_models.published import CASES, draws


def test_the_draws_are_the_published_ones():
    assert (draws()[0], draws().mean()) == pytest.approx((288.48021501, 401.97130338))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_published_model(case):
    result = case.run()
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(case.value, rel=1e-8))
    assert "cannot earn" not in " ".join(result.warnings)
    if case.orders:
        assert tuple(result.orders.values()) == pytest.approx(case.orders, rel=1e-6)
