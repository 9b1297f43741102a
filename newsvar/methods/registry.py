"""The list of methods. It imports none of them, so that --help stays instant."""

from importlib import import_module
from typing import TYPE_CHECKING

from newsvar.base.errors import InputError, suggest

if TYPE_CHECKING:
    from newsvar.methods.method import Method

# Each is a module here, with _ for -, that defines METHOD.
METHODS = ["closed-form", "big-m", "regions", "compact", "normal", "exact", "scenario", "gdp-big-m", "gdp-hull"]
# `auto` is the first that takes the problem; given a solver, the first whose Pyomo model is exact for it.
AUTO = ["closed-form", "exact", "compact", "scenario"]


def method_named(name: str) -> "Method":
    if name not in METHODS:
        raise InputError(f"There is no method '{name}'. {suggest(str(name), ['auto', *METHODS])}")
    return import_module(f"newsvar.methods.{name.replace('-', '_')}").METHOD
