"""The files in the working folder. A model keeps its comments, and a file that changed meanwhile is not overwritten."""

import hashlib
import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

from newsvar.base.errors import InputError, NewsvarError, file_error
from newsvar.base.fields import Checker
from newsvar.files import document as documents
from newsvar.files.exports.options import CHOOSE, Options, read_options
from newsvar.files.tables.decoding import decode
from newsvar.files.text import locked, write_text

EXPORTS = Path("exports")
PATTERN = "exports/*"
_REMOVED = Path("removed")


class FormError(NewsvarError):
    """What is wrong, by the name of the field that it stands beside."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        super().__init__("Nothing was saved. Correct the marked fields.")
        self.fields = fields


def model_path() -> Path:
    """model.yaml, or else the first model that has a history."""
    found = (path for path in sorted(Path().glob("*.y*ml")) if path.is_file() and b"history" in path.read_bytes())
    return Path("model.yaml") if Path("model.yaml").exists() else next(found, Path("model.yaml"))


def _text() -> str:
    return decode(model_path().read_bytes(), model_path()).text


def keys() -> Mapping[str, Any]:
    """The model, as the commands read it."""
    document, faults = documents.parse(_text(), model_path())
    if faults:
        raise InputError(faults)
    if not isinstance(document, Mapping) or "history" not in document:
        raise file_error(model_path(), "has no history of sales, which the app needs. Start it in another folder.")
    return document


def as_mapping(value: Any) -> dict[str, Any]:
    """A key that takes a path, or a mapping with `file`."""
    return dict(value) if isinstance(value, Mapping) else {"file": value} if isinstance(value, str | list) else {}


def history_options() -> Options:
    """Without the choices that are still to make."""
    given = {key: value for key, value in as_mapping(keys()["history"]).items() if value != CHOOSE}
    given["columns"] = {role: title for role, title in as_mapping(given.get("columns")).items() if title != CHOOSE}
    check = Checker()
    options = read_options(given, Path(), check)
    check.raise_faults()
    return options


def version() -> str:
    """Changes whenever the model, or a table in the folder or that it names, does."""
    paths = [*Path().glob("*"), *EXPORTS.glob("*")]
    with suppress(InputError, OSError):
        named = [as_mapping(keys().get("products")).get("file"), *as_mapping(keys().get("deliveries")).values()]
        paths += [Path(name) for name in named if isinstance(name, str)] + list(history_options().paths)
    stats = [(str(path), path.stat()) for path in sorted(set(paths)) if path.is_file() and path.name[0] != "."]
    return hashlib.sha256(repr([(name, own.st_mtime_ns, own.st_size) for name, own in stats]).encode()).hexdigest()[:16]


def require_unchanged(seen: Any) -> None:
    if seen != version():
        raise InputError(
            "The files have changed since this screen was shown, by hand or in another tab, so nothing was saved. Open "
            "the screen again from the menu."
        )


@contextmanager
def editing() -> Iterator[Any]:
    """The model as a tree to change. It is written only if it does change."""
    yaml = YAML()
    yaml.preserve_quotes = True
    yaml.width = 4096
    yaml.indent(mapping=2, sequence=4, offset=2)

    def dumped() -> str:
        yaml.dump(tree, buffer := io.StringIO())
        return buffer.getvalue()

    with locked(model_path()):
        try:
            tree = yaml.load(_text())
        except YAMLError as error:
            raise file_error(model_path(), "cannot be edited here. Correct it by hand.") from error
        before = dumped()
        yield tree
        if (after := dumped()) != before:
            write_text(model_path(), after)


def section(tree: Any, key: str) -> Any:
    """That key's mapping, made from a bare path if need be."""
    if not isinstance(tree.get(key), Mapping):
        tree[key] = as_mapping(tree.get(key))
    return tree[key]


def put(mapping: Any, key: str, value: Any) -> None:
    """An empty value takes the key out. An equal one keeps its spelling."""
    if not value:
        mapping.pop(key, None)
    elif mapping.get(key) != value:
        mapping[key] = value


def extend(mapping: Any, key: str, values: list[str]) -> None:
    """A single value becomes a list."""
    earlier = mapping.get(key, [])
    if not isinstance(earlier, list):
        earlier = [earlier]
    earlier.extend(values)
    mapping[key] = earlier


def exports() -> list[str]:
    return sorted(path.name for path in EXPORTS.glob("*") if path.is_file())


def keep_export(scratch: Path, ending: str) -> Path:
    """Under a name of the app's own."""
    EXPORTS.mkdir(exist_ok=True)
    target = EXPORTS / f"sales-{datetime.now():%Y-%m-%d-%H%M%S-%f}{ending}"
    os.replace(scratch, target)
    return target


def remove_export(name: Any) -> None:
    """It is moved aside, not deleted."""
    if name not in exports() or len(history_options().paths) < 2:
        raise InputError("That export cannot be removed: add the right one first.")
    _REMOVED.mkdir(exist_ok=True)
    os.replace(EXPORTS / name, _REMOVED / name)
    if not exports():
        with editing() as tree:
            history = section(tree, "history")
            history["file"] = [own for own in history["file"] if own != PATTERN]


def typed_number(text: Any, field: str, faults: dict[str, str]) -> float | None:
    """With a decimal point or comma, and perhaps a currency sign. None if it is empty or at fault."""
    text = str(text or "").strip().strip("€$£¥ ")
    if re.fullmatch(r"-?\d{1,12}(\.\d+|,\d{1,2})?|-?\.\d+", text):
        return float(text.replace(",", "."))
    if text:
        faults[field] = "Write a plain number, such as 1.20."
    return None
