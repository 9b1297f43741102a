"""How far the orders of a changed model go.

Bounds that the user declared, and those that follow from the rows, hold for every plan. The greatest demand says only
that no optimum lies beyond, and that is so only while nothing pushes an order up.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import identify_variables

from newsvar.algebra.changes.built_ins import REBUILD
from newsvar.algebra.changes.linear_rows import LinearRows
from newsvar.algebra.changes.readings import Reading, refuse_odd_variable
from newsvar.algebra.expressions import bounds_kept, holds_as_constant, parts_of
from newsvar.algebra.formulations import ordering, parameters
from newsvar.algebra.models import origin_of, restored
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array, ratio
from newsvar.base.wording import some
from newsvar.model.catalogue.rules import ENDLESS, ROUNDING, Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits, resources, rules_of
from newsvar.model.profit import moments

MOST_ROWS = 60  # that newsvar's own search takes, which keeps a price for each
_FEW_ROWS = 5  # that it takes of more than that, when a solver must do the work anyway
_ROOM_FOR_EQUALITIES = 1e-8  # of a row's typical terms: rounding alone would leave no plan between its two sides


def _open(high: Array) -> Array:
    return np.where(high < ENDLESS, high, np.inf)


def ask_for_max_order(problem: Instance, endless: Array, why: str) -> InputError:
    """The error for orders that nothing bounds."""
    names = some([f"order[{name}]" for name in problem.catalogue.named(endless)])
    return InputError(f"As the model stands, nothing bounds {names}, {why}. Give it a max_order, or use setub.")


@dataclass(frozen=True)
class Reach:
    """The columns of ``rows`` are the orders, and then any other ``variables``. Every plan lies within the bounds."""

    problem: Instance
    rules: Rules  # with the orders' bounds, and no rows
    rows: LinearRows
    orders: list[Any]
    variables: list[Any]
    low: Array
    high: Array
    is_empty: bool

    @property
    def _count(self) -> int:
        return len(self.problem.names)

    def _allowed(self, values: Array) -> Array:
        orders = self.rules.up(np.minimum(values[: self._count], self.rules.high))
        return np.append(_open(orders), values[self._count :])

    def _enough(self, rows: LinearRows, start: Array, high: Array) -> Array:
        """Past the greatest demand an order earns nothing more, unless its salvage beats its cost."""
        start = np.where(self.problem.catalogue.overage < 0, np.inf, start)
        others = self.high[self._count :]
        top = rows.enough(self.low, np.append(start, others), np.append(high, others), self._allowed)
        return top[: self._count]

    def _can_earn(self, profit: float) -> Array:
        """The greatest orders with which any demand at all yields this profit."""
        items = self.problem.catalogue
        low, high = self.low[: self._count], self.high[: self._count]
        if np.isinf(high[items.overage < 0]).any():
            return high
        cheapest = np.where(items.overage < 0, high, low)
        from_sales = ((items.price - items.salvage) * self.problem.marginals.support).max(axis=0)
        from_sales = np.maximum(from_sales, 0)
        best = (from_sales + items.salvage * items.on_hand - items.overage * cheapest).sum()
        spare = max(best - profit, 0) + ROUNDING * from_sales.sum()
        return np.minimum(high, low + ratio(spare, np.maximum(items.overage, 0), np.inf))

    def greatest(self, usual: Array, pushed: Array, least_profit: float | None) -> Array:
        """Orders beyond which no optimum lies; inf where none are known. ``usual`` are those of the model as built.

        A change may reward more of the ``pushed`` products. A plan must be able to earn ``least_profit``.
        """
        high = self.high[: self._count] if least_profit is None else self._can_earn(least_profit)
        return self._enough(self.rows, np.where(pushed, np.inf, usual), self._allowed(high))

    def needed(self, rewarded: Collection[int]) -> Array:
        """For each column, a value beyond which no optimum lies, if more pays only of the variables with these ids."""
        columns = [*self.orders, *self.variables]
        whole = np.array([variable.is_integer() for variable in self.variables], dtype=bool)

        def allowed(values: Array) -> Array:
            values = self._allowed(values)
            return np.append(
                values[: self._count], np.where(whole, np.ceil(values[self._count :]), values[self._count :])
            )

        start = np.where([id(variable) in rewarded for variable in columns], self.high, np.minimum(0.0, self.high))
        return self.rows.enough(self.low, start, self.high, allowed)

    def range_of(self, expression: Any, high: Array) -> tuple[float, float]:
        """The least and the most that an expression of the columns comes to, with these upper bounds."""
        constant, linear, curve = parts_of(expression)
        places = [self._places[id(variable)] for variable, _ in linear]
        ends = np.array([weight for _, weight in linear]) * np.array([self.low[places], high[places]])
        least = constant + ends.min(axis=0).sum()
        most = constant + ends.max(axis=0).sum()
        if curve is not None:
            variables = list(identify_variables(curve))
            with bounds_kept(variables):
                for variable in variables:
                    place = self._places[id(variable)]
                    variable.bounds = (float(self.low[place]), float(high[place]))
                under, over = compute_bounds_on_expr(curve)
            least += -np.inf if under is None else under
            most += np.inf if over is None else over
        return float(least), float(most)

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(variable): place for place, variable in enumerate([*self.orders, *self.variables])}

    def with_orders_up_to(self, greatest: Array) -> Array:
        """Upper bounds on every column."""
        return np.minimum(self.high, np.append(_open(greatest), self.high[self._count :]))

    def _for_own_search(self) -> tuple[LinearRows, bool]:
        """The rows on orders alone that can bind, or the likeliest of them; and whether those are all."""
        rows = self.rows
        on_orders = rows.totals(rows.column >= self._count) == 0
        can_bind = rows.most(self.low, self.high) > rows.room + ROUNDING * np.abs(rows.room) / 8
        rows = rows.only(on_orders & can_bind)
        if len(rows.room) <= MOST_ROWS:
            return rows, bool(on_orders.all())
        best = moments.best_orders(self.problem.catalogue, self.problem.marginals, self.rules)
        terms = rows.weight * np.where(best < ENDLESS, best, 0.0)[rows.column]
        excess = ratio(rows.totals(terms) - rows.room, rows.totals(np.abs(terms)) + np.abs(rows.room))
        chosen = np.zeros(len(excess), dtype=bool)
        chosen[np.argsort(-excess)[:_FEW_ROWS]] = True
        return rows.only(chosen & (excess > 0)), False

    def own_rules(self) -> tuple[Rules, bool]:
        """Rules for newsvar's own search, whose optimum bounds the model's; and whether they state every row."""
        problem = self.problem
        rows, complete = self._for_own_search()
        usual = rules_of(problem.changed(budget=None, capacities={}), prune=False).high
        top = self._enough(rows, usual, self.high[: self._count])
        if np.isinf(top).any():  # rows that push each other without end are left to the solver
            rows = rows.only(rows.totals(rows.weight < 0) == 0)
            top = self._enough(rows, usual, self.high[: self._count])
            complete = False
        if np.isinf(top).any():
            raise ask_for_max_order(problem, np.isinf(top), "whose salvage is not below its cost")
        rules = self.rules.within(self.rules.low, top)
        matrix = rows.dense(self._count)
        typical = moments.best_orders(problem.catalogue, problem.marginals, rules)
        room = rows.room + _ROOM_FOR_EQUALITIES * (matrix < 0).any(axis=1) * (np.abs(matrix) @ typical)
        return rules.with_rows(matrix, room), complete


def _as_rows(problem: Instance, readings: Sequence[Reading], variables: list[Any]) -> LinearRows:
    """The budget, the capacities and the readings that are linear. Variables that they mention join the list."""
    columns = {id(variable): column for column, variable in enumerate(variables)}
    _, uses, limits, taken = resources(problem)
    row, column = np.nonzero(uses)
    terms = list(zip(row.tolist(), column.tolist(), uses[row, column].tolist()))
    room = (limits - taken).tolist()
    for read in (read for read in readings if read.linear and not read.curved):
        for variable, _ in read.linear:
            if columns.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        for sign, limit in ((1, read.source.ub), (-1, read.source.lb)):
            if limit is not None:
                terms += [(len(room), columns[id(variable)], sign * weight) for variable, weight in read.linear]
                room.append(sign * (float(limit) - read.constant))
    row, column, weight = np.array(terms).reshape(-1, 3).T
    return LinearRows(row.astype(int), column.astype(int), weight, np.array(room))


def _declared(model: Any, variables: list[Any]) -> Array:
    """The variables' bounds as two rows, with none that newsvar has derived."""
    rules = origin_of(model).rules
    with restored(model):
        ordering.bound_orders(model, rules.within(rules.low, np.full(len(rules.low), np.inf)))
        if "most_needed" in parameters.derived_of(model):
            parameters.store(model, "most_needed", np.inf)
        for order in model.order.values():
            refuse_odd_variable(order)
        bounds = np.array([variable.bounds for variable in variables], dtype=float)
    return np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T


