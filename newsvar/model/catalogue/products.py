"""The products, held as columns."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from newsvar.base.errors import suggest
from newsvar.base.fields import Checker, has_columns
from newsvar.base.numerics import Array
from newsvar.model.catalogue.aliases import with_aliases
from newsvar.model.catalogue.keys import NUMBERS, PRODUCT_KEYS, SHOP_KEYS, USE
from newsvar.model.laws import from_scipy
from newsvar.model.laws.reading import FROZEN_LAW, PARAMETER_NAMES

COLUMN_NAMES = ("name", *NUMBERS, *PARAMETER_NAMES, *SHOP_KEYS)

Columns = dict[str, list[Any]]


@dataclass(frozen=True)
class Product:
    """One product. ``demand`` is a frozen ``scipy.stats`` law, or a model file's keys as a dict."""

    name: str
    price: float
    cost: float
    salvage: float = 0.0
    demand: Any = None
    _: KW_ONLY
    shortage_penalty: float = 0.0
    on_hand: float | Sequence[float] = 0.0
    min_order: float = 0.0
    max_order: float | None = None
    moq: float = 0.0
    pack_size: float | None = None
    uses: Mapping[str, float] | None = None
    on_sale: bool | None = None
    like: str | None = None
    group: str | None = None
    shelf_life: int | str | None = None
    holding_cost: float | None = None
    sold_first: str | None = None
    on_order: Sequence[float] | None = None
    aliases: Sequence[str] | None = None
    supplier: str | None = None
    price_breaks: Mapping[float, float] | str | None = None
    discount: str | None = None
    order_cost: float | None = None


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Everything about the products but their demand."""

    names: tuple[str, ...]
    price: Array
    cost: Array
    salvage: Array
    shortage_penalty: Array
    on_hand: Array
    min_order: Array
    max_order: Array
    moq: Array
    pack_size: Array
    uses: Mapping[str, Array]

    def __post_init__(self) -> None:
        for column in (*(getattr(self, key) for key in NUMBERS), *self.uses.values()):
            column.flags.writeable = False

    @cached_property
    def overage(self) -> Array:
        """What the last unit ordered loses if it is left over."""
        return self.cost - self.salvage

    @cached_property
    def underage(self) -> Array:
        """What the last unit ordered gains if it is sold."""
        return self.price + self.shortage_penalty - self.cost

    @cached_property
    def mismatch(self) -> Array:
        """The difference between selling a unit and not selling it. Profit is concave where this is >= 0."""
        return self.overage + self.underage

    @cached_property
    def cannot_earn(self) -> Array:
        """Products of which one more unit never adds to profit, whatever the demand."""
        return (self.underage <= 0) & (self.overage >= 0)

    def named(self, chosen: Array) -> list[str]:
        """The names of the products that a mask chooses."""
        return [self.names[place] for place in np.flatnonzero(chosen)]

    def take(self, index: Array) -> "Catalogue":
        """The products at these places, which may repeat."""
        return replace(
            self,
            names=tuple(self.names[place] for place in index),
            uses={name: use[index] for name, use in self.uses.items()},
            **{key: getattr(self, key)[index] for key in NUMBERS},
        )


def to_columns(products: Any, check: Checker) -> Columns:
    """Products in any accepted form as flat columns: `price`, `demand.mean`, `uses.shelf` and so on."""
    if isinstance(products, Mapping) or has_columns(products):
        return _from_table(products, check)
    products = list(products) if isinstance(products, Iterator) else products
    if isinstance(products, str) or not isinstance(products, Sequence) or not products:
        check.fault(("products",), "must list at least one product, each on a line that starts with '- name:'.")
        return {}
    columns: Columns = defaultdict(lambda: [None] * len(products))
    for row, product in enumerate(products):
        given = vars(product) if isinstance(product, Product) else product
        for key, value in check.mapping(given, ("products", row), PRODUCT_KEYS).items():
            _place(columns, row, key, value, check)
    columns.setdefault("name", [None] * len(products))
    return dict(columns)


def _place(columns: Columns, row: int, key: str, value: Any, check: Checker) -> None:
    if key == "demand" and from_scipy.is_frozen(value):
        value = from_scipy.as_keys(value) or {FROZEN_LAW: value}
    if key == "demand" and hasattr(value, "cdf"):
        check.fault(("products", row, key), "must be a frozen univariate law, such as scipy.stats.gamma(2, scale=5).")
    elif key in ("demand", "uses"):
        for inner, entry in check.mapping(value, ("products", row, key)).items():
            columns[f"{key}.{inner}"][row] = entry
    else:
        columns[key][row] = value


def _from_table(table: Any, check: Checker) -> Columns:
    """Columns of equal length, where a single value stands for a whole column and NaN for no value."""
    if has_columns(table) and not hasattr(table, "index"):
        import narwhals

        table = narwhals.from_native(table, eager_only=True).to_dict(as_series=False)
    elif has_columns(table):
        table = table.reset_index() if table.index.name == "name" else table
        table = table.astype(object).where(table.notna(), None)
    listed = {
        str(key): list(cells.tolist() if hasattr(cells, "tolist") else cells)
        for key, cells in table.items()
        if isinstance(cells, list | tuple | range) or getattr(cells, "ndim", 0) > 0
    }
    sizes = {len(cells) for cells in listed.values()}
    if len(sizes) != 1 or sizes == {0}:
        check.fault(("products",), "must have at least one product, and columns that are equally long.")
        return {}
    size = sizes.pop()
    columns: Columns = defaultdict(lambda: [None] * size)
    has_scipy = any(str(word).strip().casefold() == "scipy" for word in set(map(str, listed.get("distribution", ()))))
    for key, value in ((str(key), value) for key, value in table.items()):
        cells = [None if isinstance(cell, float) and cell != cell else cell for cell in listed.get(key, [value] * size)]
        if key in ("demand", "uses"):
            for row in [row for row, cell in enumerate(cells) if cell is not None]:
                _place(columns, row, key, cells[row], check)
        elif key in PRODUCT_KEYS or key.startswith(("demand.", "uses.")):
            columns[key] = cells
        elif key in PARAMETER_NAMES or has_scipy:
            columns[f"demand.{key}"] = cells
        else:
            check.fault(("products", key), f"unknown column '{key}'. {suggest(key, COLUMN_NAMES)}")
    columns.setdefault("name", [None] * size)
    return dict(columns)


def given_cells(columns: Columns, key: str) -> dict[int, Any]:
    """The cells under this key that are not empty, by row."""
    return {row: cell for row, cell in enumerate(columns.get(key, ())) if cell is not None and str(cell).strip()}


def with_prefix(columns: Columns, prefix: str) -> Columns:
    """The columns whose key starts so, by the rest of their key."""
    return {key.removeprefix(prefix): cells for key, cells in columns.items() if key.startswith(prefix)}


def read_names(cells: Sequence[Any], check: Checker) -> tuple[str, ...]:
    seen: dict[str, int] = {}
    for row, cell in enumerate(cells):
        key = ("products", row, "name")
        if cell is None or isinstance(cell, Mapping | list) or not str(cell).strip():
            check.fault(key, "is missing. Give each product a name, in quotes if it has brackets or a colon.")
        elif seen.setdefault(unicodedata.normalize("NFC", str(cell)), row) != row:
            check.fault(key, f"'{cell}' is listed twice. Give each product its own name.")
    return tuple(str(cell) for cell in cells)


def read_catalogue(columns: Columns, check: Checker) -> Catalogue:
    """The catalogue, with NaN for a pack size that was not given."""
    names = with_aliases(read_names(columns.get("name", []), check), columns.get("aliases", ()), check)
    rows = np.arange(len(names))
    numbers = {}
    for key, rule in NUMBERS.items():
        cells = columns.get(key)
        if key == "max_order" and cells:
            cells = [None if isinstance(cell, float) and cell == math.inf else cell for cell in cells]
        numbers[key] = check.column(cells, rows, (key,), rule)
    uses = {
        name: check.column(cells, rows, ("uses", name), USE) for name, cells in with_prefix(columns, "uses.").items()
    }
    return Catalogue(names, uses=uses, **numbers)
