"""Every kind of demand answers the same questions, and its answers agree with its own samples."""

import pickle

import numpy as np
import pandas as pd
import pytest

from newsvar import Problem, Risk, solve
from newsvar.api import instances
from newsvar.api.problem import as_problem, instance_of, shop_of
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.laws.sampling import Purpose
from newsvar.model.problem.ordering import rules_of
from newsvar.shop.shop import Shop, with_demand
from tests import oracles
from tests.generators import COUNTS, LAWS

PRICES = [{"name": f"p{n}", "price": 6 + n, "cost": 3, "salvage": 0.5, "pack_size": 1} for n in range(3)]
GAUSSIAN = {"copula": "gaussian", "correlation": 0.5}
SALES = instances.sales(np.random.default_rng(0), 60, [9, 7, 8])
DATED = pd.DataFrame(SALES, pd.date_range("2025-01-01", periods=len(SALES)), [listed["name"] for listed in PRICES])


def of_laws(laws, **keys):
    return instance_of(Problem([listed | {"demand": law} for listed, law in zip(PRICES, laws)], **keys))


def weighted():
    weights = np.random.default_rng(1).dirichlet(np.ones(len(SALES)))
    return instance_of(Problem(PRICES, history=SALES)).changed(demand=Scenarios(SALES, weights))


KINDS = {
    "independent": lambda: of_laws(LAWS[:3]),
    "independent counts": lambda: of_laws(COUNTS[:3]),
    "exponential pair": lambda: of_laws([LAWS[0]] * 2, dependence={"copula": "fgm", "alpha": 1}),
    "normal pair": lambda: of_laws([LAWS[1]] * 2, dependence=GAUSSIAN),
    "listed pair": lambda: of_laws(COUNTS[:2], dependence=GAUSSIAN),
    "sampled copula": lambda: of_laws([LAWS[2], LAWS[7], COUNTS[0]], dependence=GAUSSIAN),
    "history": lambda: instance_of(Problem(PRICES, history=SALES)),
    "forecast": lambda: with_demand(shop_of(Problem(PRICES, history=DATED, forecast={}))).problem,
    "weighted scenarios": weighted,
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_kind_of_demand_conforms(kind):
    problem = pickle.loads(pickle.dumps(KINDS[kind]()))
    demand = problem.demand
    items = problem.catalogue
    draws = np.concatenate(list(demand.samples(Purpose.FIT, 100_000)))
    assert np.array_equal(draws, np.concatenate(list(demand.samples(Purpose.FIT, 100_000))))
    assert draws.mean(axis=0) == pytest.approx(demand.marginals.mean, rel=0.01)
    assert (abs(np.corrcoef(draws.T)[0, 1]) < 0.02) == demand.independent
    if outcomes := demand.outcomes:
        assert outcomes.weights @ outcomes.values == pytest.approx(demand.marginals.mean)
    assert demand.periods is None or np.ptp(demand.outcomes.weights) == 0
    assert {sentence[-1] for sentence in demand.assumptions()} == {"."}

    def earned(orders):
        return sum(map(oracles.profit, PRICES, orders, draws.T))

    orders = np.round(demand.marginals.mean)
    profit = demand.profit(items, orders, 0.1)
    profits = earned(orders)
    target = np.quantile(profits, 0.3) + 1e-6
    assert (profit.mean, profit.std) == pytest.approx((profits.mean(), profits.std()), rel=0.02)
    assert profit.chance_below(target).value == pytest.approx(np.mean(profits < target), abs=0.006)
    assert profit.tail_mean(0.2).value == pytest.approx(np.sort(profits)[:20_000].mean(), abs=0.03 * profit.std)
    if demand.quantile_is_concave(items, rules_of(problem)):
        quantiles = [demand.profit(items, share * orders, 0.1).quantile(0.1).value for share in np.linspace(0.1, 2, 9)]
        assert np.diff(quantiles, 2).max() < 1e-3

    target = float(np.quantile(earned(np.round(0.6 * orders)), demand.tightened(Risk(0, 0.08)).probability))
    result = solve(as_problem(Shop(problem)).replace(risk={"target": target, "probability": 0.1}), time_limit=5)
    assert np.mean(earned(result.orders.values()) < target - 1e-9) <= 0.104
    assert result.expected_profit >= earned(np.round(0.6 * orders)).mean() * 0.99
