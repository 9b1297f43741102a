"""A MILP whose optimum bounds the objective under terms: the spend exactly, and lines and cuts above the revenue.

What is paid does not depend on demand, so a tangent of the limited value at list prices holds under any terms,
wherever `RiskConstraint.concave` does. A short list of scenarios is written out instead.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.spend_program import SpendProgram, Sum
from newsvar.model.profit import moments
from newsvar.model.profit.risk import Risk
from newsvar.optimise.proof.terms.scenario_rows import ScenarioRows
from newsvar.optimise.proof.terms.state import TermsSearch

_STRIDES = np.array([-2, -1.2, -0.7, -0.4, -0.2, -0.08, 0, 0.08, 0.25, 0.6, 1.5])  # of demand's spread
_TERMS_A_SECOND = 600  # periods x products for each second of the time limit, up to which scenarios are written out
_MOST_TERMS = 20_000
_MOST_CUT = 100  # free products, up to which cuts close a gap
# The searches bring a good plan, so the solver's own heuristics would only cost time.
_OPTIONS = {"mip_abs_gap": 1e-9, "mip_improving_solution_save": True, "mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
_PROGRAM_ROUNDING = 1e-9  # of the bound: HiGHS's tolerance


class Solved(NamedTuple):
    """``plans`` are those that the solver went through, the best last. ``values`` are the columns' there."""

    plans: list[Array]
    values: Array | None
    bound: float


def _is_listed(search: TermsSearch) -> bool:
    outcomes = search.problem.demand.outcomes
    most = min(_TERMS_A_SECOND * max(search.clock.limit, 1), _MOST_TERMS)
    return outcomes is not None and len(outcomes.values) * search.rules.free.sum() <= most


def _values_to_cut(search: TermsSearch) -> list[tuple[RiskConstraint, bool]]:
    """The limit and the objective's tail at list prices, each with whether it is the objective's."""
    plain = search.problem.changed(terms=None)
    goal = search.problem.goal
    values = [] if search.limit is None else [(RiskConstraint(plain, search.limit.risk), False)]
    if goal is not None and goal.name != "chance":
        values.append((RiskConstraint(plain, Risk(0.0, goal.level, "var" if goal.name == "var" else "cvar")), True))
    return values


def covers(search: TermsSearch) -> bool:
    """Whether the MILP can state the search's limit and objective, at a size that is worth solving."""
    problem = search.problem
    if (search.limit is None and problem.goal is None) or _is_listed(search):
        return True
    if (
        problem.demand.sampled
        or (problem.goal and problem.goal.name == "chance")
        or search.rules.free.sum() > _MOST_CUT
    ):
        return False
    return all(value.concave(search.rules) for value, _ in _values_to_cut(search))


