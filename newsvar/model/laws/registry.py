"""The parametric laws that `distribution` can name, with their parameters."""

import math
from importlib import import_module

import numpy as np

from newsvar.base.fields import Number
from newsvar.base.numerics import Array
from newsvar.model.laws import continuous, discrete
from newsvar.model.laws.family import Family, Law
from newsvar.model.laws.lognormal import Lognormal

IN_OWN_FILES: list[str] = []  # each is a module here that defines LAW

_MEAN = Number("the mean demand", positive=True)
_STD = Number("the standard deviation of demand", positive=True)


def _lognormal(mean: Array, std: Array) -> Family:
    log_variance = np.log1p((std / mean) ** 2)
    return Lognormal(np.log(mean) - log_variance / 2, np.sqrt(log_variance))


def _truncated(mean: Array, std: Array, low: Array, high: Array) -> continuous.TruncatedNormal:
    return continuous.TruncatedNormal(mean, std, (low - mean) / std, np.minimum((high - mean) / std, 39))


LAWS = {
    "exponential": Law({"mean": _MEAN}, continuous.Exponential),
    "normal": Law({"mean": Number("the mean demand", least=0), "std": _STD}, continuous.Normal),
    "gamma": Law({"mean": _MEAN, "std": _STD}, lambda mean, std: continuous.Gamma((mean / std) ** 2, std**2 / mean)),
    "lognormal": Law({"mean": _MEAN, "std": _STD}, _lognormal),
    "truncated_normal": Law(
        {
            "mean": Number("the mean before truncation"),
            "std": Number("the standard deviation before truncation", positive=True),
            "low": Number("the least demand", default=0),
            "high": Number("the greatest demand", default=math.inf),
        },
        _truncated,
        lambda *columns: _truncated(*columns).mass < 1e-100,
        ("high", "low and high leave no demand between them. Make high greater than low, and near the mean."),
    ),
    "uniform": Law(
        {"low": Number("the least demand"), "high": Number("the greatest demand")},
        lambda low, high: continuous.Uniform(low, high - low),
        lambda low, high: high <= low,
        ("high", "must be greater than low. For a known demand, use the discrete law with one value."),
    ),
    "weibull": Law(
        {"shape": Number("the shape", least=0.1), "scale": Number("the scale", positive=True)}, continuous.Weibull
    ),
    "poisson": Law({"mean": Number("the mean demand", least=0)}, discrete.Poisson),
    "negative_binomial": Law(
        {"mean": _MEAN, "std": _STD},
        lambda mean, std: discrete.NegativeBinomial(mean**2 / (std**2 - mean), mean / std**2),
        lambda mean, std: std**2 <= mean * (1 + 1e-9),
        ("std", "must be above the square root of the mean for a negative binomial. Raise it, or use poisson."),
    ),
}
LAWS |= {name: import_module(f"newsvar.model.laws.{name}").LAW for name in IN_OWN_FILES}
