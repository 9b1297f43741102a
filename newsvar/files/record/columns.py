"""Which columns of a record say when goods came, how many, and how long they keep."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from newsvar.files.exports.dates import date_places, holds_dates
from newsvar.files.exports.evidence import first_numbers, whole
from newsvar.files.exports.headings import heading
from newsvar.files.exports.layout import ask, place_of, with_role
from newsvar.files.exports.options import Options
from newsvar.files.tables.names import as_key, plain_words
from newsvar.files.tables.table import Table

_PATTERNS = {
    "came": r"receiv\w*|receipt|rcvd|recd|deliver\w*|arriv\w*|supplied|accepted|shipped|\w*liefer(?!ant|schein)\w*|"
    r"evas\w*|erhalten|\w*eingang\w*|livr\w*|recue?s?|reception|"
    r"entreg\w*|recibid\w*|recebid\w*|consegn\w*|ricevut\w*|\w*lever[di]\w*|ontvangen",
    "planned": r"scheduled|planned|expected|requested|promised|due|next|eta|soll\w*|geplant\w*|prevue?|previst\w*|"
    r"system|books?|theoretical",
    "ordered": r"order(ed|s)?|\w*bestel\w*|command\w*|pedid\w*|ordin\w*|encomend\w*",
    "counted": r"count(ed)?|actual|physical|gezahlt|ist|istbestand|compte|contad[oa]|contat[oa]|geteld",
    "stock": r"stock|on hand|inventory|\w*bestand|existencias|giacenza|\w*voorraad|estoque",
    "expires": r"best before|best by|use by|sell by|bbd|bbe|exp|expir\w*|mhd|haltbar\w*|verfall\w*|dlc|dluo|ddm|"
    r"peremption|caducidad|vencimiento|scadenza|tht|houdbaar\w*|validade",
    "packs": r"packs?|cases?|box(es)?|cartons?|crates?|trays?|pallets?|colli|kolli|colis|cajas?|caixas?|kartons?|"
    r"kisten?|gebinde|vpe|ve|dozen",
    "unit": r"unit|uom|einheit|unite|unidad|unita|eenheid|unidade",
    "lost": r"short(age|fall)?|missing|damaged?|broken|rejected|refused|returned|returns?|credit(ed)?|wasted?|"
    r"back ?order(ed)?|fehl\w*|bruch|retour\w*|manquants?",
    "reference": r"note|notes|dn|po|docket|document|lieferschein\w*|bl|albaran|ddt",
}


class Chosen(NamedTuple):
    """The columns by role. ``stand_ins`` has, for some of them, the column that fills its empty cells.

    ``rivals`` could be the quantity too.
    """

    when: list[int]
    quantity: int
    expires: int | None
    stand_ins: dict[int, int]
    rivals: list[int]


def says(title: str, what: str) -> bool:
    """Whether a heading or a cell has a word of this kind."""
    return re.search(rf"\b({_PATTERNS[what]})\b", " ".join(plain_words(title))) is not None


def _date_rank(title: str) -> int:
    """The day on which goods came is best, and that on which they were ordered worst."""
    if says(title, "ordered"):
        return 4
    if says(title, "planned"):
        return 2
    return 0 if says(title, "came") or says(title, "counted") else 1 if heading(title) == ("date", 0) else 3


def _quantity_rank(title: str, is_counts: bool) -> int | None:
    """None for a heading that is no quantity's."""
    role = heading(title).role
    if (
        role in ("money", "date", "product", "store")
        or says(title, "lost")
        or re.search(r"\b(per|size)\b", title.lower())
    ):
        return None
    is_number_of_document = says(title, "reference") or re.search(r"\b(id|no|nr|number|ref)\b|#", title.lower())
    if (role == "id" and as_key(title) not in ("order", "orders")) or (role != "units" and is_number_of_document):
        return None
    if says(title, "counted" if is_counts else "came") and not says(title, "planned"):
        return 0
    if as_key(title) in ("quantity", "order") or (is_counts and as_key(title) == "stock"):
        return 1
    if says(title, "ordered") or says(title, "planned"):
        return 3
    if role == "units":
        return 2
    return 4 if says(title, "stock") or says(title, "packs") or role == "either" else None


