"""Frozen ``scipy.stats`` laws as demand."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from newsvar.base.numerics import Array, gauss_nodes
from newsvar.model.laws.family import Family
from newsvar.model.laws.tables import Tables

MOST_VALUES = 2_000_000

_LOG_CONCAVE: dict[str, Callable[..., bool]] = {
    "beta": lambda a, b: a >= 1 and b >= 1,
    "chi": lambda df: df >= 1,
    "chi2": lambda df: df >= 2,
    **dict.fromkeys(["erlang", "gamma", "weibull_min", "powerlaw"], lambda shape: shape >= 1),
    **dict.fromkeys(
        [
            "expon",
            "gumbel_l",
            "gumbel_r",
            "halflogistic",
            "halfnorm",
            "laplace",
            "logistic",
            "maxwell",
            "norm",
            "rayleigh",
            "skewnorm",
            "trapezoid",
            "triang",
            "truncexpon",
            "truncnorm",
            "uniform",
        ],
        lambda *shapes: True,
    ),
}


class _Newer:
    """One of SciPy's newer random variables, such as ``stats.Normal``, under the names of a frozen law."""

    numargs = 0

    def __init__(self, variable: Any) -> None:
        self.cdf = variable.cdf
        self.sf = variable.ccdf
        self.ppf = variable.icdf
        self.isf = variable.iccdf
        self.pdf = variable.pdf
        self.mean = variable.mean
        self.var = variable.variance
        self.support = variable.support
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
            self.pmf = variable.pmf


def _newer_as_keys(law: Any) -> dict[str, Any] | None:
    from scipy import stats

    if np.ndim(law.mean()):
        return None
    if isinstance(law, stats.Normal):
        return {"distribution": "normal", "mean": float(law.mean()), "std": float(law.standard_deviation())}
    low, high = map(float, law.support())
    return {"distribution": "uniform", "low": low, "high": high} if isinstance(law, stats.Uniform) else None


def is_frozen(law: Any) -> bool:
    """True for a frozen law, and for one that needs no parameters, such as ``rv_histogram``."""
    if hasattr(law, "iccdf"):
        return not isinstance(law, type)
    return hasattr(law, "ppf") and (hasattr(law, "dist") or getattr(law, "numargs", None) == 0)


def shape_names(generator: Any) -> list[str]:
    return generator.shapes.replace(",", " ").split() if generator.shapes else []


def parameters(law: Any) -> dict[str, Any]:
    """A frozen law's parameters by name."""
    return dict(zip([*shape_names(law.dist), "loc", "scale"], law.args)) | law.kwds


def _standard_name(law: Any) -> str | None:
    """The law's name, if it is SciPy's own law of that name and not a subclass."""
    from scipy import stats

    name = getattr(getattr(law, "dist", None), "name", None)
    return name if name and type(getattr(stats, name, None)) is type(law.dist) else None


