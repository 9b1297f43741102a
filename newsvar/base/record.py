"""Frozen records that read as attributes or as keys, and turn into JSON documents."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NoReturn

_KEYWORDS = {"for": "for_date"}  # JSON keys that cannot be attributes


class FrozenDict(dict[str, Any]):
    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Copy this with dict(...) first.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return FrozenDict, (dict(self),)


def plain(value: Any) -> Any:
    """The value as JSON holds it, with None for what is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    return [plain(entry) for entry in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Record:
    """Reads as attributes or as keys: ``risk.met`` or ``risk["met"]``."""

    def __getitem__(self, key: str) -> Any:
        key = _KEYWORDS.get(key, key)
        if key.startswith("_") or not hasattr(self, key):
            raise KeyError(key)
        return getattr(self, key)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, without the fields that start with an underscore."""
        keys = {name: key for key, name in _KEYWORDS.items()}
        return {
            keys.get(entry.name, entry.name): plain(getattr(self, entry.name))
            for entry in fields(self)
            if entry.name[0] != "_"
        }
