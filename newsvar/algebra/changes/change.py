"""The one place where a changed model is classified. Whatever is not known to be safe is left to a global solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra.changes.additions import Additions, additions_to
from newsvar.algebra.changes.built_ins import as_they_stand
from newsvar.algebra.changes.extra_cost import discounted, refuse_odd_cost, with_budget_as_row
from newsvar.algebra.changes.own_objective import OwnObjective
from newsvar.algebra.changes.reach import Reach, reach_of
from newsvar.algebra.changes.readings import Reading
from newsvar.algebra.changes.recourse import Recourse, has_say, on_its_scenarios, recourse_of
from newsvar.algebra.changes.scaling import built_in_scaling, scaling_of, suffixes_of
from newsvar.algebra.expressions import number, own_bounds
from newsvar.algebra.formulations import parameters
from newsvar.algebra.models import follow_params, is_as_built, origin_of
from newsvar.algebra.solvers.program import Scaling
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase

_BOUND = "greatest_order"


@dataclass(frozen=True)
class Change:
    """All that solving must know of a model as it stands. The defaults are those of a model as built."""

    problem: Instance
    built_in_rows: list[Any]
    scaling: Scaling
    rules: Rules  # for newsvar's own search: every plan of the model keeps their rows
    is_linear: bool = True  # those rules state all that restricts a plan
    rows: list[Any] = field(default_factory=list)  # the user's
    variables: list[Any] = field(default_factory=list)  # the user's own
    objective: OwnObjective | None = None
    extra_cost: Any = None  # the Expression, unless it is 0
    recourse: Recourse | None = None
    rebound: list[Any] = field(default_factory=list)  # built-in variables whose bounds the user has narrowed
    uses_inner: bool = False  # it reads built-in variables whose values the orders do not settle
    pinned: frozenset[str] = frozenset()  # products that it might pay to sell less of
    in_ms: frozenset[str] = frozenset()  # products whose greatest_order a row of the user's may read
    rows_on_shares: frozenset[int] = frozenset()  # the ids of those that read a target or a floor that is a share
    operators: Mapping[str, str] = field(default_factory=dict)  # each function, and a row that uses it
    reach: Reach | None = None
    pushed: Array | None = None  # products that it might pay to order more of than could ever sell
    suffixes: list[Any] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)

    @property
    def changes_profit(self) -> bool:
        """Whether the orders alone no longer give a plan's profit."""
        return self.extra_cost is not None or self.recourse is not None

    def purchase(self, orders: Array) -> Purchase:
        """The plan of these orders, at which the model's variables must stand."""
        extra = 0.0 if self.extra_cost is None else number(self.extra_cost)
        return Purchase(orders, extra, None if self.recourse is None else self.recourse.earnings())


def no_change(model: Any, problem: Instance, rules: Rules) -> Change:
    """For a model that no user has seen. Its plans are held to these rules."""
    rows = [row for row, _ in origin_of(model).of_kind(pyo.Constraint)]
    return Change(problem, rows, built_in_scaling(model), rules)


def _limits_sales(name: str) -> InputError:
    return InputError(
        f"{name} limits `sales`, but this model's profit and risk take all that is in demand and in stock to be sold. "
        'Limit `order` instead, or `sold` in the model "two-stage".'
    )


def _pinned(model: Any, problem: Instance, readings: list[Reading], rebound: list[Any]) -> frozenset[str]:
    """A row could be met by throwing sales away. Where it says so outright, it means another model, and is refused."""
    sales = origin_of(model).method.sales_of(model)
    if not sales:
        return frozenset()
    for variable in rebound:
        if id(variable) in sales and (variable.fixed or variable.ub < variable.index()[1]):
            raise _limits_sales(f"The bound of {variable.name}")
    names = set(problem.catalogue.named(problem.catalogue.mismatch < 0))
    for read in readings:
        capped = {id(variable) for variable in read.held_down()} & sales.keys()
        if read.source.ctype is pyo.Constraint and capped & set(map(id, read.written)):
            raise _limits_sales(read.source.name)
        names |= {sales[key] for key in capped | (set(map(id, read.curved)) & sales.keys())}
    first = origin_of(model).first.catalogue
    return frozenset(names - set(first.named(first.mismatch < 0)))


def _orders_in(model: Any, read: Reading) -> list[Any]:
    return [variable for variable in read.variables if variable.parent_component() is model.order]


def _pushed(model: Any, rows: list[Reading], goal: Reading | None) -> Array:
    """Orders that the objective rewards, and those in rows that `Reach` cannot weigh, unless they are only capped."""
    chosen = {id(variable) for read in rows for variable in read.variables if read.curved}
    for read in (read for read in rows if read.moving):
        capped = read.held_down() if read.source.lb is None or read.source.ub is None else []
        chosen |= set(map(id, read.variables)) - set(map(id, capped))
    if goal is not None:
        chosen |= set(map(id, goal.variables)) - set(map(id, goal.held_down())) | set(map(id, goal.curved))
    return np.array([id(order) in chosen for order in model.order.values()])


def _refuse_frozen_bounds(model: Any, problem: Instance, added: Additions) -> None:
    """A transformation copies the orders' bounds into its rows. A derived one must then still cut no optimum off."""
    if not added.conditional:
        return
    usual = origin_of(model).rules.high
    copied = {id(order) for read in added.conditional for order in _orders_in(model, read)}
    derived = list(zip(model.order.values(), parameters.derived_of(model)[_BOUND].values(), usual.tolist()))
    for order, most, _ in derived:
        if id(order) in copied and order.ub == most.value:
            order.setub(most)  # the hull has made a number of it, which would pass for the user's
    others = [read for read in added.rows if id(read.source) not in added.replacements]
    reach = reach_of(model, problem, [read for read in others if not read.moving], added.conditional)
    needed = reach.greatest(usual, _pushed(model, [*others, *added.conditional], added.objective), None)
    for (order, most, high), need in zip(derived, needed):
        # A bound under the usual one follows from the risk limit, and holds for every plan.
        if id(order) in copied and own_bounds(order)[1] is most and need > high and most.value >= high:
            raise InputError(
                f"Your transformed disjunction has copied the bound of {order.name}, {amount(high)}, which was derived "
                "for the model as built, and more may now pay. Give it a higher bound with setub, then transform."
            )


def _on_edited_profit(model: Any) -> list[Notice]:
    origin = origin_of(model)
    if is_as_built(origin.profit_objective, origin.state_of(origin.profit_objective)):
        return []
    counts = ", so it counts as an objective of your own" * origin.profit_objective.active
    return [
        Notice(
            "profit_edited",
            f"expected_profit was edited{counts}. The result's expected profit and risk, and the limit, "
            "leave the edit out. To have them count a cost, put it in extra_cost.",
        )
    ]


def _on_sample(model: Any, used: list[Any]) -> list[Notice]:
    origin = origin_of(model)
    sales = origin.method.sales_of(model)
    if origin.method.is_exact(origin.problem) or not any(id(variable) in sales for variable in used):
        return []
    return [
        Notice(
            "on_a_sample",
            "Your rows and objective read the profit on the model's sample. The result's figures are the laws' own.",
        )
    ]


def _refuse_fixed_figures(model: Any, rebound: list[Any]) -> None:
    method = origin_of(model).method
    settled = method.settled_by_orders(model) if method.takes_cuts else set()
    if pinned := [variable for variable in rebound if variable.fixed and id(variable) in settled]:
        raise InputError(f"{pinned[0].name} is fixed, though it follows from the orders. Fix or bound `order` instead.")


def _on_own_objective(problem: Instance, objective: OwnObjective | None) -> list[Notice]:
    if problem.goal is None or objective is None or objective.name == problem.goal.name:
        return []
    return [
        Notice(
            "objective_unused",
            f"The active objective is {objective.name}, so the problem's objective, {problem.goal.name}, was not used.",
        )
    ]


def classify(model: Any) -> Change:
    """Raises InputError, which names the part and the way to say it, for a change that cannot be honoured."""
    follow_params(model)
    origin = origin_of(model)
    method = origin.method
    built = as_they_stand(model)
    problem = built.problem
    added = additions_to(model, built)
    paid = added.extra_cost
    readings = [*added.rows, *added.edited, *filter(None, (added.objective, paid))]
    _refuse_frozen_bounds(model, problem, added)
    _refuse_fixed_figures(model, built.rebound)
    if paid is not None:
        refuse_odd_cost(model, paid)
    is_two_stage = method.has_recourse and has_say(model, built, added)
    problem = on_its_scenarios(model, problem) if is_two_stage else problem
    relaxed, limits = (problem, added.rows) if paid is None else with_budget_as_row(model, problem, added.rows, paid)
    steady = [read for read in limits if not read.moving]
    reach = reach_of(model, relaxed, steady, others=[] if paid is None else paid.variables)
    rules, is_complete = (reach.rules, True) if reach.is_empty else reach.own_rules()

    settled = set(map(id, model.order.values())) | method.settled_by_orders(model)
    inner = {id(variable) for variable, _ in origin.of_kind(pyo.Var)} - settled
    used = [*built.rebound, *(variable for read in readings for variable in read.variables)]
    uses_inner = any(id(variable) in inner for variable in used)
    whole_packs = all(step % 1 == 0 for order, step in zip(model.order.values(), rules.step) if order.is_integer())
    any_order = uses_inner or not whole_packs
    recourse = recourse_of(model, relaxed, limits, added, any_order=any_order) if is_two_stage else None
    curved = any(read.curved or read.moving for read in added.rows)
    objective = None if added.objective is None else OwnObjective(model, added.objective)
    rows = [read.source for read in added.rows]
    pushed = _pushed(model, limits, added.objective) | discounted(model, problem, paid)
    notes = [*built.notes, *added.notes, *_on_edited_profit(model), *_on_own_objective(problem, objective)]
    return Change(
        problem=problem,
        built_in_rows=built.rows,
        scaling=scaling_of(model, reach, added.variables, rows if objective is None else [*rows, objective.goal]),
        rules=rules,
        is_linear=is_complete and whole_packs and not (curved or built.rebound or paid or recourse),
        rows=rows,
        variables=added.variables if recourse is None else [*added.variables, *model.sold.values()],
        objective=objective,
        extra_cost=None if paid is None else paid.source,
        recourse=recourse,
        rebound=built.rebound,
        uses_inner=uses_inner or bool(built.rebound),
        pinned=_pinned(model, problem, [read for read in readings if read is not paid], built.rebound),
        in_ms=frozenset(
            order.index() for read in readings for order in _orders_in(model, read) if _BOUND in read.moving
        ),
        rows_on_shares=frozenset(id(read.source) for read in added.rows if read.moving - {_BOUND}),
        operators={name: read.source.name for read in readings for name in read.operators},
        reach=reach,
        pushed=pushed | any_order | is_two_stage,
        suffixes=[suffix for suffix in suffixes_of(model) if suffix.local_name != "scaling_factor"],
        notes=[*notes, *_on_sample(model, used)],
    )
