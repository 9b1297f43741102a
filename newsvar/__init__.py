"""Order quantities for the most expected profit, under a limit on the risk of missing a target.

The names in ``__all__`` are the public API. They load on first use, so that importing the package is cheap.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from newsvar.api.batch.many import Failure, solve_many
    from newsvar.api.export import export
    from newsvar.api.frontier import frontier
    from newsvar.api.loading import load, load_each
    from newsvar.api.planning import backtest, build_model, evaluate, solve, solve_model
    from newsvar.api.problem import Problem
    from newsvar.api.study.sweep import sweep
    from newsvar.base.errors import InputError, NewsvarError, SolverError
    from newsvar.model.catalogue.products import Product
    from newsvar.model.profit.risk import Risk
    from newsvar.shop.result import Result

__all__ = [
    "Failure", "InputError", "NewsvarError", "Problem", "Product", "Result", "Risk", "SolverError",
    "backtest", "build_model", "evaluate", "export", "frontier", "load", "load_each", "solve", "solve_many",
    "solve_model", "sweep",
]  # fmt: skip

_MODULES = {
    "api.batch.many": ("Failure", "solve_many"),
    "api.export": ("export",),
    "api.frontier": ("frontier",),
    "api.loading": ("load", "load_each"),
    "api.planning": ("backtest", "build_model", "evaluate", "solve", "solve_model"),
    "api.problem": ("Problem",),
    "api.study.sweep": ("sweep",),
    "base.errors": ("InputError", "NewsvarError", "SolverError"),
    "model.catalogue.products": ("Product",),
    "model.profit.risk": ("Risk",),
    "shop.result": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"newsvar.{module}"), name)
    raise AttributeError(f"module 'newsvar' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
