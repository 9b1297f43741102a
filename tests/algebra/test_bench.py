"""The solver benchmark."""

import csv
import json
import signal
import time
from pathlib import Path

import pyscipopt
import pytest

from newsvar import Problem
from newsvar.algebra import bench
from newsvar.api.problem import instance_of
from tests.samples import fig3


def test_bench_writes_runs_with_versions_and_a_profile(write, cli):
    cli("bench", write("m.json", fig3()), "--solvers", "bonmin,couenne", "--output", "out")
    document = json.loads(Path("out/runs.json").read_text())
    verdicts = {(run["method"], run["solver"]): run["verdict"] for run in document["runs"]}
    assert verdicts["auto", None] == verdicts["big-m", "bonmin"] == "solved" and ("big-m", "couenne") in verdicts
    assert document["versions"]["pyomo"] and document["hardware"]["cores"]
    assert Path("out/profile.png").exists() and Path("out/runs.csv").exists()


def test_bench_counts_a_wrong_optimal_or_infeasible_as_a_failure():
    claims = [("optimal", 10.0), ("optimal", 9.0), ("infeasible", None), ("feasible", 9.0)]
    runs = [bench.Run("m", "big-m", "s", status, 1.0, "unproved", objective=worth) for status, worth in claims]
    assert [run.verdict for run in bench.judged(instance_of(Problem(**fig3())), runs)] == [
        "solved",
        "wrong",
        "wrong",
        "unproved",
    ]


def test_a_run_that_timed_out_shows_the_solvers_own_work(cli):
    words = ["--family", "exponentials", "--sizes", 5, "--count", 1, "--solvers", "scip", "--time-limit", 1]
    document = cli("bench", *words, "--json")
    own, scip = document["runs"]
    assert (scip["verdict"], scip["solver_said"], scip["proved"]) == ("timeout", "limit", False)
    assert scip["solver_bound"] is None or scip["solver_bound"] > 1.001 * own["objective"]
    assert (scip["size"], scip["variables"]) == (5, 5 + 3 * 31)
    assert document["by_size"][1]["solved"] == 0 and document["summary"][1]["shifted_mean_seconds"] >= 0.999


def test_the_shifted_mean_charges_an_unsolved_run_with_the_time_limit():
    runs = [
        bench.Run("m", "big-m", "s", "optimal", 99.0, verdict, solver_seconds=seconds)
        for verdict, seconds in (("solved", 3.0), ("wrong", 0.1))
    ]
    assert bench.summary(runs, 24)[0]["shifted_mean_seconds"] == pytest.approx((4 * 25) ** 0.5 - 1)


@pytest.mark.parametrize(("family", "size", "solver"), [("normal", 5, "ipopt"), ("scenario", 2, "highs")])
def test_the_instances_that_are_written_have_the_optima_beside_them(family, size, solver, cli):
    words = ["--family", family, "--sizes", size, "--count", 1, "--solvers", solver, "--instances", "-o", "out"]
    run = cli("bench", *words, "--json")["runs"][-1]
    (row,) = csv.DictReader(Path("out/instances/optima.csv").read_text().splitlines())
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(f"out/instances/{row['file']}.nl")
    scip.setParam("limits/gap", 1e-3)
    scip.optimize()
    assert float(row["optimum"]) == pytest.approx(scip.getObjVal(), rel=1e-3)
    assert (run["verdict"], run["solver_objective"]) == ("solved", pytest.approx(float(row["optimum"]), rel=1e-4))
    assert Path(f"out/instances/{row['file']}.gms").exists()


STUDY = ["bench", "--family", "exponentials", "--sizes", 2, "--solvers", "bonmin", "-o", "out"]


def recorded():
    return json.loads(Path("out/runs.json").read_text())["runs"] if Path("out/runs.json").exists() else []


@pytest.mark.parametrize(("name", "jobs"), [("SIGINT", 1), pytest.param("SIGKILL", 2, marks=pytest.mark.slow)])
def test_a_study_that_is_stopped_keeps_its_rows_and_goes_on(name, jobs, spawn, cli):
    process = spawn(*STUDY, "--count", 12, "--jobs", jobs)
    while len(recorded()) < 3 and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(getattr(signal, name))
    process.communicate()
    kept = [(run["instance"], run["seconds"]) for run in recorded()]
    runs = cli(*STUDY, "--count", 12, "--resume", "--json")["runs"]
    assert 3 <= len(kept) < len(runs) == 24 and {(run["instance"], run["seconds"]) for run in runs} > set(kept)
    assert len(Path("out/runs.csv").read_text().splitlines()) == 25


def test_a_study_goes_on_only_as_it_began(write, cli):
    words = ["bench", write("m.json", fig3()), "--methods", "auto", "--solvers", "highs"]
    cli(*words)
    assert "--time-limit 10" in cli(*words, "--resume", "--time-limit", 5, code=2)
    write("m.json", fig3() | {"budget": 5})
    assert "content of m.json has changed" in cli(*words, "--resume", code=2)
    write("bench-results/runs.json", "[]")
    assert "can be resumed" in cli(*words, "--resume", code=2)


def test_a_new_study_sets_an_unfinished_one_aside(cli):
    words = [*STUDY, "--count", 1, "--methods", "auto"]
    Path("out/runs.json").write_text(json.dumps(cli(*words, "--json") | {"finished": False}))
    assert "unfinished-1" in cli(*words) and Path("out/unfinished-1/runs.csv").exists()


@pytest.mark.parametrize("sizes", ["7", "1", "two", "", "3.5"])
def test_sizes_that_a_family_has_not_are_refused(sizes, cli):
    assert "--sizes" in cli("bench", "--family", "exponentials", "--sizes", sizes, code=2)


def test_what_was_named_and_has_no_run_is_said_and_earlier_work_is_kept(cli):
    cli(*STUDY, "--count", 2, "--instances")
    said = cli(*STUDY, "--count", 1, "--instances", "--methods", "big-m,scenario")
    assert "scenario has no run" in said and len(Path("out/previous/runs.csv").read_text().splitlines()) == 5
    assert "exponentials-2-1-big-m" in Path("out/instances/optima.csv").read_text()
