"""Exports come in, are set aside and are put back; and a shop starts, or starts again."""

import filecmp
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from newsvar.app import advice, folder, guesses, settling
from newsvar.app.change import Change, free_name
from newsvar.app.folder import EXAMPLE, EXPORTS, PATTERN, REMOVED
from newsvar.app.forms import Done, Form, FormError, View, confirm, tag, text_in
from newsvar.base.errors import InputError
from newsvar.base.paths import shipped
from newsvar.base.wording import some
from newsvar.files.edits.model import as_list, as_mapping
from newsvar.files.exports.layout import open_table, place_of
from newsvar.files.exports.options import AND, Options
from newsvar.files.exports.prices import money_places
from newsvar.files.exports.quantity import A_UNIT_A_ROW
from newsvar.files.exports.survey import Survey
from newsvar.files.starter import starter
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import Source, Table
from newsvar.files.text import write_text

STREAMED = (".csv.gz", ".tsv.gz", ".csv", ".tsv", ".txt", ".parquet")
WORKBOOKS = (".xlsx", ".xls", ".ods")
_LONGEST_NAME = 60
_MOST_SET_ASIDE = 20  # that are listed


class Upload(NamedTuple):
    """A file as it was received, and the name under which to keep it."""

    path: Path
    name: str


def kept_name(name: str) -> str | None:
    """A plain name like the one that the browser sent; None unless it ends as a table does."""
    ending = next((own for own in (*STREAMED, *WORKBOOKS) if name.lower().endswith(own)), None)
    if ending is None:
        return None
    stem = re.split(r"[/\\]", name[: -len(ending)])[-1]
    stem = re.sub(r"[^\w .,()-]", "_", stem)[:_LONGEST_NAME].strip(" .-")
    is_a_device = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", stem, re.IGNORECASE)
    return f"{'sales' if is_a_device else stem or 'sales'}{ending}"


def in_use() -> list[Path]:
    return [path for path in folder.survey().options.paths if path.is_file()]


def _aside() -> list[Path]:
    """The newest first."""
    paths = [path for path in REMOVED.glob("*") if path.is_file() and kept_name(path.name)]
    return sorted(paths, key=lambda path: -path.stat().st_ctime_ns)[:_MOST_SET_ASIDE]


def _table_in(path: Path, name: str, options: Options) -> Table:
    """Raises InputError unless it holds one."""
    try:
        return open_table(replace(options, source=replace(options.source, path=path), patterns=(), absent={}), None)
    except InputError as error:
        raise InputError(f"Nothing was added. {name} {advice.in_screen_terms(error.faults[0].message)}") from None


def _lacking(table: Table, found: Survey) -> list[str]:
    """The headings that are read from the other exports, and that this one does not have."""
    roles = {} if found.export is None else found.export.roles
    needed = [roles.get(role, ()) for role in ("date", "product", "quantity", "revenue")]
    titles = [title for own in needed for title in ([own] if isinstance(own, str) else own)]
    lacking = []
    for title in filter(None, [*titles, found.options.by, *found.options.where]):
        try:
            place_of(table, title)
        except InputError:
            lacking += [title] * (title != A_UNIT_A_ROW and fold(title) not in found.options.absent)
    return lacking


def _lacking_prices(table: Table, found: Survey) -> list[str]:
    """The heading of the other exports' prices, if this one does not have it. It can do without."""
    titles = [] if found.table is None else [found.table.header[place] for place in money_places(found.table, ())]
    return [title for title in titles[:1] if fold(title) not in map(fold, [*table.header, *_lacking(table, found)])]


def _start(change: Change, by: str | None = None, **columns: str) -> None:
    files = starter(Path(PATTERN), Path("model.yaml"), by, columns).files
    for path, text in reversed(files.items()):  # the model last, since it names the others
        if not path.exists():
            change.guard(path)
            write_text(path, text)
    with change.model() as model:
        if model.get("forecast") is None:
            model.put(("forecast",), {})


def _put_shop_aside(change: Change) -> Path:
    place = REMOVED / free_name(f"shop-{datetime.now():%Y-%m-%d-%H%M}", REMOVED)
    for path in dict.fromkeys([*folder.inputs(), *EXPORTS.glob("*")]):
        if path.is_file() and path.parent in (Path(), EXPORTS):
            change.move(path, place / path)
    return place


def _read_from_now_on(change: Change, paths: Sequence[Path]) -> None:
    if not {path.resolve() for path in paths} <= {path.resolve() for path in in_use()}:
        with change.model() as model:
            model.add(("history", "file"), PATTERN)


def _on_last_day() -> str:
    dates, _ = folder.survey().together
    return f" The sales end on {dates[-1]}." if len(dates) else ""


def _start_with(change: Change, uploads: Sequence[Upload]) -> Done:
    for upload in uploads:
        _table_in(*upload, Options(Source(upload.path)))
        change.take_in(upload.path, EXPORTS / free_name(upload.name, EXPORTS, REMOVED))
    _start(change)
    return Done(f"Read {some([own.name for own in uploads])}.{_on_last_day()}", "sales", [""])


