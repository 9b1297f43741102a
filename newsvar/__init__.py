"""Order quantities for the most expected profit, under a limit on the risk of missing a target.

The names in ``__all__`` are the public API. They load on first use, so that importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from newsvar.analysis.backtest import backtest
    from newsvar.analysis.frontier import frontier
    from newsvar.batch import Failure, solve_many
    from newsvar.catalogue import Product
    from newsvar.errors import InputError, NewsvarError, SolverError
    from newsvar.files.model import load
    from newsvar.methods.api import build_model, evaluate, solve, solve_model
    from newsvar.problem import Problem, Risk
    from newsvar.result import Result

__all__ = [
    "Failure", "InputError", "NewsvarError", "Problem", "Product", "Result", "Risk", "SolverError",
    "backtest", "build_model", "evaluate", "frontier", "load", "solve", "solve_many", "solve_model",
]  # fmt: skip

_MODULES = {
    "analysis.backtest": ("backtest",),
    "analysis.frontier": ("frontier",),
    "batch": ("Failure", "solve_many"),
    "catalogue": ("Product",),
    "errors": ("InputError", "NewsvarError", "SolverError"),
    "files.model": ("load",),
    "methods.api": ("build_model", "evaluate", "solve", "solve_model"),
    "problem": ("Problem", "Risk"),
    "result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"newsvar.{module}"), name)
    raise AttributeError(f"module 'newsvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
