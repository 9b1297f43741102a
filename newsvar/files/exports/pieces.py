"""Which files and sheets make up an export."""

from collections.abc import Sequence
from datetime import date

from newsvar.base.notice import Notice
from newsvar.base.wording import some
from newsvar.files.tables.dates import read_dates
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import fold
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.table import ALL_SHEETS, Source, Table

_DATED_ROWS = 40


def _days(table: Table) -> set[date]:
    """In its header, or else in its first column of dates."""
    for cells in (table.header, *map(table.column, range(len(table.header)))):
        first = [cell for cell in cells if cell is not None and not is_number(cell)][:_DATED_ROWS]
        if first and 2 * sum(day is not None for day in read_dates(first)[0]) > len(first):
            return {day for day in read_dates(cells)[0] if day}
    return set()


def _continuing(table: Table) -> list[Table]:
    """The sheets with the same header, if each has days of its own. Else they are stores, or copies."""
    alike = [other for other in table.others if list(map(fold, other.header)) == list(map(fold, table.header))]
    days = [_days(sheet) for sheet in (table, *alike)] if alike else []
    overlap = sum(map(len, days)) - len(set().union(*days))
    return alike if all(days) and overlap <= len(alike) // 2 else []


def _sheets(table: Table) -> list[Table]:
    """Those to read. The first gets a note on the rest, where they hold sales too."""
    titles = set(map(fold, table.header))
    related = [
        other
        for other in table.others
        if 2 * len(titles & set(map(fold, other.header))) > min(len(titles), len(other.header))
        or (other.header[0] == table.header[0] and _days(other))
    ]
    every = fold(table.source.sheet or "") == ALL_SHEETS
    further = related if every else _continuing(table)
    unread = [f"'{other.sheet}'" for other in (table.others if every else related) if other not in further]
    if unread:
        read = some([f"'{sheet.sheet}'" for sheet in (table, *further)])
        cure = (
            "Those have other columns." if every else "The key 'sheet' chooses another, and sheet: all reads them all."
        )
        said = f"Read the sheet {read} of {table.name}, not {some(unread, 12)}."
        cures = [] if every else [table.cure("sheet", ALL_SHEETS)]
        table.notes.append(Notice("other_sheets", said, cure, files=[table.name], cures=cures))
    return [table, *further]


def one_table(files: Sequence[Table], source: Source) -> Table:
    """``files`` has the best sheet of each."""
    pieces = [sheet for table in files for sheet in _sheets(table)]
    return pieces[0] if len(pieces) == 1 else Joined(source, pieces)
