"""Reading a model file and the tables that it names, with every fault placed at its file and line."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from newsvar.base.errors import Fault, InputError, file_error
from newsvar.base.fields import Checker, to_float
from newsvar.base.notice import Notice
from newsvar.files import document as documents
from newsvar.files.assortment import on_sale_flags
from newsvar.files.inputs import files_named, names_a_table
from newsvar.files.problem import read_shop
from newsvar.files.products import PriceList, read_correlation, read_products
from newsvar.files.record.keys import DeliveryKeys, read_delivery_keys
from newsvar.files.sources.history import stand_in
from newsvar.files.sources.registry import SOURCES
from newsvar.files.tables.decoding import decode
from newsvar.files.tables.names import fold
from newsvar.files.tables.streams import read_bytes
from newsvar.files.tables.table import SOURCE_KEYS, Source
from newsvar.model.catalogue.aliases import aliases_in, with_aliases
from newsvar.shop.shop import Shop

if TYPE_CHECKING:  # a model without a history does not wait for these to load
    from newsvar.files.exports.export import Export
    from newsvar.files.exports.options import Options

FORMAT_VERSION = 1
MODEL_KEYS = (
    "version",
    "products",
    "risk",
    "objective",
    "budget",
    "capacities",
    "dependence",
    "forecast",
    "currency",
    "deliveries",
    "suppliers",
    "max_products",
    *SOURCES,
)


class ModelFile:
    """``risk`` holds keys that replace the file's, or its objective. ``default_risk`` is used if neither has them.

    ``document`` stands in for the file's content, where a command makes up a model from its options.
    """

    def __init__(
        self,
        path: Path,
        risk: Mapping[str, Any] | None = None,
        default_risk: Mapping[str, Any] | None = None,
        document: Any = None,
    ) -> None:
        self.path = path
        self.document = document
        self._notes: list[Notice] = []
        self._faults: list[Fault] = []
        if document is None:
            data = read_bytes(path, documents.MOST_MEGABYTES, "Move the products into a table: products: products.csv.")
            text, self._notes, _ = decode(data, path)
            self.document, self._faults = documents.parse(text, path)
        if not self.document:
            raise file_error(path, "the file is empty. `newsvar init` writes a model to start from.")
        if not isinstance(self.document, Mapping):
            raise file_error(
                path,
                "is not a model: it needs keys such as 'products:' and 'risk:'. `newsvar init` writes an example.",
                1,
            )
        self._check = Checker()
        self._prices: PriceList | None = None
        self._suppliers: set[str] = set()  # of the price list, in any store
        self._export: Export | None = None
        self.by: str | None = None
        self.deliveries: DeliveryKeys | None = None
        given = self._given = self._check.mapping(self.document, (), MODEL_KEYS)
        if str(version := given.pop("version", FORMAT_VERSION)) not in ("1", "1.0"):
            self._check.fault(
                ("version",), f"'{version}' is not a format that this newsvar reads. Write 1, or upgrade newsvar."
            )
            raise self._error()
        risk = dict(risk or {})
        if "objective" in risk:
            given["objective"] = risk.pop("objective")
        if (risk or default_risk) and isinstance(given.get("risk", {}), Mapping):
            replaced = {"target", "target_share"} if {"target", "target_share"} & set(risk or ()) else set()
            own = {key: value for key, value in given.get("risk", {}).items() if key not in replaced}
            given["risk"] = {**(default_risk or {}), **own, **(risk or {})}
        try:
            self._read_tables(given)
        except InputError as error:
            raise self._error(error.faults) from None

    @cached_property
    def inputs(self) -> list[Path]:
        """This file, and all that it names."""
        return [self.path, *files_named(self.document, self.path.parent)]

    @property
    def names(self) -> list[str]:
        """The products' names as typed, unchecked."""
        return [
            name
            for name in _names(self._prices.columns if self._prices else self._given.get("products"))
            if isinstance(name, str)
        ]

    @property
    def groups(self) -> list[str | None]:
        """The values of `history.by`; or without that key, just None."""
        if self.by is None:
            return [None]
        if self._export is None or self._faults or self._check.faults:
            raise self._error()
        return list(self._export.groups)

    def shop(self, group: str | None = None, *, with_books: bool = True) -> Shop:
        """For one value of `history.by`, if there is that key."""
        if self.by is not None and group is None:
            first = self.groups[0]
            cure = f"For one, write where: {{{self.by}: {first}}} in its place; from Python, use newsvar.load_each."
            raise self._error(
                [
                    Fault(
                        f"makes a plan for each value of '{self.by}', and here one is needed. {cure}", ("history", "by")
                    )
                ]
            )
        given = dict(self._given)
        if self.deliveries and (not with_books or any(key[0] == "deliveries" for key in self._check.faults)):
            given["deliveries"] = replace(self.deliveries, tables={})
        prices = self._prices
        faults = []
        if prices:
            prices = prices if group is None else prices.of_store(group)
            given["products"] = prices.columns
            faults = list(prices.faults)
            if isinstance(suppliers := given.get("suppliers"), Mapping):
                elsewhere = self._suppliers - _suppliers(prices)
                given["suppliers"] = {name: own for name, own in suppliers.items() if fold(name) not in elsewhere}
        if "history" in given:
            from newsvar.files.exports.selection import sales_of

            names = _names(given.get("products"))
            given["history"] = unread = stand_in(len(names))
            try:
                given["history"] = (
                    sales_of(self._export, names, group) if self._export and _named(names) else given["history"]
                )
            except InputError as error:
                faults += error.faults
            if given["history"] is unread:
                given.pop("deliveries", None)
            if given["history"] is unread and given.pop("forecast", None) is not None:  # it could only find fault too
                given.pop("dependence", None)
        try:
            shop = read_shop(given.pop("products", None), **given)
        except InputError as error:
            raise self._error([*faults, *error.faults], prices) from None
        if faults or self._faults or self._check.faults:
            raise self._error(faults, prices)
        return shop.changed(files=tuple(self.inputs), notes=(*self._notes, *shop.notes))

    def _read_tables(self, given: dict[str, Any]) -> None:
        history = None
        if "history" in given:
            from newsvar.files.exports.options import read_options

            history = read_options(given["history"], self.path.parent, self._check)
            self.by = history.by
        products = given.get("products")
        if products and isinstance(products, str | Mapping):
            self._prices = self._read_price_list(products, given.get("capacities"), history)
            products = self._prices.columns
        names = _names(products, once=bool(self.by and self._prices))
        if history and _named(names) and not any(key[0] == "history" for key in self._check.faults):
            unpriced = dict.fromkeys(_withdrawn(products), 1.0) if "revenue" in history.columns else {}
            self._open_export(history, names, unpriced | _prices(products))
        if "forecast" in self.document:
            self._read_forecast(given)
        self._read_correlation(given, names)
        if "deliveries" in given:
            self.deliveries = given["deliveries"] = read_delivery_keys(
                given["deliveries"], self.path.parent, self._check
            )
            self.deliveries.one_of_several = self.by is not None

    def _read_price_list(self, value: Any, capacities: Any, history: "Options | None") -> PriceList:
        keys = {"file": value} if isinstance(value, str) else value
        options = self._check.mapping(keys, ("products",), [*SOURCE_KEYS, "ignore"])
        ignore = options.get("ignore", [])
        prices = read_products(
            self._source(options, "products"),
            [str(title) for title in (ignore if isinstance(ignore, list) else [ignore])],
            list(capacities) if isinstance(capacities, Mapping) else [],
            [*history.where, *filter(None, [self.by])] if history else [],
        )
        self._notes += prices.table.notes
        self._suppliers = _suppliers(prices)
        return prices.where(history.where) if history else prices

    def _open_export(self, history: "Options", names: Sequence[str], prices: dict[str, float]) -> None:
        from newsvar.files.exports.reading import open_export

        try:
            self._export = open_export(history, names, prices)
        except InputError as error:
            self._faults += error.faults

    def _read_correlation(self, given: dict[str, Any], names: Sequence[Any]) -> None:
        dependence = given.get("dependence")
        if not (isinstance(dependence, Mapping) and names_a_table(value := dependence.get("correlation"))):
            return
        key = ("dependence", "correlation")
        given["dependence"] = {**dependence, "correlation": 0}
        options = self._check.mapping({"file": value} if isinstance(value, str) else value, key, SOURCE_KEYS)
        if _named(names):
            table, given["dependence"]["correlation"] = read_correlation(self._source(options, *key), names)
            self._notes += table.notes

    def _read_forecast(self, given: dict[str, Any]) -> None:
        from newsvar.files.forecasts.keys import read_keys

        value = given.pop("forecast", {})
        before = len(self._check.faults)
        if str(value).casefold() not in ("false", "no", "off"):
            keys = read_keys(value, self.path.parent, self._check)
            if len(self._check.faults) > before or self._faults:
                raise InputError([])
            given["forecast"] = keys

    def _source(self, options: dict[str, Any], *key: str) -> Source:
        source = Source.read(options, self.path.parent, key, self._check)
        if any(fault[: len(key)] == key for fault in self._check.faults):
            raise InputError([])
        return source

    def _placed(self, fault: Fault, prices: PriceList | None) -> Fault:
        if fault.file:
            return fault
        if prices is None or fault.key[:1] != ("products",):
            return replace(fault, file=str(self.path), line=documents.line_of(self.document, fault.key))
        row = fault.key[1] if len(fault.key) > 1 and isinstance(fault.key[1], int) else None
        cure = " To keep a column that is not part of the model, write products: {file: ..., ignore: [its heading]}."
        message = re.sub(r"^is missing\. Add '\w+':", "is missing. Fill it in:", fault.message)
        return replace(
            prices.table.fault(row, message + cure * message.startswith("unknown column")), key=fault.key[2:]
        )

    def _error(self, found: Sequence[Fault] = (), prices: PriceList | None = None) -> InputError:
        faults = [*self._faults, *self._check.faults.values(), *found]
        # A cell that is no number has been reported, and need not be reported as missing too.
        unreadable = {(fault.file, fault.line) for fault in faults if fault.file and not fault.key}
        placed = [self._placed(fault, prices) for fault in faults]
        placed = [f for f in placed if (f.file, f.line) not in unreadable or not f.message.startswith("is missing")]
        return InputError(
            sorted(placed, key=lambda fault: (fault.file != str(self.path), fault.file or "", fault.line or 0))
        )


