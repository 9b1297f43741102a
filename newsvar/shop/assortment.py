"""Which products are on sale, and the demand of those that have too few sales of their own."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.model.laws.marginals import Marginals
from newsvar.shop.sales.sales import Sales

NEW = 14  # periods since its first sale, until which a product's own sales say little
_WITH_THE_SHOP = 0.5  # the correlation of a law's scores with those of the shop's total
_NOTICES: dict[str, tuple[Any, ...]] = {  # the finding, the advice and any cures
    "no_sales_yet": (
        "There are no sales of {} yet, so none is ordered.",
        "To order it, give it 'like' with the name of a product that sells as much, or a 'demand' law.",
    ),
    "few_sales": ("There are only a few periods of sales of {}, so the forecast is rough.", ""),
    "stopped": (
        "Not sold lately, so not ordered: {}.",
        "If one is back, give it on_sale: yes.",
        Cure("products.on_sale", True),
    ),
    "back_on_sale": ("Not sold lately, and ordered since on_sale says yes: {}.", ""),
    "own_sales_now": ("Planned by its own sales now, so its 'like' or 'demand' can be removed: {}.", ""),
}


@dataclass(frozen=True, eq=False)
class Assortment:
    """The keys `on_sale`, `like` and `group`, and laws beside a history. Products are known by their places."""

    back: frozenset[int] = frozenset()
    withdrawn: frozenset[int] = frozenset()
    like: Mapping[int, int] = field(default_factory=dict)
    laws: Mapping[int, Marginals] = field(default_factory=dict)
    groups: Mapping[int, str] = field(default_factory=dict)


class Offered(NamedTuple):
    """Demand with a row a scenario and a column a product, and warnings on how it came about."""

    values: Array
    notes: tuple[Notice, ...]


def chosen(places: Iterable[int], size: int) -> Array:
    """A mask over so many products."""
    mask = np.zeros(size, dtype=bool)
    mask[list(places)] = True
    return mask


def ages(sales: Sales) -> Array:
    """For each product, the open periods from its first sale on; 0 if it has none."""
    return np.logical_or.accumulate(sales.units[sales.open] > 0).sum(axis=0)


def _drawn(law: Marginals, totals: Array, seed: int) -> Array:
    """Even quantiles of the law, one for each scenario, and higher where the shop's total is."""
    levels = (np.arange(len(totals)) + 0.5) / len(totals)
    busy = special.ndtri(levels[np.argsort(np.argsort(totals, kind="stable"))])
    noise = np.random.default_rng(seed).standard_normal(len(totals))
    scores = _WITH_THE_SHOP * busy + math.sqrt(1 - _WITH_THE_SHOP**2) * noise
    return np.maximum(law.ppf(levels[np.argsort(np.argsort(scores)), None])[:, 0], 0)


def _notes(assortment: Assortment, names: Sequence[str], sales: Sales, stopped: Array, *, dated: bool) -> list[Notice]:
    size = len(names)
    age = ages(sales)
    back = chosen(assortment.back, size)
    helped = chosen([*assortment.like, *assortment.laws], size)
    rough = (age > 0) & (age < min(NEW, sales.open.sum() / 2)) & ~helped & ~stopped & dated
    found = {
        "no_sales_yet": (age == 0) & ~helped,
        "few_sales": rough,
        "stopped": stopped & ~back,
        "back_on_sale": stopped & back,
        "own_sales_now": helped & (age >= NEW),
    }
    wanted = ~chosen(assortment.withdrawn, size)
    named = {code: [names[place] for place in np.flatnonzero(mask & wanted).tolist()] for code, mask in found.items()}
    return [_notice(code, products) for code, products in named.items() if products]


def _notice(code: str, products: Sequence[str]) -> Notice:
    finding, advice, *cures = _NOTICES[code]
    return Notice(code, finding.format(some(products)), advice, products=products, cures=cures)


def without_stopped(notes: Sequence[Notice], ordered: Collection[str]) -> tuple[Notice, ...]:
    """The notes, no longer saying that these products are not ordered."""
    stopped = [name for note in notes if note.code == "stopped" for name in note.products if name not in ordered]
    return (*(note for note in notes if note.code != "stopped"), *[_notice("stopped", stopped)] * bool(stopped))


def offered(
    assortment: Assortment, names: Sequence[str], sales: Sales, values: Array, stopped: Array | None
) -> Offered:
    """``values`` are made from these sales: by a forecast, which also says what has ``stopped``, or as a history."""
    size = len(names)
    age = ages(sales)
    new = [place for place in (*assortment.like, *assortment.laws) if age[place] < NEW]
    gone = np.zeros(size, dtype=bool) if stopped is None else stopped & ~chosen(new, size)
    demand = values * (~gone | chosen(assortment.back, size))
    totals = demand.sum(axis=1)
    for place in new:
        law = assortment.laws.get(place)
        demand[:, place] = values[:, assortment.like[place]] if law is None else _drawn(law, totals, place)
    demand[:, list(assortment.withdrawn)] = 0
    return Offered(demand, tuple(_notes(assortment, names, sales, gone, dated=stopped is not None)))
