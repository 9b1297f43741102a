"""Days that stand twice: in several files, or row for row in one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.notice import Cure
from newsvar.base.numerics import Array
from newsvar.base.wording import some
from newsvar.files.exports.options import AND, OVERLAPS, Options
from newsvar.files.tables.dates import read_dates
from newsvar.files.tables.joined import Joined, piece_name
from newsvar.files.tables.table import Column, Table

Sums = Callable[[Array, Array, int], Array]  # of rows, in so many numbered groups: a row a group, a column a product
_MOST_COPIES = 4
_TELLING_ROWS = 6  # different ones; so many do not repeat by chance
_OTHER_DAYS = 20


def cures(table: Table, pieces: Sequence[str] = ()) -> list[Cure]:
    """The two ways to count a day that stands twice; in a history, also for these files alone."""
    for_all = [table.cure("overlap", way) for way in OVERLAPS]
    for_these = [table.cure("overlap_in", {AND.join(pieces): way}) for way in OVERLAPS]
    return for_all + for_these if pieces and table.source.section == "history" else for_all


class _Part(NamedTuple):
    """What one piece has of one store's day."""

    sold: Array
    first_minute: int
    last_minute: int


class _Pieces:
    """``parts`` has, by piece and store, the days that another piece has too; ``spans``, each one's first and last."""

    def __init__(self, table: Joined, options: Options, apart: Sequence[Column], days: Sequence[str]) -> None:
        self.parts: dict[tuple[int, int], dict[int, _Part]] = {}
        self.spans: dict[int, tuple[int, int]] = {}
        self._table = table
        self._options = options
        self._apart = apart
        self._days = days
        self._known: dict[tuple[int, int, int], bool] = {}

    def _told_apart(self, one: int, other: int) -> bool:
        """Whether a column, such as the till's, has its own few values in each."""
        pieces = self._table.piece_of_row
        for column in self._apart:
            first, second = (set(column.take(np.flatnonzero(pieces == piece)).values) for piece in (one, other))
            if first.isdisjoint(second) and None not in first | second and not any(read_dates(list(first))[0]):
                return True
        return False

    def _is_part_of(self, small: int, large: int, store: int, day: int) -> bool:
        """Whether one piece was cut off inside this day, and the other goes on."""
        own, whole = (self.parts[piece, store][day] for piece in (small, large))
        first, last = self.spans[small]
        starts_alike = own.first_minute == whole.first_minute and own.last_minute < whole.last_minute
        goes_on = day == last and (self.spans[large][1] > last or starts_alike)
        began_before = day == first and self.spans[large][0] < first
        return bool((own.sold <= whole.sold + 1e-9).all()) and (goes_on or began_before)

    def _decide(self, one: int, other: int, store: int) -> bool:
        names = [piece_name(self._table.pieces[piece]) for piece in sorted((one, other))]
        if way := self._options.overlap_in.get(frozenset(names)):
            return way == "once"
        first, second = (self.parts[piece, store] for piece in (one, other))
        shared = sorted(first.keys() & second.keys())
        same = [day for day in shared if np.allclose(first[day].sold, second[day].sold)]
        cut = [
            day
            for day in shared
            if self._is_part_of(one, other, store, day) or self._is_part_of(other, one, store, day)
        ]
        if self._options.overlap == "once" or 2 * len(same) > len(set(shared) - set(cut)) + len(
            set(same) & set(cut)
        ) - (len(shared) == 2):
            return not (self._options.overlap is None and len(same) == 1 and self._told_apart(one, other))
        early, late = sorted((first[shared[0]], second[shared[0]]), key=lambda part: part.first_minute)
        in_turn = (
            len(shared) == 1 and 0 <= early.first_minute < late.first_minute and early.last_minute <= late.first_minute
        )
        if in_turn or self._told_apart(one, other):
            return False
        if len(cut) == len(shared):
            return True
        differing = some([self._days[day] for day in shared if day not in same], 3)
        raise self._table.pieces[max(one, other)].error(
            None,
            f"{names[1]} and {names[0]} both have rows of {differing}, and not the same ones. Under "
            f"{self._table.source.section}, write overlap: add if they are of different stores or tills, or overlap: "
            "once if they are copies.",
            *cures(self._table, names),
        )

    def are_copies(self, one: int, other: int, store: int) -> bool:
        """Raises InputError where that cannot be told."""
        key = (min(one, other), max(one, other), store)
        if key not in self._known:
            self._known[key] = self._decide(*key)
        return self._known[key]


def _extremes(groups: Array, values: Array, count: int) -> tuple[Array, Array]:
    least = np.full(count, np.iinfo(np.int32).max, dtype=np.int32)
    most = np.full(count, -1, dtype=np.int32)
    np.minimum.at(least, groups, values.astype(np.int32))
    np.maximum.at(most, groups, values.astype(np.int32))
    return least, most