def _cells(products: Any, key: str) -> list[Any]:
    if isinstance(products, Mapping):
        return products.get(key, [])
    return [product.get(key) if isinstance(product, Mapping) else None for product in products or ()]


def _names(products: Any, *, once: bool = False) -> Sequence[Any]:
    """With their aliases, unchecked. A price list with stores repeats a name, which may be wanted ``once``."""
    names = _cells(products, "name")
    cells = _cells(products, "aliases") or [None] * len(names)
    if once:
        aliases: dict[Any, list[Any]] = {}
        for name, cell in zip(names, cells):
            aliases.setdefault(name, []).extend(aliases_in(cell))
        names = list(aliases)
        cells = list(aliases.values())
    return with_aliases(names, cells, Checker()) if _named(names) else names


def _named(names: Sequence[Any]) -> bool:
    return bool(names) and all(name and isinstance(name, str) for name in names) and len(set(names)) == len(names)


def _suppliers(prices: PriceList) -> set[str]:
    return {fold(name) for name in prices.columns.get("supplier", ()) if name}


def _withdrawn(products: Any) -> list[str]:
    """Those that are not on sale. They need no price, not even to divide their takings by."""
    flags = on_sale_flags({"on_sale": _cells(products, "on_sale")}, Checker())
    return [_names(products)[row] for row, is_on_sale in flags.items() if not is_on_sale]


def _prices(products: Any) -> dict[str, float]:
    """Those that are one number. Faults in them are found later."""
    found: dict[str, set[float]] = {}
    for name, price in zip(_names(products), _cells(products, "price")):
        with suppress(ValueError):
            found.setdefault(name, set()).add(to_float(price))
    return {name: prices.pop() for name, prices in found.items() if len(prices) == 1}
