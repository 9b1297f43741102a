"""Laws fitted to a history."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from newsvar import load
from newsvar.api.problem import instance_of
from tests import oracles
from tests.generators import COUNTS, LAWS


def test_fit_finds_the_laws_and_the_correlation_that_made_a_history(write, cli):
    laws = [oracles.law(law) for law in (LAWS[2], LAWS[4], COUNTS[0], COUNTS[1])]
    scores = stats.multivariate_normal(cov=0.5 + 0.5 * np.eye(4), seed=0).rvs(3000)
    columns = [law.ppf(special.ndtr(column)) for law, column in zip(laws, scores.T)]
    write("s.csv", "NO,007,a: b,d\n" + "".join(",".join(f"{x:.4f}" for x in row) + "\n" for row in zip(*columns)))
    fitted = cli("fit", "s.csv", "--output", "m.yaml", "--json")
    kinds = [law["demand"]["distribution"] for law in fitted["laws"]]
    assert kinds == ["gamma", "lognormal", "poisson", "negative_binomial"]
    assert np.abs(np.array(fitted["correlation"]) - 0.5 - 0.5 * np.eye(4)).max() < 0.06
    assert load("m.yaml").names == ("NO", "007", "a: b", "d") and "KS distance" in Path("m.yaml").read_text()


def test_fit_keeps_a_models_other_keys(cli):
    cli("init", "bakery")
    cli("fit", "bakery.yaml", "--output", "fitted.yaml")
    before = load("bakery.yaml")
    after = load("fitted.yaml")
    assert after.risk == before.risk and np.array_equal(
        instance_of(after).catalogue.pack_size, instance_of(before).catalogue.pack_size
    )
    assert instance_of(after).marginals.mean == pytest.approx(instance_of(before).marginals.mean, rel=1e-5)


def test_fit_keeps_the_keys_on_stock_and_the_objective(write, cli):
    days = pd.date_range("2025-01-06", periods=35, name="date")
    write("sales.csv", pd.DataFrame({"cake": np.random.default_rng(0).poisson(12, 35)}, days).to_csv())
    keys = {"shelf_life": 3, "holding_cost": 0.02, "sold_first": "newest", "on_hand": [2, 5], "on_order": [9]}
    cake = {"name": "cake", "price": 3, "cost": 1, "group": "007", "aliases": ["torte"]} | keys
    model = {
        "products": [cake],
        "history": "sales.csv",
        "deliveries": {"lead_time": 1},
    }
    model["objective"] = {"cvar": 1, "level": 0.2}
    fitted = cli("fit", write("model.json", model), "--output", "fitted.yaml", "--json")["model"]
    assert cake.items() <= fitted["products"][0].items()
    before, after = (cli("solve", name, "--json") for name in ("model.json", "fitted.yaml"))
    assert after["objective"]["name"] == "cvar" and after["orders"] == pytest.approx(before["orders"], abs=3)
    model["deliveries"]["weekdays"] = ["mon"]
    assert "only lead_time is kept" in cli("fit", write("model.json", model))
