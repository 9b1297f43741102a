"""The plans that have the same tiers and suppliers as a given one. Cost is linear there, so every search applies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array, ratio
from newsvar.model.catalogue.rules import in_packs
from newsvar.model.catalogue.terms import reaches
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit import moments
from newsvar.optimise.proof.state import Search
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.search.pipeline import best_without_risk

_NEAR = 0.9  # of a supplier's goods: a threshold above this is kept by a row, and a lower one by bounds
_MOST_ROWS = 8
_ROUNDING = 1e-10  # of the turnover, on the target


class Regime(NamedTuple):
    """``base`` is the best plan of a problem without terms, in which every plan earns ``fixed`` more than it does."""

    base: Search
    fixed: float


def _thresholds(search: TermsSearch, orders: Array) -> tuple[Array, Array]:
    """Each supplier's goods, and the least that keeps its order allowed and its charge as it is."""
    _, charge, free_from, least = search.terms.suppliers
    goods = search.terms.bill(search.problem.catalogue.cost, orders).supplier_goods
    return goods, np.maximum(least * (goods > 0), np.where((charge > 0) & reaches(goods, free_from), free_from, 0))


def key_of(search: TermsSearch, orders: Array) -> bytes:
    """The same for the plans of one regime."""
    lows = np.where(orders > 0, search.tiers.holding(orders).low, -1)
    return np.append(lows, _thresholds(search, orders)[1]).tobytes()


def _linear(search: TermsSearch, orders: Array, kept_share: Array) -> tuple[Instance, float]:
    """No order falls under its ``kept_share``."""
    problem = search.problem
    items = problem.catalogue
    tiers = search.tiers.holding(orders)
    is_on = orders > 0
    kept = np.minimum(in_packs(kept_share * orders, items.pack_size, up=True), orders)
    linear = replace(
        items,
        cost=np.where(is_on, tiers.unit, items.cost),
        salvage=items.salvage - is_on * tiers.unpaid_unit,
        price=items.price - is_on * tiers.unpaid_unit,
        min_order=is_on * np.maximum(tiers.low, kept),
        max_order=is_on * tiers.high,
    )
    plain = problem.changed(catalogue=linear, terms=None, unstated_packs=None)
    plan = Purchase(orders)
    fixed = plan.expected_profit(plain) - plan.expected_profit(problem)
    if problem.budget is not None:
        plain = plain.changed(budget=problem.budget - plan.spend(problem) + plan.spend(plain))
    if (risk := problem.asked_risk) is not None and risk.target is not None:
        margin = _ROUNDING * moments.turnover(items, orders) * bool(search.rules.divisible.any())
        plain = plain.with_target(risk.target + fixed + margin)
    return plain, fixed


def regime_of(search: TermsSearch, orders: Array, clock: Clock) -> Regime:
    """For orders that keep the terms. Each supplier's goods stay at its minimum or its waiver, or above."""
    terms = search.terms
    goods, needed = _thresholds(search, orders)
    share = np.minimum(ratio(needed, goods), 1)
    by_row = (share > _NEAR) & (terms.by_supplier(search.rules.divisible * orders) > 0)
    if 0 < by_row.sum() <= _MOST_ROWS:
        problem, fixed = _linear(search, orders, terms.of_supplier(share * ~by_row, 0))
        rows = -problem.catalogue.cost * (orders > 0) * (terms.supplier == np.flatnonzero(by_row)[:, None])
        rules = rules_of(problem, prune=False).within(problem.catalogue.min_order, problem.catalogue.max_order)
        rules = rules.with_rows(rows, rows @ orders + np.maximum(goods - needed, 0)[by_row])
        base = best_without_risk(problem, rules, clock, prove=False)
        if base.offer(orders):
            return Regime(base, fixed)
    problem, fixed = _linear(search, orders, terms.of_supplier(share, 0))
    return Regime(best_without_risk(problem, rules_of(problem, prune=False), clock, prove=False), fixed)
