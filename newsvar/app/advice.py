"""Warnings name keys and options. The owner has screens instead, so their advice is said again in those terms."""

import re

_FOLDED = "type its order under 'No demand expected'."
_ON_SCREEN = {
    r"give it on_sale: yes\.": _FOLDED,
    r"give it 'like' .*": _FOLDED,
    r"pack_size: 0 allows": "A pack of 0, under Prices, allows",
    r"plan --for tomorrow": "choose a later day",
    r"use --for\b": "choose its day",
    r" If it opens, list the day .*": "",
    r"Enter the orders with `newsvar record`": "Record each day's orders here",
    r"record it, or give it as on_order": "choose its day and record it",
    r"By deliveries\.\w+": "By the deliveries set under Prices",
    r"add columns: \{\w+: [^{}]+\} under history": "choose what it is under Sales",
    r"For one store, add where: .*": "For orders for each, choose 'store' for that column under Sales.",
    r"Add deliveries: \{file.*": "Record each day's orders here.",
}
_SENTENCE_END = r"(?<=\.) (?=[A-Z])"
CURES = {  # the keys that findings name, and the words on their buttons
    r"accept: \[\w+\]": "That is as it should be",
    r"leave_out: \[[\d-]+\]": "Leave that day out",
    r"until: [\d-]+": "Use the sales up to {}",
    r"since: [\d-]+": "Use the sales from {}",
    r'day_ends: "[\d:]+"': "The day ends at {}",
    r"overlap: once": "Count such days once",
    r"overlap: add": "Add them up",
    r"(?:voided|refunds): none": "They are ordinary sales",
    r"(?:voided|refunds): \{[^{}]+\}": "They are not sales",
    r"period: day": "Add up each day's rows",
    r"blank: 0": "An empty cell is no sale",
    r"sheet: all": "Read all sheets",
}


def buttons(note: str) -> list[dict[str, str]]:
    """For each key that the note names, that ``key`` and its ``words``."""
    return [
        {"key": key, "words": words.format(key.partition(": ")[2].strip('"'))}
        for pattern, words in CURES.items()
        for key in dict.fromkeys(re.findall(pattern, note))
    ]


def beside_buttons(note: str) -> str:
    """Without the advice that they stand for."""
    finding, *advice = re.split(_SENTENCE_END, note)
    note = " ".join([finding, *(own for own in advice if "columns:" in own or not buttons(own))])
    for pattern, words in _ON_SCREEN.items():
        note = re.sub(pattern, words, note)
    return note


def on_screen(note: str) -> str:
    """For a screen that has no such buttons."""
    return beside_buttons(note) + (" Settle it under Sales." if buttons(note) else "")
