"""The true limit by cutting planes."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import stats

from newsvar import InputError, Problem, build_model, solve, solve_model
from tests.samples import FIG3_PROFIT, fig3, product


def test_linear_rows_need_no_solver_and_the_cuts_go_with_the_probability():
    model = build_model(Problem(**fig3()), "exact")
    result = solve_model(model)
    assert (result.status, result.bound_by, result.solver) == ("optimal", "newsvar", None)
    assert result.expected_profit == pytest.approx(FIG3_PROFIT, rel=1e-4)
    mine = model.cuts.add(model.order["a"] <= 9)
    assert len(model.cuts) > 1
    model.probability = 0.05
    assert list(model.cuts.values()) == [mine]
    capped = fig3(0.05)
    capped["products"][0]["max_order"] = 9
    assert solve_model(model, "highs").expected_profit == pytest.approx(
        solve(Problem(**capped)).expected_profit, rel=1e-4
    )


def test_a_curved_row_is_met_by_cuts_alone():
    results = []
    for method in ("exact", "compact"):
        model = build_model(Problem(**fig3()), method)
        model.round = pyo.Constraint(expr=model.order["a"] ** 2 + model.order["b"] ** 2 <= 100)
        results.append(solve_model(model))
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].expected_profit == pytest.approx(results[1].expected_profit, rel=2e-4)


@pytest.mark.parametrize("objective", [None, pytest.param("var", marks=pytest.mark.slow)])
def test_binaries_keep_the_proof_where_tangents_give_none(objective):
    means = [3, 5, 2]
    fees = np.array([2.0, 3, 4])
    products = [product(f"p{i}", 5, 2, 0, stats.poisson(mean)) for i, mean in enumerate(means)]
    model = build_model(Problem(products, {"target": 2, "probability": 0.1}, objective=objective), "exact")
    model.used = pyo.Var(model.products, domain=pyo.Binary)
    model.link = pyo.Constraint(model.products, rule=lambda m, name: m.order[name] <= 30 * m.used[name])
    model.extra_cost = sum(fee * used for fee, used in zip(fees, model.used.values()))
    values = []
    for plan in map(np.array, itertools.product(range(8), repeat=3)):
        chances = np.ones(1)
        for order, mean in zip(plan, means):
            chances = np.convolve(
                chances, np.append(stats.poisson.pmf(range(order), mean), stats.poisson.sf(order - 1, mean))
            )
        profits = 5 * np.arange(len(chances)) - 2 * plan.sum() - fees @ (plan > 0)
        if chances[profits < 2].sum() <= 0.1:
            values.append(profits[np.argmax(np.cumsum(chances) > 0.1)] if objective else profits @ chances)
    result = solve_model(model, time_limit=120)
    assert (result.status, result.objective.value) == ("optimal", pytest.approx(max(values)))


def test_an_export_says_that_it_is_a_relaxation_and_is_a_close_one(write, cli):
    import highspy

    said = cli("export", write("model.json", fig3()), "--method", "exact", "--output", "m.lp")
    highs = highspy.Highs()
    highs.readModel("m.lp")
    highs.run()
    assert "relaxation" in said
    assert FIG3_PROFIT - 1e-5 <= highs.getObjectiveValue() <= FIG3_PROFIT * 1.001


def test_the_chance_of_a_target_is_refused_with_a_model_that_takes_it():
    with pytest.raises(InputError, match="two-stage"):
        build_model(Problem(**fig3(), objective="chance"), "exact")
