"""From an export's tally to the periods that count, oldest first, with an account of what was read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.record import FrozenDict
from newsvar.base.wording import count_of, some
from newsvar.files.exports import checks
from newsvar.files.exports.export import Account, Export, Tally
from newsvar.files.exports.headings import ends_periods
from newsvar.files.exports.layout import on_unused
from newsvar.files.exports.options import DAY_KEYS
from newsvar.files.exports.quantity import A_UNIT_A_ROW
from newsvar.shop.sales.periods import DAY, PERIODS, as_date, cut_short, period_of, start_of, weekday
from newsvar.shop.sales.sales import Reading, Sales, on_sale

_AMBIGUOUS = (
    "its dates are ambiguous: day and month could be either way round. Add 'date_order: "
    "day_first' or 'month_first' to the history."
)
_LAYOUTS = {"wide": "a column for each product", "across": "periods across the top"}
_IRREGULAR = {"day": 10, "week": 14, "month": 56}  # days: with dates this far apart, each stands for a longer period


@dataclass(frozen=True, eq=False)
class _Counted(Sales):
    """With what the `Tally` says of each period's rows."""

    rows: Array | None = None
    example: Array | None = None
    by_hour: Array | None = None
    BY_PERIOD = (*Sales.BY_PERIOD, "rows", "example", "by_hour")


def _in_order(export: Export, tally: Tally) -> _Counted:
    options = export.options
    sales = _Counted(
        tally.units,
        tally.open,
        sold_out=tally.sold_out,
        promotion=tally.promotion,
        weights=tally.weights,
        rows=tally.rows,
        example=tally.example,
        by_hour=tally.by_hour,
        undated=export.stamps.unread if export.stamps else None,
    )
    orders = [np.argsort(reading, kind="stable") for reading in tally.readings]
    if len(orders) == 1:
        return replace(sales, dates=tally.readings[0], period=period_of(tally.readings[0])).take(orders[0])
    for key in [
        key for key in ("weekdays", "since", "until", "period", *DAY_KEYS, "day_ends") if getattr(options, key)
    ]:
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


def _without(sales: _Counted, dropped: Array, why: str, account: Account) -> _Counted:
    if dropped.any():
        rows = 0 if sales.rows is None else int(sales.rows[dropped].sum())
        account.used -= rows
        said = f"{count_of(int(dropped.sum()), sales.period or 'period')} {why}"
        account.left_out.append(said if rows in (0, dropped.sum()) else f"{said} ({count_of(rows, 'row')})")
    return sales.take(~dropped)


def _by_period(sales: _Counted, starts: Array, period: str) -> _Counted:
    """With the rows of each of these starts as one."""
    dates, first = np.unique(starts, return_index=True)
    ways = {"units": np.add, "rows": np.add, "by_hour": np.add, "example": np.minimum, "promotion": np.fmax}
    columns = {name: getattr(sales, name) for name in sales.BY_PERIOD if name != "dates"}
    joined: dict[str, Any] = {
        name: ways.get(name, np.logical_or).reduceat(cells, first)
        for name, cells in columns.items()
        if cells is not None
    }
    return replace(sales, dates=dates, period=period, **joined)


