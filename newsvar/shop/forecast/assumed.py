"""Warnings on what a forecast takes for granted about the day that is planned."""

from collections.abc import Sequence

import numpy as np

from newsvar.base.notice import Cure, Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount, percent, some

_NOTABLE = 0.1  # the chance that an offer still runs
_DIFFERENT = 1.5  # times as much, or as little


def _named(names: Sequence[str], chosen: Array) -> list[str]:
    return [names[place] for place in np.flatnonzero(chosen).tolist()]


def on_pauses(products: Sequence[str]) -> list[Notice]:
    notice = Notice(
        "paused",
        f"Not sold in the last few periods, and ordered since it sold steadily before: {some(products)}.",
        "Has one been withdrawn? Then give it on_sale: no.",
        products=products,
        cures=[Cure("products.on_sale", False)],
    )
    return [notice] * bool(products)


def on_recurring(names: Sequence[str], day: np.datetime64, factors: Array, means: Array) -> list[Notice]:
    changed = (np.abs(np.log(factors)) > np.log(_DIFFERENT)) & (means > 0)
    if not changed.any():
        return []
    times = means[changed].sum() / (means / factors)[changed].sum()
    products = _named(names, changed)
    said = (
        f"Earlier days like {day} sold {amount(times, 2)} times the usual, and this one is taken to do so "
        f"too: {some(products)}."
    )
    advice = "If such a day moves, as a payday does, mark each in a table under forecast: features."
    return [Notice("recurring_day", said, advice, products=products)]


def on_first_offers(names: Sequence[str], planned: Array, lifts: Array) -> list[Notice]:
    if not (products := _named(names, planned)):
        return []
    said = (
        f"The sales hold no offer to learn from, so this one is guessed to sell {amount(lifts.max(), 2)} times the "
        f"usual: {some(products)}."
    )
    return [Notice("first_offer", said, "If you expect more, raise the order.", products=products)]


def on_running_offers(names: Sequence[str], chances: Array, title: str) -> list[Notice]:
    if not (products := _named(names, chances >= _NOTABLE)):
        return []
    said = (
        "On offer when the sales end, and taken to be still on offer with a chance of up to "
        f"{percent(chances.max(), 2)}: {some(products)}."
    )
    advice = f"To state the offers, give forecast: features a table with the columns date, name and {title}."
    return [Notice("offer_goes_on", said, advice, products=products)]
