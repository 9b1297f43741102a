"""The named Params, and Pyomo's own tools."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.contrib.latex_printer import latex_printer

from newsvar import InputError, Problem, build_model, solve, solve_model
from tests.algebra.changes.small import COLUMNS, DEMAND, LIMIT, best, build
from tests.algebra.formulations.test_alone import alone
from tests.samples import fig3, product

METHODS = ["big-m", "regions", "compact", "gdp-big-m", "normal", "scenario"]
RULES = {"pack_size": 0.5, "moq": 2, "on_hand": 1, "uses": {"shelf": 1}}


def with_every_rule(method):
    first = {"distribution": "gamma", "mean": 10, "std": 4} if method == "normal" else None
    penalty = {"shortage_penalty": 0.1} if method in ("normal", "scenario") else {}
    products = [product("a", demand=first, **RULES, **penalty), product("b", 1, min_order=1, **penalty)]
    keys = {"budget": 20, "capacities": {"shelf": 30}}
    if method == "scenario":
        products = [{key: value for key, value in one.items() if key != "demand"} for one in products]
        return Problem(products, {"target": 1, "probability": 0.1, "give_up": 0.1}, history=DEMAND[:, :2], **keys)
    dependence = None if method == "normal" else {"copula": "fgm", "alpha": 0.5}
    return Problem(products, fig3()["risk"], dependence=dependence, **keys)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("plain", [True, False])
def test_a_model_prints_as_its_own_documentation(method, plain):
    plain_problem = Problem(COLUMNS, {"give_up": 0.1}, history=DEMAND) if method == "scenario" else Problem(**fig3())
    model = build_model(plain_problem if plain else with_every_rule(method), method)
    assert [part.name for part in model.component_objects() if not part.doc] == []
    assert "price" in latex_printer(model)
    model.pprint(text := io.StringIO())
    assert "what one unit sells for" in text.getvalue()


def test_the_papers_case_prints_in_closed_form():
    chance = str(build_model(Problem(**fig3()), "big-m").chance["neither"].expr)
    assert chance == "1 - (rate[b]*exp(- rate[a]*together) - rate[a]*exp(- rate[b]*together))/(rate[b] - rate[a])"


@pytest.mark.parametrize("method", ["big-m", "compact", "normal"])
def test_prices_and_means_can_be_set_for_any_solver(method):
    model = build_model(Problem(**fig3()), method)
    model.salvage["a"] = 0.7  # above its cost, for now
    model.cost["a"] = 0.8
    model.price["b"] = 1.7
    model.mean["a"] = 10 * 1.3 / 1.3  # the two rates are now equal
    model.mean["b"] = 10
    products = [product("a", 2, 0.8, 0.7), product("b", 1.7)]
    expected = solve(Problem(products, fig3()["risk"]), "normal" if method == "normal" else "exact").expected_profit
    assert alone(model.clone(), "scip" if method == "big-m" else "ipopt")[0] == pytest.approx(expected, rel=1e-4)
    model.mean["b"] = products[1]["demand"]["mean"] = 25
    expected = solve(Problem(products, fig3()["risk"]), "normal" if method == "normal" else "exact").expected_profit
    assert solve_model(model).expected_profit == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("at_once", [True, False])
def test_a_price_of_a_history_can_fall_under_its_salvage(at_once, monkeypatch):
    monkeypatch.setattr("newsvar.algebra.models._QUICKLY_DERIVED", 1e9 * at_once)
    model = build(min_order=[0, 0, 9])
    model.price["c"] = 1
    result = solve_model(model, "scip")
    expected = solve(Problem(COLUMNS | {"price": [10, 8, 1], "min_order": [0, 0, 9]}, LIMIT, history=DEMAND))
    assert (result.status, result.solver_status) == (expected.status, expected.status)
    assert result.expected_profit == pytest.approx(expected.expected_profit)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("price", -1, r"price\[a\]"),
        ("salvage", 0.6, "salvage of 'a'"),
        ("price", 0.3, "above its salvage"),
        ("mean", 1e6, "scaled for"),
        ("rate", 2, r"rate\[a\] was changed"),
    ],
)
def test_a_value_that_the_model_cannot_take_is_refused_by_name(name, value, words):
    model = build_model(Problem(**fig3()), "big-m")
    model.component(name)["a"] = value
    model.order["b"].setub(5)
    with pytest.raises(InputError, match=words):
        solve_model(model)


def test_a_params_name_may_be_reused():
    model = build()
    model.del_component("cost")
    model.cost = pyo.Expression(expr=sum(model.order.values()))
    model.probability = 0.2
    assert solve_model(model).expected_profit == pytest.approx(best(probability=0.2))
    model.del_component("price")
    model.price = pyo.Param(initialize=3)
    assert "price was replaced" in solve_model(model).warnings[0]


def test_scip_direct_takes_a_model_as_it_is():
    model = build()
    model.scaling_factor.deactivate()
    pyo.SolverFactory("scip_direct").solve(model)
    assert pyo.value(model.expected_profit) == pytest.approx(best())


@pytest.mark.parametrize("method", ["gdp-hull", "regions"])
def test_a_model_follows_its_params_after_it_has_been_solved(method):
    solve_model(model := build_model(Problem(**fig3()), method), "scip")
    model.probability = 0.05
    assert solve_model(model, "scip").expected_profit == pytest.approx(15.11754, rel=1e-4)
    assert method != "regions" or model.region["neither"].active


def test_setting_a_param_that_the_model_lacks_is_not_passed_over():
    model = build()
    model.budget = 10
    assert "model.budget is no Param" in solve_model(model).warnings[0]
