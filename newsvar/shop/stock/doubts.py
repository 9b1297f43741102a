"""What a shop should know of its books."""

from collections.abc import Sequence

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import some, units
from newsvar.model.catalogue.products import Catalogue
from newsvar.shop.forecast.series import zero_runs
from newsvar.shop.stock.books import Kept
from newsvar.shop.stock.calendar import Calendar

_RECENT = 14  # periods, in which a flaw in the books is worth a warning
_WORTH_A_COUNT = 0.5  # periods of demand, between the books and the estimate
_DOUBTED = 0.1  # the chance that the books are right
_MOST_TO_COUNT = 8
_LONG_EMPTY = 14  # open periods


def _on_sales_beyond_stock(kept: Kept, calendar: Calendar, names: Sequence[str]) -> list[Notice]:
    last = {
        names[place]: calendar.date(number)
        for number, products in kept.beyond.items()
        if number >= -_RECENT
        for place in np.flatnonzero(products).tolist()
    }
    listed = some([f"{name} ({day})" for name, day in last.items()])
    said = f"More sold than the record had in stock, so the books were wrong: {listed}."
    return [Notice("sold_beyond_stock", said, "Correct the record, or add a count.", products=list(last))] * bool(last)


def _on_gaps(kept: Kept, calendar: Calendar) -> list[Notice]:
    days = [str(calendar.date(number)) for number in kept.assumed if number >= -_RECENT]
    notice = Notice(
        "delivery_not_recorded",
        f"The record has no delivery for {some(days)}, so a usual one is assumed.",
        "Enter the orders with `newsvar record`, as 0 if nothing came.",
        cures=[Cure("deliveries.closed", tuple(days))] * (calendar.period == "day"),
    )
    return [notice] * bool(days)


def _on_counting(kept: Kept, items: Catalogue, from_books: Array) -> list[Notice]:
    """For the few products on which the books and the estimate differ by the most money."""
    estimate = kept.books.estimate
    written = kept.books.written
    believed = estimate.stock()
    apart = np.abs(written - believed)
    doubted = from_books & (apart >= np.maximum(_WORTH_A_COUNT * estimate.demand.level, estimate.demand.unit))
    doubted &= estimate.trust() < _DOUBTED
    at_stake = np.minimum(apart, 7 * estimate.demand.level) * items.price
    places = [place for place in np.argsort(-at_stake, kind="stable").tolist() if doubted[place]]
    listed = [f"{items.names[i]} ({units(written[i])} in the books, taken as {units(believed[i])})" for i in places]
    notice = Notice(
        "count_stock",
        f"The sales do not fit the stock in the books: {some(listed, _MOST_TO_COUNT, '; ')}.",
        "Count them after closing, and enter that in the table of deliveries: {counts: ...}.",
        products=[items.names[place] for place in places[:_MOST_TO_COUNT]],
    )
    return [notice] * bool(places)


def _on_long_empty(kept: Kept, items: Catalogue) -> list[Notice]:
    sales = kept.sales.take(kept.sales.open)
    if len(sales) < _LONG_EMPTY or sales.sold_out is None or sales.restocked is None:
        return []
    empty = (sales.sold_out > 0.5) & (sales.units == 0) & ~sales.restocked
    products = items.named((zero_runs(~empty)[-1] >= _LONG_EMPTY) & sales.units.any(axis=0) & (items.max_order > 0))
    notice = Notice(
        "long_empty",
        f"The shelf has long been empty, so demand is taken to be what it was before: {some(products)}.",
        "If one has gone for good, give it on_sale: no.",
        products=products,
        cures=[Cure("products.on_sale", False)],
    )
    return [notice] * bool(products)


def _on_overruled(kept: Kept, items: Catalogue, from_books: Array) -> list[Notice]:
    written = kept.books.written
    overruled = ~from_books & kept.books.kept & (np.abs(items.on_hand - written) > 0.5)
    listed = [
        f"{items.names[place]} ({units(items.on_hand[place])}, and {units(written[place])} in the books)"
        for place in np.flatnonzero(overruled).tolist()
    ]
    notice = Notice(
        "on_hand_overrules",
        f"on_hand overrules the books: {some(listed, mark='; ')}.",
        "Unless it is this morning's stock, remove it. Enter stock with its date under deliveries: {counts: ...}.",
        products=items.named(overruled),
        cures=[Cure("products.on_hand", 0)],
    )
    return [notice] * bool(listed)


def notes_on_books(kept: Kept, calendar: Calendar, items: Catalogue, recounted: Array) -> list[Notice]:
    """``recounted`` are the products with a count after the last sales."""
    from_books = items.on_hand == 0
    return [
        *_on_counting(kept, items, from_books & ~recounted),
        *_on_sales_beyond_stock(kept, calendar, items.names),
        *_on_gaps(kept, calendar),
        *_on_long_empty(kept, items),
        *_on_overruled(kept, items, from_books),
    ]
