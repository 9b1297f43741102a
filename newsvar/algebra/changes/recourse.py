"""A two-stage model in which the user has a say in what happens once demand is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from newsvar.algebra.changes.additions import Additions
from newsvar.algebra.changes.built_ins import BuiltIns
from newsvar.algebra.changes.reach import Reach, reach_of
from newsvar.algebra.changes.readings import Reading, as_it_stands
from newsvar.algebra.expressions import holds, numbers
from newsvar.algebra.models import origin_of
from newsvar.algebra.swing import Swing
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.demand.scenarios import Sample, Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.recourse import Earnings

_OVERSOLD = 1e-7
_UNSOLD = 1e-5  # of the demand: less is a solver's tolerance


def is_decided_later(model: Any, variable: Any) -> bool:
    """Whether it, or a block that holds it, is indexed by `scenarios`."""
    part = variable
    while part is not None and part is not model:
        component = part.parent_component()
        if component.is_indexed() and any(own is model.scenarios for own in component.index_set().subsets(True)):
            return True
        part = component.parent_block()
    return False


def has_say(model: Any, built: BuiltIns, added: Additions) -> bool:
    """Whether a scenario's profit may differ from that of selling min(demand, stock)."""
    sold = set(map(id, model.sold.values()))
    readings = added.rows if added.objective is None else [*added.rows, added.objective]
    # An objective of the user's that reads the built-in one gains from every sale, as that does.
    read = [*built.rebound, *(v for reading in added.rows for v in reading.variables)]
    read += [v for reading in readings for v in (*reading.curved, *reading.held_down(), *reading.written)]
    return bool(built.edited) or any(id(variable) in sold for variable in read)


