"""`soundness.stock [COUNT]`: small problems with stock, whose every plan is scored on the paths' own table."""

import itertools
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import newsvar
from benchmarks.common import publish, table
from newsvar.optimise.answer import problem_of

PUBLISHED = 1000
STATUSES = ("optimal", "feasible", "compromise", "infeasible", "unknown")
MOST = 12


def problem(seed):
    rng = np.random.default_rng(seed)
    lead_time = int(rng.integers(3))
    products = []
    for name in "abc"[: rng.integers(1, 4)]:
        life = int(rng.integers(2 if name == "a" else 1, 5))
        product = {
            "name": name,
            "price": rng.uniform(2, 6),
            "cost": rng.uniform(0.5, 2),
            "salvage": rng.uniform(-1, 0.4),
        }
        product |= {"shelf_life": life, "holding_cost": rng.choice([0, 0.05, 0.5]), "max_order": MOST}
        product |= {"sold_first": rng.choice(["oldest", "newest"]), "shortage_penalty": rng.choice([0, 0, 2])}
        product |= {
            "on_hand": rng.integers(5, size=life).tolist(),
            "on_order": rng.integers(6, size=lead_time + 1).tolist(),
        }
        products.append(
            product
            | {"pack_size": rng.choice([1, 1, 3]), "demand": {"distribution": "poisson", "mean": rng.uniform(1, 9)}}
        )
    risk = {"probability": rng.choice([0.02, 0.05, 0.2]), "measure": rng.choice(["var", "var", "cvar"])}
    risk |= [{"target_share": rng.uniform(0.1, 0.9)}, {"give_up": 0.02}, {"target_share": 0.8, "give_up": 0.01}][
        seed % 3
    ]
    budget = rng.uniform(3, 20) if rng.uniform() < 0.4 else None
    return newsvar.Problem(products, risk, budget=budget, deliveries={"lead_time": lead_time})


def every_plan(model, result):
    """The plans, and their profits on each path."""
    instance = problem_of(result)
    items, demand = instance.catalogue, instance.demand.values
    plans = np.array(list(itertools.product(*(range(0, MOST + 1, int(pack)) for pack in items.pack_size[:-1]), [0])))
    plans = plans[plans @ items.cost <= (model.budget or np.inf)]
    profits = -(plans @ items.cost)[:, None]
    for place, wanted in enumerate(demand.T):
        stock = plans[:, [place]] + items.on_hand[place]
        sold = np.minimum(stock, wanted)
        lost = items.shortage_penalty[place] * (wanted - sold)
        profits = profits + items.price[place] * sold + items.salvage[place] * (stock - sold) - lost
    return plans[:, :-1].tolist(), profits


def trial(seed):
    """The status, and whether anything in the answer is false."""
    model = problem(seed)
    try:
        result = newsvar.solve(model, time_limit=2)
    except newsvar.InputError:  # a share of a loss is no target
        return "refused", False
    plans, profits = every_plan(model, result)
    means = profits.mean(axis=1)
    worst = np.sort(profits, axis=1)[:, : round(model.risk.probability * profits.shape[1]) + 1]
    bad_days = worst[:, -1] if model.risk.measure == "var" else worst[:, :-1].mean(axis=1)
    keeps = bad_days >= result.risk.target + 1e-6
    if result.orders is None:
        return result.status, result.status == "infeasible" and keeps.any()
    own = plans.index(list(result.orders.values()))
    false = abs(means[own] - result.expected_profit) > 1e-6
    false |= result.status != "compromise" and bad_days[own] < result.risk.target - 1e-6
    false |= result.bound is not None and means[keeps].max(initial=-np.inf) > result.bound + 1e-6
    if model.risk.give_up:
        false |= means[own] < means.max() - (model.risk.give_up + 2e-4) * abs(means.max())
    return result.status, false


def main(count=PUBLISHED):
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, range(int(count)), chunksize=4))
    statuses = Counter(status for status, _ in trials)
    false = [seed for seed, (_, wrong) in enumerate(trials) if wrong]
    counts = [statuses[status] for status in STATUSES]
    text = table(["problems", *STATUSES, "false"], [[f"{number:,}" for number in (sum(counts), *counts, len(false))]])
    if len(trials) == PUBLISHED:
        publish("benchmarks.md", "soundness with stock", text)
    else:
        print(text, false)
    return len(false)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