def as_keys(law: Any) -> dict[str, Any] | None:
    """The same law in a model file's keys, where it has them. Those are evaluated a family at a time."""
    if hasattr(law, "iccdf"):
        return _newer_as_keys(law)
    name = _standard_name(law)
    if name is None:
        return None
    given = parameters(law)
    if not all(np.isscalar(value) for value in given.values()):
        return None
    start = given.get("loc", 0)
    scale = given.get("scale", 1)
    match name:
        case "norm":
            return {"distribution": "normal", "mean": start, "std": scale}
        case "uniform":
            return {"distribution": "uniform", "low": start, "high": start + scale}
        case _ if start != 0:
            return None
        case "expon":
            return {"distribution": "exponential", "mean": scale}
        case "poisson":
            return {"distribution": "poisson", "mean": given["mu"]}
        case "weibull_min":
            return {"distribution": "weibull", "shape": given["c"], "scale": scale}
        case "gamma" if given["a"] > 0:
            return {"distribution": "gamma", "mean": given["a"] * scale, "std": math.sqrt(given["a"]) * scale}
        case "lognorm" if 0 < given["s"] < 5:
            mean = scale * math.exp(given["s"] ** 2 / 2)
            return {"distribution": "lognormal", "mean": mean, "std": mean * math.expm1(given["s"] ** 2) ** 0.5}
        case "nbinom" if 0 < given["p"] < 1 and given["n"] > 0:
            mean = given["n"] * (1 - given["p"]) / given["p"]
            return {"distribution": "negative_binomial", "mean": mean, "std": math.sqrt(mean / given["p"])}
    return None


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    """SciPy warns freely in far tails, where the values no longer matter."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return function(*arguments)


def to_family(law: Any) -> Family:
    """Raises ValueError, with a message for the user, where the law cannot be demand."""
    law = _Newer(law) if hasattr(law, "iccdf") else law
    mean = _quietly(law.mean)
    if np.ndim(mean) != 0:
        raise ValueError("this law has arrays as parameters. Give each product its own law.")
    if not np.isfinite(mean):
        raise ValueError("this law has no finite mean with these parameters. Check them, or choose another law.")
    return _count_table(law) if hasattr(law, "pmf") else Tabulated(law)


def _count_table(law: Any) -> Tables:
    generator = getattr(law, "dist", law)
    if hasattr(generator, "xk"):
        return Tables([generator.xk + float(law.support()[0] - generator.xk[0])], generator.pk)
    centre = float(_quietly(law.ppf, 0.5))
    reach = 64
    while 2 * reach < MOST_VALUES:
        values = centre + np.arange(-reach, reach + 1)
        weights = np.nan_to_num(_quietly(law.pmf, values))
        if weights.sum() > 1 - 1e-9 and (weights[0] + weights[-1]) * reach < 1e-12:
            return Tables([values], np.where(weights > 1e-20, weights, 0))
        reach *= 2
    raise ValueError(f"this law spreads over more than {MOST_VALUES:,} values. Use a continuous law for it.")


class Tabulated(Family):
    """Any continuous SciPy law. Its leftovers are integrated once, between quantiles, and interpolated."""

    label = "a SciPy law"

    def __init__(self, law: Any) -> None:
        self.law = law

    @cached_property
    def mean(self) -> float:
        return float(_quietly(self.law.mean))

    @cached_property
    def variance(self) -> float:
        return float(np.nan_to_num(_quietly(self.law.var), nan=np.inf, posinf=np.inf))

    @cached_property
    def log_concave(self) -> bool:
        test = _LOG_CONCAVE.get(_standard_name(self.law) or "")
        return bool(test and test(*(parameters(self.law)[name] for name in shape_names(self.law.dist))))

    def cdf(self, x: Array) -> Array:
        return _quietly(self.law.cdf, x)

    def sf(self, x: Array) -> Array:
        return _quietly(self.law.sf, x)

    def pdf(self, x: Array) -> Array:
        return np.nan_to_num(_quietly(self.law.pdf, x), posinf=0)

    def ppf(self, p: Array) -> Array:
        return self._within_knots(_quietly(self.law.ppf, p), p > 0.5)

    def isf(self, p: Array) -> Array:
        return self._within_knots(_quietly(self.law.isf, p), p < 0.5)

    def _within_knots(self, x: Array, upper: Array) -> Array:
        first, last = self._knots[[0, -1]]
        return np.where(np.isfinite(x), np.clip(x, first, last), np.where(upper, last, first))

    @cached_property
    def _knots(self) -> Array:
        logits = np.concatenate([np.linspace(-80, -36, 45), np.linspace(-35, -8, 109), np.linspace(-7.9, 0, 160)])
        tails = special.expit(logits)
        quantiles = [
            _quietly(self._quantiles, self.law.ppf, tails),
            _quietly(self._quantiles, self.law.isf, tails[44:]),
        ]
        found = np.concatenate([*quantiles, self.law.support()])
        coarse = np.unique(found[np.isfinite(found)])
        return np.unique(np.interp(np.arange(8 * len(coarse) - 7) / 8, np.arange(len(coarse)), coarse))

    @staticmethod
    def _quantiles(inverse: Callable[[Array], Array], tails: Array) -> Array:
        try:
            return inverse(tails)
        except (ArithmeticError, RuntimeError, ValueError):  # a numerical inverse gave up far out in the tail
            return inverse(tails[tails > 1e-12])

    @cached_property
    def _splines(self) -> tuple[Any, Any]:
        from scipy.interpolate import CubicHermiteSpline

        knots = self._knots
        (nodes, weights) = gauss_nodes(6)
        width = np.diff(knots)
        cells = self.cdf(knots[:-1, None] + width[:, None] * nodes) @ weights * width
        wide = np.append(True, width > 1e-100)
        leftover = CubicHermiteSpline(knots[wide], np.append(0, np.cumsum(cells))[wide], self.cdf(knots[wide]))
        return leftover, leftover.antiderivative()

    def leftover(self, x: Array) -> Array:
        inside = np.clip(x, self._knots[0], self._knots[-1])
        return np.maximum(self._splines[0](inside) + np.maximum(x - inside, 0), 0)

    def leftover_squared(self, x: Array) -> Array:
        inside = np.clip(x, self._knots[0], self._knots[-1])
        beyond = np.maximum(x - inside, 0)
        return np.maximum(2 * self._splines[1](inside) + beyond * (2 * self._splines[0](inside) + beyond), 0)
