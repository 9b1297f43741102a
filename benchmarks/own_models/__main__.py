"""The published answers, and the time goals for changed models. Each ratio is of two timings from this run."""

import numpy as np
import pyomo.environ as pyo

import newsvar
from benchmarks import speed
from benchmarks.common import publish, setting, table, timed
from benchmarks.own_models import published
from newsvar.api import instances

SHORT_LIMIT = 5
MILP_LIMIT = 60


def published_rows():
    for case in published.CASES:
        result = case.run()
        yield [case.name, f"{case.value:,.3f}", f"{result.objective.value:,.3f}", f"`{result.status}`"]
    result = published.wetsuit()
    found = f"{result.expected_profit:,.0f} ± {published.interval_of(result):,.0f}"
    yield ["wetsuit, on 5,000 samples", f"{published.WETSUIT:,.0f}", found, f"`{result.status}` on the sample"]


def row(work, ours, theirs, goal, *, holds=True):
    ratio = ours / theirs
    return [
        work,
        f"{ours:.3g} s",
        f"{theirs:.3g} s",
        f"{ratio:.2g}",
        goal,
        "met" if holds and ratio <= goal else "**missed**",
    ]


def on_highs(model, **options):
    return pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)


def plain_var_milp():
    """One binary for each draw, with the M that the range of orders gives."""
    demand = published.draws().tolist()
    most = max(demand)
    model = pyo.ConcreteModel()
    model.order = pyo.Var(bounds=(0, most))
    model.var = pyo.Var(bounds=(None, 13 * most))
    model.missed = pyo.Var(range(len(demand)), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for missed, units in zip(model.missed.values(), demand):
        model.rows.add(model.var <= 13 * model.order + 18 * most * missed)
        model.rows.add(model.var <= 18 * units - 5 * model.order + 18 * most * missed)
    model.few = pyo.Constraint(expr=sum(model.missed.values()) <= len(demand) // 4)
    model.goal = pyo.Objective(expr=model.var, sense=pyo.maximize)
    return on_highs(model, time_limit=MILP_LIMIT)


def value_at_risk():
    ours, result = timed(lambda: newsvar.solve(published.on_draws({"var": 1, "level": 0.25})), 2)
    theirs, _ = timed(plain_var_milp)
    work = f"VaR on those 10,000 samples, against the plain MILP on HiGHS, stopped at {MILP_LIMIT} s"
    return row(work, ours, theirs, 0.1, holds=result.status == "optimal")


def exact_with_rows():
    products, problem = speed.catalogue(1000)
    free = list(newsvar.solve(problem).orders.values())

    def with_rows():
        model = newsvar.build_model(problem, "exact")
        orders = list(model.order.values())
        model.shelves = pyo.Constraint(range(20), rule=lambda _, k: sum(orders[k::20]) <= 0.995 * sum(free[k::20]))
        return newsvar.solve_model(model)

    speed.baseline(products[:50], -100)  # starts the solver's process
    theirs, _ = min(speed.baseline(products, problem.risk.target) for _ in range(3))
    ours, result = timed(with_rows, 3)
    work = "`exact` with 20 binding rows, 1,000 products, against the normal NLP on Ipopt without them"
    return row(work, ours, theirs, 3, holds=result.status == "optimal")


def fixed_costs(seed):
    """Each fee is 10% to 90% of what its product earns, and the target is halfway to the highest with all of them."""
    rng = np.random.default_rng(seed)
    products = instances.products(rng, 30, ("exponential", "normal"))
    free = newsvar.solve(newsvar.Problem(products))
    fees = {name: rng.uniform(0.1, 0.9) * own["expected_profit"] for name, own in free.products.items()}
    risk = instances.with_binding_limit(newsvar.Problem(products), 0.05, 0.5).risk
    problem = newsvar.Problem(products, {"target": risk.target - sum(fees.values()), "probability": 0.05})
    model = newsvar.build_model(problem, "exact")
    model.used = pyo.Var(model.products, domain=pyo.Binary)
    model.link = pyo.Constraint(model.products, rule=lambda m, i: m.order[i] <= 2 * free.orders[i] * m.used[i])
    model.extra_cost = sum(fee * model.used[name] for name, fee in fees.items())
    return newsvar.solve_model(model)


def with_fixed_costs():
    results = [fixed_costs(seed) for seed in range(3)]
    for result in results:
        print(result.status, result.gap, result.risk.probability, result.seconds)
    work = "`exact` with a fixed cost for each of 30 products, proved: the slowest of 3, against the time limit"
    return row(work, max(r.seconds for r in results), 30, 1, holds=all(r.status == "optimal" for r in results))


def two_stage(count, periods):
    """Random yield and a second order under a limit on CVaR. Both times include building the model."""
    rng = np.random.default_rng(0)
    demand = rng.gamma(4, 10, (periods, count))
    usable = rng.uniform(0.7, 1, (periods, count)).tolist()
    names = [f"p{i}" for i in range(count)]
    share = 0.1

    def by_hand(target):
        m = pyo.ConcreteModel()
        m.order = pyo.Var(range(count), bounds=(0, None))
        m.late = pyo.Var(range(count), range(periods), bounds=(0, 10))
        m.sold = pyo.Var(range(count), range(periods), bounds=lambda _, i, s: (0, demand[s, i]))
        m.stock = pyo.Expression(m.sold.index_set(), rule=lambda m, i, s: usable[s][i] * m.order[i] + m.late[i, s])
        m.within = pyo.Constraint(m.sold.index_set(), rule=lambda m, i, s: m.sold[i, s] <= m.stock[i, s])
        terms = lambda m, s: (9 * m.sold[i, s] + m.stock[i, s] - 4 * m.order[i] - 8 * m.late[i, s] for i in m.order)  # noqa: E731
        m.profit = pyo.Expression(range(periods), rule=lambda m, s: sum(terms(m, s)))
        m.edge = pyo.Var()
        m.short = pyo.Var(range(periods), bounds=(0, None))
        m.tail = pyo.Constraint(range(periods), rule=lambda m, s: m.short[s] >= m.edge - m.profit[s])
        m.cvar = pyo.Expression(expr=m.edge - sum(m.short.values()) / (share * periods))
        m.risk = pyo.Constraint(expr=m.cvar >= target)
        m.goal = pyo.Objective(expr=sum(m.profit.values()) / periods, sense=pyo.maximize)
        pyo.SolverFactory("highs").solve(m)
        return m

    def by_newsvar(target):
        risk = {"target": target, "probability": share, "measure": "cvar"}
        model = newsvar.build_model(
            newsvar.Problem([newsvar.Product(n, 10, 4, 1) for n in names], risk, history=demand), "two-stage"
        )
        model.late = pyo.Var(model.products, model.scenarios, bounds=(0, 10))
        for (name, s), late in model.late.items():
            model.stock[name, s] = usable[s][names.index(name)] * model.order[name] + late
            model.profit[s] -= 8 * late
        return newsvar.solve_model(model, "highs", 300)

    profits = np.sort([pyo.value(profit) for profit in by_hand(-1e6).profit.values()])
    target = 1.01 * float(profits[: int(share * periods)].mean())
    theirs, model = timed(lambda: by_hand(target), 2)
    ours, result = timed(lambda: by_newsvar(target), 2)
    assert result.status == "optimal" and abs(result.expected_profit / pyo.value(model.goal) - 1) < 1e-6
    return row(
        f"`two-stage`, {count} products × {periods:,} scenarios, against the same model by hand on HiGHS",
        ours,
        theirs,
        1.3,
    )


def many_rows():
    _, problem = speed.catalogue(2000)
    model = newsvar.build_model(problem, "normal")
    orders = list(model.order.values())
    model.mix = pyo.Constraint(range(2000), rule=lambda _, i: orders[i] <= 20 * orders[i - 1])
    seconds, result = timed(lambda: newsvar.solve_model(model, None, SHORT_LIMIT))
    work = "`solve_model` with 2,000 added rows: a plan, against its time limit"
    return row(work, seconds, SHORT_LIMIT, 1, holds=result.orders is not None)


def long_history():
    rng = np.random.default_rng(0)
    history = np.round(rng.gamma(6, 1 / 6, (2000, 1)) * rng.gamma(8, 1 / 8, (2000, 200)) * rng.uniform(5, 35, 200))
    cost = rng.uniform(3, 9, 200)
    products = {"name": [f"p{i}" for i in range(200)], "price": 2.2 * cost, "cost": cost}
    easy = newsvar.solve(newsvar.Problem(products, {"target": -1e9, "probability": 0.05}, history=history))
    risk = {"target": easy.profit_quantile + 0.1 * abs(easy.profit_quantile), "probability": 0.05}
    model = newsvar.build_model(newsvar.Problem(products, risk, history=history), "scenario")
    seconds, result = timed(lambda: newsvar.solve_model(model, None, SHORT_LIMIT))
    work = "`solve_model` on 200 products × 2,000 periods: a plan, against its time limit"
    return row(work, seconds, SHORT_LIMIT, 1, holds=result.orders is not None)


def main():
    publish("benchmarks.md", "published", table(["model", "known value", "newsvar", "status"], published_rows()))
    rows = [value_at_risk(), exact_with_rows(), with_fixed_costs(), two_stage(10, 1000), many_rows(), long_history()]
    text = table(["work", "newsvar", "baseline", "ratio", "goal", ""], rows)
    publish("benchmarks.md", "own-models", f"{text}\n\n{setting()}")


if __name__ == "__main__":
    main()
