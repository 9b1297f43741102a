"""Plans as a grid: products down, and days across."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.files.output import write_table
from newsvar.files.sheet import Label, tidy_numbers
from newsvar.optimise.answer import plan_of
from newsvar.shop.result import Result, places_by_value, shop_behind

_MARKED = ("compromise", "violated")  # statuses that stand in a day's heading


def _heading(day: str, results: Iterable[Result]) -> date | str:
    marks = [result.status for result in results if result.for_date == day and result.status in _MARKED]
    return f"{day} {marks[0]}" if marks else date.fromisoformat(day)


def _rows(results: Sequence[Result], days: Sequence[str], *, grouped: bool) -> list[list[Any]]:
    """Of one store. A day for which it has no plan is left empty."""
    shop = shop_behind(results[0])
    orders = {result.for_date: plan_of(result) for result in results}
    cells = {day: tidy_numbers(own) for day, own in orders.items()}
    total = np.sum(list(orders.values()), axis=0)
    places = [place for place in places_by_value(results[0], total) if total[place] > 0]
    rows = []
    for place in places or [0]:  # with no row at all, the store would seem to have no plan
        group = [shop.assortment.groups.get(place)] if grouped else []
        rows.append([*group, shop.problem.names[place], *(cells[day][place] if day in cells else None for day in days)])
    return rows


def write_grid(path: Path, plans: Sequence[tuple[Label, Result]], *, with_model: bool) -> None:
    """Without rows of zeros. On paper, each store starts a page."""
    results = [result for _, result in plans]
    days = sorted({result.for_date or "" for result in results})
    grouped = any(shop_behind(result).assortment.groups for result in results)
    whose = list(dict.fromkeys(title for label, _ in plans for title in label.cells(with_model=with_model)))
    rows: list[list[Any]] = []
    pages = []
    for cells, own in groupby(plans, lambda plan: plan[0].cells(with_model=with_model)):
        store = [cells.get(title) for title in whose]
        rows += [store + row for row in _rows([result for _, result in own], days, grouped=grouped)]
        pages.append(len(rows))
    titles = [*whose, "group", "name"] if grouped else [*whose, "name"]
    write_table(path, [*titles, *(_heading(day, results) for day in days)], rows, pages[:-1])