def _numbers_orders(table: Table, place: int) -> bool:
    """Whether a column only rises, or only falls, as the numbers of documents do."""
    values = first_numbers(table, place)
    if values is None or not whole(values := values[np.isfinite(values)]).all():
        return False
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all()) and (len(values) > 2 or values.min() > 99)


def _best(table: Table, role: str, places: Sequence[int], rank: Callable[[int], int | None], what: str) -> int:
    """Raises InputError if another of the same rank has other cells."""
    first = places[0]
    rivals = [place for place in places if rank(place) == rank(first) and table.column(place) != table.column(first)]
    if rivals:
        raise ask(table, role, [first, *rivals], what)
    return first


def _when(table: Table, options: Options, taken: Sequence[int]) -> tuple[list[int], dict[int, int]]:
    def rank(place: int) -> int:
        return _date_rank(table.header[place])

    dated = [place for place in range(len(table.header)) if place not in taken and holds_dates(table, place)]
    dated = sorted((place for place in dated if heading(table.header[place]).role != "time" or not dated[1:]), key=rank)
    if "date" in options.columns or not dated:
        when = date_places(table, options, taken)
    else:
        when = [_best(table, "date", dated, rank, "the day of the delivery or the count")]
    if not when:
        raise table.error(None, f"has no column of dates. Add one, or name it under {table.source.section}: columns.")
    planned = [place for place in dated if place not in when and rank(place) in (0, 1, 2)]
    return when, dict(zip(when, planned)) if len(when) == 1 else {}


def _quantities(table: Table, taken: Sequence[int], is_counts: bool) -> dict[int, int]:
    """The rank of each column that may hold them, the best first."""
    ranks = {
        place: rank
        for place, title in enumerate(table.header)
        if place not in taken and (rank := _quantity_rank(title, is_counts)) is not None
        if first_numbers(table, place) is not None or not any(table.column(place)) or heading(title).role == "units"
    }
    numbered = [place for place in ranks if heading(table.header[place]).role == "id" and _numbers_orders(table, place)]
    kept = [place for place in ranks if place not in numbered] or numbered
    return {place: ranks[place] for place in sorted(kept, key=ranks.__getitem__)}


def chosen_columns(table: Table, options: Options, product: int, *, is_counts: bool) -> Chosen:
    """By the model's keys, else by the headings. Raises InputError where two columns fit equally."""
    stated = {role: place_of(table, titles[0]) for role, titles in options.columns.items()}
    expiries = [place for place, title in enumerate(table.header) if says(title, "expires")]
    when, stand_ins = _when(table, options, [product, *expiries, *[stated.get("expires", product)]])
    ranks = _quantities(table, [product, *when, *stand_ins.values(), *expiries], is_counts)
    if "quantity" not in stated and not ranks:
        raise table.error(
            None, f"has no column of quantities. Head it quantity, or name it under {table.source.section}: columns."
        )
    quantity = (
        stated["quantity"] if "quantity" in stated else _best(table, "quantity", list(ranks), ranks.get, "the quantity")
    )
    others = [place for place in ranks if place != quantity and table.column(place) != table.column(quantity)]
    ordered = [place for place, rank in ranks.items() if 0 < rank < 4]
    if (
        ranks.get(quantity) == 0 and ordered and not is_counts
    ):  # what has not come yet stands only under what was ordered
        stand_ins[quantity] = ordered[0]
    rivals = [] if "quantity" in stated or ranks[quantity] == 0 else [place for place in others if ranks[place] < 3]
    if (
        "quantity" not in stated
        and says(table.header[quantity], "ordered")
        and as_key(table.header[quantity]) != "order"
    ):
        unknown = [place for place in with_role(table, None) if place not in (product, *when, *ranks)]
        rivals += [place for place in unknown if first_numbers(table, place) is not None]
    expires = stated.get("expires", next((place for place in expiries if holds_dates(table, place)), None))
    return Chosen(when, quantity, None if is_counts else expires, stand_ins, rivals)
