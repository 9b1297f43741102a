"""Plans and bounds against enumeration and independent optimisers."""

import copy
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from newsvar import InputError, Problem, build_model, evaluate, solve, solve_model
from newsvar.api import instances
from newsvar.api.problem import instance_of
from newsvar.base.clock import Clock
from newsvar.optimise.methods.job import Job
from newsvar.optimise.search.pipeline import find_plan
from tests import oracles
from tests.generators import COUNTS, LAWS, add_rules, mixed_products, priced, small_whole_model
from tests.samples import fig3, product

LOG_CONCAVE = ("exponential", "gamma", "normal", "uniform", "weibull")


def binding(model, probability, tightness, measure="var"):
    problem = instances.with_binding_limit(Problem(**model), probability, tightness, measure)
    return model | {"risk": {"target": problem.risk.target, "probability": probability, "measure": measure}}


def assert_reachable_solves(problem, result, **options):
    risk = {
        "target": problem.risk.target,
        "probability": problem.risk.probability,
        "measure": problem.risk.measure,
        "confidence": problem.risk.confidence,
    }
    assert solve(problem.replace(risk=risk | {"target": result.reachable.highest_target}), **options).orders
    if result.reachable.lowest_probability < 1:
        assert solve(
            problem.replace(risk=risk | {"probability": result.reachable.lowest_probability}), **options
        ).orders


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.sweep
def test_small_problems_with_every_key_match_brute_force(seed):
    model, highest = small_whole_model(seed)
    problem = Problem(**model)
    best = oracles.brute_force(model, 15)
    result = solve(problem, "scenario" if seed % 4 == 1 else "auto")
    if best is not None:
        assert result.status == "optimal"
        assert result.expected_profit == pytest.approx(best, rel=1e-7, abs=1e-9)
        return
    assert result.status == "infeasible"
    if not result.broken_rules:
        assert result.reachable.highest_target == pytest.approx(highest, rel=1e-4, abs=1e-4)
        assert_reachable_solves(problem, result)
        tighter = model["risk"] | {"probability": 0.999 * result.reachable.lowest_probability}
        assert oracles.brute_force(model | {"risk": tighter}, 15) is None


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.sweep(one_in=8)
def test_packs_with_continuous_demand_match_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    model = add_rules(rng, {"products": mixed_products(rng, 2, LAWS[:5] if seed % 2 else LAWS[:1], 0)}, 0.2)
    for listed in model["products"]:
        listed["pack_size"] = 2
    if seed % 3 == 0:
        model["dependence"] = {"copula": "fgm", "alpha": -0.8}
    if solve(Problem(**model)).orders is None:
        return assert_no_plan_fits(model)
    model = binding(model, 0.1, 0.6)
    choices = [{q: oracles.expected_profit(p, q) for q in oracles.allowed_orders(p, 30)} for p in model["products"]]
    ranked = sorted(((choices[0][a] + choices[1][b], (a, b)) for a, b in itertools.product(*choices)), reverse=True)
    best = next(
        worth
        for worth, plan in ranked
        if oracles.keeps_resources(model, plan) and oracles.pair_risk(model, plan) <= 0.1 + 1e-9
    )
    result = solve(Problem(**model))
    assert (result.status, result.expected_profit) == ("optimal", pytest.approx(best, rel=1e-6, abs=1e-7))
    return None


def assert_no_plan_fits(model):
    plans = itertools.product(*(oracles.allowed_orders(p, 30) for p in model["products"]))
    assert not any(oracles.keeps_resources(model, plan) for plan in plans)


@pytest.mark.parametrize("first", range(0, 200, 25))
@pytest.mark.sweep(one_in=8)
def test_auto_solves_200_seeded_pairs(first):
    for seed in range(first, first + 25):
        problem = instances.pair(seed)
        result = solve(problem)
        assert result.status in ("optimal", "infeasible"), seed
        if result.orders is None:
            assert result.reachable.highest_target < problem.risk.target
            assert_reachable_solves(problem, result)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.sweep(one_in=8)
