"""What the page can ask for: a screen, some figures, or a change to the folder. A change is whole, or is not made."""

import json
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from newsvar.app import (
    advice,
    entries,
    exports,
    folder,
    orders_screen,
    price_grid,
    prices_screen,
    recorded_screen,
    sales_screen,
    settling,
    sheets_screen,
    worth_screen,
)
from newsvar.app.change import Change
from newsvar.app.exports import Upload
from newsvar.app.forms import Done, Elsewhere, Form, View, text_in
from newsvar.base.clock import announce
from newsvar.base.errors import Fault, InputError
from newsvar.report.page import templates

_KEPT_CHANGES = 30
_VIEW = ("store", "first", "last", "sheets")  # what the page remembers of a screen, and sends with every request
_SCREENS: dict[str, Callable[[Form], View]] = {
    "orders": orders_screen.screen,
    "sheets": sheets_screen.screen,
    "recorded": recorded_screen.screen,
    "sales": sales_screen.screen,
    "prices": prices_screen.screen,
    "worth": worth_screen.screen,
}
_FIGURES: dict[str, Callable[[Form], View]] = {
    "check": orders_screen.check,
    "costs": price_grid.costs_as_share,
    "for-selected": price_grid.for_selected,
    "paste": price_grid.paste,
}
_CHANGES: dict[str, Callable[[Form, Change], Done]] = {
    "example": exports.try_example,
    "start-again": exports.start_again,
    "set-aside": exports.set_aside,
    "put-back": exports.put_back,
    "columns": sales_screen.save,
    "settle": settling.settle,
    "unsettle": settling.unsettle,
    "save-prices": prices_screen.save,
    "remove-rows": prices_screen.remove_rows,
    "price-by-store": prices_screen.price_by_store,
    "record": entries.record,
    "correct": entries.correct,
    "count": entries.count,
    "withdraw-orders": entries.withdraw_orders,
    "withdraw-count": entries.withdraw_count,
    "close": entries.close_on,
    "open": entries.open_on,
}
NAMES = (*_SCREENS, *_FIGURES, *_CHANGES, "backtest", "drop", "undo")


class _Made(NamedTuple):
    """A change, what it said, and the folder's version after it."""

    change: Change
    said: str
    version: str


def _dead_ends() -> list[Fault]:
    """What keeps the sales from being read, and no button settles."""
    if not folder.model_path().exists():
        return []
    try:
        faults = [fault for own in folder.survey().faults.values() for fault in own]
    except InputError as error:
        return list(error.faults)
    return [fault for fault in [*faults, *folder.key_faults()] if not advice.has_button(fault)]


def _require_unchanged(form: Form) -> None:
    if form.get("version") != folder.version():
        raise InputError(
            "The files have changed since this screen was shown, by hand or in another tab, so nothing was done. Open "
            "the screen again from the menu. What you typed stays."
        )


class Actions:
    """It remembers the last changes, to take them back, and the uploads that wait for their drop to end."""

    def __init__(self) -> None:
        self._templates = templates("newsvar.app")
        self._made: list[_Made] = []
        self._last: tuple[str, View] = ("", {})
        self._uploads: dict[str, Upload] = {}

    def render(self, template: str, view: View) -> str:
        return self._templates.get_template(f"{template}.html").render(view)

    def _screen(self, name: str, form: Form) -> View:
        """One that cannot be shown gives way to its fault."""
        answer: View = {"screen": name, "version": folder.version(), "view": {key: text_in(form, key) for key in _VIEW}}
        answer["undo"] = self._last_step()
        if not folder.model_path().exists():
            return answer | {"screen": "start", "html": self.render("start", {})}
        try:
            view = _SCREENS[name](form)
        except Elsewhere as other:
            return self._screen(other.screen, form) | {"said": str(other)}
        except InputError as error:
            name = "fault"
            view = {"questions": advice.questions(advice.as_notices(error.faults))}
        answer["view"] |= {"store": view["store"] or ""} if "store" in view else {}
        html = self.render(name, view | {"is_example": folder.is_example()})
        return answer | {"html": html, "fields": view.get("fields", {})}

    def _last_step(self) -> str:
        """What the change said that can be taken back now, if there is one."""
        return self._made[-1].said if self._made and self._made[-1].version == folder.version() else ""

    def _answer(self, done: Done) -> View:
        answer = {"said": done.said, "next": done.screen, "saved": done.saved, "view": done.view}
        return answer | {"version": folder.version(), "undo": self._last_step()}

    def _change(self, make: Callable[[Form, Change], Done], form: Form) -> View:
        seen = folder.version()
        was_readable = not _dead_ends()
        had_a_shop = folder.model_path().exists() and not folder.is_example()
        change = Change()
        try:
            done = make(form, change)
            if was_readable and had_a_shop and (faults := _dead_ends()):
                raise InputError(f"Nothing was changed, since that could not be read.\n{advice.in_words(faults)}")
            announce("Saving")  # the last moment at which Stop takes it back
        except BaseException:
            change.take_back()
            raise
        if folder.version() == seen:
            return self._answer(done) | {"undo": ""}
        self._made = [*self._made[-_KEPT_CHANGES:], _Made(change, done.said, folder.version())]
        return self._answer(done)

    def _undo(self, form: Form) -> View:
        if not self._last_step():
            raise InputError("That can no longer be taken back in one step, since the files have changed.")
        self._made[-1].change.take_back()
        screen = text_in(form, "screen")
        said = f"Taken back: {self._made.pop().said}"
        return self._answer(Done(said, screen if screen in _SCREENS and screen != "sheets" else "orders"))

    def expect_upload(self, name: str) -> tuple[str, Path]:
        """A ticket for the drop, and where to store the file until then."""
        ticket = secrets.token_hex(6)
        self._uploads[ticket] = Upload(Path(f".newsvar-{ticket}-{name}"), name)
        return ticket, self._uploads[ticket].path

    def discard_uploads(self) -> None:
        for ticket in list(self._uploads):
            self._uploads.pop(ticket).path.unlink(missing_ok=True)

    def _drop(self, form: Form) -> View:
        try:
            uploads = [
                self._uploads[own] for own in dict.fromkeys(text_in(form, "value").split()) if own in self._uploads
            ]
            if not uploads:
                raise InputError("No file has come. Drop it again.")
            return self._change(lambda form, change: exports.take_in(uploads, form, change), form)
        finally:
            self.discard_uploads()

    def _changed(self, name: str, form: Form) -> View:
        """A second press gets the first one's answer."""
        request = json.dumps([name, form], sort_keys=True)
        if request == self._last[0] and self._last[1]["version"] == folder.version() != form.get("version"):
            return self._last[1]
        if name != "drop":
            _require_unchanged(form)
        if name in _CHANGES:
            answer = self._change(_CHANGES[name], form)
        else:
            answer = self._drop(form) if name == "drop" else self._undo(form)
        self._last = (request, answer)
        return answer

    def do(self, name: str, form: Form) -> View:
        """``name`` is one of `NAMES`. Raises NewsvarError for what the owner can put right."""
        if name in _SCREENS:
            return self._screen(name, form)
        if name not in ("example", "drop", "undo") and not folder.model_path().exists():
            raise InputError("There is no shop in this folder yet. Drop an export first.")
        if name == "backtest":
            return {"part": self.render("backtest", worth_screen.backtest_part(form))}
        if name in _FIGURES:
            _require_unchanged(form)
            return _FIGURES[name](form)
        return self._changed(name, form)
