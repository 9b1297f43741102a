"""`extra_cost` reaches the objective, the limit, the budget, `give_up` and the result, in every formulation."""

import numpy as np
import pyomo.environ as pyo
import pytest

from newsvar import InputError, Problem, build_model, solve, solve_model
from tests.algebra.changes.small import COLUMNS, COST, DEMAND, PLANS, PROFITS, best, build
from tests.samples import fig3

FEES = np.array([12.0, 6, 9])
NET = PROFITS - ((PLANS > 0) @ FEES)[:, None]


def with_fees(method, risk, **keys):
    model = build_model(Problem(COLUMNS | {"pack_size": 1}, risk, history=DEMAND, **keys), method)
    model.used = pyo.Var(model.products, domain=pyo.Binary)
    model.link = pyo.Constraint(model.products, rule=lambda m, name: m.order[name] <= 100 * m.used[name])
    model.extra_cost = sum(fee * used for fee, used in zip(FEES, model.used.values()))
    return model


@pytest.mark.parametrize("method", ["scenario", "two-stage"])
def test_fees_enter_the_limit_the_budget_and_every_figure(method):
    result = solve_model(with_fees(method, {"target": 15, "probability": 0.1}, budget=70))
    spends = PLANS @ COST + (PLANS > 0) @ FEES
    (place,) = np.flatnonzero((list(result.orders.values()) == PLANS).all(axis=1))
    assert (result.status, result.bound_by) == ("optimal", "highs")
    assert result.expected_profit == pytest.approx(best(spends <= 70, target=15, profits=NET))
    assert (result.spend, result.resources[0].used) == pytest.approx((spends[place],) * 2)
    assert result.risk.probability == (NET[place] < 15).mean()
    assert (result.quantile(0.5), result.tail_mean) == pytest.approx(
        (np.sort(NET[place])[10], np.sort(NET[place])[:2].mean())
    )
    assert result.unconstrained.expected_profit == pytest.approx(best(spends <= 70, 1, profits=NET))


@pytest.mark.parametrize("method", ["scenario", "two-stage"])
def test_give_up_is_a_share_of_the_profit_after_fees(method):
    result = solve_model(with_fees(method, {"give_up": 0.1, "probability": 0.1}))
    affordable = NET.mean(1) >= 0.9 * NET.mean(1).max()
    assert result.objective.value == pytest.approx(np.sort(NET[affordable])[:, :6].mean(1).max())


@pytest.mark.sweep(one_in=2)
@pytest.mark.parametrize("rent", [0.3, -4])
@pytest.mark.parametrize("method", ["big-m", "compact", "regions", "gdp-big-m", "gdp-hull", "exact"])
def test_a_rent_is_a_higher_target(method, rent):
    model = build_model(Problem(**fig3()), method)
    model.rent = pyo.Var(bounds=(rent, None))
    model.extra_cost += model.rent
    same = solve(Problem(**fig3(target=rent)))
    result = solve_model(model, time_limit=10)
    assert result.expected_profit == pytest.approx(same.expected_profit - rent, rel=2e-4)
    assert result.risk.met
    model.extra_cost = 0
    assert solve_model(model).expected_profit == pytest.approx(11.11298, rel=2e-4)


def test_a_grant_can_fund_minimum_orders_that_the_budget_alone_cannot():
    model = build_model(Problem(COLUMNS | {"min_order": 1}, history=DEMAND, budget=20), "scenario")
    model.budget = 5
    model.extra_cost = -20
    within = (PLANS @ COST <= 25) & (PLANS >= 1).all(axis=1)
    assert solve_model(model).expected_profit >= best(within, 1) + 20 - 1e-9


def replaced(model):
    model.del_component("extra_cost")
    model.extra_cost = pyo.Expression(expr=5)


def circular(model):
    model.extra_cost = model.extra_cost + 5


def on_sales(model):
    model.extra_cost = sum(model.sales.values())


@pytest.mark.parametrize(
    ("mistake", "words"), [(replaced, "assign the cost"), (circular, r"\+="), (on_sales, "two-stage")]
)
def test_a_mistake_is_refused_with_its_cure(mistake, words):
    mistake(model := build())
    with pytest.raises(InputError, match=words):
        solve_model(model)


def test_period_profit_may_be_a_users_name_where_no_limit_reads_it():
    model = build(None)
    model.del_component("period_profit")
    model.period_profit = pyo.Var()
    assert solve_model(model).expected_profit == pytest.approx(best(probability=1))


def test_a_deleted_indexed_part_is_named():
    model = build()
    model.del_component("meets_target")
    with pytest.raises(InputError, match=r"meets_target.* deleted"):
        solve_model(model)


def test_a_variable_of_that_name_is_still_the_users_own():
    model = build()
    model.del_component("extra_cost")
    model.extra_cost = pyo.Var(bounds=(0, 3))
    model.cap = pyo.Constraint(expr=model.order["a"] <= model.extra_cost)
    assert solve_model(model).expected_profit >= best(PLANS[:, 0] <= 3) - 1e-9
