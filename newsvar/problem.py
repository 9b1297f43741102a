"""The frozen problem: products, demand, and the limits that a plan must keep."""

import copy
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from newsvar.catalogue import Catalogue, read_catalogue, to_columns, with_prefix
from newsvar.demand.dependence import Copula, read_dependence
from newsvar.demand.history import History, misses_at_confidence, read_history
from newsvar.demand.laws import read_marginals
from newsvar.demand.marginals import Marginals
from newsvar.errors import InputError, suggest
from newsvar.fields import Checker, Number
from newsvar.wording import amount, some

MEASURES = ("var", "cvar")
RISK_KEYS = {
    "target": "the profit that the plan should reach",
    "probability": "the most that the chance of missing the target may be, as 0.05 or 5%",
    "measure": "var limits the chance of a miss; cvar holds the mean of the worst `probability` share to the target",
    "confidence": "with a history: how sure it must be that the limit holds on new periods",
}
BUDGET = Number("the most that the orders may cost", least=0)
CAPACITY = Number("how much of it there is", least=0)
LEAST_LIMIT = 1e-9


@dataclass(frozen=True)
class Risk:
    """The limit P[profit < target] <= probability; or with ``measure="cvar"``, tail mean >= target."""

    target: float
    probability: float
    measure: str = "var"
    confidence: float | None = None


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A newsvendor problem. The arguments are a model file's keys, and are checked as those are.

    ``products`` is a list of ``Product`` or dicts, a DataFrame, or a dict of columns.
    ``history`` is a DataFrame or dict with a column a product, or an array with a row a period.
    """

    risk: Risk | None
    budget: float | None
    capacities: Mapping[str, float]
    _catalogue: Catalogue
    _marginals: Marginals
    _copula: Copula | None
    _history: History | None
    _files: tuple[Path, ...]  # that it was read from
    _notes: tuple[str, ...]  # from reading them

    def __init__(
        self,
        products: Any,
        risk: Risk | Mapping[str, Any] | None = None,
        *,
        budget: float | None = None,
        capacities: Mapping[str, float] | None = None,
        dependence: Mapping[str, Any] | None = None,
        history: Any = None,
    ) -> None:
        check = Checker()
        columns = to_columns(products, check)
        catalogue, demand = read_catalogue(columns, check), with_prefix(columns, "demand.")
        past = None if history is None else read_history(history, catalogue.names, check)
        if past is None:
            marginals = read_marginals(demand, len(catalogue.names), check)
        else:
            marginals = past.marginals()
            _refuse_laws_beside_history(demand, dependence, check)
        if not check.faults:
            packs = np.where(np.isnan(catalogue.pack_size), marginals.whole, catalogue.pack_size)
            catalogue = replace(catalogue, pack_size=packs)
        copula = read_dependence(dependence, catalogue.names, check)
        self._set(_catalogue=catalogue, _marginals=marginals, _copula=copula, _history=past, _files=(), _notes=())
        self._read_limits(risk, budget, capacities, check)

    @property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return self._catalogue.names

    def replace(self, **limits: Any) -> "Problem":
        """The same products and demand with another ``risk``, ``budget`` or ``capacities``."""
        current = {"risk": self.risk, "budget": self.budget, "capacities": self.capacities}
        for name in limits.keys() - current.keys():
            raise InputError(f"replace() cannot change '{name}'. {suggest(name, current)}")
        changed = self._with()
        changed._read_limits(**current | limits, check=Checker())
        return changed

    def __repr__(self) -> str:
        return f"Problem([{some(self.names)}], risk={self.risk})"

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def _with(self, **fields: Any) -> "Problem":
        """A copy with some fields changed, unchecked."""
        changed = copy.copy(self)
        changed.__dict__.pop("_limit", None)
        changed._set(**fields)
        return changed

    def _read_limits(self, risk: Any, budget: Any, capacities: Any, check: Checker) -> None:
        room = {} if capacities is None else check.mapping(capacities, ("capacities",))
        self._set(
            risk=None if risk is None else _read_risk(risk, self._history is not None, check),
            budget=None if budget is None else check.number(budget, ("budget",), BUDGET),
            capacities={name: check.number(value, ("capacities", name), CAPACITY) for name, value in room.items()},
        )
        self._match_capacities(check)
        self._refuse_endless_orders(check)
        check.raise_faults()

    def _match_capacities(self, check: Checker) -> None:
        uses = self._catalogue.uses
        for name in uses.keys() - self.capacities.keys():
            cure = suggest(name, self.capacities) if self.capacities else f"Add capacities: {{{name}: ...}}."
            check.fault(("products", int(np.argmax(uses[name] > 0)), "uses", name), f"is not a capacity. {cure}")
        for name in self.capacities.keys() - uses.keys():
            check.fault(("capacities", name), f"no product uses it. Add uses: {{{name}: ...}} to one, or remove it.")

    def _refuse_endless_orders(self, check: Checker) -> None:
        items = self._catalogue
        bounded = np.isfinite(items.max_order) | ((items.cost > 0) & (self.budget is not None)) | items.cannot_earn
        for use in items.uses.values():
            bounded |= use > 0
        if not check.faults and (items.overage == 0).any():
            bounded |= (
                (items.overage == 0)
                & (self._marginals.sf(2 * np.abs(self._marginals.support[1])) == 0)
                & (self._marginals.support[1] - self._marginals.isf(1e-12) <= 1e-3 * self._marginals.spread)
            )
        for row in np.flatnonzero((items.overage <= 0) & ~bounded).tolist():
            check.fault(
                ("products", row, "salvage"),
                f"the salvage of '{items.names[row]}' ({amount(items.salvage[row])}) is not below its cost "
                f"({amount(items.cost[row])}), so the best order has no end. "
                "Lower it, or add a max_order, a budget or a capacity.",
            )

    @cached_property
    def _limit(self) -> Risk:
        """The limit that plans are held to: ``risk``, tightened for its confidence."""
        assert self.risk is not None
        if self.risk.confidence is None or self._history is None:
            return self.risk
        periods, limit = len(self._history), self.risk.probability
        misses = max(misses_at_confidence(limit, periods, len(self.names), self.risk.confidence), 0)
        if self.risk.measure == "var":
            return replace(self.risk, probability=min((misses + 0.5) / periods, limit), confidence=None)
        # A tail mean is about 1.5 times as noisy as a quantile, in the same units.
        share = limit * (misses / (limit * periods)) ** 1.5
        return replace(self.risk, probability=min(max(share, 1 / periods), limit), confidence=None)


def _refuse_laws_beside_history(demand: Mapping[str, list[Any]], dependence: Any, check: Checker) -> None:
    for row, cells in enumerate(zip(*demand.values())):
        if any(cell is not None for cell in cells):
            check.fault(("products", row, "demand"), "cannot stand beside a history. Remove one of the two.")
    if dependence is not None:
        check.fault(("dependence",), "cannot stand beside a history, which has its own correlation. Remove it.")


def _read_risk(value: Any, has_history: bool, check: Checker) -> Risk:
    given = check.mapping(asdict(value) if isinstance(value, Risk) else value, ("risk",), RISK_KEYS)
    target = check.number(given.get("target"), ("risk", "target"), Number(RISK_KEYS["target"]))
    probability = check.share(given.get("probability"), ("risk", "probability"), RISK_KEYS["probability"])
    if probability < LEAST_LIMIT:
        check.fault(("risk", "probability"), f"is too small to be checked. Use {LEAST_LIMIT:g} or more.")
    measure = check.choice(given.get("measure", "var"), ("risk", "measure"), MEASURES) or "var"
    confidence = math.nan
    if "confidence" in given:
        confidence = check.share(given["confidence"], ("risk", "confidence"), RISK_KEYS["confidence"])
        if not has_history:
            check.fault(("risk", "confidence"), "applies only to a history. Remove it.")
        elif confidence < 0.5:
            check.fault(("risk", "confidence"), f"must be 0.5 or more. Did you mean {1 - confidence:g}?")
    return Risk(target, probability, measure, None if math.isnan(confidence) else confidence)
