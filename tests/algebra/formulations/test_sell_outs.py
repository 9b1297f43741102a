"""Eq. 22 for more than two products."""

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.exponentials import algebra_and_exact, awkward_problem
from newsvar import InputError, Problem, Risk, build_model, evaluate, solve, solve_model
from newsvar.algebra import models
from newsvar.api import instances
from tests.samples import product


def alike(count, **keys):
    return [product(f"p{number}", 2, 0.5, 0.4, **keys) for number in range(count)]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(24))
def test_the_algebra_gives_the_true_risk(seed):
    pairs = algebra_and_exact(awkward_problem(seed), seed, 4)
    assert len(pairs) == 4 and all(abs(algebra - exact) <= 1e-7 + error for algebra, exact, error in pairs)


def test_the_algebra_agrees_with_simulation_on_equal_rates():
    model = build_model(Problem(alike(4), Risk(20, 0.3)), "big-m")
    orders = np.array([3.0, 6, 9, 20])
    models.start_at(model, orders)
    demand = np.random.default_rng(0).exponential(10, (2_000_000, 4))
    missed = (1.6 * np.minimum(demand, orders) - 0.1 * orders).sum(axis=1) < 20
    assert 0.1 < pyo.value(model.chance) == pytest.approx(missed.mean(), abs=1e-3)


RULES = [
    {},
    {"budget": 9},
    {"products": alike(3, pack_size=2, on_hand=1)},
    {"products": [*alike(2, moq=7), product("c", 1, 0.5, 0.4, min_order=6)]},
]


@pytest.mark.parametrize("keys", RULES)
def test_bonmin_alone_reaches_the_proved_optimum_under_ordering_rules(keys, write, cli):
    model = {"products": alike(3), "risk": {"target": 3, "probability": 0.02}} | keys
    own, bonmin = cli("bench", write("m.json", model), "--methods", "auto,big-m", "--solvers", "bonmin", "--json")[
        "runs"
    ]
    assert own["status"] == "optimal" and bonmin["solver_checked"] == pytest.approx(own["objective"], rel=1e-4)


@pytest.mark.slow
def test_scip_alone_proves_three_products(cli):
    words = ["--family", "exponentials", "--sizes", 3, "--count", 2, "--solvers", "scip", "--time-limit", 100]
    assert [row["proved"] for row in cli("bench", *words, "--json")["summary"]] == [2, 2]


@pytest.mark.parametrize("fee", [1.0, -1.0])
def test_an_extra_cost_and_new_params_move_the_limit(fee):
    problem = Problem(alike(3), Risk(3, 0.02))
    model = build_model(problem, "big-m")
    model.extra_cost = fee
    model.probability = 0.01
    model.price["p0"] = 3
    dearer = [product("p0", 3, 0.5, 0.4), *alike(3)[1:]]
    right = solve(Problem(dearer, Risk(3 + fee, 0.01)))
    result = solve_model(model, "bonmin")
    assert (result.solver_status, result.expected_profit) == (
        "optimal",
        pytest.approx(right.expected_profit - fee, 1e-4),
    )
    assert evaluate(Problem(dearer, Risk(3 + fee, 0.01)), result.orders).status == "feasible"


def test_a_target_out_of_reach_is_infeasible():
    result = solve(Problem(alike(3), Risk(30, 0.01)), "big-m", "bonmin")
    assert (result.status, result.solver_status) == ("infeasible", "infeasible")


def test_auto_never_takes_it_and_seven_products_go_to_exact():
    three = instances.exponentials(0, 3)
    assert solve(three).method == "exact"
    with pytest.raises(InputError, match="big-m"):
        build_model(three)
    with pytest.raises(InputError, match=r"two to six products.*--method exact"):
        solve(Problem(alike(7), Risk(0, 0.01)), "big-m")


def test_a_plan_on_a_curved_row_and_on_the_limit_is_not_lost():
    def solved(row):
        model = build_model(Problem(alike(3), Risk(2, 0.01)), "big-m")
        model.mine = pyo.Constraint(expr=row(model.order["p2"]))
        return solve_model(model, "bonmin")

    curved = solved(lambda order: order**2 <= 0.04)
    assert curved.expected_profit == pytest.approx(solved(lambda order: order <= 0.2).expected_profit, rel=1e-3)
