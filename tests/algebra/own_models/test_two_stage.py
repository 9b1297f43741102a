"""The extensive form: samples, Ms, and what the check does with later decisions."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.latex_printer import latex_printer

from newsvar import InputError, Problem, build_model, solve, solve_model
from tests.algebra.changes.small import COLUMNS, DEMAND, LIMIT, PLANS, PROFITS, best
from tests.samples import fig3, product

WHOLE = COLUMNS | {"pack_size": 1}


def build(risk=LIMIT, **keys):
    return build_model(Problem(WHOLE, risk, history=DEMAND, **keys), "two-stage")


def test_as_built_it_has_newsvars_own_proof():
    result = solve_model(build())
    assert (result.status, result.expected_profit) == ("optimal", pytest.approx(best()))


def test_a_low_yield_takes_orders_past_the_greatest_demand_and_the_ms_follow():
    model = build({"target": -150, "probability": 0.1})
    model.cost["a"] = 1.1
    for s in model.scenarios:
        model.stock["a", s] = model.order["a"] / 4
    result = solve_model(model)
    dearer = Problem(
        WHOLE | {"cost": [4.4, 3, 4], "pack_size": [0.25, 1, 1]}, {"target": -150, "probability": 0.1}, history=DEMAND
    )
    assert result.expected_profit == pytest.approx(solve(dearer).expected_profit)
    assert result.orders["a"] > DEMAND[:, 0].max()
    assert result.products["a"]["expected_sales"] == pytest.approx(
        np.minimum(result.orders["a"] / 4, DEMAND[:, 0]).mean()
    )
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.expected_profit) == pytest.approx(result.expected_profit, rel=2e-4)


def test_each_scenario_earns_all_that_it_can_under_an_objective_that_does_not_care():
    model = build(None)
    model.worst = pyo.Var()
    model.floor = pyo.Constraint(model.scenarios, rule=lambda m, s: m.worst <= m.profit[s])
    model.expected_profit.deactivate()
    model.safest = pyo.Objective(expr=model.worst, sense=pyo.maximize)
    result = solve_model(model)
    (place,) = np.flatnonzero((list(result.orders.values()) == PLANS).all(axis=1))
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(PROFITS.min(axis=1).max()))
    assert [pyo.value(profit) for profit in model.profit.values()] == pytest.approx(PROFITS[place])


def test_a_row_that_is_met_by_throwing_sales_away_is_named():
    model = build(None)
    model.cap = pyo.Constraint(model.scenarios, rule=lambda m, s: m.profit[s] <= 50)
    result = solve_model(model)
    assert any("throws sales away" in warning for warning in result.warnings)
    assert result.distribution.top == pytest.approx(50)


def test_a_sample_follows_its_size_and_seed_and_a_changed_profit_says_that_it_rests_on_it():
    models = [build_model(Problem(**fig3(0.1)), "two-stage", samples=40, seed=seed) for seed in (0, 0, 1)]
    draws = [[part.value for part in model.demand.values()] for model in models]
    assert len(draws[0]) == 80 and draws[0] == draws[1] != draws[2]
    assert solve_model(models[0]).risk.computed_by == "closed form"
    models[1].profit[0] -= 1
    result = solve_model(models[1])
    assert result.risk.computed_by == "sample" and "40 draws" in " ".join(result.warnings)
    assert result.expected_profit == pytest.approx(np.mean([pyo.value(part) for part in models[1].profit.values()]))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: build_model(Problem(WHOLE, history=DEMAND), "two-stage", samples=9), "history is used whole"),
        (lambda: build_model(Problem(**fig3()), "big-m", seed=1), "draws no sample"),
        (lambda: build_model(Problem(**fig3()), "two-stage", samples=2.5), "whole number"),
        (lambda: build_model(Problem([product("a", 1, 3, 2)]), "two-stage"), "scenario"),
        (lambda: solve(Problem(**fig3()), "two-stage"), "use scenario"),
    ],
)
def test_what_cannot_work_is_refused_with_the_nearest_that_does(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_variable_in_a_param_is_refused_in_a_copy_too():
    for model in (build(), build().clone(), pickle.loads(pickle.dumps(build()))):
        model.advert = pyo.Var(initialize=0)
        with pytest.raises(InputError, match="cannot hold a variable"):
            model.demand["a", 0] += model.advert
        model.demand["a", 0] += model.price["b"]
        assert model.demand["a", 0].value == DEMAND[0, 0] + 8


def test_the_models_to_build_on_print_as_latex():
    exact = build_model(Problem(**fig3()), "exact")
    solve_model(exact)
    assert "cuts" in latex_printer(exact)
    assert "sold" in latex_printer(
        build_model(Problem(WHOLE, LIMIT, history=DEMAND[:3], objective="cvar"), "two-stage")
    )


def test_weights_must_add_up_and_a_profit_may_not_hold_itself():
    model = build()
    model.weight[0] = 0.5
    with pytest.raises(InputError, match="add up to 1"):
        solve_model(model)
    model = build()
    model.profit[3] = model.profit[3] - 1
    with pytest.raises(InputError, match=r"profit\[3\] now refers to itself"):
        solve_model(model)


def test_a_row_on_the_packs_can_take_an_order_past_what_the_scenarios_need():
    model = build_model(
        Problem(WHOLE | {"max_order": 90}, {"target": -400, "probability": 0.1}, history=DEMAND), "two-stage"
    )
    model.profit[0] -= 1
    model.many = pyo.Constraint(expr=model.rules.packs["a"] >= 70)
    result = solve_model(model)
    assert (result.status, result.orders and result.orders["a"]) == ("optimal", 70)
