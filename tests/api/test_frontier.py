"""Profit and orders against the limit."""

import csv
from pathlib import Path

import numpy as np
import pytest

from newsvar import Problem, frontier, solve
from tests import oracles
from tests.samples import fig3


def test_the_frontier_runs_from_the_lowest_risk_to_the_unconstrained_plan(write, cli):
    model = fig3(target=3)
    found = cli("frontier", write("m.json", model), "--output", "f.csv", "--plot", "f.png", "--json")
    points = found["points"]
    free = solve(Problem(model["products"]))
    assert solve(Problem(**fig3(0.999 * points[0]["limit"], 3))).status == "infeasible"
    assert points[-1]["expected_profit"] == pytest.approx(free.expected_profit)
    assert np.all(np.diff([point["expected_profit"] for point in points]) > 0)
    for point in points[:-1]:
        assert oracles.pair_risk(model, list(point["orders"].values())) == pytest.approx(point["limit"], rel=1e-5)
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [float(row["order.a"]) for row in rows] == [point["orders"]["a"] for point in points]
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


def test_a_frontier_at_given_limits_marks_those_out_of_reach():
    found = frontier(Problem(**fig3(target=3)), limits=[0.1, 1e-4]).to_frame()
    assert found.status.tolist() == ["infeasible", "optimal"]
