"""What a screen sends, and the ways in which an action answers."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from newsvar.base.errors import InputError, NewsvarError
from newsvar.files.tables.numbers import typed_number

Form = Mapping[str, Any]
View = dict[str, Any]

_YEARS = range(1900, 2200)


class FormError(NewsvarError):
    """What is wrong, by the name of the field that it stands beside."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        super().__init__("Nothing was saved. Correct the marked fields.")
        self.fields = fields


class Unconfirmed(NewsvarError):
    """The owner is asked this, and the form is then sent again as confirmed."""


class Elsewhere(Exception):
    """Another screen must be seen to first."""

    def __init__(self, screen: str, why: str) -> None:
        super().__init__(why)
        self.screen = screen


class Done(NamedTuple):
    """What an action did, and the screen that follows. It has saved the fields whose names start with ``saved``."""

    said: str
    screen: str
    saved: Sequence[str] = ()
    view: Mapping[str, Any] = {}


def confirm(form: Form, doubts: Sequence[str], question: str) -> None:
    """Raises Unconfirmed if there are doubts that the owner has not been shown."""
    if doubts and not form.get("confirmed"):
        raise Unconfirmed("\n".join([*doubts, "", question]))


@lru_cache(maxsize=65536)
def tag(*names: str | None) -> str:
    """For a field's name. It stays the same when other products or stores come and go."""
    return hashlib.sha256(repr(names).encode(errors="replace")).hexdigest()[:10]


def text_in(form: Form, field: str) -> str:
    value = form.get(field)
    return "" if value is None else " ".join(str(value).split())


def day_in(form: Form, field: str = "value") -> str:
    try:
        day = date.fromisoformat(text_in(form, field))
    except ValueError:
        raise InputError("That is no day. Choose one from the calendar.") from None
    if day.year not in _YEARS:
        raise InputError(f"{day} cannot be meant. Check its year.")
    return str(day)


class Numbers:
    """Reads a form's numbers, and collects what is wrong with them."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self.faults: dict[str, str] = {}

    def read(self, field: str, *, signed: bool = False) -> float | None:
        """None if it is empty or at fault."""
        if not (text := text_in(self._form, field)):
            return None
        try:
            value = typed_number(text)
        except ValueError as error:
            self.faults[field] = str(error)
            return None
        if value < 0 and not signed:
            self.faults[field] = "This cannot be below 0."
            return None
        return value

    def raise_faults(self) -> None:
        if self.faults:
            raise FormError(self.faults)
