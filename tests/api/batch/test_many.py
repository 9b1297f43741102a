"""Many models at once."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from multiprocessing import get_context

import pytest
from scipy import stats

from newsvar import Failure, Problem, Product, solve, solve_many
from tests.samples import FIG3_PROFIT, fig3


@contextmanager
def local_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client.get_executor()


EXECUTORS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(3),
    "processes": lambda: ProcessPoolExecutor(2, get_context("spawn")),
    "dask": local_cluster,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_one_bad_model_does_not_lose_the_others(kind, write):
    beta = Problem([Product("a", 5, 2, demand=stats.beta(2, 5, scale=30))])
    models = [Problem(**fig3()), write("bad.yaml", "products: 3").resolve(), Problem(**fig3(target=99)), beta]
    with EXECUTORS[kind]() as executor:
        good, bad, hopeless, frozen = solve_many(models, executor=executor)
    assert good.expected_profit == pytest.approx(FIG3_PROFIT) and good.cdf(0) == pytest.approx(0.01)
    assert isinstance(bad, Failure) and bad.exit_code == 2
    assert (hopeless.status, frozen.orders) == ("infeasible", solve(beta).orders)


def test_threads_share_the_solvers_safely():
    problems = [Problem(**fig3(0.01 * n)) for n in range(1, 7)]
    with ThreadPoolExecutor(3) as executor:
        found = solve_many(problems, executor, method="big-m", solver="bonmin")
    expected = [solve(problem).expected_profit for problem in problems]
    assert [result.expected_profit for result in found] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command_reports_every_model_and_writes_one_plan_table(jobs, write, cli):
    models = [write("a.json", fig3()), write("b.yaml", "produce: 3"), write("c.json", fig3(0.05))]
    found = cli("solve", *models, "--jobs", jobs, "--output", "plans.csv", "--json", code=2)
    assert [(part["model"], part["status"]) for part in found] == [
        ("a.json", "optimal"),
        ("b.yaml", "error"),
        ("c.json", "optimal"),
    ]
    assert cli("evaluate", "c.json", "plans.csv", "--json")["orders"] == found[2]["orders"]
