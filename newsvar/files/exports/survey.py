"""All that the exports hold, whatever the price list has: every product, in every store."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from newsvar.base.errors import Fault, InputError
from newsvar.base.numerics import Array
from newsvar.files.exports.export import Export, distinct_names
from newsvar.files.exports.layout import open_table
from newsvar.files.exports.options import Options
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import Table
from newsvar.shop.sales.sales import Sales


@dataclass(eq=False)
class Survey:
    """As far as they could be read. ``sales`` and ``faults`` are by store; None stands for the whole."""

    options: Options
    table: Table | None = None
    export: Export | None = None
    names: list[str] = field(default_factory=list)
    sales: dict[str | None, Sales] = field(default_factory=dict)
    faults: dict[str | None, Sequence[Fault]] = field(default_factory=dict)

    @cached_property
    def prices(self) -> dict[str, float]:
        """The till's latest, by the folded name."""
        with suppress(InputError):
            found = {} if self.export is None else self.export.prices().by_name
            return {fold(name): price for name, price in found.items()}
        return {}

    @property
    def period(self) -> str:
        return next((own.period for own in self.sales.values() if own.period), "day")

    @property
    def is_divided_by_listed_prices(self) -> bool:
        """Whether the units sold are takings over the price list's prices."""
        return self.export is not None and "revenue" in self.export.roles and "price" not in self.export.roles

    @cached_property
    def together(self) -> tuple[Array, Array]:
        """The open periods of any store, and each one's units of each of the ``names`` in all stores."""
        dated = [own.take(own.open) for own in self.sales.values() if own.dates is not None]
        if not dated:
            return np.zeros(0, "datetime64[D]"), np.zeros((0, len(self.names)))
        dates, rows = np.unique(np.concatenate([np.asarray(own.dates) for own in dated]), return_inverse=True)
        units = np.zeros((len(dates), len(self.names)))
        np.add.at(units, rows, np.vstack([own.units for own in dated]))
        return dates, units

    @cached_property
    def stores_of_some_files(self) -> list[str]:
        """The values of a column of stores that other files lack."""
        table = self.table
        place = None if self.export is None else self.export.store
        if not isinstance(table, Joined) or place is None or not (table.lacking(place) or place in table.stated):
            return []
        return distinct_names(table.columns([place])[0].values)

    def spans(self) -> dict[str, tuple[str, str]]:
        """The first and last day of each file, by its name."""
        export = self.export
        if export is None or not export.stamps or not export.stamps.readings or export.layout == "across":
            return {}
        days = export.stamps.readings[0][export.stamps.column.codes]
        table = export.table
        files = np.array([piece.name for piece in (table.pieces if isinstance(table, Joined) else [table])])
        piece_of_row = table.piece_of_row if isinstance(table, Joined) else np.zeros(len(days), dtype=int)
        own_days = {name: days[(files == name)[piece_of_row] & ~np.isnat(days)] for name in set(files.tolist())}
        return {name: (str(own.min()), str(own.max())) for name, own in own_days.items() if len(own)}


def _opened(options: Options, listed: Sequence[str], prices: Mapping[str, float]) -> Export:
    """Where no key names the products' column, the model finds it by the listed names, and so must this."""
    if listed and "product" not in options.columns:
        with suppress(InputError):
            export = open_export(options, listed, prices)
            with suppress(InputError):
                return open_export(options, None, prices) if export.layout == "wide" else export
            return export
    return open_export(options, None, prices)


def survey(options: Options, listed: Sequence[str]) -> Survey:
    """``listed`` are the model's products. Takings that only its prices could divide are left as money."""
    found = Survey(options)
    try:
        found.export = _opened(options, listed, {})
        found.table = found.export.table
        found.names = found.export.names()
        if found.is_divided_by_listed_prices:
            in_money = {**options.columns, "revenue": (str(found.export.roles["revenue"]),)}
            as_money = replace(options, columns=in_money, earlier_prices={})
            found.export = _opened(as_money, listed, dict.fromkeys(found.names, 1.0))
        stores = list(found.export.groups)
    except InputError as error:
        found.faults[None] = error.faults
        with suppress(InputError):
            found.table = open_table(options, None)
        return found
    for store in stores:
        try:
            found.sales[store] = sales_of(found.export, found.names, store)
        except InputError as error:
            found.faults[store] = error.faults
    return found
