import numpy as np
import pytest
from scipy import integrate, stats

from newsvar import Problem, Product, solve
from newsvar.api.problem import instance_of
from tests import oracles
from tests.generators import COUNTS, LAWS
from tests.samples import product


@pytest.mark.parametrize("demand", LAWS + COUNTS, ids=str)
def test_each_law_agrees_with_scipy_and_quadrature(demand):
    ours = instance_of(Problem([product("a", demand=demand)])).marginals
    frozen = oracles.law(demand)
    shares = np.array([1e-4, 0.13, 0.55, 0.93, 0.999])
    points = frozen.ppf(shares) + 0.25 * hasattr(frozen, "pmf")
    assert ours.mean[0] == pytest.approx(frozen.mean(), rel=1e-9)
    assert ours.variance[0] == pytest.approx(frozen.var(), rel=1e-8)
    assert ours.ppf(shares[:, None])[:, 0] == pytest.approx(frozen.ppf(shares), rel=1e-8)
    assert ours.cdf(points[:, None])[:, 0] == pytest.approx(frozen.cdf(points), rel=1e-8)
    for power, computed in ((1, ours.leftover), (2, ours.leftover_squared)):
        for x in points[1:]:
            if hasattr(frozen, "pmf"):
                values, chances = oracles.atoms(demand)
                truth = np.maximum(x - values, 0) ** power @ chances
            else:
                truth = integrate.quad(
                    lambda d, x=x, k=power: k * (x - d) ** (k - 1) * frozen.cdf(d), frozen.ppf(1e-14), x, limit=200
                )[0]
            assert computed(np.array([x]))[0] == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.gamma(3, scale=4),
        stats.gamma(3, loc=5),
        stats.lognorm(0.5, scale=9),
        stats.nbinom(5, 0.4),
        stats.poisson(3, loc=2),
        stats.beta(2, 5, scale=30),
        stats.t(3, 20, 2),
        stats.rv_discrete(values=([1, 4, 6], [0.2, 0.5, 0.3])),
        stats.uniform(2, 5),
        stats.rv_histogram(([1, 4, 2], [0, 5, 10, 15]), density=False),
        stats.geom(0.1),
        stats.invgauss(0.5, scale=10),
    ],
)
def test_any_frozen_scipy_law_orders_its_critical_quantile(frozen):
    result = solve(Problem([Product("a", 5, 2, demand=frozen)]))
    order = frozen.ppf(0.6)
    assert result.orders["a"] == pytest.approx(order, rel=1e-7)
    sample = frozen.rvs(size=400_000, random_state=0)
    assert result.expected_profit == pytest.approx(np.mean(5 * np.minimum(sample, order) - 2 * order), rel=6e-3)


@pytest.mark.parametrize(
    ("newer", "frozen"),
    [
        (stats.Normal(mu=100, sigma=10), stats.norm(100, 10)),
        (stats.Uniform(a=2, b=9), stats.uniform(2, 7)),
        (stats.Binomial(n=20, p=0.3), stats.binom(20, 0.3)),
        (stats.truncate(3 * stats.Normal() + 4, lb=0), stats.truncnorm(-4 / 3, np.inf, 4, 3)),
    ],
)
def test_scipys_newer_laws_plan_as_their_frozen_twins(newer, frozen):
    ours, twin = (solve(Problem([Product("a", 5, 2, demand=law)])) for law in (newer, frozen))
    assert (ours.orders["a"], ours.expected_profit) == pytest.approx((twin.orders["a"], twin.expected_profit))
