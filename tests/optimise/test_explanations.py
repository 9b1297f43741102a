"""What is said when limits conflict or bind."""

import pytest

from newsvar import Problem, solve
from tests.samples import fig3, product


def test_conflicting_rules_are_named():
    result = solve(
        Problem(
            [
                product("a", 20, 10, 0, min_order=124),
                product("b", min_order=5, pack_size=6, max_order=5.5, cost=0, salvage=-1),
            ],
            budget=1000,
        )
    )
    assert (result.status, result.orders) == ("infeasible", None)
    assert "minimum orders cost 1,240, the budget is 1,000" in result.broken_rules[1]
    assert "'b' is 6" in result.broken_rules[0]


def test_a_binding_budget_says_what_more_would_earn():
    problem = Problem(**fig3(0.05, budget=8))
    result = solve(problem)
    (budget,) = result.resources
    assert budget.gain == pytest.approx(
        solve(problem.replace(budget=budget.relaxed_limit)).expected_profit - result.expected_profit, rel=1e-4
    )
    assert solve(problem.replace(budget=1000)).resources[0].gain is None
