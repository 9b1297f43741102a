"""Numbers and names as they appear in sentences."""

import math
import re
from collections.abc import Sequence

_SIGNS = {"EUR": "€", "USD": "$", "GBP": "£", "JPY": "¥", "INR": "₹"}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def amount(value: float, digits: int = 5) -> str:
    """A number with thousands marks and about ``digits`` significant digits."""
    if not math.isfinite(value):
        return "unbounded"
    if abs(value) < 1e-5:
        return f"{value + 0.0:.{min(digits, 3)}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float, digits: int = 3) -> str:
    return f"{amount(100 * share, digits)}%"


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = 5, mark: str = ", ") -> str:
    """A list of names that stays short."""
    shown = mark.join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def printable(text: str) -> str:
    """Text whose control characters are spelt out, so that a name cannot drive a terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def money(value: float, currency: str | None) -> str:
    """As a shopkeeper would say it: cents only on small sums."""
    figure = (
        f"{abs(value):,.0f}"
        if abs(value) >= 100 or not value
        else f"{abs(value):.2f}"
        if abs(value) >= 0.1
        else amount(abs(value), 2)
    )
    sign = _SIGNS.get((currency or "").upper(), currency or "")
    minus = "-" if value < 0 else ""
    return f"{minus}{figure} {sign}" if sign[-1:].isalpha() or sign.endswith(".") else f"{minus}{sign}{figure}"


def units(value: float) -> str:
    """An expected number of things, with no more digits than a forecast has."""
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}".removesuffix(".0")
