"""The days that Orders shows: each with its plans, what was recorded, and the orders as they stand in its fields."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from newsvar.api.choices import Choices, with_choices
from newsvar.api.planning import evaluate_only
from newsvar.api.problem import as_problem
from newsvar.app import advice, folder
from newsvar.app.forms import Form, FormError, Numbers, day_in, tag, text_in
from newsvar.base.errors import InputError
from newsvar.base.numerics import Array
from newsvar.files.days import for_periods
from newsvar.optimise.answer import plan_of
from newsvar.shop.assortment import chosen
from newsvar.shop.result import Result, shop_behind
from newsvar.shop.shop import Shop, after

_MOST_DAYS = 14
_DECIMALS = 3  # of an order that is not in whole units

Earlier = tuple[tuple[str, bytes], ...]  # the orders of a range's earlier days, by day


def fields(kind: str, store: str | None, day: str, names: Sequence[str] = ("",)) -> list[str]:
    """One for each product; or with no names, how all of them start."""
    return [f"{kind}:{tag(store)}:{day}:{name and tag(name)}" for name in names]


def advised(plan: Result) -> Array:
    """Its orders, as they are shown and recorded. Under terms they are rounded up, or they could miss a threshold."""
    shop = shop_behind(plan)
    orders = plan_of(plan)[: len(shop.names)]
    if shop.problem.has_terms:
        scale = 10**_DECIMALS
        return np.ceil(np.round(orders * scale, 6)) / scale
    return np.round(orders, _DECIMALS)


def recorded_on(shop: Shop, day: str) -> Array | None:
    """NaN for a product with no row."""
    return None if shop.stock is None else shop.stock.placed.get(np.datetime64(day))


def last_sales(shop: Shop) -> str:
    """The first day of the last period whose sales are in."""
    if shop.sales is None or shop.sales.dates is None:
        raise InputError((shop.sales and shop.sales.undated) or "The sales have no dates. Choose them under Sales.")
    return str(shop.sales.dates[-1])


@dataclass(frozen=True, eq=False)
class Day:
    """One whose sales are in, or that has a ``fault``, has no ``choices``. The slider is at ``position``."""

    store: str | None
    shop: Shop
    date: str
    choices: Choices | None = None
    fault: str | None = None
    position: int = 0
    earlier: Earlier = ()

    @property
    def plan(self) -> Result | None:
        """None where nothing can be ordered."""
        if self.choices is None or not self.choices.plans or self.choices.result.closed:
            return None
        return self.choices.plans[self.position]

    @property
    def recorded(self) -> Array | None:
        units = recorded_on(self.shop, self.date)
        return None if units is None else np.nan_to_num(units)

    @property
    def fields(self) -> list[str]:
        return fields("order", self.store, self.date, self.shop.names)

    @property
    def untyped(self) -> Array:
        """The orders that its fields open with."""
        assert self.plan is not None
        return advised(self.plan) if self.recorded is None else self.recorded

    @property
    def listed(self) -> Array:
        """For each product, whether it has a field."""
        is_withdrawn = chosen(self.shop.assortment.withdrawn, len(self.shop.names))
        return ~is_withdrawn if self.recorded is None else ~is_withdrawn | (self.recorded > 0)

    @property
    def basis(self) -> str:
        """Changes with the earlier orders that it was planned on."""
        return tag(repr(self.earlier))

    def orders(self, form: Form, numbers: Numbers) -> Array:
        """As typed. A field that is empty or at fault counts as 0."""
        is_typed = [own in form for own in self.fields] & self.listed
        typed = [(numbers.read(own) or 0.0) if is_own else 0.0 for own, is_own in zip(self.fields, is_typed)]
        return np.where(is_typed, typed, self.untyped)

    def checked(self, orders: Array) -> Result:
        """Held to the target of the plan that the slider stands at."""
        plan = self.plan
        assert plan is not None
        if np.array_equal(orders, advised(plan)):
            return plan
        shop = shop_behind(plan)
        if shop.problem.risk and plan.risk:
            held = replace(shop.problem.risk, target=plan.risk.target, give_up=None)
            shop = shop.changed(problem=shop.problem.changed(goal=None)).with_risk(held)
        return evaluate_only(shop, dict(zip(shop.names, orders.tolist())))


@lru_cache(maxsize=8)
def _dated(_: tuple[str, date], store: str | None, when: tuple[str, ...]) -> list[Shop]:
    return for_periods(folder.shop(store), when)


@lru_cache(maxsize=3 * _MOST_DAYS)
def _choices(
    seen: tuple[str, date], store: str | None, when: tuple[str, ...], number: int, earlier: Earlier
) -> Choices:
    shop = _dated(seen, store, when)[number]
    for day, orders in earlier:
        shop = after(shop, np.datetime64(day), np.frombuffer(orders))
    return with_choices(as_problem(shop), "auto", None, None, None, None, impatient=True, tracked=False)


def _position(form: Form, field: str, choices: Choices) -> int:
    with suppress(ValueError):
        if 0 <= (position := int(text_in(form, field))) < len(choices.plans):
            return position
    return next((number for number, plan in enumerate(choices.plans) if plan is choices.result), 0)


def chosen_range(form: Form) -> tuple[str, str] | None:
    """None for the next delivery."""
    ends = [day_in(form, key) for key in ("first", "last") if form.get(key)]
    if ends != sorted(ends):
        raise FormError({"last": "The last day cannot come before the first."})
    return (ends[0], ends[-1]) if ends else None


def _dates(seen: tuple[str, date], store: str | None, form: Form) -> tuple[list[str], tuple[str, ...]]:
    """The days that are not planned, and what `--for` would take for the others."""
    shop = folder.shop(store)
    if (ends := chosen_range(form)) is None:
        return [], ()
    in_range = [str(own.day) for own in _dated(seen, store, ("..".join(ends),))]
    recorded = [str(day) for day in (shop.stock.placed if shop.stock else ()) if ends[0] <= str(day) <= ends[1]]
    if len({*in_range, *recorded}) > _MOST_DAYS:
        raise FormError({"last": f"Choose up to {_MOST_DAYS} deliveries."})
    coming = tuple(day for day in in_range if day > last_sales(shop))
    return sorted({*in_range, *recorded} - {*coming}), coming


def days_of(form: Form) -> Iterator[Day]:
    """In turn, since each is planned on the orders that stand in the fields of those before it."""
    seen = (folder.version(), date.today())
    store = folder.store_chosen(form.get("store"))
    shop = folder.shop(store)
    unplanned, when = _dates(seen, store, form)
    yield from (Day(store, shop, day) for day in unplanned)
    earlier: Earlier = ()
    for number, dated in enumerate([] if unplanned and not when else _dated(seen, store, when)):
        day = Day(store, shop, str(dated.day), earlier=earlier)
        try:
            choices = _choices(seen, store, when, number, earlier)
        except InputError as error:
            yield replace(day, fault=advice.in_words(error.faults))
            continue
        day = replace(day, choices=choices, position=_position(form, fields("plan", store, day.date)[0], choices))
        yield day
        if day.plan is not None and shop.carries_stock:
            earlier += ((day.date, day.orders(form, Numbers(form)).astype(float).tobytes()),)
