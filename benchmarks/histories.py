"""Plans from a history against the plain big-M MILP on HiGHS. Arguments: model files to measure as well."""

import sys
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo

import newsvar
from benchmarks.common import publish, table, timed
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.solvers.registry import candidates, load_solvers
from newsvar.algebra.solvers.run import run
from newsvar.api import instances
from newsvar.api.problem import instance_of

GENERATED = [(5, 500), (7, 760), (20, 300), (10, 500), (12, 400)]
PLAIN_SECONDS = 240


def plain_milp(problem):
    """A sales variable for each period and product, a binary for each period, and one M for all."""
    items = instance_of(problem).catalogue
    demand = instance_of(problem).demand.values
    risk = problem.risk
    periods = range(len(demand))
    products = range(demand.shape[1])
    most = demand.max(axis=0)
    model = pyo.ConcreteModel()
    model.order = pyo.Var(products, domain=pyo.NonNegativeIntegers, bounds=lambda _, i: (0, most[i]))
    model.sales = pyo.Var(periods, products, bounds=lambda _, s, i: (0, demand[s, i]))
    model.missed = pyo.Var(periods, domain=pyo.Binary)
    model.stock = pyo.Constraint(periods, products, rule=lambda m, s, i: m.sales[s, i] <= m.order[i])
    profits = [
        sum(items.mismatch[i] * model.sales[s, i] - items.overage[i] * model.order[i] for i in products)
        for s in periods
    ]
    big_m = risk.target + items.overage @ most
    model.meets = pyo.Constraint(periods, rule=lambda m, s: profits[s] + big_m * m.missed[s] >= risk.target)
    model.risk = pyo.Constraint(expr=sum(model.missed.values()) <= int(risk.probability * len(demand) + 1e-9))
    model.profit = pyo.Objective(expr=sum(profits) / len(demand), sense=pyo.maximize)
    solver, route, place = candidates(load_solvers(), "highs", "milp")[0]
    return run(Program.of(model), solver, replace(route, options={}), place, PLAIN_SECONDS).status, pyo.value(
        model.profit
    )


def compare(name, problem):
    plain_seconds, (status, optimum) = timed(lambda: plain_milp(problem))
    quick_seconds, quick = timed(lambda: newsvar.solve(problem, time_limit=plain_seconds / 10))
    full_seconds, full = timed(lambda: newsvar.solve(problem))
    gap = max(1 - quick.expected_profit / optimum, 0)
    met = gap <= 1e-3 and quick_seconds <= plain_seconds / 10
    plain = f"{optimum:.4f} in {plain_seconds:.1f} s" + ("" if status == "optimal" else " (not proved)")
    ours = f"{quick.expected_profit:.4f} in {quick_seconds:.2f} s"
    return [
        name,
        plain,
        ours,
        f"{gap:.3%}",
        f"{plain_seconds / quick_seconds:.0f}x",
        "met" if met else "**missed**",
        f"{full.status}, {full_seconds:.1f} s",
    ]


def large():
    problem = instances.history(0, 200, 2000)
    seconds, result = timed(lambda: newsvar.solve(problem))
    return (
        f"With 200 products x 2,000 periods, `solve` takes {seconds:.0f} s and returns `{result.status}` with a gap "
        f"of {result.gap:.1%}."
    )


if __name__ == "__main__":
    problems = {Path(path).stem: newsvar.load(path) for path in sys.argv[1:]}
    problems |= {
        f"generated, {size} x {periods:,}": instances.history(seed, size, periods)
        for seed, (size, periods) in enumerate(GENERATED)
    }
    header = [
        "history",
        "plain MILP",
        "newsvar, given a tenth of that time",
        "short by",
        "faster by",
        "goal",
        "with the default 30 s",
    ]
    publish(
        "benchmarks.md", "histories", table(header, [compare(*entry) for entry in problems.items()]) + f"\n\n{large()}"
    )
