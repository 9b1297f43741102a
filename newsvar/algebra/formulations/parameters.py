"""A model's Params: those that a user may set, and those that newsvar derives from them.

All are plain mutable Params, as Pyomo's tools go by the exact class. A model also keeps them by name apart from its
components, since a user is free to give one of those names, such as `cost`, to something else.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyomo.environ as pyo

from newsvar.base.errors import InputError

_GIVEN = "_newsvar_given"
_DERIVED = "_newsvar_derived"
_WATCHER = "_newsvar_watcher"


def _tell_watcher(model: Any, _: Any, *index: Any) -> bool:
    """Pyomo validates a value once it is stored, and takes it back if this raises."""
    if watcher := getattr(model, _WATCHER, None):
        watcher(model, of_product=bool(index))
    return True


def _set_entry(parameter: Any, index: Any, entry: Any, value: Any) -> Any:
    """Pyomo would store what a variable is worth just now, and the model would quietly be another."""
    if hasattr(value, "is_potentially_variable") and not value.is_fixed():
        raise InputError(
            f"{entry.name} is a Param, and cannot hold a variable. To decide a price or demand, use the model "
            '"two-stage": sell the further units through a variable of your own, and add what they earn to profit[s].'
        )
    return type(parameter)._setitem_impl(parameter, index, entry, value)  # noqa: SLF001 - validate sees just the number


def _add_given(model: Any, name: str, parameter: Any) -> Any:
    model.add_component(name, parameter)
    if parameter.is_indexed():
        parameter._setitem_impl = partial(_set_entry, parameter)  # noqa: SLF001
    setattr(model, _GIVEN, given_of(model) | {name: parameter})
    return parameter


def given_of(model: Any) -> dict[str, Any]:
    """The Params that a user may set, by name."""
    return getattr(model, _GIVEN, {})


def derived_of(model: Any) -> dict[str, Any]:
    """The Params that newsvar derives, by name."""
    return getattr(model, _DERIVED, {})


def given(model: Any, name: str, value: float | Mapping[str, float], doc: str) -> Any:
    """Add a Param that a user may set: one number, or one for each of some products."""
    index = [list(value)] if isinstance(value, Mapping) else []
    index = [model.products] if index and len(index[0]) == len(model.products) else index
    parameter = pyo.Param(*index, mutable=True, initialize=value, within=pyo.Reals, validate=_tell_watcher, doc=doc)
    return _add_given(model, name, parameter)


def given_table(model: Any, name: str, values: Mapping[Any, float], doc: str, *index: Any) -> None:
    """Add a Param with many entries that a user may set. They are read only when the model is solved."""
    _add_given(model, name, pyo.Param(*index, mutable=True, initialize=values, within=pyo.Reals, doc=doc))


def derived(model: Any, name: str, doc: str, *index: Any, block: Any = None) -> Any:
    """Add a Param that a formulation's `update` keeps true, to the model or to one of its blocks."""
    parameter = pyo.Param(*index, mutable=True, initialize=0.0, within=pyo.Reals, doc=doc)
    (model if block is None else block).add_component(name, parameter)
    setattr(model, _DERIVED, derived_of(model) | {name: parameter})
    return parameter


def store(model: Any, name: str, value: float | Mapping[Any, float]) -> None:
    """Set a derived Param: one number, or some of its entries."""
    derived_of(model)[name].store_values(value, check=False)


def watch(model: Any, watcher: Any) -> None:
    """Call ``watcher(model, of_product=...)`` whenever a user sets a Param."""
    setattr(model, _WATCHER, watcher)


@contextmanager
def unwatched(model: Any) -> Iterator[None]:
    """For when newsvar itself sets a Param."""
    watcher = getattr(model, _WATCHER, None)
    watch(model, None)
    try:
        yield
    finally:
        watch(model, watcher)
