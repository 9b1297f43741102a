"""Order quantities for the most expected profit, under a limit on the risk of missing a target.

The names in ``__all__`` are the public API. They load on first use, so that importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from newsvar.analysis.backtest import backtest
    from newsvar.analysis.frontier import frontier
    from newsvar.base.errors import InputError, NewsvarError, SolverError
    from newsvar.batch.many import Failure, solve_many
    from newsvar.catalogue.products import Product
    from newsvar.files.model import load, load_each
    from newsvar.planning.api import build_model, evaluate, solve, solve_model
    from newsvar.planning.result import Result
    from newsvar.problem.public import Problem
    from newsvar.profit.risk import Risk

__all__ = [
    "Failure", "InputError", "NewsvarError", "Problem", "Product", "Result", "Risk", "SolverError",
    "backtest", "build_model", "evaluate", "frontier", "load", "load_each", "solve", "solve_many", "solve_model",
]  # fmt: skip

_MODULES = {
    "analysis.backtest": ("backtest",),
    "analysis.frontier": ("frontier",),
    "batch.many": ("Failure", "solve_many"),
    "catalogue.products": ("Product",),
    "base.errors": ("InputError", "NewsvarError", "SolverError"),
    "files.model": ("load", "load_each"),
    "planning.api": ("build_model", "evaluate", "solve", "solve_model"),
    "problem.public": ("Problem",),
    "profit.risk": ("Risk",),
    "planning.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"newsvar.{module}"), name)
    raise AttributeError(f"module 'newsvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
