"""What is asked of a model: which objective, under which rows. It gives the programs that solvers take."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.changes.built_ins import blocks_above
from newsvar.algebra.changes.change import Change
from newsvar.algebra.changes.reach import ask_for_max_order
from newsvar.algebra.expressions import bounds_kept
from newsvar.algebra.formulations import cuts, ordering, outcomes, parameters
from newsvar.algebra.method import Formulation
from newsvar.algebra.solvers.program import Program
from newsvar.algebra.swing import NO_SWING, Swing
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import ENDLESS, Rules
from newsvar.model.problem.constraint import RiskConstraint
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.job import Job
from newsvar.optimise.objective import Objective

_NO_END = 10 * ENDLESS


def rows_in(block: Any) -> list[Any]:
    """The active rows of a block that may itself be switched off."""
    rows = block.component_data_objects(pyo.Constraint)
    return [row for row in rows if row.active and all(inner.active for inner in blocks_above(row, block) or ())]


@dataclass(frozen=True)
class Question:
    """To maximise ``goal``, an expression whose true value ``objective`` gives."""

    job: Job
    model: Any
    change: Change
    objective: Objective
    goal: Any
    constraint: RiskConstraint | None  # None sets the limit aside
    floor: float | None = None  # the expected profit that `give_up` leaves
    extra: Any = None  # a block of rows that the goal needs
    kept: Sequence[Any] = ()  # more rows, which hold what an earlier question has won
    is_aside: bool = False  # only its plan is wanted, so the user's suffixes are left alone

    @property
    def method(self) -> Formulation:
        return models.origin_of(self.model).method

    @property
    def is_exact(self) -> bool:
        """Whether a solver's bound on the model is a bound on the problem."""
        return self.method.is_exact(self.job.problem)

    @cached_property
    def _sets_limit_aside(self) -> bool:
        return self.constraint is None and self.job.problem.risk is not None

    @cached_property
    def problem(self) -> Instance:
        """The job's, less what this question sets aside."""
        problem = self.job.problem.changed(goal=None) if self.is_aside else self.job.problem
        return problem.changed(risk=None) if self._sets_limit_aside else problem

    @cached_property
    def _greatest(self) -> Array:
        """The orders beyond which no optimum lies, as the model stands."""
        reach = self.change.reach
        usual = models.origin_of(self.model).rules.high
        assert reach is not None and self.change.pushed is not None
        if self.change.recourse is not None:
            return self.change.recourse.greatest_orders if self._needs_ms else reach.high[: len(usual)]
        musts = [self.floor] if self.floor is not None else []
        musts += [self.constraint.risk.target] if self.constraint and not self.method.approximate else []
        if self.change.extra_cost is not None:
            least = reach.range_of(self.change.extra_cost, reach.high)[0]
            musts = [must + least for must in musts if least > -np.inf]
        unending = self.method.fitted(self.problem) & np.isinf(reach.high[: len(usual)])
        return reach.greatest(usual, self.change.pushed & ~unending, max(musts, default=None))

    @property
    def _needs_ms(self) -> bool:
        in_rows = self.change.in_ms or ordering.has_minimum(models.origin_of(self.model).rules).any()
        return bool(in_rows) or outcomes.needs_ms(self.problem)

    @cached_property
    def swing(self) -> Swing:
        """Within the `model_rules`."""
        change = self.change
        if change.recourse is not None and self._needs_ms:
            return change.recourse.swing()
        if change.extra_cost is None or change.reach is None:
            return NO_SWING
        return Swing(*change.reach.range_of(change.extra_cost, change.reach.with_orders_up_to(self.model_rules.high)))

    @cached_property
    def model_rules(self) -> Rules:
        """The range that every M and bound must hold for. Raises InputError if one needs a bound that there is not."""
        usual = models.origin_of(self.model).rules
        if self.change.reach is None or (self._greatest <= usual.high).all():
            return usual
        problem = self.problem
        in_ms = np.isin(problem.names, list(self.change.pinned | self.change.in_ms)) | (problem.catalogue.mismatch < 0)
        for_ms = self.method.needs_bounds(problem) & (self.change.recourse is None)
        endless = np.isinf(self._greatest) & (for_ms | ordering.has_minimum(usual) | in_ms)
        if endless.any():
            raise ask_for_max_order(problem, endless, "and the model needs a bound to derive its rows from")
        return usual.within(usual.low, np.minimum(np.maximum(self._greatest, usual.high), _NO_END))

    @cached_property
    def plan_rules(self) -> Rules:
        """What a solver's plan is rounded to."""
        rules = self.job.rules
        if self.change.reach is None:
            return rules
        return rules.within(rules.low, np.maximum(rules.high, np.minimum(self._greatest, _NO_END)))

    def _derive(self) -> None:
        origin = models.origin_of(self.model)
        asks_alike = (self.problem.risk, self.problem.goal) == (origin.problem.risk, origin.problem.goal)
        as_it_is = self.model_rules is origin.rules and (self.change.reach is None or asks_alike)
        as_it_is &= self.swing.is_none and not origin.has_swing
        if self.floor is not None:
            parameters.store(self.model, "least_profit", self.floor)
        if as_it_is:
            return
        highs = parameters.derived_of(self.model)["greatest_order"]
        before = [part.value for part in highs.values()]
        models.derive(self.model, self.problem, self.model_rules, swing=self.swing)
        if origin.is_transformed and before != [part.value for part in highs.values()]:
            raise InputError(
                "The disjunction has been transformed for other bounds than the model now needs. "
                "Leave it to solve_model to transform, or give each product a max_order."
            )

    @contextmanager
    def posed(self) -> Iterator[None]:
        """The model with its derived parts true for this question. Afterwards, they and the bounds are as they were."""
        orders = list(self.model.order.values())
        highs = parameters.derived_of(self.model)["greatest_order"].values()
        with models.restored(self.model), bounds_kept(orders):
            self._derive()
            for order, derived in zip(orders, highs):
                if order.ub is None or order.ub > derived.value:
                    order.setub(derived)
            yield

    @cached_property
    def users_rows(self) -> list[Any]:
        """Without the limit, those that read a share of the unconstrained profit are left out too."""
        change = self.change
        return [row for row in change.rows if not self.is_aside or id(row) not in change.rows_on_shares]

    @cached_property
    def built_in_rows(self) -> list[Any]:
        """Those that hold in every case of the model."""
        alternatives = set(map(id, self.method.alternatives(self.model)))
        rows = [row for row in self.change.built_in_rows if id(row.parent_block()) not in alternatives]
        floor_row = self.model.component("affordable")
        rows = [row for row in rows if row is not floor_row or self.floor is not None]
        of_goal = self.model.component("tail") if self.job.problem.goal is not None else None
        rows = [row for row in rows if not self.is_aside or row.parent_block() is not of_goal]
        if not self._sets_limit_aside:
            return rows
        kept = (*self.method.definitions, "affordable")
        blocks = (self.model.rules, of_goal)
        return [row for row in rows if row.parent_block() in blocks or row.parent_component().local_name in kept]

    def alternatives_to_check(self) -> list[list[Any]]:
        """The built-in rows of each case that the variables' values may be held to."""
        if self._sets_limit_aside or not self.method.alternatives(self.model):
            return [[]]
        return [rows_in(block) for block in self.method.chosen(self.model)]

    def programs(self) -> list[Program]:
        """One for each case of the model, at the present values of its Params and fixed variables."""
        change = self.change
        blocks = [] if self.extra is None else [self.extra]
        if change.pinned:
            blocks.append(self.method.pinned(self.model, self.job.problem, self.model_rules, change.pinned))
        rows = [*self.built_in_rows, *self.users_rows, *(row for block in blocks for row in rows_in(block))]
        rows += [*self.kept, *cuts.cuts_of(self.model)]
        scaling = change.scaling
        if id(self.goal) not in scaling.unknown:
            origin = models.origin_of(self.model)
            factor = scaling.factors[id(origin.profit_objective if self.goal is origin.profit else origin.objective)]
            scaling = replace(scaling, factors={**scaling.factors, id(self.goal): factor})
        suffixes = [] if self.is_aside else change.suffixes
        cases = [] if self._sets_limit_aside else self.method.cases(self.model)
        return [
            Program(
                rows if case is None else [*rows, *rows_in(case)],
                self.goal,
                scaling,
                suffixes=[suffix for suffix in suffixes if suffix.export_enabled() and len(suffix)],
                wants_duals=any(suffix.import_enabled() and suffix.local_name == "dual" for suffix in suffixes),
                owners=[*blocks, case],
                start_is_searched=change.is_linear and not (change.objective or self.kept or self.job.trial),
            )
            for case in cases or [None]
        ]
