"""Where a problem's demand comes from: the products' own laws, or one top-level key that stands in for them all."""

import re
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from newsvar.base.fields import Checker
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.demand.copula import Coupled
from newsvar.model.demand.independent import Independent
from newsvar.model.demand.kind import Demand
from newsvar.model.laws.copulas import read_dependence
from newsvar.model.laws.reading import read_marginals
from newsvar.shop.sales.sales import Sales

SOURCES = ["history"]  # each is a key of the model, and a module here with read(value, items, check)


def _ranks(names: Sequence[str]) -> tuple[int, ...]:
    """By name, with 2 before 10. Samples then stay the same when the products are listed in another order."""
    keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]
    return tuple(np.argsort(sorted(range(len(names)), key=keys.__getitem__)).tolist())


def read_demand(
    items: Catalogue,
    laws: Mapping[str, Sequence[Any]],
    dependence: Any,
    sources: Mapping[str, Any],
    check: Checker,
) -> Demand | Sales:
    """Only usable if ``check`` found no fault."""
    names = items.names
    given = check.mapping(sources, (), SOURCES)
    if not given:
        marginals = read_marginals(laws, len(names), check)
        copula = read_dependence(dependence, names, check)
        return Coupled(marginals, copula, _ranks(names)) if copula else Independent(marginals)
    source, *others = given
    for other in others:
        check.fault((other,), f"cannot stand beside '{source}'. Remove one of the two.")
    for row, cells in enumerate(
        zip(*laws.values()) if source != "history" else ()
    ):  # there, a new product may have one
        if any(cell is not None for cell in cells):
            check.fault(("products", row, "demand"), f"cannot stand beside a {source}. Remove one of the two.")
    if dependence is not None:
        check.fault(("dependence",), f"cannot stand beside a {source}, which has its own correlation. Remove it.")
    return import_module(f"newsvar.files.sources.{source}").read(given[source], items, check)
