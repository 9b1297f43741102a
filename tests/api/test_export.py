"""Exported models, read by HiGHS and SCIP themselves; and given orders in changed models."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from scipy import stats

from newsvar import Problem, Product, Risk, build_model, evaluate, export, load, solve, solve_model
from newsvar.api.problem import instance_of
from tests.samples import ROOT

RANDOM = np.random.default_rng(5)
DEMAND = np.c_[RANDOM.gamma(9, 11, 100), RANDOM.gamma(6, 13, 100), RANDOM.gamma(4, 13, 100)].round(2)
PRODUCTS = [Product("a", 12, 6, 2), Product("b", 9, 4, 1), Product("c", 7, 4, 1)]
HISTORY = Problem(PRODUCTS, Risk(478, 0.05), history=DEMAND)


def by_highs(facts):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-7)
    highs.readModel(facts["output"])
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value))
    return highs.getObjectiveValue(), {name: values[label] for name, label in facts["orders"].items()}


def test_an_mps_file_that_maximises_has_a_warning_and_a_form_that_minimises(folder):
    with pytest.warns(UserWarning, match="CBC"):
        most = export(HISTORY, "most.mps")
    least = export(HISTORY, "least.mps", minimise=True)
    assert "OBJSENSE" not in (folder / "least.mps").read_text() and not least["warnings"]
    assert (
        by_highs(most)[0]
        == pytest.approx(-by_highs(least)[0])
        == pytest.approx(solve(HISTORY).expected_profit, rel=1e-4)
    )


def test_the_orders_have_one_name_in_every_format(folder):
    pair = load(ROOT / "models" / "two-products.yaml")
    written = [export(pair, f"model.{ending}", "big-m") for ending in ("gms", "bar", "nl")]
    assert all(facts["orders"] == written[0]["orders"] for facts in written)
    assert all(label in (folder / "model.gms").read_text() for label in written[0]["orders"].values())
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem("model.nl")
    scip.setParam("limits/gap", 1e-5)
    scip.optimize()
    values = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    orders = {name: values[label] for name, label in written[0]["orders"].items()}
    assert orders == pytest.approx(solve(pair).orders, rel=0.01)


def test_a_narrow_miss_is_measured_and_nudged():
    best = solve(HISTORY)
    target = best.profit_quantile + 1e-6
    near = evaluate(HISTORY.replace(risk=Risk(target, 0.05)), best.orders)
    assert near.status == "violated" and {"limit_broken", "narrow_miss"} <= {notice.code for notice in near.notices}
    profits = np.minimum(DEMAND, q := list(near.nudged_orders.values())) @ [10, 8, 6] - np.dot(q, [4, 3, 3])
    assert (profits < target - 1e-9).sum() <= 5 and near.nudged_orders == pytest.approx(best.orders, rel=2e-3)
    assert evaluate(HISTORY, [200, 200, 200]).nudged_orders is None


def with_fixed_cost(problem, method="scenario", **options):
    model = build_model(problem, method, **options)
    model.buys = pyo.Var(domain=pyo.Binary)
    model.only_if = pyo.Constraint(expr=model.order["c"] <= 300 * model.buys)
    model.apart = pyo.Constraint(expr=model.order["a"] <= model.order["b"] + 5)
    model.extra_cost = 30 * model.buys
    return model


@pytest.mark.parametrize("risk", [Risk(400, 0.05), {"target_share": 0.4, "probability": 0.05}, None])
def test_a_changed_model_goes_to_another_solver_and_comes_back(risk, folder):
    model = with_fixed_cost(HISTORY.replace(risk=risk))
    value, orders = by_highs(export(model, "mine.lp"))
    back = evaluate(model, orders)
    assert value == pytest.approx(back.expected_profit) == pytest.approx(solve_model(model).expected_profit, rel=1e-4)
    assert not back.broken_rules and not any(order.fixed for order in model.order.values())


def test_a_changed_model_names_what_the_orders_break():
    model = build_model(HISTORY.replace(risk=None))
    model.apart = pyo.Constraint(expr=model.order["a"] <= model.order["b"])
    model.order["c"].setub(10)
    broken = evaluate(model, [60, 50, 20])
    assert broken.status == "violated" and [("order[c]" in r, "apart" in r) for r in broken.broken_rules] == [
        (1, 0),
        (0, 1),
    ]
    assert evaluate(model, [5000, 5000, 10]).status == "feasible"
    assert evaluate(with_fixed_cost(HISTORY), [90, 50, 20]).status == "violated"


@pytest.mark.parametrize("orders", [[70, 70, 0], [70, 70, 30], [900, 900, 290]])
def test_fresh_draws_score_a_changed_second_stage(orders):
    laws = [Product(p.name, p.price, p.cost, p.salvage, stats.gamma(6, scale=13)) for p in PRODUCTS]
    problem = Problem(laws, Risk(100, 0.1))
    model = with_fixed_cost(problem, "two-stage", samples=150, seed=7)
    model.one_till = pyo.Constraint(model.scenarios, rule=lambda m, s: m.sold["a", s] + m.sold["b", s] <= 120)
    demand = np.minimum(instance_of(problem.sample(150, seed=7)).demand.values, orders)
    demand[:, 0] = np.minimum(demand[:, 0], 120)
    demand[:, 1] = np.minimum(demand[:, 1], 120 - demand[:, 0])
    profits = demand @ [10, 8, 6] - np.dot(orders, [4, 3, 3]) - 30 * (orders[2] > 0)
    scored = evaluate(model, orders)
    assert (scored.expected_profit, scored.risk.probability) == pytest.approx((profits.mean(), np.mean(profits < 100)))
    assert scored.risk.interval[0] <= scored.risk.probability <= scored.risk.interval[1]


def test_a_fixed_order_is_in_the_file(folder, caplog):
    model = build_model(HISTORY.replace(risk=None))
    model.order["a"].fix(7)
    assert by_highs(export(model, "fixed.lp"))[1]["a"] == 7 and model.order["a"].fixed and not caplog.records


def test_a_users_objective_chooses_the_users_variables():
    model = build_model(HISTORY.replace(risk=None))
    model.gifts = pyo.Var(bounds=(0, 3))
    model.extra_cost.expr = model.gifts
    model.expected_profit.deactivate()
    model.goodwill = pyo.Objective(expr=model.expected_profit.expr + 2 * model.gifts, sense=pyo.maximize)
    best = solve_model(model)
    back = evaluate(model, best.orders)
    assert back.objective.name == "goodwill" and model.gifts.value == pytest.approx(3)
    assert (back.objective.value, back.expected_profit) == pytest.approx((best.objective.value, best.expected_profit))


def test_a_choice_that_keeps_the_limit_is_preferred():
    problem = Problem([Product("a", 10, 5)], Risk(-20, 0.05), history=[0] * 2 + [10] * 8)
    model = build_model(problem, "two-stage")
    model.insured = pyo.Var(domain=pyo.Binary)
    model.extra_cost = 10 * model.insured
    for scenario in (0, 1):
        model.profit[scenario].expr += 40 * model.insured
    scored = evaluate(model, [10])
    assert (scored.status, scored.expected_profit, model.insured.value) == ("feasible", pytest.approx(28), 1)
