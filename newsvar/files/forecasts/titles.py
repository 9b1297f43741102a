"""What the headings of other tools' forecasts mean."""

import re
from collections.abc import Mapping

from newsvar.base.errors import suggest
from newsvar.base.wording import some
from newsvar.files.tables.names import fold
from newsvar.files.tables.table import Table

Levels = dict[float | None, int]  # the column of each quantile level, and under None that of the point

_PROPHET = {"yhat": None, "yhat_lower": 0.1, "yhat_upper": 0.9}  # its default interval_width is 80%
_INTERVAL = re.compile(r"(.+)[-_ ](lo|hi)[-_ ](\d+(?:\.\d+)?)", re.IGNORECASE)
_QUANTILE = re.compile(r"(?:(.+)-q-?)?(0[.,]\d+)|(.+)(?:[-_]ql|_q)(0\.\d+)")
_MEDIAN = re.compile(r"(.+)[-_]median")


def _meaning(title: str) -> tuple[str, float | None]:
    if match := _INTERVAL.fullmatch(title):
        return match[1], 0.5 + float(match[3]) / 200 * (1 if match[2].lower() == "hi" else -1)
    if match := _QUANTILE.fullmatch(title):
        return match[1] or match[3] or "mean", float((match[2] or match[4]).replace(",", "."))
    return title, None


def models_in(titles: Mapping[int, str]) -> dict[str, Levels]:
    """By the model's name; in a file of Darts, by the product's."""
    if {"yhat_lower", "yhat_upper"} <= set(titles.values()):  # its other columns are parts of yhat
        return {"yhat": {_PROPHET[title]: place for place, title in titles.items() if title in _PROPHET}}
    models: dict[str, Levels] = {}
    for place, title in titles.items():
        name, level = _meaning(title)
        if level is None or 0 < level < 1:
            models.setdefault(next((own for own in models if fold(own) == fold(name)), name), {})[level] = place
    for name in list(models):
        if (match := _MEDIAN.fullmatch(name)) and match[1] in models and set(models[name]) == {None}:
            models[match[1]][0.5] = models.pop(name)[None]
    if "predictions" in models and None not in models.get("mean", {None: 0}):  # Chronos
        models["mean"] |= models.pop("predictions")
    return models


def chosen(table: Table, models: Mapping[str, Levels], model: str | None) -> Levels:
    if len(models) == 1 and (model is None or (model in table.header and model not in models)):
        return next(iter(models.values()))
    for name, columns in models.items():
        if model is not None and fold(name) == fold(model):
            return columns
    if model is not None:
        raise table.error(None, f"has no model '{model}'. {suggest(model, models)}")
    if not models:
        raise table.error(None, "has no column of forecasts. Add one.")
    raise table.error(
        None,
        f"holds several models: {some(list(models), 10)}. Choose one under forecast, as model: {next(iter(models))}.",
    )
