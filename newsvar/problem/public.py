"""The frozen problem as users see it: a thin face on an `Instance`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from newsvar.base.errors import InputError, suggest
from newsvar.base.fields import Checker
from newsvar.base.wording import printable, some
from newsvar.catalogue.products import read_catalogue, to_columns, with_prefix
from newsvar.demand.sources import read_demand
from newsvar.problem.instance import Instance
from newsvar.problem.limits import with_limits
from newsvar.profit.risk import Risk


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A newsvendor problem. The arguments are a model file's keys, and are checked as those are.

    ``products`` is a list of ``Product`` or dicts, a DataFrame, or a dict of columns.
    ``history`` is a DataFrame or dict in any layout of an export, an array with a row a period, or a file's keys.
    """

    risk: Risk | None
    budget: float | None
    capacities: Mapping[str, float]
    _instance: Instance

    def __init__(
        self,
        products: Any,
        risk: Risk | Mapping[str, Any] | None = None,
        *,
        budget: float | None = None,
        capacities: Mapping[str, float] | None = None,
        dependence: Mapping[str, Any] | None = None,
        history: Any = None,
        forecast: Any = None,
        currency: str | None = None,
        **sources: Any,
    ) -> None:
        check = Checker()
        columns = to_columns(products, check)
        items = read_catalogue(columns, check)
        laws = with_prefix(columns, "demand.")
        sources = {"history": history, **sources}
        if forecast is None or forecast is False:
            instance = Instance(items, read_demand(items, laws, dependence, sources, check))
        else:
            from newsvar.problem.dated import with_forecast

            instance = with_forecast(items, laws, dependence, sources, forecast, check)
        if currency is not None and not (isinstance(currency, str) and 0 < len(currency.strip()) <= 8):
            check.fault(("currency",), "must be a code or a sign, such as EUR or €.")
        if not check.faults:
            instance = instance.changed(
                unstated_packs=np.isnan(items.pack_size), currency=currency and currency.strip()
            )
            instance = instance.facing(instance.demand)
        vars(self).update(vars(as_problem(with_limits(instance, risk, budget, capacities, check))))

    @property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return self._instance.names

    def replace(self, **limits: Any) -> "Problem":
        """The same products and demand with another ``risk``, ``budget`` or ``capacities``."""
        current = {"risk": self.risk, "budget": self.budget, "capacities": self.capacities}
        for name in limits.keys() - current.keys():
            raise InputError(f"replace() cannot change '{name}'. {suggest(name, current)}")
        return as_problem(with_limits(self._instance, **current | limits, check=Checker()))

    def for_date(self, day: Any) -> "Problem":
        """The problem of one period, by a forecast: for a date, "tomorrow", or a weekday's name."""
        from newsvar.problem.dated import for_periods

        first, *others = for_periods(self._instance, [day])
        if others:
            raise InputError(f"'{day}' is {1 + len(others)} periods, and here one is needed. Name a single day.")
        return as_problem(first)

    def __repr__(self) -> str:
        return f"Problem([{printable(some(self.names))}], risk={self.risk})"


def as_problem(instance: Instance) -> Problem:
    problem = object.__new__(Problem)
    vars(problem).update(risk=instance.risk, budget=instance.budget, capacities=instance.capacities, _instance=instance)
    return problem


def instance_of(problem: Any) -> Instance:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. newsvar.load reads one from a model file."
        )
    return problem._instance  # noqa: SLF001 - the one way behind the face
