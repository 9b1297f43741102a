"""The one way from a file or a DataFrame of sales to `Sales`."""

from collections.abc import Mapping, Sequence

from newsvar.base.wording import some
from newsvar.files.exports.across import Across
from newsvar.files.exports.dates import date_places, is_part_of_date
from newsvar.files.exports.evidence import codes_of
from newsvar.files.exports.export import Export
from newsvar.files.exports.layout import open_table, period_headings, question, with_role
from newsvar.files.exports.long import Long
from newsvar.files.exports.options import Options
from newsvar.files.exports.product import product_place
from newsvar.files.exports.quantity import shows_prices
from newsvar.files.exports.weights import weight_place
from newsvar.files.exports.wide import Wide, product_columns, product_like
from newsvar.files.tables.names import matcher
from newsvar.files.tables.table import Table

_SPARSE = 5  # a column with an empty cell in so many


def _refuse_long_keys(table: Table, options: Options, layout: str, *allowed: str) -> None:
    for role in options.columns.keys() - set(allowed):
        raise table.error(
            None,
            f"has {layout}, so columns: {{{role}: ...}} does not apply. Remove it, or use a table with a row for each "
            "date and product.",
        )


def _unknown_products(table: Table, options: Options, when: list[int]) -> list[int]:
    """The product columns of a wide table, where no model names them."""
    places = [place for place in product_like(table, when) if not is_part_of_date(table, place, when)]
    if len(places) > 2 and all(_SPARSE * table.column(place).count(None) > len(table.rows) for place in places):
        return places  # receipts, on which each product has a column that is mostly empty
    keys = list(zip(*(table.column(place) for place in (*when, *with_role(table, "store", "time")))))
    repeated = len(set(keys)) < len(keys) and options.period is None
    counts = [place for place in with_role(table, "units", "either") if place in places]
    mixed = counts and len(places) > len(counts) and not all(" " in table.header[place] for place in counts)
    clerical = [
        place for place in with_role(table, "id", "money") if table.header[place].lower() not in ("no", "total")
    ]
    receipts = bool(clerical) and (repeated or not when or any(":" in str(key[0]) for key in keys[:5]))
    if (
        not places
        or mixed
        or receipts
        or (repeated and when and len(places) + len(when) + len(with_role(table, "store", "time")) < len(table.header))
    ):
        raise question(
            table,
            f"its layout is not understood: none of {some(table.header, 8)} is clearly the product. Use a column for "
            "each product; or in a model's history, name the columns with columns: {date: ..., product: ..., "
            "quantity: ...}.",
            [],
        )
    return places


def open_export(options: Options, names: Sequence[str] | None, prices: Mapping[str, float]) -> Export:
    """With no ``names``, for every product in the table. ``prices`` help to tell money from units."""
    table = open_table(options, names)
    find = matcher(names or ())
    in_header = [place for place, title in enumerate(table.header) if find(title) is not None]
    wide = names is not None and len({find(table.header[place]) for place in in_header}) == len(names)
    is_long = bool(options.columns.keys() & {"product", "quantity", "revenue"})
    weighted = "weight" in options.columns
    if weighted and (is_long or (names and not in_header)):
        raise table.error(
            None, "columns: {weight: ...} needs a table with a row for each scenario and a column for each product."
        )
    if is_long or not (wide or weighted):
        periods = (
            period_headings(table.header) if not with_role(table, "units", "either") or len(table.header) > 12 else []
        )
        when = [] if periods and not with_role(table, "date") else date_places(table, options, ())
        product = product_place(table, options, names, {*periods, *when})
        if product is not None and periods and not when:
            _refuse_long_keys(table, options, "its periods across the top", "product")
            return Across(table, options, product, periods)
        a_remark = (
            names is None
            and len(product_like(table, when)) > 1
            and 2 * codes_of(table, when).max() >= len(table.rows) * bool(when)
            and not with_role(table, "product", "name", "units", "either")
            and not (product is not None and shows_prices(table, product, when))
        )
        if (
            product is not None
            and (len(in_header) < 2 or with_role(table, "units"))
            and (not a_remark or options.columns)
        ):
            return Long(table, options, product, when, prices)
        if names and not in_header and with_role(table, "units", "either"):
            raise table.error(
                None, f"has no column that holds the products ({some(names)}). Name it with columns: {{product: ...}}."
            )
    _refuse_long_keys(table, options, "a column for each product", "date", "weight")
    places = list(product_columns(table, names)) if names else []
    weight = weight_place(table, options, places)
    when = date_places(table, options, places if weight is None else [*places, weight])
    return Wide(table, options, places or _unknown_products(table, options, when), when, weight)