@dataclass(frozen=True)
class Recourse:
    """``problem`` lacks a budget that `extra_cost` enters, whose row is then among the ``rows``."""

    model: Any
    problem: Instance
    scenarios: Scenarios
    rows: list[Reading]
    added: Additions
    rewarded: frozenset[int]  # the ids of variables that a curved row or the objective may want more of

    @cached_property
    def variables(self) -> list[Any]:
        """Those that are decided once demand is known."""
        own = (variable for variable in self.added.variables if is_decided_later(self.model, variable))
        return [*self.model.sold.values(), *own]

    def earnings(self) -> Earnings:
        """At the variables' present values."""
        weights = self.scenarios.weights
        sales, stock = (
            numbers(part.values()).reshape(-1, len(weights)) @ weights for part in (self.model.sold, self.model.stock)
        )
        return Earnings(numbers(self.model.profit.values()), weights, self.scenarios.computed_by, sales, stock - sales)

    def sells_what_it_has(self) -> bool:
        """Whether no sale exceeds its stock by more than a solver's tolerance."""
        sold = numbers(self.model.sold.values())
        stock = numbers(self.model.stock.values())
        return bool((sold - stock <= _OVERSOLD * (np.abs(stock) + self._sizes)).all())

    @cached_property
    def _sizes(self) -> Array:
        """The greatest demand of each sale's product."""
        demand = self.scenarios.values
        return np.abs(demand).max(axis=0).repeat(len(demand))

    @cached_property
    def _reach(self) -> Reach:
        within_stock = map(as_it_stands, self.model.sold_within_stock.values())
        others = [*self.model.sold.values(), *self.added.variables, *self._read_by_profits]
        return reach_of(self.model, self.problem, [*within_stock, *self.rows], others=others)

    @cached_property
    def _profits(self) -> list[Reading]:
        return [as_it_stands(profit) for profit in self.model.profit.values()]

    @property
    def _read_by_profits(self) -> list[Any]:
        paid = [] if self.added.extra_cost is None else [self.added.extra_cost]
        return [variable for read in (*self._profits, *paid) for variable in read.variables]

    @property
    def moves_profit(self) -> set[int]:
        """The ids of the orders, and of what is written into a profit, the extra cost or a row on a decision."""
        later = set(map(id, [*self.variables, *self.model.order.values(), *self.model.stock.values()]))
        on_later = [read for read in self.added.rows if later & set(map(id, read.written))]
        readings = [*on_later, *self.added.edited, *filter(None, [self.added.extra_cost])]
        return set(map(id, [*self.model.order.values(), *(variable for read in readings for variable in read.written)]))

    @cached_property
    def _needed(self) -> Array:
        gaining = (variable for read in self._profits for variable in (*read.curved, *read.held_down()))
        return self._reach.needed(self.rewarded | set(map(id, gaining)) | self._discounted())

    def _discounted(self) -> set[int]:
        """The ids of the variables that the extra cost may fall with by more than some scenario's profit does."""
        paid = self.added.extra_cost
        if paid is None:
            return set()
        saved = {id(variable): -weight for variable, weight in paid.linear if weight < 0}
        found = set(map(id, paid.curved))
        for read in self._profits if saved else ():
            weights = {id(variable): weight for variable, weight in read.linear}
            found |= {key for key, saving in saved.items() if saving + weights.get(key, 0.0) > 0}
        return found

    @property
    def greatest_orders(self) -> Array:
        """Beyond these no optimum lies; inf where none are known."""
        return self._needed[: len(self.problem.names)]

    def swing(self) -> Swing:
        """For the plans within those orders, and the like bounds on every other variable."""
        paid = self.added.extra_cost
        extra = (0.0, 0.0) if paid is None else self._reach.range_of(paid.source, self._needed)
        ranges = np.array([self._reach.range_of(profit, self._needed) for profit in self.model.profit.values()])
        return Swing(*extra, *ranges.T)

    def _is_held_back(self, sold: Any, step: float, rows: list[Reading]) -> bool:
        before = sold.value
        sold.set_value(before + step, skip_validation=True)
        is_held = not all(holds(read.source) for read in rows)
        sold.set_value(before, skip_validation=True)
        return is_held

    def on_sales_thrown_away(self) -> list[Notice]:
        """A linear row that names a sale, as one for substitution does, holds it back on purpose."""
        keys = list(self.model.sold)
        sold = numbers(self.model.sold.values())
        possible = np.minimum(numbers(self.model.stock.values()), [part.ub for part in self.model.sold.values()])
        short = possible - sold > _UNSOLD * self._sizes
        naming: dict[int, list[Reading]] = {}
        for read in (read for read in self.added.rows if not read.curved):
            for variable in read.written:
                naming.setdefault(id(variable), []).append(read)
        thrown = []
        for place in np.flatnonzero(short).tolist():
            part = self.model.sold[keys[place]]
            if not part.fixed and not self._is_held_back(part, possible[place] - sold[place], naming.get(id(part), [])):
                thrown.append(part.name)
        if not thrown:
            return []
        return [
            Notice(
                "sales_thrown_away",
                f"This plan throws sales away: {some(thrown, 3)} stays under demand and stock, as your rows reward "
                "that.",
                'The formulation "scenario" holds sales to min(demand, stock).',
            )
        ]


def on_its_scenarios(model: Any, problem: Instance) -> Instance:
    """Laws cannot value a changed profit, so the model's list takes their place."""
    method = origin_of(model).method
    listed = method.scenarios(problem)
    return problem.changed(demand=listed if method.is_exact(problem) else Sample(listed.values))


def recourse_of(model: Any, problem: Instance, rows: list[Reading], added: Additions, *, any_order: bool) -> Recourse:
    """``rows`` are the user's, and any budget that the extra cost enters.

    With ``any_order``, something that those rows do not show may push any order up.
    """
    scenarios = origin_of(model).method.scenarios(problem)
    rewarded = {id(variable) for read in rows if read.curved or read.moving for variable in read.variables}
    if any_order:
        rewarded |= set(map(id, model.order.values()))
    if (goal := added.objective) is not None:
        rewarded |= set(map(id, goal.variables)) - set(map(id, goal.held_down())) | set(map(id, goal.curved))
    return Recourse(model, problem, scenarios, [read for read in rows if not read.moving], added, frozenset(rewarded))