def _checked(export: Export, sales: _Counted, names: Sequence[str], account: Account) -> _Counted:
    """Without the days that the checks leave out. A lone date goes first, since it would pass for the last day."""
    options = export.options
    today = np.datetime64(date.today())
    utc = bool(export.stamps and export.stamps.utc)
    stages: list[Callable[[checks.Days], Iterable[checks.Finding]]] = [
        lambda days: checks.lone_dates(days, export.file, today),
        lambda days: checks.unfinished_days(days, export.file, options.unfinished) if options.unfinished else (),
        lambda days: checks.last_day_cut_short(days, export.file, today, (options.day_ends or 0) // 60),
        lambda days: checks.split_new_years(days, export.file) if export.stamps and export.stamps.titles[1:] else (),
        lambda days: checks.freak_days(days, export.file, names),
        lambda days: () if utc or options.day_ends is not None else checks.across_midnight(days, export.file),
    ]
    for stage in stages if sales.dates is not None and sales.open.any() else ():
        selling = sales.take(sales.open)
        assert selling.dates is not None and sales.dates is not None
        own = _by_period(selling, selling.dates, sales.period or "day")
        assert own.dates is not None
        for finding in list(stage(checks.Days(own.dates, own.units, own.by_hour, own.period or "day"))):
            notice = finding.notice
            confirmed = notice.code == "last_day" and as_date(own.dates[-1]) in (options.until, *options.keep)
            kept = finding.day is not None and as_date(finding.day) in (options.since, options.until, *options.keep)
            if notice.code in options.accept or confirmed or kept:
                continue
            if notice.code == "lone_date" and own.example is not None:
                where = export.table.locate(own.example[own.dates == finding.day].tolist())
                notice = replace(notice, finding=f"{notice.finding} It is at {where}.")
            account.notes.append(notice)
            if finding.day is not None:
                sales = _without(sales, sales.dates == finding.day, finding.why, account)
    return sales


def _unless_irregular(export: Export, sales: _Counted) -> _Counted:
    """Totals of a fortnight, a quarter or a year make a history, and no forecast."""
    if export.options.period or export.options.weekdays or sales.dates is None or sales.period is None:
        return sales
    gaps = np.diff(np.unique(sales.dates)).astype(int)
    if len(gaps) < 2 or np.quantile(gaps, 0.25) < _IRREGULAR[sales.period]:
        return sales
    why = (
        f"{export.table.source.path}: its dates are {np.median(gaps):.0f} days apart, and a forecast is for a day, a "
        "week or a month. Plan without one; or if each date is one such period, say which under history, as period: "
        "day."
    )
    return replace(sales, period=None, undated=why)


def _by_week_starts(export: Export, sales: _Counted) -> _Counted:
    """A week is known by its first day, also where the heading says that the dates end the weeks."""
    title = export.stamps.titles[0] if export.stamps else ""
    if sales.period != "week" or sales.dates is None or export.options.period or not ends_periods(title):
        return sales
    return replace(sales, dates=sales.dates - 6)


def _added_up(export: Export, sales: _Counted, short: list[np.datetime64], account: Account) -> _Counted:
    period = export.options.period
    dates = sales.dates
    assert period and sales.period and dates is not None
    if PERIODS.index(period) < PERIODS.index(sales.period):
        if sales.period == "month":
            raise export.table.error(
                None, "has a row a month, which cannot be split. Write period: month, or remove the key."
            )
        sales = replace(sales, period=period)  # a market that is held once a week
    sales = _by_period(sales, start_of(dates, period), period)
    starts = sales.dates
    assert starts is not None
    if short and len(starts) > len(short):
        account.notes.append(
            Notice(
                "part_of_a_period",
                f"The {period} from {' and that from '.join(map(str, short))} is only partly in {export.file}, and is "
                "left out.",
            )
        )
        return _without(sales, np.isin(starts, np.array(short)), "only partly in the file", account)
    return sales


def _chosen(export: Export, sales: _Counted, names: Sequence[str], account: Account) -> _Counted:
    options = export.options
    short = []
    if options.since and sales.dates is not None:
        sales = _without(sales, sales.dates < np.datetime64(options.since), f"before {options.since}", account)
    if options.until and sales.dates is not None:
        sales = _without(sales, sales.dates > np.datetime64(options.until), f"after {options.until}", account)
    if options.leave_out and sales.dates is not None:
        sales = _without(
            sales, np.isin(sales.dates, np.array(list(options.leave_out), DAY)), "under 'leave_out'", account
        )
    sales = _checked(export, sales, names, account)
    if options.period in PERIODS[1:] and sales.period == "day" and sales.dates is not None and len(sales):
        short = cut_short(sales.dates, options.period or "")
    if options.weekdays and sales.dates is not None:
        sales = _without(sales, ~np.isin(weekday(sales.dates), list(options.weekdays)), "on other weekdays", account)
    if options.period and sales.dates is not None and len(sales):
        sales = _added_up(export, sales, short, account)
    if sales.weights is not None:
        sales = _without(sales, sales.weights == 0, "with a weight of 0", account)
    if options.skip_zero_rows:
        sales = _without(sales, ~sales.open, "with no sales", account)
    if not len(sales):
        raise export.table.error(
            None, "no period is left after 'since', 'until', 'weekdays' and 'skip_zero_rows'. Check those keys."
        )
    return _by_week_starts(export, _unless_irregular(export, sales))


def _notes_if_alike(export: Export, sales: Sales, names: Sequence[str]) -> list[Notice]:
    notes = []
    selling = sales.take(sales.open)
    if len(selling) < len(sales):
        notes.append(
            Notice(
                "periods_without_sales",
                f"In {count_of(len(sales) - len(selling), 'period')} of {export.file} every sale is zero. "
                "If the shop was closed then, set skip_zero_rows: true (to fit a table, pass --skip-zero-rows).",
            )
        )
    if not len(selling) or sales.unordered:
        return notes
    first, stop = on_sale(selling.units)
    labels = [f"period {number + 1}" for number in range(len(selling))] if selling.dates is None else selling.dates
    for changed, verb, key in ((first > 0, "first sold", "since"), (stop < len(selling), "last sold", "until")):
        when = first if key == "since" else stop - 1
        if listed := [f"{names[place]} ({verb} {labels[when[place]]})" for place in np.flatnonzero(changed).tolist()]:
            notes.append(
                Notice(
                    "not_always_on_sale",
                    f"Not on sale all the time, it seems: {some(listed)}. The other periods count as no demand, so the "
                    f"order may be {'too small' if key == 'since' else 'for a product that has gone'}. A forecast "
                    f"(--for) allows for that; '{key}' leaves them out.",
                )
            )
    return notes


def account_of(export: Export, sales: Sales, group: str | None, account: Account, quiet: int = 0) -> Reading:
    """How these sales were read. The summary has no need of the first ``quiet`` things that were left out."""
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
    left_out = f" Left out: {'; '.join(account.left_out[quiet:])}." if account.left_out[quiet:] else ""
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
        FrozenDict(read=export.count, used=account.used),
    )


