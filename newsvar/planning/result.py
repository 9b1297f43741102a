"""The frozen result. Its attributes are the keys of the JSON document."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.errors import NewsvarError
from newsvar.base.numerics import Array, ratio
from newsvar.base.record import FrozenDict, Record
from newsvar.base.wording import amount, percent
from newsvar.planning.distribution import ProfitDistribution
from newsvar.problem.instance import Instance
from newsvar.profit import moments
from newsvar.sales.sales import Reading

if TYPE_CHECKING:
    import pandas as pd

_EXIT_CODES = {"infeasible": 3, "unknown": 4}
_NOTEBOOK_ROWS = 30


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
class TrackRecord(Record):
    """Of these recent ``periods``, so many had a plan within the limit, and so many of those missed their target."""

    periods: int
    planned: int
    misses: int
    days: tuple[Mapping[str, Any], ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """A plan and what it earns and risks; or why there is none. docs/results.md describes each attribute."""

    status: str
    method: str
    solver: str | None = None
    solver_status: str | None = None
    orders: Mapping[str, float] | None = None
    expected_profit: float | None = None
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
    resources: tuple[Resource, ...] = ()
    broken_rules: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    history: Reading | None = None
    for_date: str | None = None
    track_record: TrackRecord | None = None
    seconds: float = 0.0
    _problem: Instance = field(repr=False, compare=False)

    @property
    def exit_code(self) -> int:
        """What the command would exit with."""
        return _EXIT_CODES.get(self.status, 0)

    @cached_property
    def products(self) -> Mapping[str, Mapping[str, float]] | None:
        """For each product: its order, expected profit, sales, leftovers and lost sales, and its fill rate."""
        if self.orders is None:
            return None
        columns = columns_of(self)
        rows = zip(*(column.tolist() for column in columns.values()))
        return FrozenDict({name: FrozenDict(zip(columns, row)) for name, row in zip(self.orders, rows)})

    @cached_property
    def distribution(self) -> ProfitDistribution:
        """The plan's profit: cdf, density, quantile, tail_mean, mean, std, top and top_probability."""
        return ProfitDistribution(self._problem.profit(plan_of(self)))

    def cdf(self, profit: Any) -> Any:
        """P[profit < x]"""
        return self.distribution.cdf(profit)

    def density(self, profit: Any) -> Any:
        return self.distribution.density(profit)

    def quantile(self, probability: Any) -> Any:
        return self.distribution.quantile(probability)

    def to_dict(self) -> dict[str, Any]:
        """The document that ``--json`` prints."""
        products = self.products and {name: dict(row) for name, row in self.products.items()}
        return super().to_dict() | {"products": products}

    def to_frame(self) -> "pd.DataFrame":
        """A row a product, indexed by name; no rows if there is no plan."""
        import pandas as pd

        if self.orders is None:
            return pd.DataFrame({"order": []}, index=pd.Index([], name="name"))
        return pd.DataFrame(columns_of(self), index=pd.Index(list(self.orders), name="name"), copy=True)

    def _repr_html_(self) -> str:
        facts = [f"<b>{self.status}</b> by {self.method}"]
        if self.expected_profit is not None:
            facts.append(f"expected profit {amount(self.expected_profit)}")
        if self.risk and self.risk.probability is not None:
            facts.append(f"chance of earning under {amount(self.risk.target)}: {percent(self.risk.probability)}")
        if self.reachable:
            facts.append(
                f"lowest probability {self.reachable.lowest_probability}, "
                f"highest target {self.reachable.highest_target}"
            )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.broken_rules + self.warnings)
        table = "" if self.orders is None else self.to_frame().to_html(max_rows=_NOTEBOOK_ROWS, float_format=amount)
        return f"<p>{'; '.join(facts)}</p>{table}{notes}"

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}


def problem_of(result: Result) -> Instance:
    return result._problem  # noqa: SLF001 - the one way behind the face


def plan_of(result: Result) -> Array:
    if result.orders is None:
        raise NewsvarError(f"This result is {result.status} and holds no plan. See its `reachable`.")
    return np.fromiter(result.orders.values(), float)


def columns_of(result: Result) -> dict[str, Array]:
    """The figures of `Result.products`, a column each."""
    problem, orders = problem_of(result), plan_of(result)
    items, demand = problem.catalogue, problem.marginals
    stock = orders + items.on_hand
    leftovers = demand.leftover(stock)
    forecast = (
        {"forecast": demand.mean, "forecast_low": demand.ppf(0.05), "forecast_high": demand.ppf(0.95)}
        if result.for_date
        else {}
    )
    return {
        "order": orders,
        "expected_profit": moments.expected(items, demand, orders),
        "expected_sales": stock - leftovers,
        "expected_leftovers": leftovers,
        "expected_lost_sales": np.maximum(demand.mean - stock + leftovers, 0),
        "fill_rate": np.clip(ratio(stock - leftovers, demand.mean, 1.0), 0, 1),
    } | forecast
