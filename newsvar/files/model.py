"""Reading a model file and the tables that it names, with every fault placed at its file and line."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.base.errors import Fault, InputError, file_error
from newsvar.base.fields import Checker, to_float
from newsvar.demand.history import History
from newsvar.demand.sources import SOURCES
from newsvar.files import document as documents
from newsvar.files.decoding import decode
from newsvar.files.history import HistoryOptions, load_history
from newsvar.files.products import read_correlation, read_products
from newsvar.files.tables import SOURCE_KEYS, Source, Table
from newsvar.files.text import read_bytes
from newsvar.problem.public import Problem, as_problem, instance_of

FORMAT_VERSION = 1
MODEL_KEYS = ("version", "products", "risk", "budget", "capacities", "dependence", *SOURCES)


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a YAML or JSON model file. Raises InputError, listing every fault."""
    return ModelFile(Path(path)).problem()


class ModelFile:
    """``document`` stands in for the file's content, where a command makes up a model from its options."""

    def __init__(self, path: Path, document: Any = None) -> None:
        self.path, self.document, self._inputs = path, document, [path]
        self._notes: list[str] = []
        self._faults: list[Fault] = []
        if document is None:
            data = read_bytes(path, documents.MOST_MEGABYTES, "Move the products into a table: products: products.csv.")
            text, self._notes = decode(data, path)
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
        self._table: Table | None = None

    def problem(self, risk: Mapping[str, Any] | None = None, default_risk: Mapping[str, Any] | None = None) -> Problem:
        """``risk`` holds keys that replace the file's; ``default_risk`` those to use if neither has them."""
        given = self._check.mapping(self.document, (), MODEL_KEYS)
        if str(version := given.pop("version", FORMAT_VERSION)) not in ("1", "1.0"):
            self._check.fault(
                ("version",), f"'{version}' is not a format that this newsvar reads. Write 1, or upgrade newsvar."
            )
            raise self._error()
        if (risk or default_risk) and isinstance(given.get("risk", {}), Mapping):
            given["risk"] = {**(default_risk or {}), **given.get("risk", {}), **(risk or {})}
        try:
            self._read_tables(given)
            problem = Problem(given.pop("products", None), **given)
        except InputError as error:
            raise self._error(*error.faults) from None
        if self._faults or self._check.faults:
            raise self._error()
        return as_problem(instance_of(problem).changed(files=tuple(self._inputs), notes=tuple(self._notes)))

    def _read_tables(self, given: dict[str, Any]) -> None:
        products = given.get("products")
        if products and isinstance(products, str | Mapping):
            options = self._check.mapping(
                {"file": products} if isinstance(products, str) else products, ("products",), [*SOURCE_KEYS, "ignore"]
            )
            ignore, capacities = options.get("ignore", []), given.get("capacities")
            self._table, products, faults = read_products(
                self._source(options, "products"),
                [str(title) for title in (ignore if isinstance(ignore, list) else [ignore])],
                list(capacities) if isinstance(capacities, Mapping) else [],
            )
            given["products"], names = products, products["name"]
            self._faults += faults
            self._notes += self._table.notes
        else:
            names = [product.get("name") if isinstance(product, Mapping) else None for product in products or ()]
        named = bool(names) and all(name and isinstance(name, str) for name in names) and len(set(names)) == len(names)

        if "history" in given:
            history = HistoryOptions.read(given["history"], self.path.parent, self._check)
            # Stands in, so that the other faults are found too.
            given["history"] = History(np.ones((1, len(names))))
            if named and not any(key[0] == "history" for key in self._check.faults):
                self._inputs.append(history.source.path)
                try:
                    _, given["history"], notes = load_history(history, names)
                    self._notes += notes
                except InputError as error:
                    self._faults += error.faults
        dependence = given.get("dependence")
        if isinstance(dependence, Mapping) and _is_table(value := dependence.get("correlation")):
            given["dependence"] = {**dependence, "correlation": 0}
            options = self._check.mapping(
                {"file": value} if isinstance(value, str) else value, ("dependence", "correlation"), SOURCE_KEYS
            )
            if named:
                table, given["dependence"]["correlation"] = read_correlation(
                    self._source(options, "dependence", "correlation"), names
                )
                self._notes += table.notes

    def _source(self, options: dict[str, Any], *key: str) -> Source:
        source = Source.read(options, self.path.parent, key, self._check)
        if any(fault[: len(key)] == key for fault in self._check.faults):
            raise InputError([])
        self._inputs.append(source.path)
        return source

    def _placed(self, fault: Fault) -> Fault:
        if fault.file:
            return fault
        if self._table is None or fault.key[:1] != ("products",):
            return replace(fault, file=str(self.path), line=documents.line_of(self.document, fault.key))
        row = fault.key[1] if len(fault.key) > 1 and isinstance(fault.key[1], int) else None
        cure = " To keep a column that is not part of the model, write products: {file: ..., ignore: [its heading]}."
        return replace(
            self._table.fault(row, fault.message + cure * fault.message.startswith("unknown column")), key=fault.key[2:]
        )

    def _error(self, *found: Fault) -> InputError:
        # A cell that is no number has been reported, and need not be reported as missing too.
        unreadable = {(fault.file, fault.line) for fault in self._faults if not fault.key}
        placed = [self._placed(fault) for fault in (*self._check.faults.values(), *found)]
        faults = self._faults + [
            f for f in placed if (f.file, f.line) not in unreadable or not f.message.startswith("is missing")
        ]
        return InputError(
            sorted(faults, key=lambda fault: (fault.file != str(self.path), fault.file or "", fault.line or 0))
        )


def _is_table(value: Any) -> bool:
    if isinstance(value, str) and any(letter.isalpha() for letter in value) and value.lower() not in (".nan", ".inf"):
        try:
            to_float(value)
        except ValueError:
            return True
    return isinstance(value, Mapping)