class Rows(NamedTuple):
    """Some of a table's rows. ``day`` numbers each one's day by its rank, and ``days`` names those."""

    rows: Array
    day: Array
    days: Sequence[str]
    store: Array | None
    minutes: Array | None  # of all the table's rows


def copied_from_other_pieces(table: Joined, options: Options, seen: Rows, sums: Sums, apart: Sequence[Column]) -> Array:
    """For each row, whether another piece has all of its store's day too. ``apart`` are columns that may name tills."""
    piece = table.piece_of_row[seen.rows]
    count = len(table.pieces)
    shelf = seen.day + len(seen.days) * (0 if seen.store is None else seen.store.astype(np.int64))
    keys, group = np.unique(shelf * np.int64(count) + piece, return_inverse=True)
    shelves, first, sizes = np.unique(keys // count, return_index=True, return_counts=True)
    shared = np.flatnonzero(np.repeat(sizes > 1, sizes)[group])
    copied = np.zeros(len(keys), dtype=bool)
    if not len(shared):
        return copied[group]
    used, compact = np.unique(group[shared], return_inverse=True)
    sold = sums(seen.rows[shared], compact, len(used))
    minutes = np.full(len(shared), -1) if seen.minutes is None else seen.minutes[seen.rows[shared]]
    pieces = _Pieces(table, options, apart, seen.days)
    pieces.spans = dict(enumerate(zip(*(ends.tolist() for ends in _extremes(piece, seen.day, count)))))
    for key, part in zip(keys[used].tolist(), map(_Part, sold, *_extremes(compact, minutes, len(used)))):
        store, day = divmod(key // count, len(seen.days))
        pieces.parts.setdefault((key % count, store), {})[day] = part
    for shelf_number, start, size in zip(*(column[sizes > 1].tolist() for column in (shelves, first, sizes))):
        store, day = divmod(shelf_number, len(seen.days))
        owners = {int(keys[number] % count): number for number in range(start, start + size)}
        kept: list[int] = []
        for own in sorted(owners, key=lambda own: -pieces.parts[own, store][day].sold.sum()):
            copied[owners[own]] = any(pieces.are_copies(own, other, store) for other in kept)
            if not copied[owners[own]]:
                kept.append(own)
    return copied[group]


def _repeats(cells: Array) -> Array | None:
    """Which of these rows repeat earlier ones, if they are one list several times over, or each of its rows is."""
    count = len(cells)
    for copies in range(_MOST_COPIES, 1, -1):
        if count % copies == 0 and (cells.reshape(copies, count // copies, -1) == cells[: count // copies]).all():
            return np.arange(count) >= count // copies
    if count % 2 == 0 and np.array_equal(cells[::2], cells[1::2]):
        return np.arange(count) % 2 == 1
    return None


def repeated(seen: Rows, columns: Sequence[Column], keys: Sequence[Column]) -> Array:
    """For each row, whether it is in a copy of its whole day. ``keys`` are the columns that say what a row is for."""

    def cells(places: Array, of: Sequence[Column]) -> Array:
        rows = seen.rows[places]
        timed = [] if seen.minutes is None else [seen.minutes[rows] // 60]
        return np.column_stack([seen.day[places], *timed, *(column.codes[rows] for column in of)])

    copies = np.zeros(len(seen.rows), dtype=bool)
    half = len(seen.rows) // 2
    if len(seen.days) > 2 and np.array_equal(seen.day[:half], seen.day[half:]):
        twice = all(
            np.array_equal(column.codes[seen.rows[:half]], column.codes[seen.rows[half:]]) for column in columns
        )
        copies[half:] = twice and half >= _TELLING_ROWS
        if copies.any():
            return copies
    counts = np.bincount(seen.day, minlength=len(seen.days))
    crowded = counts >= 1.5 * np.quantile(counts, 0.2)
    places = np.flatnonzero((crowded & ((counts % 2 == 0) | (counts % 3 == 0)))[seen.day])
    places = places[np.argsort(seen.day[places], kind="stable")]
    found = []
    for own in np.split(places, np.flatnonzero(np.diff(seen.day[places])) + 1) if len(places) else ():
        if (again := _repeats(rows := cells(own, columns))) is not None:
            found.append((own[again], len(np.unique(rows, axis=0))))
    if found:
        others = np.setdiff1d(np.flatnonzero(counts), [seen.day[again[0]] for again, _ in found])
        elsewhere = np.flatnonzero(np.isin(seen.day, others[-_OTHER_DAYS:]))
        usual = cells(elsewhere, keys)
        twins = len(elsewhere) - len(np.unique(cells(elsewhere, columns), axis=0))
        telling = _TELLING_ROWS * (4 if 4 * twins > len(elsewhere) else 1)  # where a row is a unit, pairs are common
        one_row_each = len(np.unique(usual, axis=0)) == len(usual) >= _TELLING_ROWS and seen.minutes is None
        for again, different in found:
            copies[again] = different >= telling or (one_row_each and sum(count for _, count in found) > 1)
    return copies
