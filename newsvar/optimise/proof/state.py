"""What a search knows so far: the best checked plan, and a bound on all plans."""

import copy
import math

import numpy as np

from newsvar.base.clock import Clock, announce
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import amount
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.constraint import RiskConstraint, Tangent
from newsvar.model.problem.instance import Instance
from newsvar.model.profit import moments
from newsvar.optimise.proof.failure import failed_proof, refutes
from newsvar.optimise.proof.lagrangian import Lagrangian

OPTIMAL_GAP = 1e-4
LEAST_GAP = 1e-9  # that is searched for
_OUTRIGHT_GAP = 1e-8  # only ties are left
_FEW = 30  # products, up to which a problem is solved outright
_COARSE = 100  # packs in demand's spread, likewise
_GAP_ROUNDING = 1e-12  # of turnover
_SPARE = 1e-9  # of the profit, so that narrowing keeps plans that tie


def relative_gap(problem: Instance, profit: float, bound: float) -> float:
    """How much better than ``profit`` a plan could be, relative to it."""
    noise = _GAP_ROUNDING * moments.turnover(problem.catalogue, np.abs(problem.marginals.mean))
    return max(bound - profit - noise, 0) / (abs(profit) or abs(bound) or 1)


def wanted_gap(problem: Instance, rules: Rules, tolerance: float) -> float:
    """A few products in coarse steps are solved outright, since the runner-up is a visibly different plan."""
    coarse = rules.free & (problem.marginals.spread <= _COARSE * rules.step)
    outright = rules.free.sum() <= _FEW and not rules.divisible.any() and coarse.any()
    usual = _OUTRIGHT_GAP if outright else 0.9 * OPTIMAL_GAP
    return max(tolerance, LEAST_GAP) if tolerance else usual


class Search:
    """With no ``constraint``, only the ordering rules limit a plan."""

    counts_terms = False

    def __init__(self, problem: Instance, rules: Rules, constraint: RiskConstraint | None, clock: Clock) -> None:
        assert self.counts_terms or not problem.has_terms, "this search takes cost to be linear"
        self.problem = problem
        self.rules = rules
        self.constraint = constraint
        self.clock = clock
        self.items = problem.catalogue
        self.marginals = problem.marginals
        self.orders: Array | None = None
        self.profit = -math.inf
        self.bound = math.inf  # -inf once no plan can keep the limit
        self.prices = np.zeros(len(rules.room))
        self.cuts: list[Tangent] = []  # only those that hold for every plan
        self.bound_without_limit = math.inf  # what is left of the bound once a proof has failed
        self.tightest: tuple[float, Lagrangian] | None = None  # of the relaxations that use cuts
        self.tolerance = 0.0  # a gap that the user is content with
        self.cutoff = -math.inf  # a profit that is of no use, so that a bound this low ends the search
        self.failures: list[Notice] = []

    def with_cutoff(self, profit: float) -> "Search":
        """A copy whose searches end once no plan can earn this much."""
        search = copy.copy(self)
        search.cutoff = profit
        return search

    def expected(self, orders: Array) -> Array:
        """Each product's expected profit, in the shape of ``orders``."""
        return moments.expected(self.items, self.marginals, orders)

    def offer(self, orders: Array) -> bool:
        """Check a plan of allowed orders, keep it if it is the best so far, and say if it keeps every limit."""
        if not self.rules.fits(orders) or (self.constraint and not self.constraint.keeps(orders)):
            return False
        profit = float(self.expected(orders).sum())
        if profit > self.profit:
            self.orders = orders
            self.profit = profit
            announce(f"Searching; best plan so far earns {amount(profit)}")
            self.cap(self.bound)
            self._try_cuts_on_plan(self.cuts)
        return True

    def cap(self, bound: float) -> None:
        """Take a bound on all plans, if it is tighter. One that a checked plan refutes fails the proof."""
        self.bound = min(self.bound, bound)
        if self.orders is not None and refutes(self.problem, self.profit, self.bound):
            self.fail(f"a checked plan earns {self.profit:.9g}, which is over the bound {self.bound:.9g}")

    def fail(self, what: str) -> None:
        """Drop the bound and every cut. From here on only bounds that need no cuts are used."""
        self.failures.append(failed_proof(what))
        refuted = self.orders is not None and refutes(self.problem, self.profit, self.bound_without_limit)
        self.bound = math.inf if refuted else self.bound_without_limit
        self.cuts = []
        self.tightest = None

    @property
    def may_cut(self) -> bool:
        """Whether tangents count as proofs."""
        return self.constraint is not None and not self.failures and self.constraint.concave(self.rules)

    def vet(self, cut: Tangent, others: list[Tangent]) -> None:
        """Try a new cut on the best plan and on the points of the others, and those on its own point."""
        for other in others:
            for upper, lower in ((cut, other), (other, cut)):
                if not self.failures and (most := upper.most_at(lower.orders)) < lower.value - lower.error:
                    self.fail(f"a tangent allows {most:.9g} where the limited value is {lower.value:.9g}")
        self._try_cuts_on_plan([cut])

    def _try_cuts_on_plan(self, cuts: list[Tangent]) -> None:
        orders = self.orders
        constraint = self.constraint
        if orders is not None and constraint and any(cut.most_at(orders) < constraint.risk.target for cut in cuts):
            self.fail("a tangent rules out a checked plan")

    @property
    def infeasible(self) -> bool:
        return self.orders is None and self.bound == -math.inf

    @property
    def gap(self) -> float:
        """How much more than the best plan so far a plan could earn, relative to it."""
        return math.inf if self.orders is None else relative_gap(self.problem, self.profit, self.bound)

    @property
    def wanted_gap(self) -> float:
        return wanted_gap(self.problem, self.rules, self.tolerance)

    @property
    def settled(self) -> bool:
        return self.infeasible or self.bound < self.cutoff or self.gap <= self.wanted_gap

    @property
    def goes_on(self) -> bool:
        return not (self.settled or self.clock.expired)

    def best_at(self, charge: Array | float) -> tuple[Array, float]:
        """The allowed orders with the most expected profit net of a charge per unit, and that net profit."""
        orders = moments.best_orders(self.items, self.marginals, self.rules, charge)
        return orders, float((self.expected(orders) - charge * orders).sum())

    def cap_by(self, relaxation: Lagrangian) -> None:
        bound = relaxation.bound(self.items, self.marginals, self.rules)
        if self.tightest is None or bound < self.tightest[0]:
            self.tightest = bound, relaxation
        self.cap(bound)

    def narrowed_to(self, profit: float) -> Rules:
        """The rules, less the orders with which no plan earns this much. It needs a plan that does."""
        assert self.orders is not None
        rules = self.rules
        priced = Lagrangian(self.prices @ rules.rows, float(self.prices @ rules.room))
        low, high = priced.span(self.items, self.marginals, rules, profit - _SPARE * abs(profit))
        return rules.within(np.minimum(rules.up(low), self.orders), np.maximum(rules.down(high), self.orders))

    def narrowed(self, above: float = -math.inf) -> Rules:
        """The rules, less the orders with which no plan beats the best so far, or earns ``above`` if that is more."""
        rules = self.rules
        if self.orders is None:
            return rules
        floor = max(self.profit, above)
        priced = Lagrangian(self.prices @ rules.rows, float(self.prices @ rules.room))
        for relaxation in (priced, *([self.tightest[1]] if self.tightest else [])):
            low, high = relaxation.span(self.items, self.marginals, rules, floor - _SPARE * abs(floor))
            rules = rules.within(np.minimum(rules.up(low), self.orders), np.maximum(rules.down(high), self.orders))
        return rules
