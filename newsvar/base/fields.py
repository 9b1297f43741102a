"""Typed values out of loose input, with every fault collected and none raised early."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from newsvar.base.errors import Fault, InputError, Key, suggest
from newsvar.base.numerics import Array

LARGEST = 1e15
_GROUPED = re.compile(r"[+-]?\d[\d.]*,[\d.,]*%?")


@dataclass(frozen=True)
class Number:
    """What a numeric key means, and which values it takes."""

    meaning: str
    least: float = -LARGEST
    positive: bool = False
    default: float | None = None

    def refuses(self, value: Any) -> Any:
        return (value < self.least) | (np.abs(value) > LARGEST) | (self.positive & (value < 1 / LARGEST))

    def complaint(self, value: float) -> str:
        if abs(value) > LARGEST or (self.positive and value > 0):
            return f"{value:g} is out of range. Use units that keep numbers between 1e-15 and 1e15."
        return f"must be {'above 0' if self.positive else f'{self.least:g} or more'}, not {value:g}."


ANY_NUMBER = Number("any number")


def has_columns(value: Any) -> bool:
    return "columns" in dir(value)  # `hasattr` makes a lazy polars frame work them out, and warn


def to_float(value: Any) -> float:
    """A finite number from a number or its text. The ValueError's message is for the user."""
    if isinstance(value, Mapping | list | tuple):
        raise ValueError("must be one number, not a list or a group of keys.")
    if isinstance(value, str) and not value.strip():
        raise ValueError("has no value. Write a number, or remove the key.")
    try:
        number = math.nan if isinstance(value, bool | np.bool_) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isfinite(number):
        return number
    cure = "Use a decimal point and no thousands marks" if _GROUPED.fullmatch(str(value)) else "Write a plain one"
    raise ValueError(f"'{str(value)[:40]}' is not a finite number. {cure}, such as 1250.5.")


class Checker:
    """Reads values and keeps the first fault at each key."""

    def __init__(self) -> None:
        self.faults: dict[Key, Fault] = {}

    def fault(self, key: Key, message: str) -> None:
        self.faults.setdefault(key, Fault(message, key))

    def adopt(self, error: InputError) -> None:
        """Faults that already know their place."""
        for fault in error.faults:
            self.faults[(*fault.key, "found", len(self.faults))] = fault

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults.values())

    def mapping(self, value: Any, key: Key, allowed: Iterable[str] | None = None) -> dict[str, Any]:
        """The entries that have a value. With ``allowed``, any other key is a fault."""
        if not isinstance(value, Mapping):
            self.fault(key, "must be a group of keys, written as {key: value, ...} or on indented lines.")
            return {}
        entries = {str(name): entry for name, entry in value.items()}
        if allowed is not None:
            for name in [name for name in entries if name not in allowed]:
                self.fault((*key, name), f"unknown key '{name}'. {suggest(name, allowed)}")
                del entries[name]
        return {name: entry for name, entry in entries.items() if entry is not None}

    def number(self, value: Any, key: Key, rule: Number = ANY_NUMBER) -> float:
        """The number, or NaN after a fault."""
        if value is None:
            if key[:-1] not in self.faults:
                self.fault(key, f"is missing. Add '{key[-1]}': {rule.meaning}.")
            return math.nan
        try:
            number = to_float(value)
        except ValueError as error:
            self.fault(key, str(error))
            return math.nan
        if rule.refuses(number):
            self.fault(key, rule.complaint(number))
            return math.nan
        return number

    def share(self, value: Any, key: Key, meaning: str, *, or_zero: bool = False) -> float:
        """A probability strictly between 0 and 1, written as 0.05 or 5%."""
        is_percent = isinstance(value, str) and value.strip().endswith("%")
        number = self.number(value.strip()[:-1] if is_percent else value, key, Number(meaning))
        share = float(f"{number / 100:.15g}") if is_percent else number
        if share < 0 or share >= 1 or (share == 0 and not or_zero):
            guess = number if 1 <= number < 100 else 5
            self.fault(
                key,
                f"must be {'0 or more' if or_zero else 'above 0'} and below 1, not {value}. "
                f"For {guess:g} percent, write {guess / 100:g} or {guess:g}%.",
            )
            return math.nan
        return share

    def column(self, cells: Sequence[Any] | Array | None, rows: Array, key: Key, rule: Number) -> Array:
        """One key of the products in ``rows``. Cells without a value take the default."""
        if cells is None and rule.default is not None:
            return np.full(len(rows), rule.default)
        picked = [None] * len(rows) if cells is None else [cells[row] for row in rows.tolist()]
        is_number = np.array([isinstance(cell, float) for cell in picked], dtype=bool)
        values = np.full(len(rows), math.nan)
        values[is_number] = [cell for cell in picked if isinstance(cell, float)]
        for place in np.flatnonzero(~np.isfinite(values) | rule.refuses(values)).tolist():
            if picked[place] is None and rule.default is not None:
                values[place] = rule.default
            else:
                values[place] = self.number(picked[place], ("products", int(rows[place]), *key), rule)
        return values

    def numbers(self, value: Any, key: Key, rule: Number = ANY_NUMBER) -> Array:
        """A list of numbers. In a table's cell they are separated by spaces, semicolons or bars."""
        if isinstance(value, str):
            value = re.split(r"[\s;|]+|,\s+", value.strip("[] "))
        if isinstance(value, float | int):
            value = [value]
        if not isinstance(value, list | tuple | np.ndarray) or len(value) == 0:
            self.fault(key, "must be a list of numbers, such as [1, 2, 3].")
            return np.array([math.nan])
        return np.array([self.number(entry, (*key, place), rule) for place, entry in enumerate(value)])

    def choice(self, value: Any, key: Key, choices: Iterable[str]) -> str | None:
        if value is None:
            self.fault(key, f"is missing. Add '{key[-1]}', one of: {', '.join(choices)}.")
            return None
        word = re.sub(r"[\s-]+", "_", str(value).strip().casefold())
        if word in choices:
            return word
        self.fault(key, f"'{str(value)[:40]}' is not known. {suggest(word, choices)}")
        return None

    def flag(self, value: Any, key: Key) -> bool:
        word = str(value).strip().casefold()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            self.fault(key, f"must be true or false, not '{value}'.")
        return word in ("true", "yes", "on")


def whole_number(name: str, value: Any, least: int) -> int:
    """An argument of a function. Raises InputError for anything else."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)
