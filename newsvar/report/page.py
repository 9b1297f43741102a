"""One self-contained HTML page, for one plan or for every store and day of a chain."""

import base64
import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2

from newsvar import __version__
from newsvar.api.choices import Choices
from newsvar.base.wording import printable
from newsvar.files.sheet import Label
from newsvar.report.details import details
from newsvar.report.owner import summary
from newsvar.report.sentences import in_one_wording, period_named


def _view(title: str, label: Label, found: Any, alone: bool) -> dict[str, Any]:
    """``found`` is the choices, or a Failure."""
    shop = f"{label.by} {label.store}" if label.by and not (label.store or "")[:1].isalpha() else label.store or title
    if not isinstance(found, Choices):
        return {"shop": shop, "day": label.day, "when": label.day, "error": found.error}
    if not label.by and (reading := found.result.history) and reading.where:
        shop = f"{title}, {', '.join(' and '.join(kept) for kept in reading.where.values())}"
    said = summary(found)
    view = {
        "shop": shop,
        "day": label.day,
        "when": period_named(found.result),
        "error": None,
        "data": json.dumps(said["plans"]),
    }
    return view | said | {"details": details(found, charts=alone)}


def _share_warnings(views: Sequence[dict[str, Any]], found: Sequence[Any]) -> dict[str, list[str]]:
    """Give each view the warnings that are its own. Returns, by shop, those that hold for several of its days."""
    planned = [(view, own.result) for view, own in zip(views, found) if isinstance(own, Choices)]
    warnings = in_one_wording([result for _, result in planned])
    counts = Counter(
        (view["shop"], note) for (view, result), own in zip(planned, warnings) for note in own if not result.closed
    )
    shared: dict[str, list[str]] = {}
    for (shop, note), count in counts.items():
        if count > 1:
            shared.setdefault(shop, []).append(note)
    for (view, _), own in zip(planned, warnings):
        view["warnings"] = [note for note in own if note not in shared.get(view["shop"], ())]
    return shared


def templates(*packages: str) -> jinja2.Environment:
    """The report's, and those of these packages."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "newsvar.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def render(title: str, found: Sequence[tuple[Label, Any]]) -> str:
    style, script = (
        files("newsvar.report").joinpath(f"page.{kind}").read_text(encoding="utf-8") for kind in ("css", "js")
    )
    views = [_view(title, label, own, len(found) == 1) for label, own in found]
    shared = _share_warnings(views, [own for _, own in found])
    return (
        templates()
        .get_template("page.html")
        .render(
            shared=shared,
            title=title,
            version=__version__,
            views=views,
            shops=list(dict.fromkeys(view["shop"] for view in views)),
            days={
                view["day"]: view["when"]
                for view in sorted(views, key=lambda view: (view["day"] or "", not view["error"]))
                if view["day"]
            },
            style=style,
            script=script,
            digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )
