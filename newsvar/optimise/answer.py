"""The optimiser's frozen answer. Its attributes are keys of the JSON document."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import NewsvarError
from newsvar.base.notice import WithNotices
from newsvar.base.numerics import Array
from newsvar.base.record import Record
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.recourse import Earnings

_EXIT_CODES = {"infeasible": 3, "unknown": 4}


@dataclass(frozen=True)
class RiskReport(Record):
    target: float
    limit: float
    measure: str
    confidence: float | None
    probability: float | None = None
    error: float | None = None
    computed_by: str | None = None
    met: bool = False
    new_periods: float | None = None
    target_share: float | None = None
    give_up: float | None = None
    interval: tuple[float, float] | None = None


class Wording(NamedTuple):
    """An objective's own words: for what a better plan would have, for itself, and for its figures."""

    better: str
    title: str | None
    value: str
    bound: str


@dataclass(frozen=True)
class ObjectiveReport(Record):
    """What was maximised or minimised, the plan's value of it, and a bound that no plan passes."""

    name: str
    value: float | None = None
    bound: float | None = None
    _wording: Wording = field(repr=False, compare=False, kw_only=True)


@dataclass(frozen=True)
class Unconstrained(Record):
    """The best plan under the ordering rules alone."""

    expected_profit: float
    probability: float | None
    orders: Mapping[str, float] = field(repr=False)


@dataclass(frozen=True)
class Reachable(Record):
    lowest_probability: float
    highest_target: float


@dataclass(frozen=True)
class Resource(Record):
    """The budget or a capacity. Where it binds, raising it to ``relaxed_limit`` would earn ``gain`` more."""

    name: str
    limit: float
    used: float
    relaxed_limit: float | None = None
    gain: float | None = None


@dataclass(frozen=True)
class ShadowPrices(Record):
    """What one more unit of each key earns: 0 where it is slack, and None where there is no slope or no such key."""

    probability: float | None
    target: float | None
    budget: float | None
    capacities: Mapping[str, float | None]


@dataclass(frozen=True)
class Safety(Record):
    """What `give_up` costs, and what it buys. docs/results.md describes each attribute."""

    give_up: float
    cost: float
    target: float
    unconstrained_target: float
    measure: str
    share: float
    bad_days: float
    unconstrained_bad_days: float
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Answer(WithNotices):
    """A plan and what it earns and risks; or why there is none. docs/results.md describes each attribute."""

    status: str
    method: str
    solver: str | None = None
    solver_status: str | None = None
    orders: Mapping[str, float] | None = None
    objective: ObjectiveReport
    expected_profit: float | None = None
    profit_interval: tuple[float, float] | None = None
    spend: float | None = None
    profit_std: float | None = None
    profit_quantile: float | None = None
    tail_mean: float | None = None
    risk: RiskReport | None = None
    bound: float | None = None
    gap: float | None = None
    bound_by: str | None = None
    statistical_bound: float | None = None
    unconstrained: Unconstrained | None = None
    reachable: Reachable | None = None
    safety: Safety | None = None
    resources: tuple[Resource, ...] = ()
    shadow_prices: ShadowPrices | None = None
    broken_rules: tuple[str, ...] = ()
    nudged_orders: Mapping[str, float] | None = None
    seconds: float = 0.0
    _problem: Instance = field(repr=False, compare=False)
    _extra_cost: float = field(default=0.0, repr=False, compare=False)
    _earnings: Earnings | None = field(default=None, repr=False, compare=False)
    _least_risky: Array | None = field(default=None, repr=False, compare=False)

    @property
    def exit_code(self) -> int:
        """What the command would exit with."""
        return _EXIT_CODES.get(self.status, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}


def problem_of(answer: Answer) -> Instance:
    """The problem as it was solved."""
    return answer._problem  # noqa: SLF001 - the one way behind the face


def plan_of(answer: Answer) -> Array:
    """The orders, in the products' order. Raises NewsvarError if there are none."""
    if answer.orders is None:
        raise NewsvarError(f"This result is {answer.status} and holds no plan. See its `reachable`.")
    return in_order(answer, answer.orders)


def purchase_of(answer: Answer) -> Purchase:
    """The plan with what it pays. Raises NewsvarError if there is none."""
    return Purchase(plan_of(answer), answer._extra_cost, answer._earnings)  # noqa: SLF001 - the one way behind the face


def wording_of(answer: Answer) -> Wording:
    """The words of the answer's objective."""
    return answer.objective._wording  # noqa: SLF001 - the one way behind the face


def least_risky_of(answer: Answer) -> Array | None:
    """With no plan, the orders that have the lowest probability of `reachable`, if that was sought."""
    return answer._least_risky  # noqa: SLF001 - the one way behind the face


def in_order(answer: Answer, orders: Mapping[str, float]) -> Array:
    """With 0 for any products at the problem's end that a result does not show."""
    values = np.fromiter(orders.values(), float)
    return np.pad(values, (0, len(problem_of(answer).names) - len(values)))
