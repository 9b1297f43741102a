"""Headings and product names, however they are spelt."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from newsvar.base.wording import printable
from newsvar.model.catalogue.aliases import spellings

_TOTAL = re.compile(
    r"(grand |sub-? ?|running )?(totals?|totale|totaal|totaux|sums?|summe|somme|suma|gesamt\w*|"
    r"insgesamt|ergebnis|toplam|razem|"
    r"average|avg|mean|median|итого|всего|合計|合计|总计)\b.{0,30}|.{1,30} total:?|all|\(all\)"
)


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


@lru_cache(maxsize=8192)
def fold(name: str) -> str:
    """A name with case, spacing, a workbook's spelt-out line breaks and a leading apostrophe set aside."""
    return " ".join(
        unicodedata.normalize("NFKC", printable(" ".join(re.sub(r"\\[nrt]", " ", name).split()))).casefold().split()
    ).removeprefix("'")


def plain_words(text: str) -> list[str]:
    """Lower-case words and numbers without accents, however they were joined: 'QtéVendue_2' as qte, vendue, 2."""
    text = re.sub(r"(?<=[a-zß-ÿ])(?=[A-Z])", " ", text)
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+|[€$£¥%#]", bare.casefold())


def without_table(title: str) -> str:
    """'Sales[Qty]' as Qty."""
    inner = re.fullmatch(r"[^\[]*[^\[ ]\[(.+)\]", title.strip())
    return inner[1] if inner else title


def as_key(title: str) -> str:
    """'Pack size (units)' as pack_size."""
    return re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[][^)\]]*[)\]]$", "", fold(title)))


def matcher(names: Sequence[str], *further: Callable[[str], str]) -> Callable[[str], int | None]:
    """Finds a product by its name or an alias as typed, or failing that by a spelling that only one product has."""

    def unpadded(name: str) -> str:  # spreadsheets drop a code's leading zeros
        return name.lstrip("0") if name.isdigit() else fold(name)

    exact = dict(spellings(names))
    forms: list[Callable[[str], str]] = [str.strip, fold, unpadded, *further]
    loose: dict[Callable[[str], str], dict[str, int | None]] = {}

    def find(name: str) -> int | None:
        if name in exact:
            return exact[name]
        for spelling in forms:
            if spelling not in loose:
                places = loose.setdefault(spelling, {})
                for known, place in exact.items():
                    places[spelling(known)] = place if places.get(spelling(known), place) == place else None
            if (found := loose[spelling].get(spelling(name))) is not None:
                return found
        return None

    return find


def says_total(cell: Any) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell.casefold()) is not None
