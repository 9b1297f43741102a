"""A demand law for each product of a history, and the correlation between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from newsvar.base.clock import counted
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.base.record import Record
from newsvar.model.laws.registry import LAWS

FEWEST_PERIODS = 5


@dataclass(frozen=True)
class FittedLaw(Record):
    name: str
    demand: dict[str, Any]
    ks_distance: float
    quality: str
    runner_up: str | None


@dataclass(frozen=True)
class Fit(Record):
    periods: int
    laws: tuple[FittedLaw, ...]
    correlation: list[list[float]] | None


def _candidates(sample: Array, whole: bool) -> dict[str, dict[str, float]]:
    """Laws matched to the sample's moments, so that expected sales are not biased."""
    mean = float(sample.mean())
    std = float(sample.std(ddof=1))
    both = {"mean": mean, "std": std}
    laws = {"gamma": both, "lognormal": both, "exponential": {"mean": mean}}
    if mean > 2.4 * std:  # else more than 1% of it is negative
        laws["normal"] = both
    if 0.01 < std / mean < 10:
        shape = optimize.brentq(
            lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - math.log1p((std / mean) ** 2),
            0.1,
            500,
        )
        laws["weibull"] = {"shape": shape, "scale": mean / math.gamma(1 + 1 / shape)}
    if whole:
        laws["poisson"] = {"mean": mean}
        if std**2 > 1.001 * mean:
            laws["negative_binomial"] = both
    return {name: {key: float(f"{value:.6g}") for key, value in given.items()} for name, given in laws.items()}


def _fit_one(name: str, sample: Array) -> FittedLaw:
    values, counts = np.unique(sample, return_counts=True)
    if len(values) == 1:
        return FittedLaw(
            name, {"distribution": "discrete", "values": values.tolist(), "probabilities": [1]}, 0.0, "exact", None
        )
    whole = bool(np.all(values == np.round(values)))
    # Each observation stands for a small interval, which puts discrete and continuous laws on one scale.
    half = 0.5 if whole else max(np.diff(values).min() / 2, 1e-4 * sample.std())
    reached = np.cumsum(counts) / len(sample)
    scored = []
    for law, parameters in _candidates(sample, whole).items():
        family = LAWS[law].build(*np.array(list(parameters.values()))[:, None])
        below, above = family.cdf(values - half), family.cdf(values + half)
        chance = np.where(below < 0.5, above - below, family.sf(values - half) - family.sf(values + half))
        aic = 2 * len(parameters) - 2 * counts @ np.log(np.maximum(chance, 1e-300))
        distance = max(np.abs(above - reached).max(), np.abs(below - reached + counts / len(sample)).max())
        # Counts keep a law of counts, and so whole-unit orders, unless another is clearly better.
        scored.append((aic + 6 * (whole and not family.discrete), law, parameters, float(distance)))
    (_, law, parameters, distance), runner_up = sorted(scored, key=lambda entry: entry[0])[:2]
    # What chance alone would give, with a floor so that long histories are not all poor.
    good = max(0.9 / math.sqrt(len(sample)), 0.02)
    fair = max(1.63 / math.sqrt(len(sample)), 0.05)
    quality = "good" if distance <= good else "fair" if distance <= fair else "poor"
    return FittedLaw(name, {"distribution": law, **parameters}, distance, quality, runner_up[1])


def _correlation(demand: Array) -> list[list[float]]:
    scores = special.ndtri(stats.rankdata(demand, axis=0) / (len(demand) + 1))
    scores -= scores.mean(axis=0)
    scores = np.where(np.ptp(demand, axis=0) > 0, scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-300), 0)
    shrink = 1.0
    while True:  # rounding can spoil a matrix that is barely valid
        matrix = np.round(shrink * (scores.T @ scores), 3) + 0.0
        np.fill_diagonal(matrix, 1)
        if np.linalg.eigvalsh(matrix)[0] >= -1e-12:
            return matrix.tolist()
        shrink -= 0.002


def fit(names: Sequence[str], demand: Array) -> Fit:
    if len(demand) < FEWEST_PERIODS:
        raise InputError(
            f"{len(demand)} periods are too few to fit a law to. "
            f"Use at least {FEWEST_PERIODS}, or use them as a history."
        )
    laws = tuple(_fit_one(names[place], demand[:, place]) for place in counted("Fitting", range(len(names))))
    return Fit(len(demand), laws, _correlation(demand) if len(names) > 1 else None)
