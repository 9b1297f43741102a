"""The JSON Schema of a model file, made from the same tables of keys that reading one uses."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from newsvar.base.fields import LARGEST, Number
from newsvar.files.exports.options import DAY_KEYS, FINDINGS, HISTORY_KEYS, OVERLAPS, ROLES
from newsvar.files.forecasts.keys import FORECAST_KEYS
from newsvar.files.model import FORMAT_VERSION
from newsvar.files.record.keys import DELIVERY_KEYS
from newsvar.files.sources.registry import SOURCES
from newsvar.files.tables.dates import DATE_ORDERS
from newsvar.files.tables.table import SOURCE_KEYS
from newsvar.model.catalogue.keys import DISCOUNTS, MAX_PRODUCTS, NUMBERS, SHOP_KEYS, SUPPLIER_KEYS, USE
from newsvar.model.laws.registry import LAWS
from newsvar.model.problem.goal import LEVEL, OBJECTIVES
from newsvar.model.problem.limits import BUDGET, CAPACITY, MEASURES, RISK_KEYS
from newsvar.shop.sales.periods import PERIODS

Schema = dict[str, Any]
_TEXT = {"type": "string"}
_CELL: Schema = {"type": ["string", "number", "boolean"]}
_CELLS = {"anyOf": [_CELL, {"type": "array", "items": _CELL, "minItems": 1}]}
_FRACTION = {"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}
_SHARE = {"anyOf": [_FRACTION, {"type": "string", "pattern": r"^[0-9.eE-]+ ?%$"}]}


def _number(rule: Number) -> Schema:
    schema: Schema = {"type": "number", "description": rule.meaning}
    if rule.positive or rule.least > -LARGEST:
        schema |= {"exclusiveMinimum": 0} if rule.positive else {"minimum": rule.least}
    return schema | ({"default": rule.default} if rule.default is not None and math.isfinite(rule.default) else {})


def _group(properties: Mapping[str, Schema], required: Iterable[str] = (), others: Schema | bool = False) -> Schema:
    return {
        "type": "object",
        "properties": dict(properties),
        "required": list(required),
        "additionalProperties": others,
    }


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items, "minItems": 1}


def _described(schemas: Mapping[str, Schema], meanings: Mapping[str, str]) -> dict[str, Schema]:
    return {key: schemas.get(key, _TEXT) | {"description": meaning} for key, meaning in meanings.items()}


def _table(extra: Mapping[str, Schema], meanings: Mapping[str, str] = SOURCE_KEYS) -> list[Schema]:
    return [_TEXT, _group(_described({"decimal": {"enum": ["point", "comma", ".", ","]}, **extra}, meanings), ["file"])]


def _demand() -> Schema:
    amounts = _list({"type": "number", "minimum": 0})
    laws = [
        _group(
            {"distribution": {"const": name}} | {key: _number(rule) for key, rule in law.parameters.items()},
            ["distribution", *(key for key, rule in law.parameters.items() if rule.default is None)],
        )
        for name, law in LAWS.items()
    ]
    table = {"distribution": {"const": "discrete"}, "values": amounts, "probabilities": amounts}
    named = {"distribution": {"const": "scipy"}, "name": _TEXT}
    return {"oneOf": [*laws, _group(table, table), _group(named, named, {"type": "number"})]}


def _products() -> Schema:
    product = {"name": _CELL | {"description": "always read as text"}}
    product |= {key: _number(rule) for key, rule in NUMBERS.items()}
    product |= {"demand": _demand(), "uses": _group({}, others=_number(USE))}
    for name, key in SHOP_KEYS.items():
        product[name] = _number(key.number) if key.number else _CELLS | {"description": key.meaning}
    breaks = _group({}, others={"type": "number", "minimum": 0})
    product["price_breaks"] = {"anyOf": [_TEXT, breaks], "description": SHOP_KEYS["price_breaks"].meaning}
    product["discount"] = {"enum": list(DISCOUNTS), "description": SHOP_KEYS["discount"].meaning}
    product["on_hand"] = {"anyOf": [product["on_hand"], _list(product["on_hand"])]}
    table = _table({"ignore": _list(_TEXT)}, SOURCE_KEYS | {"ignore": "columns that are not part of the model"})
    return {"anyOf": [_list(_group(product, ["name", "price", "cost"])), *table]}


def _risk() -> Schema:
    keys: dict[str, Schema] = {
        "target": {"type": "number"},
        "target_share": _SHARE,
        "probability": _SHARE,
        "measure": {"enum": list(MEASURES)},
        "confidence": _SHARE,
        "give_up": {"anyOf": [_SHARE, {"const": 0}]},
    }
    return _group(_described(keys, RISK_KEYS)) | {"not": {"required": ["target", "target_share"]}}


def _objective() -> Schema:
    weights: dict[str, Schema] = {name: {"type": "number", "minimum": 0} for name in OBJECTIVES}
    mix = _group(_described(weights | {"level": _SHARE}, OBJECTIVES | {"level": LEVEL}))
    return {"anyOf": [{"enum": list(OBJECTIVES)}, mix]}


def _whole_risk_or_objective() -> Schema:
    """Beside an objective, `risk` needs only what that reads."""
    needed = (["give_up"], ["target", "probability"], ["target_share", "probability"])
    whole = {"properties": {"risk": {"anyOf": [{"required": names} for names in needed]}}}
    return {"anyOf": [whole, {"required": ["objective"]}]}


def _dependence() -> Schema:
    unit = {"type": "number", "minimum": -1, "maximum": 1}
    correlation = {"anyOf": [unit, _list(_list(unit)), *_table({})]}
    copulas = [
        _group({"copula": {"const": "independent"}}, ["copula"]),
        _group({"copula": {"const": "fgm"}, "alpha": unit}, ["copula", "alpha"]),
        _group({"copula": {"const": "gaussian"}, "correlation": correlation}, ["copula", "correlation"]),
    ]
    return {"oneOf": copulas}


def _history() -> Schema:
    marks = {"anyOf": [{"enum": ["none", False]}, _group({}, others=_CELLS)]}
    keys: dict[str, Schema] = {
        "skip_zero_rows": {"type": "boolean"},
        "weekdays": _list(_TEXT),
        "date_order": {"enum": list(DATE_ORDERS)},
        "columns": _group(dict.fromkeys(ROLES, _CELL) | {"date": _CELLS, "product": _CELLS}),
        "where": _group({}, others=_CELLS),
        "period": {"enum": list(PERIODS)},
        "since": {},
        "until": {},
        "file": {"anyOf": [_TEXT, _list(_TEXT)]},
        "day_ends": _CELL,
        **{key: {} for key in DAY_KEYS},
        "headings": _group({}, others=_CELL),
        "absent": _group({}, others=_CELL),
        "earlier_prices": {"type": "object"},
        "overlap_in": _group({}, others={"enum": list(OVERLAPS)}),
        "blank": {"enum": [0, "zero"]},
        "voided": marks,
        "refunds": marks,
        "overlap": {"enum": list(OVERLAPS)},
        "accept": {"anyOf": [{"enum": list(FINDINGS)}, _list({"enum": list(FINDINGS)})]},
    }
    return {"anyOf": [*_table(keys, HISTORY_KEYS), _list(_TEXT)]}


def _forecast() -> Schema:
    keys: dict[str, Schema] = {key: {"anyOf": _table({})} for key in ("features", "file", "past")}
    keys |= {"closed": {}, "open": {}}  # YAML reads a date as a type that JSON lacks
    return {"anyOf": [{"type": ["boolean", "null"]}, _group(_described(keys, FORECAST_KEYS))]}


def model_schema() -> Schema:
    """Of draft 2020-12."""
    properties: dict[str, Schema] = {
        **{source: {} for source in SOURCES},
        "version": {"const": FORMAT_VERSION},
        "products": _products(),
        "risk": _risk(),
        "objective": _objective(),
        "currency": _TEXT | {"description": "a code or a sign, such as EUR, for the report"},
        "budget": _number(BUDGET),
        "capacities": _group({}, others=_number(CAPACITY)),
        "suppliers": _group({}, others=_group({key: _number(rule) for key, rule in SUPPLIER_KEYS.items()})),
        "max_products": _number(MAX_PRODUCTS) | {"type": "integer"},
        "dependence": _dependence(),
        "forecast": _forecast(),
        "history": _history(),
        "deliveries": {"anyOf": [_TEXT, _group(_described({key: {} for key in DELIVERY_KEYS}, DELIVERY_KEYS))]},
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "newsvar model"}
    return head | _group(properties, ["products"]) | _whole_risk_or_objective()
