"""The most expected profit under the terms, with no risk limit."""

import numpy as np

from newsvar.base.clock import Clock
from newsvar.base.errors import SolverError
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.independent import Independent
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import rules_of
from newsvar.model.problem.purchase import Purchase
from newsvar.model.problem.spend_program import least_plan
from newsvar.model.profit import moments
from newsvar.optimise.proof.failure import refutes
from newsvar.optimise.proof.state import Search, relative_gap
from newsvar.optimise.proof.terms import closing
from newsvar.optimise.proof.terms.separable import Separable, prices_of, separable_bound
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.search.terms.menu import Menu
from newsvar.optimise.search.terms.regime import regime_of

_MOST_FOR_MILP = 400  # products that share a limit


class Unconstrained(Search):
    """Only what was found under terms: the searches that it could be handed to take cost to be linear."""

    counts_terms = True


class _Profit:
    def __init__(self, problem: Instance) -> None:
        self._problem = problem

    def value(self, plan: Purchase) -> float:
        return plan.expected_profit(self._problem)

    def gap(self, value: float, bound: float) -> float:
        return relative_gap(self._problem, value, bound)

    def refutes(self, value: float, bound: float) -> bool:
        return refutes(self._problem, value, bound)


def _by_supplier(search: TermsSearch, orders: Array) -> Array:
    """What each supplier's products earn; -inf under its minimum."""
    items = search.problem.catalogue
    terms = search.terms
    bill = terms.bill(items.cost, orders)
    revenue = moments.expected(items, search.problem.marginals, orders) + items.cost * orders
    earned = terms.by_supplier(revenue - bill.goods - bill.order_cost - terms.unpaid(orders)) - bill.supplier_charge
    return np.where(terms.under_minimum(items.cost, orders), -np.inf, earned)


def _combined(search: TermsSearch, plans: list[Array]) -> Array:
    """For each supplier the best of these plans' orders, and the first plan's for products that have none."""
    best = np.argmax([_by_supplier(search, orders) for orders in plans], axis=0)
    return np.array(plans)[search.terms.of_supplier(best, 0).astype(int), np.arange(len(plans[0]))]


def _alone(search: TermsSearch, places: Array, gap: float) -> TermsSearch:
    """A search for just the products at these places."""
    whole = search.problem
    problem = Instance(whole.catalogue.take(places), Independent(whole.marginals.take(places)))
    problem = problem.changed(terms=search.terms.take(places))
    return TermsSearch(problem, rules_of(problem), _Profit(problem), search.clock, tolerance=gap)


def _close_by_supplier(search: TermsSearch, bounds: Separable) -> None:
    """With no shared limit, each supplier is a small problem of its own. The widest gap is closed first."""
    assert search.orders is not None
    orders = search.orders.copy()
    of_suppliers = bounds.of_suppliers.copy()
    for supplier in np.argsort(_by_supplier(search, orders) - of_suppliers).tolist():
        if not search.goes_on:
            return
        places = np.flatnonzero(search.terms.supplier == supplier)
        own = _alone(search, places, search.wanted_gap / 2)
        own.offer(orders[places])
        closing.by_cuts(own, [], lambda _: None)
        search.failures += own.failures
        orders[places] = orders[places] if own.orders is None else own.orders
        of_suppliers[supplier] = min(of_suppliers[supplier], own.bound)
        search.offer(orders.copy())
        search.cap(float(of_suppliers.sum() + bounds.of_products.sum()))


def _first_plans(search: TermsSearch) -> tuple[Separable, bool]:
    """Returns the bound's parts, and whether a limit that the products share binds."""
    menu = Menu(search)
    plans = [menu.best(menu.profit)]
    prices = prices_of(search, menu.multipliers)
    bounds = separable_bound(search, prices)
    search.cap(float(bounds.of_suppliers.sum() + bounds.of_products.sum()) + prices.room)
    if not search.offer(plans[0]):
        least = least_plan(search.problem)[0]
        if least is None or not search.offer(least):
            raise SolverError("No orders were found that keep the minimum orders and the terms. Relax one of them.")
    search.offer(_combined(search, [bounds.orders, *plans]))
    assert search.orders is not None
    if (
        search.goes_on
        and (polished := regime_of(search, search.orders, search.clock.share(0.3)).base.orders) is not None
    ):
        search.offer(_combined(search, [polished, search.orders]))
        search.offer(polished)
    return bounds, bool(menu.multipliers.any())


def best_under_terms(problem: Instance, rules: Rules, clock: Clock, *, prove: bool, tolerance: float) -> Search:
    """As `best_without_risk`. The ordering rules must not conflict."""
    free = problem.changed(risk=None, goal=None)
    search = TermsSearch(free, rules, _Profit(free), clock, tolerance=tolerance / 4)
    bounds, is_shared = _first_plans(search)
    if prove and search.goes_on and not is_shared and not len(rules.room) and search.terms.max_products is None:
        _close_by_supplier(search, bounds)
    elif prove and search.goes_on and rules.free.sum() <= _MOST_FOR_MILP:
        closing.by_cuts(search, [], lambda _: None)
    found = Unconstrained(problem, rules, None, clock)
    found.orders, found.profit, found.bound, found.failures = search.orders, search.value, search.bound, search.failures
    found.tolerance = tolerance / 4
    return found
