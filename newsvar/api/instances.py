"""Seeded families of generated problems, for benchmarks and tests."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from newsvar.algebra.methods.big_m import MOST_PRODUCTS
from newsvar.api.problem import Problem, instance_of
from newsvar.base.clock import Clock, counted
from newsvar.base.errors import InputError, suggest
from newsvar.base.numerics import round_to
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.optimise.methods import normal, sampled
from newsvar.optimise.methods.job import Job
from newsvar.optimise.search.safest import safest_plan

_UNSCALED = ("distribution", "shape")


def products(rng: np.random.Generator, size: int, laws: Sequence[str] = ("exponential",)) -> list[dict[str, Any]]:
    """The recipe of the paper's Tables 2 and 3, with its uniform draws kept away from zero."""
    listed = []
    for number, (cost, markup, markdown, scale, shape) in enumerate(rng.uniform(0.05, 1, (size, 5)).tolist()):
        law = laws[number % len(laws)]
        mean = 10 * scale
        demand = {
            "exponential": {"mean": mean},
            "poisson": {"mean": mean},
            "normal": {"mean": mean, "std": mean * (0.1 + 0.2 * shape)},
            "uniform": {"low": mean * (1 - shape), "high": mean * (1 + shape)},
            "weibull": {"shape": 1 + 3 * shape, "scale": mean},
            "negative_binomial": {"mean": mean, "std": mean**0.5 * (1.1 + shape)},
        }.get(law, {"mean": mean, "std": mean * (0.2 + 0.7 * shape)})
        prices = {"price": cost * (1 + markup), "cost": cost, "salvage": cost * (1 - markdown)}
        listed.append({"name": f"p{number + 1}", **prices, "demand": {"distribution": law, **demand}})
    return listed


def _binding_target(job: Job, constraint: RiskConstraint, tightness: float) -> float:
    assert job.base.orders is not None
    loose = constraint.value(job.base.orders)
    tight = constraint.value(safest_plan(job.base, constraint, job.clock))
    return round_to(loose + tightness * (tight - loose) - 1e-5 * abs(tight), 6, up=False)


def with_binding_limit(problem: Problem, probability: float, tightness: float, measure: str = "var") -> Problem:
    """A target this share of the way from what the unconstrained plan reaches to the highest reachable."""
    risk = {"target": 0, "probability": probability, "measure": measure}
    job = Job(instance_of(problem.replace(risk=risk)), Clock(30), quick=True)
    constraint = sampled.fit_constraint(job.problem) if job.problem.demand.sampled else RiskConstraint.of(job.problem)
    return problem.replace(risk=risk | {"target": _binding_target(job, constraint, tightness)})


def pair(seed: int) -> Problem:
    """Two exponential products: limits from 0.1% to 95%, scales from 1e-3 to 1e6, any alpha; some are infeasible."""
    rng = np.random.default_rng([1, seed])
    money, units = 10 ** rng.uniform(-3, 6, 2)
    listed = products(rng, 2)
    for product in listed:
        product |= {key: product[key] * money for key in ("price", "cost", "salvage")}
        product["demand"]["mean"] *= units
    alpha = float(rng.choice([-1, 0, 1, *rng.uniform(-1, 1, 3)]))
    limit = float(f"{10 ** rng.uniform(-3, np.log10(0.95)):.3g}")
    return with_binding_limit(
        Problem(listed, dependence={"copula": "fgm", "alpha": alpha}), limit, rng.uniform(-0.1, 1.15)
    )


def exponentials(seed: int, size: int) -> Problem:
    """Independent exponential products under a limit that binds. Some have two equal rates, and some two close ones."""
    rng = np.random.default_rng([5, size, seed])
    first, second, *_ = listed = products(rng, size)
    limit = float(rng.choice([0.01, 0.05, 0.1]))
    tightness = rng.uniform(0.3, 0.9)
    apart = {3: 0.0, 4: 10 ** rng.uniform(-9, -2)}.get(seed % 5)
    if apart is not None:
        mismatches = (first["price"] - first["salvage"]) / (second["price"] - second["salvage"])
        second["demand"]["mean"] = first["demand"]["mean"] * mismatches * (1 + apart)
    return with_binding_limit(Problem(listed), limit, tightness)


def catalogue(seed: int, size: int | None = None) -> Problem:
    """Independent products of mixed log-concave laws: from 3 to 200, unless their number is given."""
    rng = np.random.default_rng([2, seed])
    drawn = round(3 * (200 / 3) ** rng.uniform())
    listed = products(rng, size or drawn, ("exponential", "gamma", "normal", "uniform", "weibull"))
    return with_binding_limit(Problem(listed), float(rng.choice([0.01, 0.05, 0.1])), rng.uniform(0.3, 0.9))


