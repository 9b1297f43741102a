"""Frontier, copulas, confidence, fit, backtest and the solver benchmark."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from newsvar import Problem, Risk, backtest, evaluate, frontier, load, solve
from newsvar.analysis import bench, instances
from tests import oracles
from tests.generators import COUNTS, LAWS
from tests.samples import fig3, product

PRICES = {"name": ["a", "b", "c"], "price": [6, 7, 9], "cost": 3}


def test_the_frontier_runs_from_the_lowest_risk_to_the_unconstrained_plan(write, cli):
    model = fig3(target=3)
    found = cli("frontier", write("m.json", model), "--output", "f.csv", "--plot", "f.png", "--json")
    points, free = found["points"], solve(Problem(model["products"]))
    assert solve(Problem(**fig3(0.999 * points[0]["limit"], 3))).status == "infeasible"
    assert points[-1]["expected_profit"] == pytest.approx(free.expected_profit)
    assert np.all(np.diff([point["expected_profit"] for point in points]) > 0)
    for point in points[:-1]:
        assert oracles.pair_risk(model, list(point["orders"].values())) == pytest.approx(point["limit"], rel=1e-5)
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [float(row["order.a"]) for row in rows] == [point["orders"]["a"] for point in points]
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_a_frontier_at_given_limits_marks_those_out_of_reach():
    found = frontier(Problem(**fig3(target=3)), limits=[0.1, 1e-4]).to_frame()
    assert found.status.tolist() == ["infeasible", "optimal"]


@pytest.mark.parametrize(("size", "correlation"), [(3, 0.6), (4, 1.0), (5, -0.2), (25, 0.3)])
def test_a_copula_plan_uses_at_least_95_percent_of_its_limit(size, correlation):
    laws = [LAWS[2], LAWS[4], LAWS[7], {"distribution": "poisson", "mean": 40}, LAWS[1]]
    products = [product(f"p{n}", 5 + n % 3, 3, 0.5, laws[n % 5]) for n in range(size)]
    model = {"products": products, "dependence": {"copula": "gaussian", "correlation": correlation}}
    problem = instances.with_binding_limit(Problem(**model), 0.05, 0.6)
    result = solve(problem)
    profits = oracles.simulate(model, list(result.orders.values()), 500_000)
    assert result.risk.probability + result.risk.error <= 0.05
    assert 0.0475 <= np.mean(profits < problem.risk.target) <= 0.0507


def test_perfectly_correlated_products_plan_as_one():
    tie, risk = {"copula": "gaussian", "correlation": 1}, Risk(0, 0.05)
    together = solve(Problem([product(name) for name in "abc"], risk, dependence=tie))
    assert together.expected_profit == pytest.approx(3 * solve(Problem([product("a")], risk)).expected_profit, rel=0.02)


def test_confidence_covers_as_often_as_it_claims():
    rng = np.random.default_rng(0)
    population = instances.sales(rng, 50_000, [8, 10, 7])
    target = solve(Problem(PRICES, history=population)).quantile(0.15)
    truth, kept = Problem(PRICES, Risk(target, 0.1), history=population), {None: [], 0.9: []}
    for history in population[: 30 * 300].reshape(30, 300, 3):
        for confidence, outcomes in kept.items():
            if orders := solve(Problem(PRICES, Risk(target, 0.1, "var", confidence), history=history)).orders:
                outcomes.append(evaluate(truth, orders).risk.met)
    assert len(kept[0.9]) >= 15 and np.mean(kept[0.9]) >= 0.85 and np.mean(kept[None]) < 0.7


def test_a_plan_from_a_history_says_that_it_flatters_itself():
    problem = instances.history(0, 4, 60)
    result = solve(problem)
    assert result.risk.new_periods > result.risk.probability and "too short" in result.warnings[0]


def test_fit_finds_the_laws_and_the_correlation_that_made_a_history(write, cli):
    laws = [oracles.law(law) for law in (LAWS[2], LAWS[4], COUNTS[0], COUNTS[1])]
    scores = stats.multivariate_normal(cov=0.5 + 0.5 * np.eye(4), seed=0).rvs(3000)
    columns = [law.ppf(special.ndtr(column)) for law, column in zip(laws, scores.T)]
    write("s.csv", "NO,007,a: b,d\n" + "".join(",".join(f"{x:.4f}" for x in row) + "\n" for row in zip(*columns)))
    fitted = cli("fit", "s.csv", "--output", "m.yaml", "--json")
    kinds = [law["demand"]["distribution"] for law in fitted["laws"]]
    assert kinds == ["gamma", "lognormal", "poisson", "negative_binomial"]
    assert np.abs(np.array(fitted["correlation"]) - 0.5 - 0.5 * np.eye(4)).max() < 0.06
    assert load("m.yaml").names == ("NO", "007", "a: b", "d") and "KS distance" in Path("m.yaml").read_text()


def test_fit_keeps_a_models_other_keys(cli):
    cli("init", "bakery")
    cli("fit", "bakery.yaml", "--output", "fitted.yaml")
    before, after = load("bakery.yaml"), load("fitted.yaml")
    assert after.risk == before.risk and np.array_equal(after._catalogue.pack_size, before._catalogue.pack_size)
    assert after._marginals.mean == pytest.approx(before._marginals.mean, rel=1e-5)


def test_a_backtest_scores_each_plan_only_on_later_periods():
    history = instances.sales(np.random.default_rng(0), 120, [8, 10, 7])
    history[90:] *= 2
    risk, products = Risk(45, 0.1), [{"price": price, "cost": 3} for price in PRICES["price"]]
    profits = []
    for start in (60, 90):
        orders = solve(Problem(PRICES, risk, history=history[:start])).orders.values()
        profits += list(sum(map(oracles.profit, products, orders, history[start : start + 30].T)))
    score = backtest(Problem(PRICES, risk, history=history), step=30).strategies["plan"]
    misses = int(np.sum(np.array(profits) < 45))
    assert (score.mean_profit, score.misses) == (pytest.approx(np.mean(profits)), misses)
    assert score.miss_rate_interval == pytest.approx(tuple(stats.binomtest(misses, 60).proportion_ci()))
    assert score.mean_profit_interval == pytest.approx(tuple(stats.ttest_1samp(profits, 0).confidence_interval()))


def test_bench_writes_runs_with_versions_and_a_profile(write, cli):
    cli("bench", write("m.json", fig3()), "--solvers", "bonmin,couenne", "--output", "out")
    document = json.loads(Path("out/runs.json").read_text())
    verdicts = {(run["method"], run["solver"]): run["verdict"] for run in document["runs"]}
    assert verdicts["auto", None] == verdicts["big-m", "bonmin"] == "solved" and ("big-m", "couenne") in verdicts
    assert document["versions"]["pyomo"] and document["hardware"]["cores"]
    assert Path("out/profile.png").exists() and Path("out/runs.csv").exists()


def test_bench_counts_a_wrong_optimal_or_infeasible_as_a_failure():
    claims = [("optimal", 10.0), ("optimal", 9.0), ("infeasible", None), ("feasible", 9.0)]
    runs = [bench.Run("m", "big-m", "s", status, 1.0, "unproved", objective=worth) for status, worth in claims]
    assert [run.verdict for run in bench._judged(Problem(**fig3()), runs)] == ["solved", "wrong", "wrong", "unproved"]
