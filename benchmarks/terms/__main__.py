"""`terms`, or one part of it: `terms small`, `terms gaps`, `terms large` or `terms stock`."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import newsvar
from benchmarks.common import publish, table, timed
from benchmarks.terms import catalogues, small, stock

SMALL = 2000
CATALOGUES = 5


def verdict(is_met):
    return "met" if is_met else "**missed**"


def against_enumeration():
    rows = []
    for title, seeds, route in (
        ("`solve`", range(SMALL), None),
        ("`solve_model` on `scenario`", range(0, SMALL, 9), "scenario"),
    ):
        found = {seed: small.trial(seed, route) for seed in seeds if not (route and small.KINDS[seed % 8] == "laws")}
        print({seed: faults for seed, (proved, faults) in found.items() if faults or not proved})
        false = sum(bool(faults) for _, faults in found.values())
        proved = np.mean([proved for proved, _ in found.values()])
        rows.append([title, f"{len(found):,}", false, f"{proved:.1%}", verdict(not false and proved >= 0.95)])
    publish("benchmarks.md", "terms small", table(["by", "problems", "false", "proved", "goal: none, and 95%"], rows))


def at_list_prices(keys):
    """The result of planning without the terms and paying them afterwards."""
    products = [{key: value for key, value in own.items() if key != "price_breaks"} for own in keys["products"]]
    return newsvar.evaluate(newsvar.Problem(**keys), newsvar.solve(newsvar.Problem(products)))


def gaps():
    rows = []
    for size in (20, 60):
        listed = [catalogues.catalogue(seed, size) for seed in range(CATALOGUES)]
        results = [newsvar.solve(newsvar.Problem(**keys)) for keys in listed]
        found = [result.gap for result in results]
        print(size, found, flush=True)
        costs = [1 - result.expected_profit / result.unconstrained.expected_profit for result in results]
        simple = [1 - at_list_prices(keys).expected_profit / own.expected_profit for keys, own in zip(listed, results)]
        figures = (np.median(found), max(found), np.median(costs), np.median(simple))
        rows.append(
            [size, *(f"{figure:.2%}" for figure in figures), verdict(figures[0] <= 0.005 and figures[1] <= 0.01)]
        )
    header = ["products", "median gap", "worst", "the limit costs", "list prices earn less by", "goal: 0.5% and 1%"]
    publish("benchmarks.md", "terms gaps", table(header, rows))


def by_command(keys):
    """The result, the seconds and the peak gigabytes."""
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "model.json")).write_text(json.dumps(keys))
        process = subprocess.Popen([sys.executable, "-m", "newsvar", "solve", model, "--json"], stdout=subprocess.PIPE)
        seconds, said = timed(process.stdout.read)
        return json.loads(said), seconds, os.wait4(process.pid, 0)[2].ru_maxrss / 2**20


def large():
    rows = []
    for seed in range(2):
        keys = catalogues.catalogue(seed, 200)
        result, seconds, _ = by_command(keys)
        orders = catalogues.plain_milp(keys, 10 * seconds)
        peer = None if orders is None else newsvar.evaluate(newsvar.Problem(**keys), orders)
        behind = (
            "no plan"
            if peer is None
            else f"{peer.status}, {1 - peer.expected_profit / result['expected_profit']:.2%} less"
        )
        is_better = peer is None or peer.status == "violated" or peer.expected_profit < result["expected_profit"]
        rows.append(
            [200, f"{seconds:.1f} s", f"{result['gap']:.2%}", behind, verdict(is_better and result["gap"] <= 0.005)]
        )
    result, longer, memory = by_command(catalogues.catalogue(0, 2000))
    growth = f"{longer:.1f} s: {longer / seconds:.1f}x, in {memory:.2f} GB"
    rows.append(["2,000", growth, f"{result['gap']:.2%}", "", verdict(longer <= 12 * seconds and memory <= 1)])
    publish("benchmarks.md", "terms large", table(["products", "time", "gap", "the plain MILP's plan", "goal"], rows))


def with_stock():
    found = {case: stock.loss(case) for case in stock.cases()}
    print(*(f"{case} {own:.2%} {blind:.2%}" for case, (own, blind) in found.items()), sep="\n")
    own, blind = np.transpose(list(found.values()))
    row = [len(found), f"{own.mean():.2%}", f"{own.max():.2%}", f"{np.median(blind):.0%}", verdict(own.max() <= 0.01)]
    header = ["cases", "mean loss", "worst", "median loss of ignoring the order cost", "goal: 1%"]
    publish("benchmarks.md", "terms stock", table(header, [row]))


if __name__ == "__main__":
    parts = {"small": against_enumeration, "gaps": gaps, "large": large, "stock": with_stock}
    for name in sys.argv[1:] or parts:
        parts[name]()
