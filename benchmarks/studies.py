"""Shadow prices against finite differences; a sweep against a loop; and a changed model on more draws."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import yaml

import newsvar
from benchmarks.common import publish, table

PROBLEMS = 200
STEP = 0.002  # of a key; of the profit's standard deviation for the target
GAP = 1e-8


def products(rng, size):
    found = []
    for number in range(size):
        cost, mean = rng.uniform(1, 10), rng.uniform(20, 200)
        law = {
            "distribution": str(rng.choice(["gamma", "lognormal", "normal"])),
            "mean": mean,
            "std": mean * rng.uniform(0.15, 0.3),
        }
        prices = {"price": cost * rng.uniform(1.3, 3), "cost": cost, "salvage": cost * rng.uniform(0, 0.6)}
        found.append({"name": f"p{number}", **prices, "demand": law, "uses": {"room": rng.uniform(0.5, 3)}})
    return found


def smooth_problem(seed):
    """Two to six products. In turn the budget, the room, the risk limit, or a budget and the limit bind."""
    rng = np.random.default_rng(seed)
    problem = newsvar.Problem(products(rng, rng.integers(2, 7)), capacities={"room": 1e9})
    free = newsvar.solve(problem)
    if seed % 4 == 0:
        return problem.replace(budget=free.spend * rng.uniform(0.6, 0.95))
    if seed % 4 == 1:
        return problem.replace(capacities={"room": free.resources[0].used * rng.uniform(0.6, 0.95)})
    if seed % 4 == 3:
        problem = problem.replace(budget=free.spend * rng.uniform(0.9, 0.97))
        free = newsvar.solve(problem)
    limit, measure = rng.uniform(0.02, 0.15), str(rng.choice(["var", "cvar"]))
    reached = (free.quantile if measure == "var" else free.distribution.tail_mean)(limit)
    return problem.replace(risk=newsvar.Risk(reached + rng.uniform(0.02, 0.1) * free.profit_std, limit, measure))


def prices_and_slopes(problem, seconds=0.4):
    """For each key whose limit binds, its shadow price and a central difference. None if there is no plan."""
    result = newsvar.solve(problem, time_limit=5)
    if result.orders is None:
        return None
    prices, risk, room = result.shadow_prices, problem.risk, problem.capacities["room"]
    keys = [(prices.capacities["room"], room, lambda step: {"capacities": {"room": room + step}})]
    if problem.budget is not None:
        keys.append((prices.budget, problem.budget, lambda step: {"budget": problem.budget + step}))
    if risk is not None:
        keys.append((prices.target, result.profit_std, lambda step: {"risk": replace(risk, target=risk.target + step)}))
        keys.append(
            (
                prices.probability,
                risk.probability,
                lambda step: {"risk": replace(risk, probability=risk.probability + step)},
            )
        )
    pairs = []
    for price, size, changed in keys:
        if price != 0:
            ends = [
                newsvar.solve(problem.replace(**changed(side * STEP * size)), time_limit=seconds, gap=GAP)
                for side in (1, -1)
            ]
            if any(end.orders is None for end in ends):
                return None
            pairs.append((price, (ends[0].expected_profit - ends[1].expected_profit) / (2 * STEP * size)))
    return pairs


def agree(pairs):
    return all(price is not None and abs(price - slope) <= 0.02 * abs(slope) for price, slope in pairs)


def shadow_prices():
    agreed = []
    for seed in range(10 * PROBLEMS):
        if len(agreed) < PROBLEMS and (pairs := prices_and_slopes(smooth_problem(seed))):
            if not agree(pairs):  # the difference may rest on a search that was cut short
                pairs = prices_and_slopes(smooth_problem(seed), 3) or pairs
                print(seed, pairs, flush=True)
            agreed.append(agree(pairs))
    share = np.mean(agreed)
    return [f"of {len(agreed)} problems, those with every shadow price within 2%", f"{share:.1%}", "95%", share >= 0.95]


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def against_a_loop():
    problem = newsvar.load(Path(__file__).parents[1] / "models" / "two-products.yaml")
    limits = np.linspace(0.002, 0.1, 200)
    newsvar.sweep(problem, {"budget": [1]})  # imports
    frame, swept = timed(lambda: newsvar.sweep(problem, {"risk.probability": limits}))
    results, looped = timed(lambda: [newsvar.solve(problem.replace(risk=newsvar.Risk(0, limit))) for limit in limits])
    assert list(frame.expected_profit) == [result.expected_profit for result in results]
    return [
        "a sweep of 200 points, over 200 calls of `solve` with the same answers",
        f"{swept / looped:.2f}x",
        "1x",
        swept <= looped,
    ]


def with_two_jobs():
    listed = products(np.random.default_rng(1), 11_000)
    free = newsvar.solve(newsvar.Problem(listed, capacities={"room": 1e9}))
    low, high = (free.quantile(0.05) + share * free.profit_std for share in (0.005, 0.015))
    model = {"products": listed, "capacities": {"room": 1e9}, "risk": {"target": float(low), "probability": 0.05}}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.yaml")).write_text(yaml.safe_dump(model))
        command = [sys.executable, "-m", "newsvar", "sweep", path, "--vary", f"risk.target={low}..{high}:40", "--jobs"]
        one, two = (
            timed(lambda jobs=jobs: subprocess.run([*command, jobs], check=True, capture_output=True))[1]
            for jobs in "12"
        )
    return [f"speed-up of `--jobs 2`, on 40 points of {one / 40:.1f} s", f"{one / two:.2f}x", "1.7x", one / two >= 1.7]


def on_more_draws():
    problem = newsvar.Problem(products(np.random.default_rng(0), 3), newsvar.Risk(0, 0.05), capacities={"room": 1e9})
    orders = newsvar.solve(problem).orders
    seconds = []
    for draws in (50, 500, 5000):
        model = newsvar.build_model(problem, "two-stage", samples=draws, seed=1)
        most = 0.8 * sum(orders.values())
        model.one_till = pyo.Constraint(model.scenarios, rule=lambda m, s, most=most: sum(m.sold[:, s]) <= most)
        result, spent = timed(lambda model=model: newsvar.evaluate(model, orders))
        assert result.risk.computed_by == "sample"
        seconds.append(spent)
    times = seconds[2] / seconds[1]
    return [
        f"`evaluate` of a changed `two-stage` on 5,000 draws ({seconds[2]:.1f} s), over 500",
        f"{times:.1f}x",
        "12x",
        times <= 12,
    ]


def main():
    rows = [measure() for measure in (with_two_jobs, against_a_loop, on_more_draws, shadow_prices)]
    rows = [[*row, "met" if is_met else "**missed**"] for *row, is_met in rows]
    publish("benchmarks.md", "studies", table(["measure", "result", "goal", ""], rows))


if __name__ == "__main__":
    main()
