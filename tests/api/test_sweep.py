"""sweep, against problems that are written out and solved one by one."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from newsvar import InputError, Problem, Risk, load, solve, solve_many, sweep
from newsvar.api.batch.workers import gather
from newsvar.api.study import sweep as sweeping
from newsvar.base.clock import listening
from tests.samples import ROOT

PAIR = ROOT / "models" / "two-products.yaml"


def written(price=3, cost=1, mean=20, use=1, room=35, budget=60, target=20, correlation=0.3):
    products = [
        {"name": name, "price": own, "cost": cost, "uses": {"shelf": size}, "demand": law}
        for name, own, size, law in (
            ("a.1", price, use, {"distribution": "gamma", "mean": mean, "std": 5}),
            ("a", 4, 1, {"distribution": "uniform", "low": 5, "high": 30}),
        )
    ]
    dependence = {"copula": "gaussian", "correlation": correlation}
    return Problem(products, Risk(target, 0.1), budget=budget, capacities={"shelf": room}, dependence=dependence)


@pytest.mark.parametrize(
    ("path", "key", "value"),
    [
        ("products.a.1.price", "price", 5),
        ("products.*.cost", "cost", 1.5),
        ("products.a.1.demand.mean", "mean", 12),
        ("products.*.mean", "mean", 12),
        ("products.a.1.uses.shelf", "use", 2),
        ("capacities.shelf", "room", 25),
        ("budget", "budget", 25),
        ("risk.target", "target", 30),
        ("dependence.correlation", "correlation", -0.5),
        ("dependence.correlation.a.1.a", "correlation", -0.5),
    ],
)
def test_a_point_is_the_problem_with_that_number(path, key, value):
    row = sweep(written(), {path: [value]}).iloc[0]
    alone = solve(written(**{key: value}))
    assert (row.status, row.probability) == (alone.status, alone.risk.probability)
    assert {name: row[f"order.{name}"] for name in alone.orders} == alone.orders


def test_every_combination_is_a_row_even_without_a_plan():
    frame = sweep(load(PAIR), {"risk.target": [0, 1000], "products.hats.salvage": [0.4, 0.6]})
    assert list(frame.columns[:6]) == [
        "risk.target",
        "products.hats.salvage",
        "status",
        "expected_profit",
        "probability",
        "gap",
    ]
    assert list(frame.status) == ["optimal", "error", "infeasible", "error"]
    assert "salvage" in frame.error[1] and frame["order.hats"].isna().tolist() == [False, True, True, True]


@pytest.mark.parametrize(
    "vary",
    [
        {"risk.limit": [1]},
        {"products.cots.price": [1]},
        {"products.hats.prize": [1]},
        {"budget": []},
        {"dependence.correlation.hats.hats": [1]},
        {"risk.target": [1], "risk.target_share": [0.1]},
        {},
        {"budget": [-1]},
    ],
)
def test_what_names_nothing_is_refused_before_any_work(vary, monkeypatch):
    monkeypatch.setattr(sweeping, "solve_only", None)
    with pytest.raises(InputError):
        sweep(load(PAIR), vary)


def test_a_path_for_one_product_wins_and_an_objective_can_vary():
    frame = sweep(
        written(),
        {"products.a.1.price": [5], "products.*.price": [4], "objective": ["expected_profit", "cvar"]},
        time_limit=2,
    )
    assert frame.expected_profit[0] == pytest.approx(solve(written(price=5)).expected_profit, rel=1e-4)
    assert frame.objective_value.isna().tolist() == [True, False]


def test_a_neighbours_plan_is_taken_if_it_keeps_the_limit_and_earns_more():
    law = {"distribution": "normal", "mean": 100, "std": 30}
    products = [{"name": name, "price": 10, "cost": 6, "salvage": 1, "demand": law} for name in "abc"]
    problem = Problem(products, {"target_share": 0.55, "probability": 0.05})
    free = solve(problem.replace(risk=None)).expected_profit
    problem = problem.replace(risk=Risk(0.55 * free, 0.05))
    frame = sweep(problem, {"dependence.correlation": [-0.03, 0]}, time_limit=1)
    assert frame.expected_profit[0] >= frame.expected_profit[1] - 1e-9 and (frame.probability <= 0.05).all()


def test_an_interrupted_sweep_keeps_its_rows(cli, monkeypatch):
    solved = sweeping.solve_only

    def until_third(shop, **options):
        if shop.problem.budget == 3:
            raise KeyboardInterrupt
        return solved(shop, **options)

    monkeypatch.setattr(sweeping, "solve_only", until_third)
    with pytest.warns(UserWarning, match="2 of 4"):
        assert list(sweep(load(PAIR), {"budget": [1, 2, 3, 4]}).budget) == [1, 2]
    cli("sweep", PAIR, "--vary", "budget=1..4:4", "--output", "rows.csv", code=130)
    assert list(pd.read_csv("rows.csv").budget) == [1, 2]


def test_an_interrupt_cancels_what_is_queued():
    release = threading.Event()
    started = []

    def work(number):
        started.append(number)
        return number if number == 0 else release.wait(10)

    def interrupt(text, done, total):
        if done == 1:
            time.sleep(0.05)
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool:
        with listening(interrupt), pytest.raises(KeyboardInterrupt) as caught:
            gather(work, range(9), pool)
        release.set()
    assert len(started) <= 2 and caught.value.answers[:3] == [0, None, None]


def test_workers_are_given_the_files_contents(write, folder):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *arguments):
            for name in ("m.yaml", "s.yaml"):
                (folder / name).unlink(missing_ok=True)
            return super().submit(*arguments)

    write("m.yaml", PAIR.read_text())
    write("s.yaml", "solvers:\n  mine: {classes: [MINLP], global: true, routes: [{kind: pyscipopt}]}\n")
    with Elsewhere() as pool:
        found, lost = solve_many(["m.yaml", "absent.yaml"], pool, method="big-m", solver="mine", solvers_file="s.yaml")
    assert (found.status, found.solver, lost.exit_code) == ("optimal", "mine", 2)


def test_the_command_writes_the_table_and_draws_it(cli, folder):
    vary = ("--vary", "risk.probability=1%,2%,5%", "--vary", "dependence.alpha=-1,1")
    points = cli("sweep", PAIR, *vary, "--output", "s.csv", "--plot", "s.svg", "--jobs", "2", "--json")["points"]
    frame = sweep(load(PAIR), {"risk.probability": [0.01, 0.02, 0.05], "dependence.alpha": [-1.0, 1.0]})
    pd.testing.assert_frame_equal(pd.read_csv("s.csv"), frame)
    assert points == frame.to_dict("records") and (folder / "s.svg").stat().st_size


def test_an_output_that_cannot_be_written_is_refused_before_any_work(cli, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)
    monkeypatch.setattr("newsvar.optimise.solving.solve", None)
    for command in (("solve", PAIR), ("sweep", PAIR, "--vary", "budget=1"), ("bench",)):
        assert "cannot be written" in cli(*command, "--output", "o.csv", "--json", code=2)["error"]


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_odd_names_come_back_from_a_plan(ending, cli, write):
    names = ["tea ", "two\\nlines", "'quoted", "'=sum", " lead"]
    law = "price: 3, cost: 1, demand: {distribution: poisson, mean: %d}"
    write("m.yaml", "products:\n" + "".join(f'- {{name: "{n}", {law % (5 + 9 * i)}}}\n' for i, n in enumerate(names)))
    solved = cli("solve", "m.yaml", "--output", f"p.{ending}", "--json")
    assert cli("evaluate", "m.yaml", f"p.{ending}", "--json")["orders"] == solved["orders"]
