"""The files in the working folder, as the commands read them. What is slow to read is kept until a file changes."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

from newsvar.base.errors import Fault, InputError, file_error
from newsvar.base.fields import Checker
from newsvar.files.edits.model import ModelEditor, as_mapping
from newsvar.files.edits.prices import PriceEditor, Row
from newsvar.files.exports import survey as surveys
from newsvar.files.exports.options import CHOOSE, Options, read_options
from newsvar.files.exports.survey import Survey
from newsvar.files.forecasts.opening import read_opening
from newsvar.files.inputs import files_named
from newsvar.files.model import ModelFile
from newsvar.files.record.keys import read_delivery_keys
from newsvar.files.tables.table import Source
from newsvar.shop.shop import Shop

EXPORTS = Path("exports")
PATTERN = "exports/*"
REMOVED = Path("removed")
EXAMPLE = EXPORTS / "generated-example.csv"


def model_path() -> Path:
    """model.yaml, or else the first model that has a history."""
    found = (path for path in sorted(Path().glob("*.y*ml")) if path.is_file() and b"history" in path.read_bytes())
    return Path("model.yaml") if Path("model.yaml").exists() else next(found, Path("model.yaml"))


def keys() -> Mapping[str, Any]:
    """The model's keys, as typed."""
    document = ModelEditor(model_path()).document
    if "history" not in document:
        raise file_error(model_path(), "has no history of sales, which the app needs. Start it in another folder.")
    return document


def section(name: str) -> dict[str, Any]:
    return as_mapping(keys().get(name))


def key_faults() -> list[Fault]:
    """Those in the keys on the record, and on the days that the shop closes."""
    check = Checker()
    read_delivery_keys(keys().get("deliveries"), Path(), check)
    forecast = section("forecast")
    read_opening(forecast, forecast.get("holidays"), check)
    return list(check.faults.values())


def inputs() -> list[Path]:
    """The model, and the files that it reads."""
    with suppress(InputError, OSError):
        return [model_path(), *files_named(keys(), Path())]
    return [model_path()]


def _stamp(paths: Iterable[Path]) -> str:
    stats = [(str(path.absolute()), path.stat()) for path in paths if path.is_file()]
    return hashlib.sha256(repr([(name, own.st_mtime_ns, own.st_size) for name, own in stats]).encode()).hexdigest()[:16]


def version() -> str:
    """Changes whenever one of the `inputs` does."""
    return _stamp(inputs())


def has_open_choice() -> bool:
    history = section("history")
    return CHOOSE in (*history.values(), *as_mapping(history.get("columns")).values())


def is_example() -> bool:
    return EXAMPLE.is_file() and [path for path in inputs() if path.parent == EXPORTS] == [EXAMPLE]


def price_rows() -> list[Row] | None:
    """None where the products are in no table that can be edited here."""
    with suppress(InputError):
        return PriceEditor(keys(), model_path()).rows
    return None


def _history_options() -> tuple[Options, list[Fault]]:
    """Without the choices that are still to make, and without columns that are at fault."""
    given = {key: value for key, value in section("history").items() if value != CHOOSE}
    given["columns"] = {role: title for role, title in as_mapping(given.get("columns")).items() if title != CHOOSE}
    check = Checker()
    options = read_options(given, Path(), check)
    if check.faults:
        paths = options.patterns
        options = Options(Source(options.source.path), patterns=paths)
    return options, list(check.faults.values())


@lru_cache(maxsize=2)
def _survey(_: tuple[Any, ...], listed: tuple[str, ...]) -> Survey:
    options, faults = _history_options()
    found = surveys.survey(options, listed)
    return Survey(options, found.table, faults={None: faults}) if faults else found


def survey() -> Survey:
    """What the exports hold. It raises only if the model cannot be read."""
    options, _ = _history_options()
    listed = () if "product" in options.columns else tuple(dict.fromkeys(row.name for row in price_rows() or ()))
    return _survey((repr(section("history")), _stamp(options.paths), Path.cwd(), date.today()), listed)


@lru_cache(maxsize=1)
def _model_file(_: str) -> ModelFile:
    return ModelFile(model_path())


def model_file() -> ModelFile:
    return _model_file(version())


@lru_cache(maxsize=8)
def _shop(seen: str, _: date, store: str | None) -> Shop:
    return _model_file(seen).shop(store)


def shop(store: str | None) -> Shop:
    """Raises InputError, with every fault."""
    return _shop(version(), date.today(), store)


def faults() -> list[Fault]:
    """Those of the model, in any of its stores."""
    found: dict[Fault, None] = {}
    try:
        stores = model_file().groups
    except InputError as error:
        return list(error.faults)
    for store in stores:
        try:
            shop(store)
        except InputError as error:
            found |= dict.fromkeys(error.faults)
    return list(found)


def is_sound(store: str | None) -> bool:
    with suppress(InputError):
        shop(store)
        return True
    return False


def sound_stores() -> list[str | None]:
    """Those whose shop has no fault."""
    return list(filter(is_sound, model_file().groups))


def _can_be_planned(store: str | None) -> bool:
    return is_sound(store) and getattr(shop(store).outlook, "has_enough", True)


def store_chosen(wanted: Any) -> str | None:
    """That store, if the sales have it; else the first that can be planned for."""
    stores = model_file().groups
    return wanted if wanted in stores else next(filter(_can_be_planned, stores if stores[1:] else ()), stores[0])