def _refuse_wider_orders(model: Any, problem: Instance, low: Array, high: Array) -> None:
    least, most, _ = order_limits(problem)
    derived = parameters.derived_of(model)["greatest_order"]
    stated = np.isfinite(problem.catalogue.max_order)
    for place, (name, order) in enumerate(model.order.items()):
        too_high = stated[place] and high[place] > most[place] and order.upper is not derived[name]
        if low[place] < least[place] or (too_high and (order.ub is None or order.ub > most[place])):
            raise InputError(f"The bounds of {order.name} are wider than its product's ordering rules. {REBUILD}")


def reach_of(
    model: Any,
    problem: Instance,
    readings: Sequence[Reading],
    conditional: Sequence[Reading] = (),
    others: Sequence[Any] = (),
) -> Reach:
    """For the model's bounds and these rows. Those that are ``conditional`` may push an order, and bound nothing.

    ``others`` are variables that need a column though no row may have them. Raises InputError for bounds that undo
    an ordering rule.
    """
    orders = list(model.order.values())
    count = len(orders)
    variables = list({id(variable): variable for variable in (*orders, *others)}.values())
    certain = _as_rows(problem, readings, variables)
    rows = _as_rows(problem, [*readings, *conditional], variables) if conditional else certain
    low, high = _declared(model, variables)
    _refuse_wider_orders(model, problem, low, high)
    least, most, moq = order_limits(problem)
    high[:count] = np.minimum(high[:count], _open(most))
    for place, order in enumerate(orders):
        if order.fixed:
            low[place] = max(low[place], pyo.value(order))
            high[place] = min(high[place], pyo.value(order))
    low, high = certain.implied(low, high)
    rules = Rules(least, most, problem.catalogue.pack_size, moq, np.empty((0, count)), np.empty(0))
    rules = rules.in_whole_units(np.array([order.is_integer() for order in orders]) & (rules.step == 0))
    first, last = rules.up(low[:count]), rules.down(np.minimum(high[:count], most))
    slack = ROUNDING * np.minimum(np.abs(low), np.abs(high))
    gaps = (first < low[:count] - slack[:count]) | (last > high[:count] + slack[:count] + ROUNDING * rules.step)
    is_empty = bool((low > high + slack).any() or gaps.any() or (first > last + slack[:count]).any())
    is_empty |= not all(holds_as_constant(read.source) for read in readings if not read.variables)
    low[:count] = np.minimum(first, last)
    high[:count] = _open(last)
    return Reach(
        problem, replace(rules, low=low[:count], high=last), rows, orders, variables[count:], low, high, is_empty
    )