def take_in(uploads: Sequence[Upload], form: Form, change: Change) -> Done:
    """One whose columns are not those of the others is set aside, where they can be matched."""
    if folder.is_example():
        _put_shop_aside(change)
    if not folder.model_path().exists():
        return _start_with(change, uploads)
    before = folder.survey()
    known = in_use()
    added: list[Path] = []
    said = []
    screen = "sales" if form.get("screen") == "sales" else "orders"
    for upload in uploads:
        name = free_name(upload.name, EXPORTS, REMOVED)
        if same := [path for path in (*known, *added) if filecmp.cmp(path, upload.path, shallow=False)]:
            said.append(f"{upload.name} is here already, as {same[0].name}.")
        elif lacking := _lacking(_table_in(*upload, before.options), before):
            change.take_in(upload.path, REMOVED / name)
            said.append(f"{name} has no column {some(list(map(repr, lacking)), mark=' or ')}, so it is set aside.")
            said.append("If it holds sales, match its columns below.")
            screen = "sales"
        else:
            change.take_in(upload.path, EXPORTS / name)
            added.append(EXPORTS / name)
    if added:
        _read_from_now_on(change, added)
        if not guesses.is_filled_in(folder.price_rows() or []):
            guesses.renew(change, before)
        said.insert(0, f"Added {some([path.name for path in added])}.{_on_last_day()}")
    dates, _ = folder.survey().together
    has_passed = len(dates) and text_in(form, "last") <= str(dates[-1])
    return Done(" ".join(said), screen, view={"first": "", "last": ""} if has_passed else {})


def try_example(_: Form, change: Change) -> Done:
    if folder.model_path().exists() or any(EXPORTS.glob("*")) or Path("model-prices.csv").exists():
        raise InputError("This folder has a shop already. Start the app in an empty one to try the example.")
    change.make_folder(EXPORTS)
    for source, target in (("cafe-sales.csv", EXAMPLE), ("cafe-prices.csv", Path("model-prices.csv"))):
        change.guard(target)
        write_text(target, (shipped("models") / source).read_text(encoding="utf-8"))
    _start(change, "Store", stocked="Delivered")
    return Done("The example is ready. Its sales are generated.", "sales", [""])


def start_again(form: Form, change: Change) -> Done:
    doubts = [] if folder.is_example() else ["Your sales, prices, orders and counts move to the folder 'removed'."]
    confirm(form, doubts, "Start again with an empty shop?")
    place = _put_shop_aside(change)
    return Done(f"The shop's files are now in {place}.", "orders", [""], {"store": "", "first": "", "last": ""})


def _named(form: Form, paths: Sequence[Path]) -> Path:
    for path in paths:
        if path.name == form.get("value"):
            return path
    raise InputError("There is no such export. Open the screen again.")


def set_aside(form: Form, change: Change) -> Done:
    """The answers and the guesses that came from it go too."""
    before = folder.survey()
    path = _named(form, [path for path in in_use() if path.parent == EXPORTS])
    if len(in_use()) < 2:
        raise InputError("That is the only export. Drop the right one first, or start again.")
    is_last_dropped = sum(own.parent == EXPORTS for own in in_use()) == 1
    change.move(path, REMOVED / free_name(path.name, REMOVED))
    with change.model() as model:
        for files in [own for own in as_mapping(model.get("history", "overlap_in")) if path.name in own.split(AND)]:
            settling.remove_entry(model, ("history", "overlap_in"), files)
        for name in [PATTERN] * is_last_dropped + [path.as_posix()]:
            if as_list(model.get("history", "file"))[1:]:
                model.discard(("history", "file"), name)
    return Done(f"{path.name} is set aside.{_on_last_day()}{guesses.renew(change, before)}", "sales")


def _match_field(path: Path, title: str) -> str:
    return f"match:{tag(path.name, title)}"


def put_back(form: Form, change: Change) -> Done:
    before = folder.survey()
    path = _named(form, _aside())
    table = _table_in(path, path.name, before.options)
    matched = {title: text_in(form, _match_field(path, title)) for title in _lacking(table, before)}
    optional = {title: text_in(form, _match_field(path, title)) for title in _lacking_prices(table, before)}
    matched |= {title: own for title, own in optional.items() if own}
    chosen = list(matched.values())
    if unclear := [title for title, own in matched.items() if own not in table.header or chosen.count(own) > 1]:
        raise FormError({_match_field(path, title): "Choose a column of its own." for title in unclear})
    with change.model() as model:
        for title, own in matched.items():
            model.put(("history", "headings", own), title)
    change.move(path, target := EXPORTS / free_name(path.name, EXPORTS))
    _read_from_now_on(change, [target])
    renewed = "" if guesses.is_filled_in(folder.price_rows() or []) else guesses.renew(change, before)
    return Done(f"Added {target.name}.{_on_last_day()}{renewed}", "sales")


def _aside_view(path: Path, found: Survey) -> View:
    try:
        table = _table_in(path, path.name, found.options)
    except InputError:
        return {"name": path.name, "header": [], "matches": []}
    titles = [*_lacking(table, found), *_lacking_prices(table, found)]
    matches = [{"title": title, "field": _match_field(path, title)} for title in titles]
    return {"name": path.name, "header": list(filter(None, table.header)), "matches": matches}


def listed(found: Survey) -> View:
    """The exports in use, the latest days first, and those that are set aside."""
    spans = found.spans()
    paths = sorted(in_use(), key=lambda path: spans.get(path.name, ("", ""))[::-1], reverse=True)
    return {
        "exports": [
            {"name": path.name, "days": " to ".join(dict.fromkeys(spans.get(path.name, ())))}
            | {"is_ours": path.parent == EXPORTS}
            for path in paths
        ],
        "aside": [_aside_view(path, found) for path in _aside()],
    }
