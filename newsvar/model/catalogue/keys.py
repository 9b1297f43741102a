"""A product's keys. The reader, the schema, `fit`, the report and the app all go by this table."""

import math
from typing import Literal, NamedTuple

from newsvar.base.fields import Number


class ProductKey(NamedTuple):
    """A key that is no column of the catalogue. It bears on ``sales``, ``stock``, ``terms`` or ``display``."""

    meaning: str
    bears_on: Literal["sales", "stock", "terms", "display"]
    number: Number | None = None  # without it, a table's cell is read as text


NUMBERS = {
    "price": Number("what one unit sells for", least=0),
    "cost": Number("what one unit costs to order", least=0),
    "salvage": Number("what one unsold unit brings back; negative for a disposal cost", default=0),
    "shortage_penalty": Number("the extra loss on each unit of demand that is not met", least=0, default=0),
    "on_hand": Number("stock that is already paid for", least=0, default=0),
    "min_order": Number("the least that must be ordered", least=0, default=0),
    "max_order": Number("the most that may be ordered", least=0, default=math.inf),
    "moq": Number("order nothing, or at least this", least=0, default=0),
    "pack_size": Number("orders are multiples of this; 0 for any amount", least=0, default=math.nan),
}
HOLDING_COST = Number("what it costs to keep one unit from one period to the next", least=0, default=0)
ORDER_COST = Number("what is paid once if any of it is ordered", least=0, default=0)
DISCOUNTS = ("all_units", "incremental")
SUPPLIER_KEYS = {
    "order_cost": Number("what is paid once if anything is ordered from this supplier", least=0, default=0),
    "free_from": Number("the value of goods from which that is waived", least=0, default=math.inf),
    "min_value": Number("order nothing from this supplier, or goods of at least this value", least=0, default=0),
}
MAX_PRODUCTS = Number("the most products that may be ordered", least=0)
SHOP_KEYS = {
    "on_sale": ProductKey(
        "yes for a product that is back though it has not sold lately; no to stop it at once", "sales"
    ),
    "like": ProductKey("for a product with few sales or none: the one whose demand it borrows", "sales"),
    "group": ProductKey("a heading under which the page and the sheet list it", "display"),
    "aliases": ProductKey("its other names in the sales, the record and the counts", "display"),
    "shelf_life": ProductKey("the periods that it is on sale, closed ones included; or unlimited", "stock"),
    "holding_cost": ProductKey(HOLDING_COST.meaning, "stock", HOLDING_COST),
    "sold_first": ProductKey("oldest or newest", "stock"),
    "on_order": ProductKey("units on their way, by period of arrival from the next one on", "stock"),
    "supplier": ProductKey("whom it is ordered from", "terms"),
    "price_breaks": ProductKey("an order of at least so many units gets that cost, as 50:55 100:50", "terms"),
    "discount": ProductKey("all_units; or incremental, where only the units past a break get its cost", "terms"),
    "order_cost": ProductKey(ORDER_COST.meaning, "terms", ORDER_COST),
}
STOCK_KEYS = tuple(name for name, key in SHOP_KEYS.items() if key.bears_on == "stock")
TERM_KEYS = tuple(name for name, key in SHOP_KEYS.items() if key.bears_on == "terms")
TEXT_KEYS = ("name", *(name for name, key in SHOP_KEYS.items() if key.number is None))
PRODUCT_KEYS = ("name", *NUMBERS, "demand", "uses", *SHOP_KEYS)
USE = Number("how much of the capacity one unit in stock takes", least=0, default=0)
