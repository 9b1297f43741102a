"""Rows, bounds and variables that a user adds, against enumeration and published answers."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.gdp import Disjunction

from newsvar import InputError, Problem, Product, build_model, solve, solve_model
from tests.algebra.changes.small import COLUMNS, DEMAND, NAMES, PLANS, PROFITS, A, B, best, build, solvers_file
from tests.samples import FIG3_PROFIT, fig3, product


def assert_proved(result, profit):
    assert (result.status, result.expected_profit) == ("optimal", pytest.approx(profit, rel=1e-4))
    assert result.solver_status == "optimal"


def two_of_three(model, most=40):
    model.y = pyo.Var(NAMES, domain=pyo.Binary)
    model.link = pyo.Constraint(NAMES, rule=lambda m, name: m.order[name] <= most * m.y[name])
    model.two = pyo.Constraint(expr=sum(model.y.values()) <= 2)
    return model


def kit(**demand):
    products = [
        Product("machines", 100, 20, 0, demand.get("machines")),
        Product("spares", 5, 2, 0, demand.get("spares")),
    ]
    history = None if demand else [[10, 4], [20, 5], [30, 6], [40, 7]]
    model = build_model(Problem(products, history=history), "normal" if demand else "scenario")
    model.kit = pyo.Constraint(expr=model.order["spares"] >= model.order["machines"] / 2)
    return model


def test_a_row_can_push_an_order_past_its_greatest_demand():
    result = solve_model(model := kit())
    assert_proved(result, 1687.5)
    assert (result.orders, result.bound_by) == ({"machines": 40, "spares": 20}, "newsvar")
    assert model.order["spares"].ub >= 20
    uniform = {
        "machines": {"distribution": "uniform", "low": 0, "high": 100},
        "spares": {"distribution": "uniform", "low": 0, "high": 10},
    }
    assert solve_model(kit(**uniform)).orders == pytest.approx({"machines": 79, "spares": 39.5}, rel=1e-3)


def test_the_aircraft_cabin_with_service_levels():
    """Postek, Zocca, Gromicho and Kantor, Hands-On Mathematical Optimization with Python, section 10.1."""
    seats = [{"name": n, "price": p, "cost": 0, "uses": {"cabin": u}} for n, p, u in zip("FBE", (3, 2, 1), (2, 1.5, 1))]
    history = [[20, 50, 200], [10, 24, 175], [6, 10, 150]]
    model = build_model(Problem(seats, history=history, capacities={"cabin": 200}), "scenario")
    model.first = pyo.Constraint(expr=model.order["F"] >= 20.215)
    model.upper = pyo.Constraint(expr=model.order["F"] + model.order["B"] >= 67.128)
    assert_proved(solve_model(model), 177)


@pytest.mark.parametrize("way", ["setlb", "fix", "row", "curve"])
def test_each_way_to_ask_for_more_than_can_sell(way):
    model = build(None)
    order = model.order["b"]
    if way in ("setlb", "fix"):
        order.setlb(60) if way == "setlb" else order.fix(60, skip_validation=True)
    else:
        model.row = pyo.Constraint(expr=order >= 60 if way == "row" else order**2 >= 3600)
    assert_proved(
        solve_model(model), solve(Problem(COLUMNS | {"min_order": [0, 60, 0]}, history=DEMAND)).expected_profit
    )


def test_rows_that_push_each_other_are_left_to_the_solver_unless_an_m_needs_a_bound():
    def with_sum(**columns):
        model = build(None, **columns)
        model.row = pyo.Constraint(expr=model.order["a"] + model.order["b"] == model.order["c"])
        return model

    assert_proved(solve_model(with_sum()), best(PLANS[:, 2] == A + B, probability=1))
    with pytest.raises(InputError, match=r"order\[a\].*max_order"):
        solve_model(with_sum(moq=[3, 0, 0]))


def test_a_bound_that_is_a_param_stays_one():
    model = build()
    model.cap = pyo.Param(mutable=True, initialize=7)
    model.order["a"].setub(model.cap)
    model.probability = 0.2
    model.cap = 4
    assert_proved(solve_model(model), best(A <= 4, 0.2))
    model.cap = 500
    assert_proved(solve_model(model), best(probability=0.2))
    assert model.order["a"].upper is model.cap


def test_a_bound_that_lies_on_a_derived_one_but_for_rounding():
    model = build_model(Problem([Product("a", 5, 2, pack_size=0.001)], history=[[0.004], [0.008]]), "scenario")
    model.order["a"].setlb(9 * 0.001)
    assert solve_model(model).orders == {"a": 0.009}


@pytest.mark.parametrize("unit", [1, 1e-4])
@pytest.mark.parametrize(("method", "solver"), [("big-m", None), ("compact", "ipopt")])
def test_a_row_means_the_same_in_any_units(unit, method, solver):
    law = {"distribution": "exponential", "mean": 10 * unit}
    products = [product(name, price / unit, 0.5 / unit, 0.4 / unit, law) for name, price in (("a", 2), ("b", 1))]
    model = build_model(Problem(products, fig3()["risk"]), method)
    model.mine = pyo.Constraint(expr=model.order["a"] * model.order["b"] <= 10 * unit**2)
    assert solve_model(model, solver).expected_profit == pytest.approx(8.3975, abs=1e-3)
    assert pyo.value(model.mine.body) <= 10 * unit**2 * (1 + 3e-6)


def test_a_large_m_excuses_nothing():
    model = build()
    model.y = pyo.Var(domain=pyo.Binary)
    model.first = pyo.Constraint(expr=model.order["a"] <= 1e9 * model.y)
    model.second = pyo.Constraint(expr=model.order["b"] + 1e9 * model.y <= 1e9)
    result = solve_model(model)
    assert result.orders["a"] * result.orders["b"] == 0
    assert result.bound >= best((A == 0) | (B == 0)) - 1e-6


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_blocks_scaling_factors_leave_integers_whole_and_stay_as_they_were(solver):
    model = build()
    model.b = pyo.Block()
    model.b.boxes = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 10))
    model.b.full = pyo.Constraint(expr=model.order["a"] == 4 * model.b.boxes)
    model.b.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.b.scaling_factor[model.b.boxes] = 0.1
    model.spare = pyo.Var(NAMES, bounds=(0, 5))
    model.row = pyo.Constraint(expr=model.order["a"] + model.spare["a"] <= 100)
    model.scaling_factor[model.spare] = 0.2
    assert_proved(solve_model(model, solver), best(A % 4 == 0))
    assert model.b.scaling_factor[model.b.boxes] == 0.1


def test_numpy_values():
    model = two_of_three(build())
    model.both = pyo.Constraint(expr=model.y["c"] >= model.y["a"])
    model.y["a"].fix(np.int64(1))
    model.y["c"].fix(np.int64(1))
    assert_proved(solve_model(model), best(B == 0))
    model = build()
    model.weight = pyo.Param(initialize=np.float32(1), mutable=True)
    model.row = pyo.Constraint(expr=model.weight * model.order["a"] * model.order["b"] <= 50)
    assert_proved(solve_model(model), best(A * B <= 50))


def test_a_variable_that_no_solver_gives_a_value():
    model = build()
    model.y = pyo.Var(domain=pyo.Binary)
    model.extra = pyo.Var(bounds=(0, 5))
    model.offered = pyo.Param(initialize=0, mutable=True)
    model.first = pyo.Constraint(expr=model.order["a"] <= 40 * model.y + model.offered * model.extra)
    model.second = pyo.Constraint(expr=model.order["b"] <= 40 * (1 - model.y))
    assert_proved(solve_model(model), best((A == 0) | (B == 0)))


def test_a_model_inside_a_larger_one():
    chain = pyo.ConcreteModel()
    chain.store = build()
    assert_proved(solve_model(chain.store), best())
    with pytest.raises(InputError, match="block store"):
        solve_model(chain)
    chain.cap = pyo.Constraint(expr=chain.store.order["a"] <= 3)
    with pytest.raises(InputError, match="cap lies outside store"):
        solve_model(chain.store)


def fixed_outside(model):
    model.room = pyo.Var(bounds=(0, 10))
    model.room.fix(12, skip_validation=True)
    return model.order["a"] + model.order["b"] <= model.room


REFUSED = {
    "room is fixed at 12, outside its bounds": fixed_outside,
    "row uses Expr_if": lambda m: pyo.Expr_if(m.order["a"] >= 8, 2 * m.order["a"], m.order["a"]) <= 18,
    "row uses max": lambda m: MaxExpression([m.order["a"], m.order["b"]]) <= 8,
    "row holds a value that is not a finite number": lambda m: float("nan") * m.order["a"] + m.order["b"] <= 3,
    "row limits `sales`": lambda m: next(iter(m.sales.values())) <= 0.8 * m.order["a"],
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(words):
    model = build()
    model.row = pyo.Constraint(expr=REFUSED[words](model))
    with pytest.raises(InputError, match=words):
        solve_model(model, "scip")


def test_a_row_that_wants_more_sales_is_honoured():
    model = build()
    served = sum(model.sales["a", level] for level in DEMAND[:, 0].tolist() if level)
    model.service = pyo.Constraint(expr=served >= 0.95 * DEMAND[:, 0].sum())
    assert_proved(solve_model(model), best(np.minimum(A[:, None], DEMAND[:, 0]).sum(1) >= 0.95 * DEMAND[:, 0].sum()))


@pytest.mark.parametrize("measure", ["range", pytest.param("variance", marks=pytest.mark.slow)])
def test_a_limit_on_the_spread_is_not_met_by_throwing_sales_away(measure):
    model = build({"target": -1000, "probability": 0.1, "measure": "cvar"})
    profits = [model.money * profit for profit in model.period_profit.values()]
    if measure == "range":
        model.low = pyo.Var()
        model.steady = pyo.Constraint(range(20), rule=lambda m, period: (0, profits[period] - m.low, 60))
    else:
        model.steady = pyo.Constraint(expr=sum((p - model.expected_profit.expr) ** 2 for p in profits) / 20 <= 15**2)
    allowed = np.ptp(PROFITS, axis=1) <= 60 if measure == "range" else PROFITS.std(1) <= 15
    assert_proved(solve_model(model), best(allowed, probability=1))


@pytest.mark.parametrize(
    "risk", [{"give_up": 0.01}, {"target_share": 0.5, "probability": 0.1}, {"give_up": 0.01, "target": 60}]
)
@pytest.mark.parametrize("curved", [False, True])
def test_a_rule_gives_the_same_answer_as_a_row_and_as_a_key(risk, curved):
    model = build(risk)
    model.row = pyo.Constraint(expr=model.order["a"] ** 2 <= 30 if curved else model.order["a"] <= 5)
    as_row = solve_model(model)
    as_key = solve(Problem(COLUMNS | {"max_order": [5, None, None]}, risk, history=DEMAND))
    assert (as_row.status, as_row.objective.name) == (as_key.status, as_key.objective.name)
    assert as_row.objective.value == pytest.approx(as_key.objective.value)
    assert as_row.unconstrained.expected_profit == pytest.approx(as_key.unconstrained.expected_profit)


@pytest.mark.parametrize("name", ["highs", "scip_direct"])
def test_the_pyomo_route_returns_its_solvers_bound(name, write):
    result = solve_model(two_of_three(build()), **solvers_file(write, {"kind": "pyomo", "name": name}))
    assert_proved(result, best((PLANS > 0).sum(1) <= 2))
    assert result.bound_by == "mine"


def test_a_suffix_that_a_solver_cannot_take_is_named(write):
    model = build_model(Problem(**fig3()), "big-m")
    model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    model.priority[model.in_region["safe"]] = 1
    result = solve_model(model, **solvers_file(write, {"kind": "casadi", "name": "bonmin"}))
    assert (
        result.expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4) and "priority was not used" in result.warnings[0]
    )


def test_more_rows_than_newsvars_own_search_takes():
    means = np.random.default_rng(0).uniform(5, 50, 150)
    products = [product(f"p{i}", 2, 1, 0.3, {"distribution": "exponential", "mean": m}) for i, m in enumerate(means)]
    model = build_model(Problem(products, {"target": 0, "probability": 0.05}), "normal")
    model.mine = pyo.Constraint(range(149), rule=lambda m, i: m.order[f"p{i}"] <= 1.01 * m.order[f"p{i + 1}"])
    orders = np.array(list(solve_model(model).orders.values()))
    assert (orders[:-1] / orders[1:]).max() == pytest.approx(1.01, rel=1e-5)


def test_a_model_too_large_for_its_time_gets_newsvars_own_plan(monkeypatch):
    monkeypatch.setattr("newsvar.algebra.methods.scenario._TERMS_BUILT_A_SECOND", 0.1)
    model = build()
    model.row = pyo.Constraint(expr=model.order["a"] + model.order["b"] <= 12)
    result = solve_model(model)
    assert (result.solver_status, result.expected_profit) == ("limit", pytest.approx(best(A + B <= 12)))
    assert "too short" in result.warnings[-1]


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_transformed_disjunction_proves_nothing_from_a_derived_bound(transformation):
    def either(least, most=None):
        model = build(None)
        for order in model.order.values() if most else ():
            order.setub(most)
        model.either = Disjunction(expr=[[model.order["a"] >= least], [model.order["b"] >= least]])
        pyo.TransformationFactory(transformation).apply_to(model)
        return model

    within = int(DEMAND.max(0)[:2].min())
    assert_proved(solve_model(either(within)), best((within <= A) | (within <= B), probability=1))
    with pytest.raises(InputError, match=r"order\[a\].*setub"):
        solve_model(either(60))
    assert max(solve_model(either(60, 99)).orders.values()) == 60


def test_an_m_that_is_the_derived_bound_follows_it():
    model = build(None)
    model.y = pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint(expr=model.order["b"] <= model.greatest_order["b"] * model.y)
    model.least = pyo.Constraint(expr=model.order["b"] >= 60)
    assert solve_model(model).orders["b"] == 60


def test_a_row_reads_a_target_that_is_a_share_of_the_model_as_changed():
    model = build({"target_share": 0.4, "probability": 0.3})
    model.few = pyo.Constraint(expr=sum(model.order.values()) <= 8)
    model.twice = pyo.Constraint(expr=model.expected_profit.expr >= 2 * model.target)
    free = best(PLANS.sum(1) <= 8, probability=1)
    assert_proved(solve_model(model), best(PLANS.sum(1) <= 8, 0.3, 0.4 * free))
    assert model.target.value == pytest.approx(0.4 * free)
