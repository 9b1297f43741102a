"""From a sales table to a commented model file with fitted laws."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from newsvar.base.errors import InputError, file_error
from newsvar.base.notice import Notice
from newsvar.base.wording import printable, some
from newsvar.files.exports.options import Options
from newsvar.files.exports.reading import open_export
from newsvar.files.exports.selection import sales_of
from newsvar.files.model import ModelFile
from newsvar.files.tables.table import Source
from newsvar.model.catalogue.keys import NUMBERS, SHOP_KEYS
from newsvar.model.catalogue.products import given_cells
from newsvar.model.demand.past import History
from newsvar.model.laws.fit import Fit, fit
from newsvar.shop.assortment import offered
from newsvar.shop.notes import notes_if_alike, notes_on_sales
from newsvar.shop.sales.sales import Reading
from newsvar.shop.shop import Shop, as_history
from newsvar.shop.stock.terms import FOREVER, Terms

PLACEHOLDER = {"price": 2.0, "cost": 1.0}


def as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(
                f"{key if key.isidentifier() else as_yaml(key)}: {as_yaml(entry)}" for key, entry in value.items()
            )
            + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, str):
        return printable(json.dumps(value, ensure_ascii=False))
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.12g}"
    return text.replace("e", ".0e") if "e" in text and "." not in text else text  # YAML 1.1 needs the point


class Fitted(NamedTuple):
    fit: Fit
    model: dict[str, Any]
    text: str
    notes: list[Notice]
    inputs: Sequence[Path]
    reading: Reading | None


def _as_typed(cell: Any) -> Any:
    """A model file's numbers arrive as text."""
    if isinstance(cell, list | tuple):
        return list(map(_as_typed, cell))
    if isinstance(cell, Mapping):
        return {str(key): _as_typed(entry) for key, entry in cell.items() if entry is not None}
    return float(cell) if isinstance(cell, str) and re.fullmatch(r"(0|[1-9]\d{0,8})(\.\d*[1-9])?", cell) else cell


def _stock_of(terms: Terms, place: int) -> dict[str, Any]:
    """A product's `on_hand`, with what the books show."""
    life = int(terms.life[place])
    ages = {left: float(units[place]) for left, units in terms.position.shelf.items() if units[place]}
    if life == FOREVER or ages.keys() <= {life}:
        return {"on_hand": sum(ages.values())} if ages else {}
    return {"on_hand": [ages.get(left, 0.0) for left in range(1, max(ages) + 1)]}


def _other_keys(shop: Shop) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """All that a problem says besides its demand: for each product, and for the whole."""
    problem = shop.problem
    items = problem.catalogue
    carried = {name: given_cells(shop.given, name) for name, key in SHOP_KEYS.items() if key.bears_on != "sales"}
    products = []
    for place in range(len(items.names)):
        keys = {key: float(getattr(items, key)[place]) for key in NUMBERS}
        kept: dict[str, Any] = {key: value for key, value in keys.items() if value != NUMBERS[key].default}
        if not keys["pack_size"] and not problem.marginals.whole[place]:
            del kept["pack_size"]
        kept |= {key: _as_typed(cells[place]) for key, cells in carried.items() if place in cells}
        kept |= _stock_of(shop.stock, place) if shop.stock else {}
        products.append(
            kept | ({"uses": {name: float(use[place]) for name, use in items.uses.items()}} if items.uses else {})
        )
    asked = problem.asked_risk
    risk = asked and {key: value for key, value in asdict(asked).items() if key != "confidence" and value is not None}
    limits = {
        "budget": problem.budget,
        "capacities": dict(problem.capacities) or None,
        "suppliers": _as_typed(shop.sources["suppliers"]),
        "max_products": problem.terms and problem.terms.max_products,
        "risk": risk,
        "objective": problem.goal and problem.goal.as_key(),
        "currency": shop.currency,
        "deliveries": {"lead_time": shop.stock.lead_time} if shop.stock and shop.stock.lead_time else None,
    }
    return products, {key: value for key, value in limits.items() if value is not None}


def _shop_to_fit(path: Path, prices: Path | None, names: Sequence[str], skip_zero_rows: bool) -> Shop | None:
    """None where there are only sales, and no prices."""
    is_model = path.suffix.lower() in (".yaml", ".yml", ".json")
    if (is_model and (prices or names or skip_zero_rows)) or (prices and names):
        raise InputError(
            "The products come from one place: a model file, --prices or --products. "
            "A model file also has its own skip_zero_rows."
        )
    if is_model:
        return ModelFile(path).shop()
    if prices:
        history = {"file": str(path), "skip_zero_rows": skip_zero_rows}
        return ModelFile(Path("--prices"), document={"products": str(prices), "history": history}).shop()
    return None


