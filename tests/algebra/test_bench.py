"""The solver benchmark."""

import json
from pathlib import Path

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
