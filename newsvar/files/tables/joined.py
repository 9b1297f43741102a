"""Several files or sheets as one table. Their columns are matched by heading."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from newsvar.base.errors import Fault
from newsvar.base.notice import Cure
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import MOST_ROWS, SPLIT, Column, Source, Table


def piece_name(table: Table) -> str:
    """For a sentence."""
    return table.name if table.sheet is None else f"{table.name} (sheet '{table.sheet}')"


def _keys(header: Sequence[str]) -> list[tuple[str, int]]:
    """A heading that stands twice is told apart by its count."""
    folded = list(map(fold, header))
    return [(title, folded[:place].count(title)) for place, title in enumerate(folded)]


class Joined(Table):
    """The rows of the ``pieces`` in turn. A piece that lacks a column has ``absent`` in it."""

    def __init__(self, source: Source, pieces: Sequence[Table]) -> None:
        titles: dict[tuple[str, int], str] = {}
        for piece in pieces:
            titles = titles | dict(zip(_keys(piece.header), piece.header)) | titles
        self.pieces = pieces
        self._places = [
            [dict(zip(_keys(piece.header), itertools.count())).get(key) for key in titles] for piece in pieces
        ]
        self._starts = np.zeros(0, dtype=int)
        self.absent: Any = None
        self.stated: dict[int, str] = {}  # what a column holds in the pieces that lack it, where the model says
        rows = [
            [None if place is None else row[place] for place in places]
            for piece, places in zip(pieces, self._places)
            for row in piece.rows
        ]
        notes = list(dict.fromkeys(note for piece in pieces for note in piece.notes))
        super().__init__(source, list(titles.values()), pieces[0].header_line, [], rows, pieces[0].separator, notes[:3])
        self.body = next((piece.body for piece in pieces if piece.body), None)

    @property
    def name(self) -> str:
        files = len({piece.source.path for piece in self.pieces})
        if files == 1:
            return f"{self.pieces[0].name} ({len(self.pieces)} sheets)"
        return f"{self.pieces[0].name} and {count_of(files - 1, 'more file')}"

    def lacking(self, place: int) -> list[Table]:
        """The pieces that do not have this column, unless the model says what it holds there."""
        lacking = [piece for piece, places in zip(self.pieces, self._places) if places[place] is None]
        return [] if place in self.stated else lacking

    @property
    def piece_of_row(self) -> Array:
        """Known once some column has been read."""
        return np.repeat(np.arange(len(self.pieces), dtype=np.int32), np.diff(self._starts))

    def columns(self, places: Sequence[int], stamps: dict[int, bool] | None = None) -> list[Column]:
        known: list[dict[Any, int]] = [{} for _ in places]
        codes: list[list[Array]] = [[] for _ in places]
        counts = []
        for piece, own in zip(self.pieces, self._places):
            present = [there for place in places if (there := own[place]) is not None] or [0]
            timed = {there: keep for place, keep in (stamps or {}).items() if (there := own[place]) is not None}
            found: dict[int | None, Column] = dict(zip(present, piece.columns(present, timed)))
            counts.append(len(found[present[0]].codes))
            if sum(counts) > MOST_ROWS:
                raise self.error(None, f"has more than the limit of {MOST_ROWS:,} rows in all. {SPLIT}")
            for place, seen, parts in zip(places, known, codes):
                column = found.get(own[place]) or Column(
                    [self.stated.get(place, self.absent)], np.zeros(counts[-1], dtype=np.int32)
                )
                parts.append(
                    np.array([seen.setdefault(cell, len(seen)) for cell in column.values], np.int32)[column.codes]
                )
        self._starts = np.cumsum([0, *counts])
        return [Column(list(seen), np.concatenate(parts)) for seen, parts in zip(known, codes)]

    def _within(self, row: int) -> tuple[Table, int]:
        number = int(self._starts.searchsorted(row, side="right")) - 1
        return self.pieces[number], row - int(self._starts[number])

    def line(self, row: int) -> int | None:
        piece, own = self._within(row)
        return piece.line(own)

    def fault(self, row: int | None, message: str, *cures: Cure) -> Fault:
        piece, own = (self.pieces[0], None) if row is None else self._within(row)
        return piece.fault(own, message if piece.sheet is None else f"in the sheet '{piece.sheet}', {message}", *cures)

    def locate(self, rows: Sequence[int]) -> str:
        piece, own = self._within(rows[0])
        return f"{piece_name(piece)}, {piece.locate([own])}{', ...' if len(rows) > 1 else ''}"

    def merged_rows(self, place: int) -> list[int]:
        return [
            start + row
            for piece, own, start in zip(self.pieces, self._places, self._starts.tolist())
            if (there := own[place]) is not None
            for row in piece.merged_rows(there)
        ]
