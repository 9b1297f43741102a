"""From an export's tally to the periods that count, oldest first, with an account of what was read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.base.wording import count_of, some
from newsvar.files.exports.export import Account, Export, Tally
from newsvar.files.exports.quantity import A_UNIT_A_ROW
from newsvar.shop.sales.periods import PERIODS, cut_short, period_of, start_of, weekday
from newsvar.shop.sales.sales import Reading, Sales, on_sale

_AMBIGUOUS = (
    "its dates are ambiguous: day and month could be either way round. Add 'date_order: "
    "day_first' or 'month_first' to the history."
)
_LAYOUTS = {"wide": "a column for each product", "across": "periods across the top"}


def _in_order(export: Export, tally: Tally) -> Sales:
    options = export.options
    sales = Sales(tally.units, tally.open, sold_out=tally.sold_out)
    orders = [np.argsort(reading, kind="stable") for reading in tally.readings]
    if len(orders) == 1:
        return replace(sales, dates=tally.readings[0], period=period_of(tally.readings[0])).take(orders[0])
    for key in [key for key in ("weekdays", "since", "until", "period") if getattr(options, key)]:
        if key != "period" or options.period != "day" or not orders:
            raise export.table.error(
                None,
                _AMBIGUOUS if orders else f"has no column of dates, which '{key}' needs. Add one, or remove the key.",
            )
    if not orders:
        return sales
    unclear = f"{export.table.source.path}: {_AMBIGUOUS}"
    return (
        replace(sales, undated=unclear).take(orders[0])
        if np.array_equal(orders[0], orders[1])
        else replace(sales, unordered=unclear, undated=unclear)
    )


def _without(sales: Sales, dropped: Array, why: str, account: Account) -> Sales:
    if dropped.any():
        account.left_out.append(f"{count_of(int(dropped.sum()), sales.period or 'period')} {why}")
    return sales.take(~dropped)


def _added_up(export: Export, sales: Sales, short: list[np.datetime64], account: Account) -> Sales:
    period = export.options.period
    dates = sales.dates
    assert period and sales.period and dates is not None
    if PERIODS.index(period) < PERIODS.index(sales.period):
        if sales.period == "month":
            raise export.table.error(
                None, "has a row a month, which cannot be split. Write period: month, or remove the key."
            )
        sales = replace(sales, period=period)  # a market that is held once a week
    starts, first = np.unique(start_of(dates, period), return_index=True)
    sold_out = None if sales.sold_out is None else np.logical_or.reduceat(sales.sold_out, first)
    sales = Sales(
        np.add.reduceat(sales.units, first), np.logical_or.reduceat(sales.open, first), starts, period, sold_out
    )
    if short and len(starts) > len(short):
        account.notes.append(
            f"The {period} from {' and that from '.join(map(str, short))} is only partly in {export.file}, and is "
            "left out."
        )
        return _without(sales, np.isin(starts, np.array(short)), "only partly in the file", account)
    return sales


def _chosen(export: Export, sales: Sales, account: Account) -> Sales:
    options = export.options
    short = []
    if options.since and sales.dates is not None:
        sales = _without(sales, sales.dates < np.datetime64(options.since), f"before {options.since}", account)
    if options.until and sales.dates is not None:
        sales = _without(sales, sales.dates > np.datetime64(options.until), f"after {options.until}", account)
    if options.period in PERIODS[1:] and sales.period == "day" and sales.dates is not None and len(sales):
        short = cut_short(sales.dates, options.period or "")
    if options.weekdays and sales.dates is not None:
        sales = _without(sales, ~np.isin(weekday(sales.dates), list(options.weekdays)), "on other weekdays", account)
    if options.period and sales.dates is not None and len(sales):
        sales = _added_up(export, sales, short, account)
    if options.skip_zero_rows:
        sales = _without(sales, ~sales.open, "with no sales", account)
    if not len(sales):
        raise export.table.error(
            None, "no period is left after 'since', 'until', 'weekdays' and 'skip_zero_rows'. Check those keys."
        )
    return sales


def _notes_if_alike(export: Export, sales: Sales, names: Sequence[str]) -> list[str]:
    notes = []
    selling = sales.take(sales.open)
    if len(selling) < len(sales):
        notes.append(
            f"In {count_of(len(sales) - len(selling), 'period')} of {export.file} every sale is zero. "
            "If the shop was closed then, set skip_zero_rows: true (to fit a table, pass --skip-zero-rows)."
        )
    if not len(selling) or sales.unordered:
        return notes
    first, stop = on_sale(selling.units)
    labels = [f"period {number + 1}" for number in range(len(selling))] if selling.dates is None else selling.dates
    for changed, verb, key in ((first > 0, "first sold", "since"), (stop < len(selling), "last sold", "until")):
        when = first if key == "since" else stop - 1
        if listed := [f"{names[place]} ({verb} {labels[when[place]]})" for place in np.flatnonzero(changed).tolist()]:
            notes.append(
                f"Not on sale all the time, it seems: {some(listed)}. The other periods count as no demand, so the "
                f"order may be {'too small' if key == 'since' else 'for a product that has gone'}. A forecast (--for) "
                f"allows for that; '{key}' leaves them out."
            )
    return notes


def _reading(export: Export, sales: Sales, group: str | None, account: Account) -> Reading:
    where = {export.table.header[place]: wanted for place, wanted in export.where.items()}
    where |= {} if export.by is None or group is None else {export.table.header[export.by]: (group,)}
    first, last = (None, None) if sales.dates is None else map(str, sales.dates[[0, -1]])
    used = [
        "a unit a row"
        if (role, title) == ("quantity", A_UNIT_A_ROW)
        else f"{role} from '{title if isinstance(title, str) else ' + '.join(title)}'"
        for role, title in export.roles.items()
    ] + [_LAYOUTS.get(export.layout, "")]
    kept = "".join(f", where {title} is {' or '.join(wanted)}" for title, wanted in where.items())
    span = count_of(len(sales), sales.period or "period") + (f" from {first} to {last}" if first else "")
    left_out = f" Left out: {'; '.join(account.left_out)}." if account.left_out else ""
    summary = f"Read {export.file}{kept}: {span}; {', '.join(filter(None, used))}.{left_out}"
    return Reading(
        str(export.table.source.path),
        export.layout,
        FrozenDict(export.roles),
        FrozenDict(where),
        sales.period,
        first,
        last,
        len(sales),
        tuple(account.left_out),
        summary,
    )


def sales_of(export: Export, names: Sequence[str], group: str | None = None) -> Sales:
    """``group`` is a value of `by`."""
    account = Account()
    sales = _chosen(export, _in_order(export, export.tally(export.groups[group], names, account)), account)
    if export.stamps and export.stamps.utc:
        account.notes.append(
            f"The time stamps of {export.file} are in UTC, so its days end at midnight UTC. For the shop's own, add "
            "its time zone to the history, such as timezone: Europe/Berlin."
        )
    notes = (*export.table.notes, *account.notes)
    return replace(
        sales,
        reading=_reading(export, sales, group, account),
        notes=notes,
        zero_is_demand=export.options.skip_zero_rows is False,
        notes_if_alike=(*_notes_if_alike(export, sales, names), *account.notes_if_alike),
        misspelt=account.misspelt,
    )
