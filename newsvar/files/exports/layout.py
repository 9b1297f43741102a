"""Which row of an export is its header, and which way its products run."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from newsvar.base.clock import counted
from newsvar.base.errors import InputError, suggest
from newsvar.base.notice import Cure, Notice
from newsvar.base.wording import some
from newsvar.files.exports.headings import heading
from newsvar.files.exports.options import Options
from newsvar.files.exports.pieces import one_table
from newsvar.files.tables.dates import lacks_year, month_of, read_dates
from newsvar.files.tables.joined import Joined
from newsvar.files.tables.names import as_key, fold, matcher, plain_words
from newsvar.files.tables.numbers import is_number
from newsvar.files.tables.reading import read_table
from newsvar.files.tables.table import Table

_LABEL = re.compile(
    r"(d|w|kw|cw|wk|m|p|q|t|day|week|month|period|tag|woche|jour|semaine|dia|semana)[ _.-]?\d{1,4}( \d{4})?"
)
_FIGURE = re.compile(r"\d+([.,]\d+)?")
_NO_HEADING = re.compile(r"[;\t|]|\d[.,:]\d|,.*,")  # a cell of data, or a row that was split at the wrong mark
_ROLE = 10  # a header's points for each role that it names
_ALL_PRODUCTS = 25  # for naming every product
_MOST_FOR_WIDTH = 9  # for its number of cells


@lru_cache(maxsize=4096)
def _dated(cell: str) -> bool:
    return (not _FIGURE.fullmatch(cell) or len(cell) == 8) and read_dates([cell])[0][0] is not None


@lru_cache(maxsize=4096)
def _labels_a_period(title: str) -> bool:
    return bool(_LABEL.fullmatch(fold(title)) or month_of(title) or lacks_year(title))


def period_headings(header: Sequence[str]) -> list[int]:
    """The columns that are headed by a date, or by a label such as d_1, Week 3 or March."""
    dated = [place for place, title in enumerate(header) if _dated(title)]
    labelled = [place for place, title in enumerate(header) if _labels_a_period(title)]
    return dated if len(dated) >= 2 else labelled if len(labelled) >= 2 else []


def _rename_columns(table: Table, headings: Mapping[str, str]) -> None:
    """A table that has both headings keeps them."""
    present = set(map(fold, table.header))
    renamed = {old: new for old, new in headings.items() if fold(new) not in present}
    table.header = [renamed.get(fold(title), title) for title in table.header]


def open_table(options: Options, names: Sequence[str] | None, wanted: str | None = None) -> Table:
    if options.frame is not None:
        from newsvar.files.tables.frames import frame_table

        return frame_table(options.frame, str(options.source.path))
    find = cache(matcher(names or ()))
    stated = {as_key(title) for titles in options.columns.values() for title in titles}

    def score(cells: list[str], above: list[list[str]], below: list[list[str]]) -> int:
        filled = [cell for cell in cells if cell]
        found = {find(cell) for cell in filled} - {None}
        as_wide = [row for row in above if len(row) >= max(len(cells), 2)]
        dates_named = any(heading(cell).role == "date" for row in as_wide for cell in row)
        across = len(period_headings(filled)) > max(len(filled) / 2, 1) and not dates_named
        under_header = any(all(row[1:]) and all(_dated(cell) or not is_number(cell) for cell in row) for row in as_wide)
        data = [cell for cell in filled if find(cell) is None and (_dated(cell) or _NO_HEADING.search(cell))]
        if not across and (
            any(map(_dated, data)) or len(data) == len(filled) or (under_header and any(map(is_number, filled)))
        ):
            return 0
        roles = {heading(cell).role for cell in filled[:100] if cell not in data and len(filled) > 1} - {None}
        points = _ROLE * (min(len(roles), 4) + 2 * across + len(stated & set(map(as_key, filled)))) + len(found)
        under = [
            row[place] for place, cell in enumerate(cells) if find(cell) is not None for row in below if row[place:]
        ]
        heads_sales = bool(under) and all(map(is_number, under)) and not any(map(is_number, filled))
        points += _ALL_PRODUCTS * (names is not None and len(found) == len(names) and (heads_sales or not under_header))
        preamble = 2 * sum(len(row) > len(cells) for row in below) > len(below) and not found
        return 1 if preamble and len(cells) < 3 else 1 + points + min(len(filled), _MOST_FOR_WIDTH)

    wanted = wanted or (
        f"a column for each product{f' ({some(names)})' if names else ''}, or the columns date, product and quantity"
    )
    paths = options.paths
    tables = [
        read_table(replace(options.source, path=path), score, wanted, names or (), whole=False)
        for path in counted("Reading", paths)
    ]
    for table in tables if options.headings else ():
        for sheet in (table, *table.others):
            _rename_columns(sheet, options.headings)
    whole = one_table(tables, options.source)
    for title, value in options.absent.items():
        place = place_of(whole, title)
        if isinstance(whole, Joined):
            whole.stated[place] = value
    return whole


def place_of(table: Table, title: str) -> int:
    """The column that a key of the model names."""
    for spelling in (str, fold, as_key, plain_words):
        if places := [place for place, known in enumerate(table.header) if spelling(known) == spelling(title)]:
            if len(places) > 1:
                raise table.error(None, f"two columns are headed '{title}'. Remove or rename one.")
            return places[0]
    raise table.error(None, f"has no column '{title}'. {suggest(title, table.header)}")


def with_role(table: Table, *roles: str | None) -> list[int]:
    """The columns whose heading has one of these roles, the likeliest first."""
    found = [(heading(title), place) for place, title in enumerate(table.header)]
    ranked = sorted((roles.index(said.role), said.rank, place) for said, place in found if said.role in roles)
    return [place for *_, place in ranked]


class Question(InputError):
    """Two readings are possible. ``answers`` are the keys of `columns` that give each, the likeliest first."""

    answers: Sequence[dict[str, str]] = ()


def question(table: Table, message: str, answers: Sequence[dict[str, str]]) -> Question:
    """At the table's header."""
    error = Question([table.fault(None, message)])
    error.answers = answers
    return error


def ask(table: Table, role: str, places: Sequence[int], what: str) -> Question:
    """The error for columns that could each play a role."""
    titles = [table.header[place] for place in places[:6]]
    lines = " or ".join(f"columns: {{{role}: {quoted(title)}}}" for title in titles)
    message = (
        f"{' or '.join(map(repr, titles))} could be {what}. {'Say which' if titles[1:] else 'Say so'}, under "
        f"{table.source.section}: {lines}."
    )
    return question(table, message, [{role: title} for title in titles])


def on_unused(table: Table, title: str, role: str, condition: str, effect: str = "") -> Notice:
    """The warning for a column that has no role, and should have this one on that ``condition``."""
    section = table.source.section
    return Notice(
        "column_unused",
        f"The column '{title}' of {table.name} is not used.",
        f"If {condition}, add columns: {{{role}: {quoted(title)}}} under {section}{effect}.",
        files=[table.name],
        cures=[Cure(f"{section}.columns.{role}", title)],
    )


def quoted(title: str) -> str:
    """As it must be typed in a model file."""
    return title if re.fullmatch(r"\w[\w .-]*", title) else "'" + title.replace("'", "''") + "'"
