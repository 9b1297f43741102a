"""A warning as data, so that the terminal, the app and a user's program can each word it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from newsvar.base.record import Record, plain


@dataclass(frozen=True)
class Cure(Record):
    """A key of the model, such as history.accept, and a value for it. Under products, it is for those named."""

    key: str
    value: Any = field(hash=False)


@dataclass(frozen=True)
class Notice(Record):
    """``finding`` says what was seen. ``advice`` says what to do, in the terms of a model file and the commands."""

    code: str
    finding: str
    advice: str = ""
    products: Sequence[str] = field(default=(), kw_only=True, hash=False)
    files: Sequence[str] = field(default=(), kw_only=True, hash=False)
    cures: Sequence[Cure] = field(default=(), kw_only=True, hash=False)

    def __post_init__(self) -> None:
        for name in ("products", "files", "cures"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @property
    def text(self) -> str:
        """The warning as the terminal prints it."""
        return f"{self.finding} {self.advice}".rstrip()

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(self[key]) for key in ("code", "text", "products", "files", "cures")}


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    """Each notice as a sentence."""
    return tuple(notice.text for notice in notices)


def json_keys(notices: Sequence[Notice]) -> dict[str, Any]:
    """The keys `warnings` and `notices` of a JSON document."""
    return {"warnings": list(texts(notices)), "notices": plain(notices)}


@dataclass(frozen=True)
class WithNotices(Record):
    """A record with ``notices``, and their texts as ``warnings``."""

    notices: tuple[Notice, ...] = field(default=(), kw_only=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.notices)

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        del document["notices"]
        return document | json_keys(self.notices)
