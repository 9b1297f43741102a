"""The evaluator against quadrature, enumeration, Fourier inversion and simulation."""

import numpy as np
import pytest
from scipy import integrate, signal, stats

from newsvar import Problem, evaluate, solve
from newsvar.api import instances
from newsvar.api.problem import instance_of
from tests import oracles
from tests.generators import COUNTS, LAWS, mixed_products
from tests.samples import fig3, product


def at_quantile(model, orders, limit):
    """The model with a target that these orders miss about this often, and their evaluation."""
    target = evaluate(Problem(**model, risk={"target": 0, "probability": limit}), orders).profit_quantile
    model = model | {"risk": {"target": target, "probability": limit}}
    return model, evaluate(Problem(**model), orders)


def typical_orders(rng, products):
    return [max(float(oracles.law(p["demand"]).ppf(rng.uniform(0.1, 0.9))), 0) for p in products]


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sweep
def test_two_products_have_an_honest_error_under_a_ten_thousandth_of_the_limit(seed):
    rng = np.random.default_rng(seed)
    products = mixed_products(rng, 2)
    limit = float(rng.choice([1e-4, 1e-3, 0.05, 0.6]))
    scale = 10.0 ** rng.choice([0, 0, 3, 6])
    products[0] |= {key: products[0][key] * scale for key in ("price", "cost", "salvage")}
    tie = [
        {},
        {},
        {"copula": "fgm", "alpha": rng.uniform(-1, 1)},
        {"copula": "gaussian", "correlation": rng.uniform(-0.9, 0.9)},
    ][seed % 4]
    orders = typical_orders(rng, products)
    model, result = at_quantile({"products": products} | ({"dependence": tie} if tie else {}), orders, limit)
    # A profit within rounding of the target meets it.
    model["risk"]["target"] -= instance_of(Problem(**model)).profit(np.array(orders)).tie(model["risk"]["target"])
    assert result.risk.error <= 1e-4 * limit
    assert abs(result.risk.probability - oracles.pair_risk(model, orders)) <= result.risk.error + 2e-6 * limit


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.sweep(one_in=8)
def test_several_products_agree_with_a_fine_convolution(seed):
    rng = np.random.default_rng(seed)
    products = mixed_products(rng, int(rng.choice([3, 6, 20, 70])))
    limit = float(rng.choice([1e-4, 0.01, 0.2]))
    orders = typical_orders(rng, products)
    model, result = at_quantile({"products": products}, orders, limit)
    assert result.risk.error <= 1e-4 * limit
    assert result.risk.probability == pytest.approx(oracles.convolved_risk(model, orders, 2**18), abs=3e-5 * limit)


