"""A model file in which single keys are set and removed."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml

from newsvar.base.errors import InputError, Key, file_error
from newsvar.files import document as documents
from newsvar.files.edits import splices
from newsvar.files.fitted import as_yaml
from newsvar.files.tables.saved import SavedText
from newsvar.files.text import replacing

_SWITCHES = ("", "true", "yes", "on", "false", "no", "off")


def as_mapping(value: Any) -> dict[str, Any]:
    """A section that may be written as a bare path, which stands for its `file`."""
    if isinstance(value, Mapping):
        return dict(value)
    is_path = isinstance(value, list) or (isinstance(value, str) and value.casefold() not in _SWITCHES)
    return {"file": value} if is_path else {}


def as_list(value: Any) -> list[Any]:
    """A key that takes one value or several."""
    return list(value) if isinstance(value, list) else [] if value is None else [value]


def _unshared(value: Any) -> Any:
    """A copy in which an alias and its anchor are two things."""
    if isinstance(value, Mapping):
        return {name: _unshared(own) for name, own in value.items()}
    return list(map(_unshared, value)) if isinstance(value, list) else value


class ModelEditor:
    """Each edit raises InputError unless the package's reader finds that change in the new text, and no other."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._saved = SavedText(path)
        self._text = self._saved.text
        self.document, faults = documents.parse(self._text, path)
        if faults:
            raise InputError(faults)
        if not isinstance(self.document, Mapping):
            raise file_error(path, "is not a model: it needs keys such as 'products:'. Correct it, or remove it.")

    def get(self, *key: str) -> Any:
        """None where there is no such key."""
        return reduce(lambda section, name: as_mapping(section).get(name), key, self.document)

    def _as_read(self, value: Any) -> Any:
        return documents.parse(as_yaml([value]), self._path)[0][0]

    def _keep(self, key: Key, splice: Callable[[], str], change: Callable[[Any], None]) -> None:
        """``change`` does to the key's holder what ``splice`` does to the text."""
        expected = _unshared(self.document)
        change(reduce(getitem, key[:-1], expected))
        try:
            text = splice()
            document, faults = documents.parse(text, self._path)
        except (InputError, KeyError, yaml.YAMLError):
            document = None
        if document != expected or faults:
            said = f"'{key[0]}' is written in a way that cannot be edited here, perhaps with an alias. Write it out."
            raise file_error(self._path, said, documents.line_of(self.document, key))
        self._text = text
        self.document = document

    def _set(self, key: Key, value: Any) -> None:
        def change(holder: Any) -> None:
            if isinstance(holder, list):
                holder.append(None)
            holder[key[-1]] = deepcopy(self._as_read(value))

        self._keep(key, lambda: splices.with_value(self._text, key, value, self._saved.newline), change)

    def _delete(self, key: Key) -> None:
        self._keep(key, lambda: splices.without(self._text, key), lambda holder: holder.pop(key[-1]))

    def put(self, key: tuple[str, ...], value: Any) -> None:
        """An equal value keeps its spelling, and None takes the key out."""
        present = self.get(*key)
        if value is None:
            if present is not None:
                self._delete(key)
        elif isinstance(value, Mapping) and isinstance(present, Mapping):
            for name in [*value, *(present.keys() - value.keys())]:
                self.put((*key, name), value.get(name))
        elif present != self._as_read(value):
            section = self.get(*key[:-1])
            if isinstance(section, Mapping):
                self._set(key, value)
            else:
                self.put(key[:-1], as_mapping(section) | {key[-1]: value})

    def add(self, key: tuple[str, ...], item: str) -> None:
        """To a list, unless it is there. A single value becomes a list."""
        present = self.get(*key)
        if item in as_list(present):
            return
        if isinstance(present, list) and isinstance(self.get(*key[:-1]), Mapping):
            self._set((*key, len(present)), item)
        else:
            self.put(key, [*as_list(present), item])

    def discard(self, key: tuple[str, ...], item: str) -> None:
        """From a list, if it is there. An empty list goes too."""
        items = as_list(self.get(*key))
        if items == [item]:
            self.put(key, None)
        elif item in items and isinstance(self.get(*key[:-1]), Mapping):
            self._delete((*key, items.index(item)))
        elif item in items:
            self.put(key, [own for own in items if own != item])

    def save(self) -> None:
        """It writes nothing if nothing has changed."""
        if self._text != self._saved.text:
            with replacing(self._path) as scratch:
                scratch.write_bytes(self._saved.encoded(self._text, for_spreadsheets=False))