def _left_out_of(shop: Shop) -> list[Notice]:
    notes = []
    if shop.outlook is not None:
        notes.append(Notice("key_left_out", "The fitted laws take all periods alike, so 'forecast' is left out."))
    terms = shop.stock
    if terms and (terms.record or terms.counts or terms.has_calendar):
        said = "Laws have no dates, so of 'deliveries' only lead_time is kept. The stock of the books is in on_hand."
        notes.append(Notice("key_left_out", said, "Give what is on its way as on_order."))
    if shop.problem.risk and shop.problem.risk.confidence:
        notes.append(
            Notice("key_left_out", "risk.confidence applies only to a history, and is left out of the fitted model.")
        )
    return notes


def fit_file(path: Path, prices: Path | None, names: Sequence[str], skip_zero_rows: bool) -> Fitted:
    """``path`` is a sales table, or a model file with a history, whose other keys carry over."""
    shop = _shop_to_fit(path, prices, names, skip_zero_rows)
    if shop is None:
        export = open_export(Options(Source(path), skip_zero_rows=skip_zero_rows), names or None, {})
        names = names or export.names()
        sales = sales_of(export, names)
        if sales.misspelt:
            raise InputError(sales.misspelt.values())
        history = as_history(sales)
        others = [PLACEHOLDER | ({"pack_size": 1} if whole else {}) for whole in history.marginals.whole]
        limits: dict[str, Any] = {}
        notes = [*sales.notes, *notes_if_alike(sales)]
        notes.append(
            Notice("placeholders", "The prices and costs are placeholders. Put in yours, or fit again with --prices.")
        )
    elif shop.sales is None:
        raise file_error(path, "has no history to fit. Name a sales table instead.")
    else:
        names = shop.problem.names
        sales = shop.sales
        sales.refuse_weights("fit")
        history = History(offered(shop.assortment, names, sales, as_history(sales).values, None).values)
        others, limits = _other_keys(shop)
        notes = notes_on_sales(shop) + _left_out_of(shop)
    found = fit(names, history.values)
    if poor := [law.name for law in found.laws if law.quality == "poor"]:
        notes.append(
            Notice("poor_fit", f"No law fits well for {some(poor)}. Planning on the history itself may serve better.")
        )
    products = [{"name": law.name, **keys, "demand": law.demand} for law, keys in zip(found.laws, others)]
    model = {"version": 1, "products": products, **limits}
    if found.correlation is not None:
        model["dependence"] = {"copula": "gaussian", "correlation": found.correlation}
    text = _commented(model, found, path.name, shop is not None)
    return Fitted(found, model, text, notes, shop.files if shop else [path], sales.reading)


def _commented(model: dict[str, Any], fit: Fit, source: str, priced: bool) -> str:
    lines = [
        f"# Fitted by newsvar to {fit.periods:,} periods of {printable(source)}.",
        "# Each law has the history's mean, and is the candidate with the best AIC. Its fit quality is the",
        "# Kolmogorov-Smirnov (KS) distance: the widest gap between its distribution function and the history's.",
    ]
    if not priced:
        lines.append("# THE PRICES AND COSTS ARE PLACEHOLDERS. Put in yours, or fit again with --prices.")
    lines += ["version: 1", "products:"]
    for product, law in zip(model["products"], fit.laws):
        lines.append(f"  - name: {as_yaml(law.name)}")
        lines += [
            f"    {key}: {as_yaml(value)}" + "  # placeholder" * (not priced and key in PLACEHOLDER)
            for key, value in product.items()
            if key not in ("name", "demand")
        ]
        others = f"; next best {law.runner_up}" if law.runner_up else ""
        lines += [
            f"    # {law.quality} fit: KS distance {law.ks_distance:.3f}{others}",
            f"    demand: {as_yaml(law.demand).replace(chr(34), '')}",
        ]
    if fit.correlation is not None:
        lines += ["dependence:", "  copula: gaussian", "  correlation:  # of the normal scores, in the products' order"]
        lines += [f"    - {as_yaml(row)}" for row in fit.correlation]
    lines += [f"{key}: {as_yaml(model[key])}" for key in model if key not in ("version", "products", "dependence")]
    if "risk" not in model:
        lines += ["# Add your limit:", "# risk: {target: 0, probability: 5%}"]
    return "\n".join(lines) + "\n"
