"""The frozen result: the optimiser's answer, with the day, the reading and the track record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.base.record import FrozenDict, Record, plain
from newsvar.base.wording import amount, percent
from newsvar.model.profit import moments
from newsvar.optimise.answer import Answer, plan_of, problem_of, purchase_of
from newsvar.optimise.distribution import ProfitDistribution
from newsvar.shop.notes import notes_on_orders, notes_on_sales
from newsvar.shop.purchasing import SupplierOrder, columns_under_terms, supplier_orders
from newsvar.shop.sales.sales import Reading
from newsvar.shop.shop import Shop

if TYPE_CHECKING:
    import pandas as pd

_NOTEBOOK_ROWS = 30


@dataclass(frozen=True)
class TrackRecord(Record):
    """Of these recent ``periods``, so many had a plan, and so many of those missed their target."""

    periods: int
    planned: int
    misses: int
    days: tuple[Mapping[str, Any], ...] = field(repr=False)
    compromises: int = 0
    unconstrained_misses: int = 0


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    """A plan and what it earns and risks; or why there is none. docs/results.md describes each attribute."""

    history: Reading | None = None
    deliveries: Reading | None = None
    counts: Reading | None = None
    for_date: str | None = None
    closed: bool = False
    track_record: TrackRecord | None = None
    _shop: Shop = field(repr=False, compare=False)

    @cached_property
    def products(self) -> Mapping[str, Mapping[str, float]] | None:
        """For each product: its order, expected profit, sales, leftovers and lost sales, and its fill rate."""
        if self.orders is None:
            return None
        columns = columns_of(self)
        rows = zip(*(column.tolist() for column in columns.values()))
        return FrozenDict({name: FrozenDict(zip(columns, row)) for name, row in zip(self.orders, rows)})

    @cached_property
    def suppliers(self) -> Mapping[str, SupplierOrder] | None:
        """For each supplier: the goods, the order costs and the total that are paid to it."""
        return None if self.orders is None else supplier_orders(self._problem, plan_of(self))

    @cached_property
    def distribution(self) -> ProfitDistribution:
        """The plan's profit: cdf, density, quantile, tail_mean, mean, std, top and top_probability."""
        return ProfitDistribution(purchase_of(self).profit(self._problem))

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
        return super().to_dict() | {"products": products, "suppliers": plain(self.suppliers)}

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


def _shown(orders: Mapping[str, float], shop: Shop) -> Mapping[str, float]:
    return FrozenDict({name: orders[name] for name in shop.names})


def result_of(shop: Shop, answer: Answer, record: TrackRecord | None = None) -> Result:
    """The answer to this shop's problem, with all that the shop knows besides."""
    shop = shop.changed(problem=problem_of(answer))
    notices = [*notes_on_sales(shop), *answer.notices]
    if answer.orders is not None:
        notices += notes_on_orders(shop, plan_of(answer))
    figures = {entry.name: getattr(answer, entry.name) for entry in fields(Answer)}
    figures["notices"] = tuple(notices)
    if shop.cover is not None:
        figures["orders"] = answer.orders and _shown(answer.orders, shop)
        figures["nudged_orders"] = answer.nudged_orders and _shown(answer.nudged_orders, shop)
        if free := answer.unconstrained:
            figures["unconstrained"] = replace(free, orders=_shown(free.orders, shop))
    closed = shop.prediction is not None and shop.prediction.closed
    if shop.stock is not None:
        figures |= {"deliveries": shop.stock.reading, "counts": shop.stock.counts_reading}
    return Result(**figures, history=shop.reading, for_date=shop.date, closed=closed, track_record=record, _shop=shop)


def shop_behind(result: Result) -> Shop:
    """With the problem as it was solved: for the period's demand, and a target that is a sum."""
    return result._shop  # noqa: SLF001 - the one way behind the face


def columns_of(result: Result) -> dict[str, Array]:
    """The figures of `Result.products` by key, each with an entry a product."""
    items = problem_of(result).catalogue
    demand = problem_of(result).marginals
    orders = plan_of(result)
    stock = orders + items.on_hand
    leftovers = demand.leftover(stock)
    sales = stock - leftovers
    profits = moments.expected(items, demand, orders)
    if (earnings := purchase_of(result).earnings) is not None:
        sales = earnings.sales
        leftovers = earnings.leftovers
        forgone = items.shortage_penalty * (demand.mean - sales)
        profits = items.price * sales + items.salvage * leftovers - items.cost * orders - forgone
    columns = {
        "order": orders,
        "expected_profit": profits,
        "expected_sales": sales,
        "expected_leftovers": leftovers,
        "expected_lost_sales": np.maximum(demand.mean - sales, 0),
        "fill_rate": np.clip(ratio(sales, demand.mean, 1.0), 0, 1),
    }
    if result.for_date:
        columns |= {"forecast": demand.mean, "forecast_low": demand.ppf(0.05), "forecast_high": demand.ppf(0.95)}
    if (terms := problem_of(result).terms) is not None:
        columns |= columns_under_terms(problem_of(result), orders)
        beyond = columns["goods"] + columns["order_cost"] + terms.unpaid(orders) - items.cost * orders
        columns["expected_profit"] = profits - beyond
    if (cover := shop_behind(result).cover) is not None:
        columns = {key: column[:-1] for key, column in columns.items()}
        columns["expected_profit"] = columns["expected_profit"] + cover.rest.mean(axis=0)
        columns |= cover.figures(orders[:-1])
    return columns


def status_shown(result: Result) -> str:
    """For people, to whom a closed day is not optimal."""
    return "closed" if result.closed and result.status != "violated" else result.status


def places_by_value(result: Result, orders: Array) -> list[int]:
    """The products' places: by their group, if they have any, and within it by what these orders sell for."""
    shop = shop_behind(result)
    value = (shop.problem.catalogue.price * orders).tolist()[: len(shop.names)]
    groups = [shop.assortment.groups.get(place) for place in range(len(value))]
    ranks = {group: rank for rank, group in enumerate(dict.fromkeys(filter(None, groups)))}
    return sorted(range(len(value)), key=lambda place: (ranks.get(groups[place] or "", len(ranks)), -value[place]))