def packed(seed: int, laws: Sequence[str], scale: float, tightness: float) -> Problem:
    """200 products in packs of 2 to 12, with minimums, a budget and a risk limit. Mean demand is about 5 x scale."""
    rng = np.random.default_rng([4, seed])
    listed = products(rng, 200, laws)
    for product in listed:
        product["demand"] |= {key: scale * x for key, x in product["demand"].items() if key not in _UNSCALED}
        pack = int(rng.choice([2, 4, 6, 12]))
        product |= {"pack_size": pack, "moq": pack * int(rng.integers(1, 4)), "min_order": pack * (rng.uniform() < 0.1)}
    free = Job(instance_of(Problem(listed)), Clock(30), quick=True).base
    return with_binding_limit(Problem(listed, budget=0.9 * float(free.items.cost @ free.orders)), 0.01, tightness)


def sales(rng: np.random.Generator, periods: int, means: Sequence[float], correlation: float = 0.45) -> Any:
    """Whole-unit sales with a common factor, as a good or a bad day is for every product."""
    scores = correlation**0.5 * rng.standard_normal((periods, 1)) + (1 - correlation) ** 0.5 * rng.standard_normal(
        (periods, len(means))
    )
    return np.round(special.gammaincinv(6, special.ndtr(scores)) * np.asarray(means) / 6)


def history(seed: int, size: int = 5, periods: int = 200) -> Problem:
    rng = np.random.default_rng([3, seed])
    costs = np.round(rng.uniform(3, 9, size), 1)
    columns = {
        "name": [f"p{n + 1}" for n in range(size)],
        "price": np.round(costs * rng.uniform(1.8, 2.8, size), 1),
        "cost": costs,
    }
    return with_binding_limit(
        Problem(columns, history=sales(rng, periods, rng.uniform(5, 35, size).tolist())), 0.05, 0.7
    )


def for_normal_model(seed: int, size: int) -> Problem:
    """Exponential products, whose moments the NLP states exactly, under a limit that binds in the approximation."""
    rng = np.random.default_rng([6, size, seed])
    risk = {"target": 0, "probability": float(rng.choice([0.01, 0.05, 0.1]))}
    problem = Problem(products(rng, size), risk)
    job = Job(instance_of(problem), Clock(30), quick=True)
    constraint = normal.METHOD.constraint(job)
    assert constraint is not None
    return problem.replace(risk=risk | {"target": _binding_target(job, constraint, rng.uniform(0.3, 0.9))})


class Family(NamedTuple):
    """``make`` takes a seed and perhaps a number of products. With no ``methods``, all that apply are run."""

    make: Callable[..., Problem]
    allowed_sizes: range
    sizes: tuple[int | None, ...] = (None,)
    methods: tuple[str, ...] = ()


FAMILIES = {
    "pairs": Family(lambda seed, _=2: pair(seed), range(2, 3)),
    "exponentials": Family(exponentials, range(2, MOST_PRODUCTS + 1), (2, 3, 4), ("auto", "big-m")),
    "normal": Family(for_normal_model, range(2, 10_001), (10, 100), ("normal",)),
    "scenario": Family(lambda seed, size: history(seed, size, 20 * size), range(1, 101), (3, 6), ("auto", "scenario")),
    "catalogues": Family(catalogue, range(1, 10_001)),
    "histories": Family(history, range(1, 1001)),
}


def family_of(name: str, sizes: Sequence[int], seeds: range) -> dict[str, Problem]:
    """A family's problems by name: one for each seed and size. With no ``sizes``, its usual ones."""
    if name not in FAMILIES:
        raise InputError(f"There is no family '{name}'. {suggest(name, FAMILIES)}")
    family = FAMILIES[name]
    allowed = family.allowed_sizes
    if wrong := [size for size in sizes if size not in allowed]:
        takes = f"from {allowed[0]} to {allowed[-1]:,}" if len(allowed) > 1 else f"just {allowed[0]}"
        raise InputError(
            f"--sizes: the family {name} has {takes} products, not {wrong[0]:,}. Change that, or choose a --family."
        )
    problems = {}
    for size, seed in counted("Generating", list(itertools.product(sizes or family.sizes, seeds))):
        label = f"{name}-{seed}" if size is None else f"{name}-{size}-{seed}"
        problems[label] = family.make(seed) if size is None else family.make(seed, size)
    return problems
