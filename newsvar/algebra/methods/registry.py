"""The list of methods. It imports none of them, so that --help stays instant."""

from importlib import import_module
from typing import TYPE_CHECKING

from newsvar.base.errors import InputError, suggest

if TYPE_CHECKING:
    from newsvar.optimise.methods.method import Method

# Each is a module that defines METHOD, with _ for -: here, or among the optimiser's if it has no Pyomo model.
METHODS = ["closed-form", "big-m", "regions", "compact", "normal", "exact", "scenario", "gdp-big-m", "gdp-hull"]
_WITHOUT_MODEL = ("closed-form", "exact")
# `auto` is the first that takes the problem; given a solver, the first whose Pyomo model is exact for it.
AUTO = ["closed-form", "exact", "compact", "scenario"]
# Models to build on, which `build_model` and `export` take. They are modules here too.
MODELS = ["exact", "two-stage"]


def model_named(name: str) -> "Method":
    """As `method_named`, with the models to build on."""
    if name not in (*METHODS, *MODELS):
        raise InputError(f"There is no method '{name}'. {suggest(str(name), ['auto', *METHODS, *MODELS])}")
    if name in MODELS:
        return import_module(f"newsvar.algebra.methods.{name.replace('-', '_')}").METHOD
    return method_named(name)


def method_named(name: str) -> "Method":
    if name in MODELS and name not in METHODS:
        raise InputError(f"{name} is a model to build on, for build_model and export. To solve it, use scenario.")
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. {suggest(str(name), ['auto', *METHODS])}")
    package = "optimise" if name in _WITHOUT_MODEL else "algebra"
    return import_module(f"newsvar.{package}.methods.{name.replace('-', '_')}").METHOD