def _on_earlier_prices(export: Export, names: Sequence[str]) -> list[Notice]:
    """Those that have no effect."""
    earlier = export.options.earlier_prices
    if earlier and "revenue" not in export.roles:
        return [
            Notice("key_unused", f"earlier_prices is not used, since {export.file} has the units sold.", "Remove it.")
        ]
    find = export.finder(names)
    unknown = sorted({name for prices in earlier.values() for name in prices if find(name) is None})
    said = f"There is no product {some(unknown)}, so its earlier price is not used."
    return [Notice("key_unused", said, "Check the spelling under earlier_prices.")] * bool(unknown)


def sales_of(export: Export, names: Sequence[str], group: str | None = None) -> Sales:
    """``group`` is a value of `by`."""
    account = Account()
    rows = export.groups[group]
    if others := export.count - len(rows):
        account.left_out.append(f"{count_of(others, 'row')} of other {'stores' if export.by is not None else 'kinds'}")
    quiet = len(account.left_out)
    sales = _chosen(export, _in_order(export, export.tally(rows, names, account)), names, account)
    promotions = [
        on_unused(export.table, title, "promotion", "it marks promotions", ", and the forecast allows for them")
        for title in filter(None, [export.unused_promotion])
    ]
    if export.stamps and export.stamps.utc:
        account.notes.append(
            Notice(
                "utc",
                f"The time stamps of {export.file} are in UTC, so its days end at midnight UTC. For the shop's own, "
                "add its time zone to the history, such as timezone: Europe/Berlin.",
            )
        )
    notes = (*export.table.notes, *account.notes, *_on_earlier_prices(export, names))
    return replace(
        sales,
        timezone=export.options.timezone,
        left_out=export.options.leave_out | export.options.unfinished,
        reading=account_of(export, sales, group, account, quiet),
        notes_if_dated=tuple(promotions),
        notes=notes,
        zero_is_demand=export.options.skip_zero_rows is False,
        notes_if_alike=(*_notes_if_alike(export, sales, names), *account.notes_if_alike),
        misspelt=account.misspelt,
    )
