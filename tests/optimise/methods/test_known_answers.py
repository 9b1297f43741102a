import numpy as np
import pytest

from newsvar import Problem, load, solve
from newsvar.algebra.solvers.registry import load_solvers
from tests import oracles
from tests.samples import assert_matches, cases

ROUTES = [
    ("auto", None), ("big-m", "scip"), ("big-m", "bonmin"), ("big-m", "couenne"), ("regions", "ipopt"),
    ("regions", "scip"), ("compact", "ipopt"), ("compact", "scip"), ("compact", "couenne"),
]  # fmt: skip


def require(solver):
    if solver and not load_solvers()[solver].found():
        pytest.skip(f"{solver} is not installed: {load_solvers()[solver].install}")


@pytest.mark.sweep(one_in=6)
@pytest.mark.parametrize(("method", "solver"), ROUTES)
@pytest.mark.parametrize("case", cases("two_products"))
def test_two_products(case, method, solver):
    require(solver)
    result = solve(Problem(**case["model"]), method, solver)
    assert_matches(result, case["expect"])
    if result.orders:
        assert (result.status, result.solver) == ("optimal", solver)
        assert oracles.pair_risk(case["model"], list(result.orders.values())) <= result.risk.limit * (1 + 1e-7)


@pytest.mark.parametrize("solver", [None, "ipopt", "bonmin"])
@pytest.mark.parametrize("case", cases("normal_approximation"))
def test_normal_approximation_reports_its_true_risk(case, solver):
    result = solve(Problem(**case["model"]), "normal", solver)
    assert_matches(result, case["expect"])
    assert (result.status, result.risk.met) == ("approximate", False)
    assert "over the limit" in result.warnings[-1]


@pytest.mark.parametrize("case", cases("exact"))
def test_exact(case):
    result = solve(Problem(**case["model"]))
    assert_matches(result, case["expect"])
    assert result.risk.probability + result.risk.error <= result.risk.limit + 1e-12
    assert result.status == ("feasible" if case["id"] == "pair-gaussian-copula" else "optimal")
    assert result.bound >= case["expect"]["expected_profit"] * (1 - 1e-5)


@pytest.mark.parametrize("case", cases("published"))
def test_published(case, write):
    for name, text in case.get("files", {}).items():
        write(name, text)
    assert_matches(solve(load(write("model.json", case["model"]))), case["expect"])


@pytest.mark.parametrize("case", cases("awkward"))
def test_awkward_files(case, write, cli):
    path = write("model.yaml", case["text"])
    expect = case["expect"]
    if "orders" in expect:
        assert cli("solve", path, "--json")["orders"] == pytest.approx(expect["orders"], rel=1e-5)
        assert next(iter(expect["orders"])) in cli("solve", path)
    else:
        message = cli("solve", path, code=2)
        assert all(word in message for word in ["model.yaml", *expect["error_names"]])


def test_table_1_of_the_paper():
    from benchmarks.paper.tables import PUBLISHED_TABLE_1, table_1

    assert np.abs(table_1() - PUBLISHED_TABLE_1).max() <= 0.15
