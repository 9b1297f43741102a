"""What a history allows for on new periods."""

import numpy as np
import pytest
from scipy import stats

from newsvar import Problem, Risk, evaluate, solve
from newsvar.api import instances

PRICES = {"name": ["a", "b", "c"], "price": [6, 7, 9], "cost": 3}


@pytest.mark.slow
def test_confidence_covers_as_often_as_it_claims():
    rng = np.random.default_rng(0)
    population = instances.sales(rng, 50_000, [8, 10, 7])
    target = solve(Problem(PRICES, history=population)).quantile(0.15)
    truth = Problem(PRICES, Risk(target, 0.1), history=population)
    kept = {None: [], 0.9: []}
    for history in population[: 30 * 300].reshape(30, 300, 3):
        for confidence, outcomes in kept.items():
            if orders := solve(Problem(PRICES, Risk(target, 0.1, "var", confidence), history=history)).orders:
                outcomes.append(evaluate(truth, orders).risk.met)
    assert len(kept[0.9]) >= 15 and np.mean(kept[0.9]) >= 0.85 and np.mean(kept[None]) < 0.7


def test_confidence_leaves_no_more_misses_than_a_binomial_test_allows():
    history = instances.sales(np.random.default_rng(0), 150, [8, 10, 7])
    target = solve(Problem(PRICES, history=history)).quantile(0.1)
    plain, sure = (solve(Problem(PRICES, Risk(target, 0.1, "var", level), history=history)) for level in (None, 0.9))
    assert stats.binom(150, 0.1).cdf(round(150 * sure.risk.probability)) <= 0.1
    assert sure.expected_profit < plain.expected_profit


def test_a_plan_from_a_history_says_that_it_flatters_itself():
    problem = instances.history(0, 4, 60)
    result = solve(problem)
    assert result.risk.new_periods > result.risk.probability and "too short" in result.warnings[0]