def test_mixed_catalogues_keep_their_limit_and_their_bound(seed):
    rng = np.random.default_rng([5, seed])
    laws = list(rng.permutation(LOG_CONCAVE + ("lognormal",) * (seed % 4 == 0)))
    products = instances.products(rng, round(3 * (200 / 3) ** rng.uniform()), laws)
    limit = float(rng.choice([0.001, 0.01, 0.05, 0.2]))
    # Any plan is a witness: set the target at what it reaches, and the bound may not be under its profit.
    free = np.array(list(solve(Problem(products)).orders.values()))
    cautious = solve(
        Problem(products, {"target": evaluate(Problem(products), 0.75 * free).quantile(limit), "probability": limit}),
        "normal",
    )
    witness = evaluate(Problem(products), cautious.orders or 0.75 * free)
    model = {"products": products, "risk": {"target": witness.quantile(limit * 0.9999), "probability": limit}}
    result = solve(Problem(**model))
    assert result.status == "optimal" or "lognormal" in laws
    assert result.bound >= witness.expected_profit and result.expected_profit >= witness.expected_profit - 1e-4 * abs(
        witness.expected_profit
    )
    assert oracles.convolved_risk(model, list(result.orders.values())) <= limit * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_no_independent_optimiser_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    model = binding({"products": instances.products(rng, 3, rng.permutation(LOG_CONCAVE))}, 0.05, 0.6)
    result = solve(Problem(**model))
    start = np.array(list(result.orders.values()))
    size = result.expected_profit
    rival = optimize.minimize(
        lambda x: -sum(map(oracles.expected_profit, model["products"], x * start)) / size,
        [0.9, 1.05, 0.95],
        method="SLSQP",
        bounds=[(0, 3)] * 3,
        options={"eps": 1e-5, "maxiter": 25},
        constraints={"type": "ineq", "fun": lambda x: 1 - oracles.convolved_risk(model, x * start, 2**13) / 0.05},
    )
    assert -rival.fun == pytest.approx(1, abs=2e-3)
    reached = oracles.convolved_risk(model, rival.x * start)
    bound = solve(Problem(**model | {"risk": model["risk"] | {"probability": reached}})).bound
    assert -rival.fun * size <= bound * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["var", "cvar"])
@pytest.mark.parametrize("laws", [LAWS[:3], LAWS[3:5], COUNTS[:1]], ids=["log-concave", "heavy", "counts"])
def test_what_is_reachable_solves_when_typed_back(laws, measure):
    model = binding({"products": mixed_products(np.random.default_rng(3), 3, laws, 0.2)}, 0.05, 1.4, measure)
    problem = Problem(**model)
    result = solve(problem, time_limit=8)
    assert result.status == "infeasible" or (result.status, laws, measure) == ("unknown", LAWS[3:5], "var")
    assert_reachable_solves(problem, result)
    if result.status == "infeasible":
        tighter = model["risk"] | {"probability": 0.98 * result.reachable.lowest_probability}
        assert solve(problem.replace(risk=tighter), time_limit=2).orders is None


@pytest.mark.slow
def test_the_lowest_risk_on_a_history_is_that_of_a_milp():
    rng = np.random.default_rng(0)
    demand = rng.poisson(rng.gamma(4, 1 / 4, (25, 1)) * rng.gamma(1, 12, (25, 12)))
    products = [priced(rng, number) for number in range(12)]
    target = solve(Problem(products, history=demand)).quantile(0.4)
    problem = Problem(products, {"target": target, "probability": 0.02}, history=demand)
    result = solve(problem)
    assert result.reachable.lowest_probability == pytest.approx(
        oracles.fewest_misses(products, demand, target) / 25, rel=1e-4
    )
    assert_reachable_solves(problem, result, time_limit=4)


