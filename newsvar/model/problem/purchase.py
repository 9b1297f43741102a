"""What a plan buys and what it pays. Profit is the revenue of its orders, less what it spends."""

from typing import NamedTuple

from newsvar.base.numerics import Array
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import resources
from newsvar.model.profit import moments
from newsvar.model.profit.distribution import Plan, Profit
from newsvar.model.profit.less_cost import ProfitLessCost
from newsvar.model.profit.recourse import Earnings, RecourseProfit


class Purchase(NamedTuple):
    """Orders, and the ``extra_cost`` that is paid beyond their cost under the problem's terms, whatever the demand.

    The searches and their proofs take cost to be linear. Their bounds hold only with no terms and no extra cost.
    """

    orders: Array
    extra_cost: float = 0.0
    earnings: Earnings | None = None  # where the orders alone do not settle a scenario's profit

    def spend(self, problem: Instance) -> float:
        """All that is paid, which is what the budget limits."""
        if problem.terms is not None and problem.has_terms:
            return float(problem.terms.bill(problem.catalogue.cost, self.orders).total) + self.extra_cost
        return float(problem.catalogue.cost @ self.orders) + self.extra_cost

    def beyond_list_prices(self, problem: Instance) -> float:
        """What comes off its profit in every outcome, beyond cost x order."""
        return self.extra_cost + problem.terms_cost(self.orders)

    def used(self, problem: Instance) -> Array:
        """How much it takes of the budget and of each capacity, in the order of `resources`."""
        _, rows, _, taken = resources(problem)
        used = rows @ self.orders + taken
        if problem.budget is not None:
            used[0] = self.spend(problem)
        return used

    def expected_profit(self, problem: Instance) -> float:
        if self.earnings is not None:
            return self.profit(problem).mean
        at_list_prices = float(moments.expected(problem.catalogue, problem.marginals, self.orders).sum())
        return at_list_prices - self.beyond_list_prices(problem)

    def profit(self, problem: Instance, share: float | None = None) -> Profit:
        """The distribution of its profit, accurate near this chance, or else near the problem's limit."""
        plan = Plan(problem.catalogue, problem.marginals, self.orders, None)
        before = problem.profit(self.orders, share) if self.earnings is None else RecourseProfit(plan, self.earnings)
        cost = self.beyond_list_prices(problem)
        return ProfitLessCost(plan, before, cost) if cost else before
