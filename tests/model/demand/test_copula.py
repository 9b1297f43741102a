"""Plans under a sampled copula."""

import numpy as np
import pytest

from newsvar import Problem, Risk, solve
from newsvar.api import instances
from tests import oracles
from tests.generators import LAWS
from tests.samples import product


@pytest.mark.parametrize(
    ("size", "correlation"),
    [(3, 0.6), *(pytest.param(*case, marks=pytest.mark.slow) for case in [(4, 1.0), (5, -0.2), (25, 0.3)])],
)
def test_a_copula_plan_uses_at_least_95_percent_of_its_limit(size, correlation):
    laws = [LAWS[2], LAWS[4], LAWS[7], {"distribution": "poisson", "mean": 40}, LAWS[1]]
    products = [product(f"p{n}", 5 + n % 3, 3, 0.5, laws[n % 5]) for n in range(size)]
    model = {"products": products, "dependence": {"copula": "gaussian", "correlation": correlation}}
    problem = instances.with_binding_limit(Problem(**model), 0.05, 0.6)
    result = solve(problem)
    profits = oracles.simulate(model, list(result.orders.values()), 500_000)
    assert result.risk.probability + result.risk.error <= 0.05
    assert 0.0475 <= np.mean(profits < problem.risk.target) <= 0.0507


def test_perfectly_correlated_products_plan_as_one():
    tie = {"copula": "gaussian", "correlation": 1}
    risk = Risk(0, 0.05)
    together = solve(Problem([product(name) for name in "abc"], risk, dependence=tie))
    assert together.expected_profit == pytest.approx(3 * solve(Problem([product("a")], risk)).expected_profit, rel=0.02)


def test_the_highest_target_that_a_sample_offers_is_within_reach():
    model = {"products": [product(name) for name in "abc"], "dependence": {"copula": "gaussian", "correlation": 1}}
    result = solve(Problem(**model, risk=Risk(30, 0.05)), time_limit=1)
    highest = 3 * 1.5 * -10 * np.log(0.95)  # each product stocks its 5% demand, and sells out
    assert result.orders is None and 0.9 * highest < result.reachable.highest_target <= highest