@pytest.mark.slow
@given(st.sampled_from([1, 2, 4]), st.integers(-3, 6), st.integers(-3, 6), st.integers(0, 1000), st.booleans())
def test_order_and_units_do_not_change_the_answer(size, money, units, seed, with_budget):
    rng = np.random.default_rng(seed)
    model = {"products": instances.products(rng, size)}
    if with_budget:
        model["budget"] = 0.2 * sum(p["cost"] * p["demand"]["mean"] for p in model["products"])
    model = binding(model, 0.05, 0.5)
    scaled = copy.deepcopy(model)
    money = 10.0**money
    units = 10.0**units
    scaled["products"].reverse()
    scaled["risk"]["target"] *= money * units
    scaled["budget"] = model["budget"] * money * units if with_budget else None
    for listed in scaled["products"]:
        listed |= {key: listed[key] * money for key in ("price", "cost", "salvage")}
        listed["demand"]["mean"] *= units
    for method in ["auto", "big-m"] if size == 2 else ["auto"]:
        plain = solve(Problem(**model), method)
        other = solve(Problem(**scaled), method)
        assert other.status == plain.status == "optimal"
        assert other.expected_profit == pytest.approx(plain.expected_profit * money * units, rel=1e-4)
        assert {name: order / units for name, order in other.orders.items()} == pytest.approx(
            plain.orders, rel=0.03, abs=1e-3
        )


@pytest.mark.parametrize(
    ("target", "probability", "order"), [(0, 0.05, 8.206927), (50, 0.99, 50 / 1.5), (-9, 0.05, 27.725887)]
)
def test_one_product_binds_from_above_from_below_or_not_at_all(target, probability, order):
    result = solve(Problem([product("a")], {"target": target, "probability": probability}))
    assert (result.method, result.status, result.orders["a"]) == ("closed-form", "optimal", pytest.approx(order))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "laws", [("exponential",), ("gamma", "normal", "lognormal", "uniform", "weibull"), ("poisson", "negative_binomial")]
)
@pytest.mark.parametrize("keys", [{}, {"shortage_penalty": 0.2, "on_hand": 1}])
def test_both_routes_of_the_normal_approximation_agree(laws, keys):
    products = [listed | keys for listed in instances.products(np.random.default_rng(1), 20, laws)]
    free = solve(Problem(products))
    problem = Problem(products, {"target": free.expected_profit - 2.2 * free.profit_std, "probability": 0.01})
    own = solve(problem, "normal")
    ipopt = solve(problem, "normal", "ipopt")
    assert own.expected_profit < free.expected_profit
    assert own.expected_profit == pytest.approx(ipopt.expected_profit, rel=2e-3 if "poisson" in laws else 2e-5)
    for result in (own, ipopt):
        assert result.expected_profit - 2.326347 * result.profit_std >= problem.risk.target


def test_the_normal_approximation_refuses_correlated_demand():
    with pytest.raises(InputError, match=r"correlated.*exact"):
        solve(Problem(**fig3(dependence={"copula": "gaussian", "correlation": 0.5})), "normal")


def test_a_product_that_cannot_earn_is_ordered_at_its_minimum_with_a_note():
    model = fig3(0.2)
    model["products"].append(product("dud", 0.3, 0.5, 0.1, min_order=2))
    result = solve(Problem(**model))
    assert result.orders["dud"] == 2 and "dud" in result.warnings[0]


@pytest.mark.sweep
@pytest.mark.parametrize(("size", "measure"), [(1, "var"), (2, "var"), (2, "cvar"), (6, "var")])
def test_sampling_independent_laws_comes_close_to_the_exact_plan(size, measure):
    problem = Problem(**binding({"products": instances.products(np.random.default_rng(2), size)}, 0.05, 0.5, measure))
    sampled = solve(problem, "scenario")
    assert sampled.risk.met and sampled.expected_profit == pytest.approx(solve(problem).expected_profit, rel=0.01)


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "size", "periods"), [(3, 10, 120), (4, 12, 100), (5, 15, 80)])
def test_the_search_alone_reaches_the_optimum_that_the_milp_proves(seed, size, periods):
    problem = instances.history(seed, size, periods)
    job = Job(instance_of(problem), Clock(30))
    proved = solve_model(build_model(problem, "scenario"))
    assert proved.status == "optimal"
    assert find_plan(job.base, job.constraint, job.clock).profit == pytest.approx(proved.expected_profit, rel=1e-3)
