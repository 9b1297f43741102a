"""A warning's advice names keys and options. The owner has screens instead, so it is worded again in those terms."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from newsvar.app.forms import View, tag
from newsvar.base.errors import Fault
from newsvar.base.notice import Cure, Notice
from newsvar.base.record import plain

_MOST_FAULTS = 5
_FOLDED = "type its order under 'No demand expected'."
_RECORD = "Record each day's orders here."
_ADVICE = {  # by the notice's code
    "no_sales_yet": f"To order it, say under Prices what it sells like, or {_FOLDED}",
    "whole_units": "A pack of 0, under Prices, allows any amount.",
    "old_sales": "Drop a newer export, or choose a later day.",
    "day_has_passed": "For one that is still to come, choose its day.",
    "unseen_sell_outs": _RECORD,
    "no_such_file": "",
    "nothing_on_order": "If something is, choose its day and record it.",
    "column_unused": "If it matters, choose what it is under Sales.",
    "column_guessed": "If that is wrong, choose what each column is under Sales.",
    "two_prices": "For a product each, choose 'product' for both columns under Sales.",
    "stores": "For orders for each, choose 'store' for that column under Sales.",
    "utc": "For the shop's own days, give its time zone under Sales.",
    "count_stock": "",
    "sold_beyond_stock": "Correct what came, or count the stock.",
    "huge_quantity": "If that is a slip, correct it or withdraw it under Recorded.",
    "unknown_names": "Record each product's orders, and give its other names under Prices.",
    "supplier_unused": "Empty them under Prices.",
    "sales_missing": "If it is missing, drop it here.",
}
_PHRASES = {  # in a fault's message
    "If it is new, give it 'like', a 'demand' or 'on_sale'.": "Under Prices, give its other name, or one it is like.",
    "Lower it, or add a max_order, a budget or a capacity.": "A unit must cost more than a leftover brings.",
    " (pack_size)": "",
    "of pack_size": "of the pack",
    "its min_value": "and its smallest order",
    "max_products is": "and the most is",
    "By deliveries.weekdays, nothing": "By the delivery days under Prices, nothing",
    "By deliveries.closed, nothing": "By your answers under Sales, nothing",
    "Take that back first.": "Take that back under Sales.",
    "Add its products.": "Under Prices, select products, and give them prices of their own at that store.",
}
_NAMES_A_KEY = re.compile(
    r"[{`]|--[a-z]|[Uu]nder (history|deliveries|forecast)|\b(write|[Aa]dd|set) '?[a-z_]+: |model's"
)
_BUTTONS = {  # by a cure's key, or by its key and value
    "history.accept": "That is as it should be",
    "history.leave_out": "Leave that day out",
    "history.keep": "Count that day as it is",
    "history.unfinished": "Leave it out until an export has all of it",
    "history.day_ends": "The day ends at {}",
    "history.overlap_in once": "They are copies: count them once",
    "history.overlap_in add": "Add them up",
    "history.voided": "They are not sales",
    "history.voided none": "They are ordinary sales",
    "history.refunds": "They are not sales",
    "history.refunds none": "They are ordinary sales",
    "history.period": "Add up each day's rows",
    "history.blank": "An empty cell is no sale",
    "history.sheet": "Read all sheets",
    "forecast.closed": "We were closed",
    "deliveries.closed": "Nothing came",
    "products.on_sale False": "Do not order it",
    "products.on_sale True": "Keep ordering it",
    "products.on_hand": "Go by the books",
    "products.aliases": "It is {}",
    "products.price": "Use the till's price",
    "products.till_price": "Keep my price",
    **{
        f"{table}.{key}": words
        for table in ("history", "products", "deliveries", "deliveries.counts")
        for key, words in {
            "decimal point": "1.234 is a little over 1",
            "decimal comma": "1,234 is a little over 1",
        }.items()
    },
    **{
        f"{table}.{key}": words
        for table in ("deliveries", "deliveries.counts")
        for key, words in {
            "overlap once": "Count them once",
            "overlap add": "Add them up",
            "in_packs True": "They are packs",
            "in_packs False": "They are units",
            "blank": "An empty cell is 0",
            "voided none": "They all count",
            "columns.quantity": "'{}' is the quantity",
        }.items()
    },
}
_SETTLED_ELSEWHERE = ("last_day", "lone_date")  # by their day, so that a later one is still found
_TO_PRICES = ("unlisted", "renamed")


def words_for(cure: Cure) -> str | None:
    """Those on its button; None if no button makes this cure."""
    value = plain(cure.value)
    is_mapping = isinstance(value, dict) and bool(value)
    kind = next(iter(value.values())) if is_mapping else value
    words = _BUTTONS.get(f"{cure.key} {kind}", _BUTTONS.get(cure.key))
    return words and words.format(next(iter(value)) if is_mapping else value)


def _cures(notice: Notice) -> Iterator[Cure]:
    for cure in notice.cures:
        is_too_wide = cure.key == "history.accept" and notice.code in _SETTLED_ELSEWHERE
        if words_for(cure) and not is_too_wide and notice.code != "unknown_names":
            yield cure
    if notice.code == "stopped":
        yield Cure("products.on_sale", False)


def in_screen_terms(text: str) -> str:
    """Without the sentences that say what to type into a file."""
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", text)
    return " ".join([first, *(sentence for sentence in rest if not _NAMES_A_KEY.search(sentence))])


def _text(notice: Notice) -> str:
    advice = "" if any(_cures(notice)) else notice.advice
    return in_screen_terms(f"{notice.finding} {_ADVICE.get(notice.code, advice)}".rstrip())


def _button(words: str, action: str, value: Any = "") -> View:
    return {"words": words, "do": action, "value": value}


def question(notice: Notice) -> View:
    """Its text, its buttons, and the products to tick where the answer may differ between them."""
    number = tag(notice.code, notice.finding)
    cures = list(_cures(notice))
    buttons = [
        _button(words_for(cure) or "", "settle", json.dumps({"question": number, **cure.to_dict()})) for cure in cures
    ]
    if notice.code in _TO_PRICES:
        buttons.insert(-1, _button("It is new: give it a cost", "prices"))
    if notice.code == "delivery_not_recorded" and cures:
        buttons.append(_button("Enter what came", "day", f"{cures[0].value[0]}..{cures[0].value[-1]}"))
    products = notice.products if any(cure.key.startswith("products.") for cure in cures) else ()
    picks = [{"name": name, "field": f"pick:{number}:{tag(name)}"} for name in products]
    return {"text": _text(notice), "buttons": buttons, "picks": picks}


def questions(notices: Iterable[Notice]) -> list[View]:
    """Each once."""
    return list({view["text"]: view for view in map(question, notices)}.values())


def as_notices(faults: Sequence[Fault]) -> list[Notice]:
    """The first few."""
    return [replace(fault.as_notice(), finding=str(replace(fault, key=()))) for fault in faults[:_MOST_FAULTS]]


def has_button(fault: Fault) -> bool:
    return any(map(words_for, fault.cures))


def in_words(faults: Sequence[Fault]) -> str:
    return "\n".join(map(_text, as_notices(faults)))
