"""Where a problem's demand comes from: the products' own laws, or one top-level key that stands in for them all."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from newsvar.base.fields import Checker
from newsvar.catalogue.products import Catalogue
from newsvar.demand.copula import Coupled
from newsvar.demand.independent import Independent
from newsvar.demand.kind import Demand
from newsvar.laws.copulas import read_dependence
from newsvar.laws.reading import read_marginals

SOURCES = ["history"]  # each is a key of the model, and a module here with read(value, items, check)


def read_demand(
    items: Catalogue,
    laws: Mapping[str, Sequence[Any]],
    dependence: Any,
    sources: Mapping[str, Any],
    check: Checker,
) -> Demand:
    """Only usable if ``check`` found no fault."""
    names, given = items.names, check.mapping(sources, (), SOURCES)
    if not given:
        marginals, copula = read_marginals(laws, len(names), check), read_dependence(dependence, names, check)
        return Coupled(marginals, copula) if copula else Independent(marginals)
    source, *others = given
    for other in others:
        check.fault((other,), f"cannot stand beside '{source}'. Remove one of the two.")
    for row, cells in enumerate(zip(*laws.values())):
        if any(cell is not None for cell in cells):
            check.fault(("products", row, "demand"), f"cannot stand beside a {source}. Remove one of the two.")
    if dependence is not None:
        check.fault(("dependence",), f"cannot stand beside a {source}, which has its own correlation. Remove it.")
    return import_module(f"newsvar.demand.{source}").read(given[source], items, check)
