"""A warning's advice names keys and options. The owner has screens instead, so it is worded again in those terms."""

import math

import yaml

from newsvar.base.errors import InputError
from newsvar.base.notice import Cure, Notice
from newsvar.base.record import plain

_FOLDED = "type its order under 'No demand expected'."
_RECORD = "Record each day's orders here."
_ADVICE = {  # by the notice's code
    "stopped": f"If one is back, {_FOLDED}",
    "no_sales_yet": f"To order it, {_FOLDED}",
    "whole_units": "A pack of 0, under Prices, allows any amount.",
    "old_sales": "Add newer ones under Sales, or choose a later day.",
    "day_has_passed": "For one that is still to come, choose its day.",
    "taken_as_closed": "",
    "delivery_not_recorded": _RECORD,
    "unseen_sell_outs": _RECORD,
    "nothing_on_order": "If something is, choose its day and record it.",
    "column_unused": "If it matters, choose what it is under Sales.",
    "column_guessed": "If that is wrong, choose what each column is under Sales.",
    "stores": "For orders for each, choose 'store' for that column under Sales.",
    "count_stock": "Count them after closing, and enter the counts here.",
    "long_empty": "If one has gone for good, untick it under Prices.",
    "tried_again": "If one has gone for good, untick it under Prices.",
}
_BUTTONS = {  # by a key of the history, or by a key and its value
    "accept": "That is as it should be",
    "leave_out": "Leave that day out",
    "until": "Use the sales up to {}",
    "since": "Use the sales from {}",
    "day_ends": "The day ends at {}",
    "overlap": "Count such days once",
    "overlap add": "Add them up",
    "voided": "They are not sales",
    "voided none": "They are ordinary sales",
    "refunds": "They are not sales",
    "refunds none": "They are ordinary sales",
    "period": "Add up each day's rows",
    "blank": "An empty cell is no sale",
    "decimal": "1.234 is a little over 1",
    "decimal comma": "1,234 is a little over 1",
    "sheet": "Read all sheets",
}


def has_button(cure: Cure) -> bool:
    return cure.key.removeprefix("history.") in _BUTTONS


def buttons(notice: Notice) -> list[dict[str, str]]:
    """For each cure that one click can make, its ``key`` as a line of YAML, and its ``words``."""
    found = []
    for cure in filter(has_button, notice.cures):
        key = cure.key.removeprefix("history.")
        words = _BUTTONS.get(f"{key} {cure.value}", _BUTTONS[key])
        line = yaml.safe_dump({key: plain(cure.value)}, default_flow_style=True, width=math.inf)
        found.append({"key": line.strip(), "words": words.format(cure.value)})
    return found


def beside_buttons(notice: Notice) -> str:
    """The warning without the advice that its buttons stand for."""
    advice = "" if buttons(notice) else _ADVICE.get(notice.code, notice.advice)
    return f"{notice.finding} {advice}".rstrip()


def on_screen(notice: Notice) -> str:
    """The warning for a screen that has no such buttons."""
    return beside_buttons(notice) + (" Settle it under Sales." if buttons(notice) else "")


def on_error(error: InputError) -> str:
    """The faults, and where to settle them if a button can."""
    has_buttons = any(has_button(cure) for fault in error.faults for cure in fault.cures)
    return str(error) + " Settle it under Sales." * has_buttons
