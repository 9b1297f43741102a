"""Scenarios with weights: reading them, and planning on them."""

import numpy as np
import pandas as pd
import pytest

from newsvar import InputError, Problem, Product, backtest, build_model, solve, solve_model
from newsvar.api import instances
from tests import oracles
from tests.algebra.formulations.test_alone import PLAIN, alone

EGGS = [Product("eggs", 40, 12, 2)]
MODEL = "products: [{name: eggs, price: 40, cost: 12, salvage: 2}]\nhistory: {file: s.csv, columns: {weight: w}}\n"


def weighted(table, column="w"):
    return {"file": pd.DataFrame(table), "columns": {"weight": column}}


@pytest.mark.parametrize("cells", ["0.1 0.6 0.3", "1 6 3", "10% 60% 30%", "0,1 0,6 0,3"])
def test_the_pop_up_shop(cells, write, cli):
    """Postek, Zocca, Gromicho and Kantor, Hands-On Mathematical Optimization with Python, section 9.2."""
    rows = zip(("sunny", "good", "poor", "never"), (*cells.split(), 0), (650, 400, 200, 900))
    write("s.csv", "weather;w;eggs\n" + "".join(f"{name};{w};{eggs}\n" for name, w, eggs in rows))
    result = cli("solve", write("m.yaml", MODEL), "--json")
    assert (result["status"], result["orders"], result["warnings"]) == ("optimal", {"eggs": 400}, [])
    assert (result["expected_profit"], result["history"]["columns"]["weight"]) == (pytest.approx(8920), "w")


@pytest.mark.parametrize(
    ("heading", "order", "words"), [("probability", 400, "is taken as"), ("q", 650, "is not used")]
)
def test_a_column_that_adds_up_to_one_is_never_passed_over_in_silence(heading, order, words):
    result = solve(Problem(EGGS, history=pd.DataFrame({heading: [0.1, 0.6, 0.3], "eggs": [650, 400, 200]})))
    assert result.orders == {"eggs": order} and words in result.warnings[0]


@pytest.mark.parametrize(("cell", "words"), [("-1", "'-1'"), ("", "empty"), ("often", "'often'")])
def test_a_faulty_weight_is_placed(cell, words, write, cli):
    write("s.csv", f"w,eggs\n1,650\n{cell},400\n")
    assert f"line 3: the weight under 'w' is {words}" in cli("solve", write("m.yaml", MODEL), code=2)


def test_what_takes_all_periods_alike_refuses_them():
    history = weighted({"date": pd.date_range("2025-01-01", periods=60), "w": np.arange(1, 61), "eggs": 5})
    for attempt in (
        lambda: Problem(EGGS, history=history, forecast={}),
        lambda: Problem(EGGS, history=history).for_date("2025-03-02"),
        lambda: Problem(EGGS, {"target": 0, "probability": 0.1, "confidence": 0.9}, history=history),
        lambda: Problem([Product("eggs", 40, 12, shelf_life=3)], history=history),
        lambda: backtest(Problem(EGGS, history=history)),
    ):
        with pytest.raises(InputError, match="weigh"):
            attempt()


@pytest.mark.sweep(one_in=2)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("risk", [{"probability": 0.12}, {"probability": 0.2, "measure": "cvar"}, {"give_up": 0.03}])
def test_a_miss_counts_by_its_weight(risk, seed):
    rng = np.random.default_rng(seed)
    sales = instances.sales(rng, 14, [9, 12])
    weights = rng.dirichlet(np.ones(14))
    plans = [profits for _, profits, _ in oracles.all_plans({"products": PLAIN, "history": sales}, 30)]
    free = max(plans, key=lambda profits: profits @ weights)
    if "give_up" in risk:
        best = max(oracles.tail_mean(p, weights, 0.15) for p in plans if p @ weights >= 0.97 * free @ weights)
    else:
        risk = risk | {"target": oracles.tail_mean(free, weights, 0.2) + (0.5 if "measure" in risk else 6)}
        best = max((p @ weights for p in plans if oracles.keeps_risk(risk, p, weights)), default=None)
    problem = Problem(PLAIN, risk, history=weighted({"w": weights, "a": sales[:, 0], "b": sales[:, 1]}))
    for result in (solve(problem), solve(problem, solver="highs"), solve_model(build_model(problem))):
        assert (result.status, result.objective.value) == ("optimal" if best else "infeasible", pytest.approx(best))
    assert (alone(build_model(problem), "highs") or [None])[0] == pytest.approx(best)