@pytest.mark.parametrize("size", [300, 3000, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("limit", [1e-4, 0.05])
def test_a_large_catalogue_agrees_with_fourier_inversion(size, limit):
    cost, markup, markdown, mean = np.random.default_rng(size).uniform(0.05, 1, (4, size))
    columns = {"price": cost * (1 + markup), "cost": cost, "salvage": cost * (1 - markdown), "mean": 10 * mean}
    model, result = at_quantile(
        {"products": columns | {"name": range(size), "distribution": "exponential"}}, 8 * mean, limit
    )
    truth = oracles.exponential_crowd_risk(*columns.values(), 8 * mean, model["risk"]["target"])
    assert abs(result.risk.probability - truth) <= result.risk.error + 1e-6 * limit <= 1e-4 * limit


@pytest.mark.sweep
@pytest.mark.parametrize("giant", [1e2, 1e4, 1e7])
def test_one_product_dwarfing_a_large_catalogue(giant):
    products = [product("giant", 2 * giant, giant, 0), *instances.products(np.random.default_rng(0), 500)]
    orders = [7.0] + [0.6 * p["demand"]["mean"] for p in products[1:]]
    model, result = at_quantile({"products": products}, orders, 1e-4)
    # Integrate, over the giant's profit, the chance that the crowd does not make up the rest.
    columns = np.array([[p["price"], p["cost"], p["salvage"], p["demand"]["mean"]] for p in products[1:]]).T
    crowd = oracles.simulate({"products": products[1:]}, orders[1:], 2000)
    spare = model["risk"]["target"] + 7 * giant - crowd.mean()
    start, stop = max(spare - 8 * crowd.std(), 0), spare + 8 * crowd.std()
    revenue = stats.expon(scale=20 * giant)

    def missing(x):
        rest = oracles.exponential_crowd_risk(*columns, np.array(orders[1:]), spare + crowd.mean() - x)
        return revenue.pdf(x) * rest

    truth = revenue.cdf(start) + integrate.fixed_quad(np.vectorize(missing), start, stop, n=40)[0]
    assert abs(result.risk.probability - truth) <= result.risk.error + 1e-10 <= 1e-8


@pytest.mark.parametrize("seed", range(10))
def test_discrete_demand_is_exact_at_its_atoms(seed):
    rng = np.random.default_rng(seed)
    model = {"products": mixed_products(rng, 3, COUNTS)}
    orders = typical_orders(rng, model["products"])
    demand, weights = oracles.scenarios(model)
    profits = sum(oracles.profit(p, q, column) for p, q, column in zip(model["products"], orders, demand.T))
    found = evaluate(Problem(**model), orders).distribution
    for target in rng.choice(profits, 5, p=weights / weights.sum()):
        assert found.cdf(target) == pytest.approx(weights[profits < target - 1e-9].sum(), abs=1e-11)
    assert found.tail_mean(0.1) == pytest.approx(oracles.tail_mean(profits, weights, 0.1))
    assert found.top == pytest.approx(profits[weights > 0].max())


@pytest.mark.parametrize(("size", "extra"), [(40, 0), (1500, 0), (300, 1)])
def test_many_identical_counts_keep_their_steps(size, extra):
    products = [product(f"p{n}", 3, 1, 0, {"distribution": "poisson", "mean": 4}) for n in range(size)]
    products += [product("smooth", 0.2, 0.1, 0, {"distribution": "uniform", "low": 0, "high": 10})] * extra
    model, result = at_quantile({"products": products}, [5] * (size + extra), 0.01)
    one = np.append(stats.poisson(4).pmf(range(5)), stats.poisson(4).sf(4))
    sold = np.ones(1)
    for _ in range(size):
        sold = signal.convolve(sold, one, method="direct")
    short = model["risk"]["target"] - (3 * np.arange(len(sold)) - 5 * size) - 1e-7
    truth = sold @ (np.where(short > 0.5, 1, np.clip((short + 0.5) / 2, 0, 1)) if extra else short > 0)
    assert result.risk.probability == pytest.approx(truth, abs=1e-6)
    assert result.risk.error <= 1e-6


@pytest.mark.parametrize(
    ("size", "tie"), [(1, None), (2, None), (2, 0.7), (2, 1.0), (2, -1.0), (5, None), (5, 0.4), (5, 1.0)]
)
@pytest.mark.parametrize("laws", [LAWS[:4], COUNTS, [LAWS[2], COUNTS[0]]], ids=["continuous", "counts", "mixed"])
@pytest.mark.sweep
def test_the_distribution_agrees_with_simulation(size, tie, laws):
    rng = np.random.default_rng(size)
    model = {"products": mixed_products(rng, size, laws, 0.5)} | (
        {"dependence": {"copula": "gaussian", "correlation": tie}} if tie else {}
    )
    orders = typical_orders(rng, model["products"])
    found = evaluate(Problem(**model), orders).distribution
    profits = oracles.simulate(model, orders, 200_000)
    assert found.mean == pytest.approx(profits.mean(), abs=0.012 * profits.std())
    assert found.std == pytest.approx(profits.std(), rel=0.02)
    assert found.tail_mean(0.2) == pytest.approx(np.sort(profits)[:40_000].mean(), abs=0.04 * profits.std())
    quantile = found.quantile(0.2)
    assert np.mean(profits < quantile - 1e-7) <= 0.205 and np.mean(profits <= quantile + 1e-7) >= 0.195
    assert found.cdf(quantile) == pytest.approx(np.mean(profits < quantile - 1e-7), abs=0.005)


@pytest.mark.parametrize(
    "model", [fig3(), fig3(dependence={"copula": "fgm", "alpha": 1}), {"products": [product(n) for n in "abc"]}]
)
def test_density_and_the_atom_at_the_top_make_up_the_whole(model):
    orders = [7] * len(model["products"])
    found = evaluate(Problem(**model), orders).distribution
    points = np.linspace(-0.7 * len(orders), found.top, 801)
    assert integrate.trapezoid(found.density(points), points) + found.top_probability == pytest.approx(1, abs=3e-3)
    alpha = model.get("dependence", {}).get("alpha", 0)
    sold_out = np.exp(-0.7)
    assert found.top_probability == pytest.approx(sold_out ** len(orders) * (1 + alpha * (1 - sold_out) ** 2))
    assert found.cdf(found.top + 1e-6) == 1 and found.quantile(0.99) == pytest.approx(found.top)


def test_29_periods_of_100_may_miss_at_029_and_a_tie_meets_the_target():
    shop = {"name": "a", "price": 0.3, "cost": 0.1, "min_order": 100}
    problem = Problem([shop], {"target": 0.3 * 30 - 10, "probability": 0.29}, history=np.arange(1, 101)[:, None])
    assert solve(problem).risk.probability == 0.29
    assert solve(problem.replace(risk={"target": -1, "probability": 0.289})).status == "infeasible"


@pytest.mark.parametrize("size", [3, 60])
def test_ordering_nothing_risks_only_negative_demand(size):
    products = [product(f"p{n}", 2 + n, demand=LAWS[1]) for n in range(size)]
    result = evaluate(Problem(products, {"target": 0, "probability": 0.01, "measure": "cvar"}), [0] * size)
    assert result.risk.probability == pytest.approx(1 - stats.norm.cdf(4) ** size, rel=1e-6)
    assert result.tail_mean == pytest.approx(result.expected_profit / 0.01, rel=1e-6)
    assert np.isfinite(result.density(0))
    penalised = Problem([listed | {"shortage_penalty": 1} for listed in products])
    assert evaluate(penalised, [0] * size).density(0) == pytest.approx(0, abs=1e-9)
