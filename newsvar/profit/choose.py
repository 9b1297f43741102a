"""The most exact way to compute a problem's profit distribution."""

import math

from newsvar.numerics import Array
from newsvar.problem import Problem
from newsvar.profit import exponential_pair
from newsvar.profit.distribution import ProfitDistribution
from newsvar.profit.independent import IndependentProfit
from newsvar.profit.pair import PairProfit
from newsvar.profit.sampling import SampledProfit
from newsvar.profit.scenarios import ScenarioProfit, Scenarios, pair_outcomes


def needs_sampling(problem: Problem) -> bool:
    return problem._copula is not None and len(problem.names) > 2


def all_scenarios(problem: Problem) -> Scenarios | None:
    """Every outcome of demand, where it is dependent and has few enough."""
    if problem._history is not None:
        return Scenarios.equally_likely(problem._history.demand, "history")
    if problem._copula and len(problem.names) == 2 and 0 < math.prod(problem._marginals.atom_counts.tolist()) <= 2e6:
        return pair_outcomes(problem)
    return None


def distribution_of(problem: Problem, orders: Array) -> ProfitDistribution:
    if scenarios := all_scenarios(problem):
        return ScenarioProfit(problem, orders, scenarios)
    if needs_sampling(problem):
        return SampledProfit(problem, orders)
    if exponential_pair.obstacle(problem) is None:
        return exponential_pair.ExponentialPairProfit(problem, orders)
    return PairProfit(problem, orders) if problem._copula else IndependentProfit(problem, orders)
