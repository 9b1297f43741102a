"""Laws fitted to a history."""

from pathlib import Path

import numpy as np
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
