"""The target, the limit and the budget as mutable Params. Setting one derives again whatever rests on it."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.param import ScalarParam

_SETTINGS = "_newsvar_settings"  # the model's attribute that holds them, even if a user reuses their names


class Setting(ScalarParam):
    on_change: Callable[[pyo.ConcreteModel], None] | None = None

    def set_value(self, *args: Any, **keys: Any) -> None:
        super().set_value(*args, **keys)
        if self.on_change and self.parent_block() is not None:
            self.on_change(self.parent_block())


def add(model: pyo.ConcreteModel, **values: float) -> None:
    for name, value in values.items():
        model.add_component(name, setting := Setting(mutable=True, initialize=value, within=pyo.Reals))
        setattr(model, _SETTINGS, settings_of(model) | {name: setting})


def settings_of(model: pyo.ConcreteModel) -> dict[str, Setting]:
    """Those of `target`, `probability` and `budget` that the model has, by name."""
    return getattr(model, _SETTINGS, {})


def derived(*index: Any) -> pyo.Param:
    """A number that a formulation's `update` keeps true."""
    return pyo.Param(*index, mutable=True, initialize=0.0, within=pyo.Reals)