class Master(SpendProgram):
    """For a search that `covers` accepts."""

    def __init__(self, search: TermsSearch) -> None:
        super().__init__(search.problem, search.rules, **_OPTIONS)
        self._search = search
        self._items = search.problem.catalogue.take(self.owner)
        self._demand = search.problem.marginals.take(self.owner)
        self._lines: set[tuple[int, float]] = set()
        self._cut_at: set[bytes] = set()
        count = len(self.owner)
        self.gains = self.program.add_columns(np.zeros(count), -math.inf, math.inf)
        self._one, self._margin, self._tail = self.program.add_columns(
            np.zeros(3), np.array([1, 0, 0]), np.array([1, 0, 0])
        )
        self.outlay = self._column(self.spend + self.of_tiers(self.tiers.unpaid_base, self.tiers.unpaid_unit))
        idle = moments.expected(search.problem.catalogue, search.problem.marginals, np.zeros(len(search.rules.low)))
        self._profit = Sum(self.gains, np.ones(count)) + self.constant(float(idle.sum())) + self.outlay.times(-1)
        self._add_first_lines()
        self._to_cut = [] if _is_listed(search) else _values_to_cut(search)
        self._objective = self._add_limit_and_objective()
        self.program.set_gains(*self._objective)
        if search.floor > -math.inf:
            self.add_row(self._profit + self._spare, low=search.floor / self.money)

    @property
    def has_cuts(self) -> bool:
        """Whether tangents stand in for the limit or the objective."""
        return bool(self._to_cut)

    def constant(self, money: float) -> Sum:
        return Sum(np.array([self._one]), np.array([money / self.money]))

    @property
    def _spare(self) -> Sum:
        return Sum(np.array([self._margin]), -np.ones(1))

    def _column(self, body: Sum) -> Sum:
        """One column that stands for a long sum."""
        short = Sum(self.program.add_columns(np.zeros(1), -math.inf, math.inf), np.ones(1))
        self.add_row(body + short.times(-1), 0, 0)
        return short

    def _add_limit_and_objective(self) -> Sum:
        search = self._search
        goal = search.problem.goal
        tail = Sum(np.array([self._tail]), np.ones(1))
        if _is_listed(search) and (goal is not None or search.limit is not None):
            rows = ScenarioRows(self, self.gains, self.outlay + self._spare.times(-1))
            if search.limit is not None:
                rows.add_limit(search.limit.risk)
            if goal is not None and goal.name == "chance":
                return rows.chance_of(goal.risk.target)
            tail = tail if goal is None else rows.tail(goal)
        elif goal is not None:
            self.program.set_bounds(tail.columns, -math.inf, math.inf)
        return self._profit if goal is None else self._profit.times(goal.mean_weight) + tail.times(goal.tail_weight)

    @property
    def _worth(self) -> float:
        """Of one unit of the program's objective."""
        goal = self.problem.goal
        return 1.0 if goal is not None and goal.name == "chance" else self.money

    def _revenue(self, orders: Array) -> Array:
        return moments.expected(self._items, self._demand, orders) + self._items.cost * orders

    def _add_lines(self, orders: Array) -> None:
        """Over each tier's expected revenue near these orders: a tangent, or the chord to the next pack."""
        items = self._items
        tiers = self.tiers
        step = self.rules.step[self.owner]
        is_convex = items.mismatch < 0  # so its chord lies above it
        start = np.clip(np.where(step > 0, step * np.floor(ratio(orders, step) + 1e-9), orders), tiers.low, tiers.high)
        start = np.where(is_convex, tiers.low, start)
        width = np.where(is_convex, tiers.high - tiers.low, step)
        height = self._revenue(start)
        tangent = items.mismatch * self._demand.sf(start + items.on_hand) + items.salvage
        slope = ratio(self._revenue(start + width) - height, width, tangent)
        lift = height - slope * start - self._revenue(0 * start)  # it counts only if the tier is chosen
        keys = list(enumerate(slope.tolist()))
        is_new = np.array([key not in self._lines for key in keys], dtype=bool)
        self._lines.update(keys)
        columns = np.column_stack([self.gains, self.amounts, self.chosen])
        entries = np.column_stack([np.ones(len(start)), -slope * self.size / self.money, -lift / self.money])
        self.program.add_rows(columns[is_new], entries[is_new], 0)

    def _add_first_lines(self) -> None:
        own = replace(self.rules, step=self.rules.step[self.owner], least=self.tiers.low)
        charge = self.tiers.unit + self.tiers.unpaid_unit - self._items.cost
        best = moments.best_orders(self._items, self._demand, own.within(self.tiers.low, self.tiers.high), charge)
        for orders in (self.tiers.low, self.tiers.high, *(best + _STRIDES[:, None] * self._demand.spread)):
            self._add_lines(orders)

    def cut_at(self, orders: Array) -> bool:
        """Make the program exact at this plan. Returns whether the plan is new."""
        if (key := orders.tobytes()) in self._cut_at:
            return False
        self._cut_at.add(key)
        is_held = (self.tiers.low <= orders[self.owner]) & (orders[self.owner] <= self.tiers.high)
        for near in (orders, orders - self.rules.step):
            self._add_lines(np.where(is_held, near[self.owner], self.tiers.low))
        for value, of_objective in self._to_cut:
            slope, height = value.tangent(orders).plane(self.rules.low, self.rules.high)
            plane = self.of_orders(slope + self.problem.catalogue.cost) + self.outlay.times(-1)
            less = Sum(np.array([self._tail]), -np.ones(1)) if of_objective else self._spare
            self.add_row(plane + less, low=(value.risk.target - height) / self.money)
        return True

    def break_ties(self, value: float) -> None:
        """From here on, the objective is expected profit among the plans that are worth this much."""
        self.add_row(self._objective, low=value / self._worth - _PROGRAM_ROUNDING)
        self.program.set_gains(*self._profit)

    @contextmanager
    def settled_at(self, values: Array, margin: float) -> Iterator[None]:
        """With a solution's choices held, and the target and the floor raised by this share of ``money``."""
        whole = np.round(values[self.choices])
        with self.program.held(np.append(self.choices, self._margin), np.append(whole, margin)):
            yield

    def solve(self, seconds: float, gap: float, above: float = -math.inf) -> Solved:
        """Only plans that are worth more than ``above`` are sought."""
        found = self.program.solve_above(above / self._worth, gap, seconds)
        # Where ordering nothing is best, any rounding above 0 would be a gap of 100%.
        bound = 0.0 if abs(found.bound) < _PROGRAM_ROUNDING / 100 else found.bound * self._worth
        solutions = [*self.program.improving_solutions(), found.values]
        plans = [] if found.values is None else [self.orders(values) for values in solutions if values is not None]
        return Solved(plans, found.values, bound + _PROGRAM_ROUNDING * abs(bound) if math.isfinite(bound) else bound)
