"""The table of docs/benchmarks.md#stock. The argument is the data's folder."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.common import publish, table
from benchmarks.exports import MEASURE
from benchmarks.ranges import french_bakery
from benchmarks.stock import exact, shops, vn2

BLIND = ("19", "41")
KEEPING = [(store, life) for store in ("17", "19", "27", "41", "44", "70") for life in (2, 3)]
WINNER = 3763


def slowdown(folder):
    """Of the whole command on the French bakery, by a shelf life of 3 and a lead time of 2."""
    shop = french_bakery(folder)
    seconds = []
    with tempfile.TemporaryDirectory() as name:
        shop.sales.to_csv(Path(name, "sales.csv"))
        for life, lead in ((1, 0), (3, 2)):
            shop.products.assign(shelf_life=life).to_csv(Path(name, "prices.csv"), index=False)
            keys = f"forecast: {{holidays: FR}}, risk: {{give_up: 1%}}, deliveries: {{lead_time: {lead}}}"
            Path(name, "model.yaml").write_text(f"{{products: prices.csv, history: sales.csv, {keys}}}")
            command = [sys.executable, "-c", MEASURE, sys.executable, "-m", "newsvar", "solve", f"{name}/model.yaml"]
            seconds.append(float(subprocess.run(command, capture_output=True, check=True).stdout.split()[0]))
    return seconds[1] / seconds[0]


def against_the_optimum(pool, name, title, goal):
    cases = exact.CASES[name]["cases"]
    costs, gaps = np.transpose(list(pool.map(exact.gap, cases)))
    assert np.allclose(costs, [case["cost_a_period"] for case in cases], rtol=1e-3), costs
    measured = f"mean {gaps.mean():.2%}, worst {gaps.max():.2%}"
    return (
        f"{title}: cost over the optimum",
        measured,
        f"mean {goal:.2%}, none over 1%",
        gaps.mean() <= goal and gaps.max() <= 0.01,
    )


def main(folder):
    weeks = (*vn2.EARLIER, vn2.HISTORY)
    with ProcessPoolExecutor() as pool:
        blind = [pool.submit(shops.blind_share, folder, store) for store in BLIND]
        kept = [pool.submit(shops.keeping, folder, *keys) for keys in KEEPING]
        contest = [[pool.submit(vn2.cost, folder, week, rule) for rule in (vn2.ours, vn2.official)] for week in weeks]
        goals = [
            against_the_optimum(pool, "de_moor", "De Moor's 32 with expiry", 0.0015),
            against_the_optimum(pool, "zipkin", "Zipkin's 32 with lead times", 0.003),
        ]
    shares = [job.result() for job in blind]
    ratios, misses, days = np.transpose([job.result() for job in kept])
    costs = [[job.result() for job in pair] for pair in contest]
    missed = misses.sum() / days.sum()
    slower = slowdown(folder)
    goals += [
        (
            "profit with censored sales / with known past demand, two stores",
            ", ".join(f"{x:.1%}" for x in shares),
            "at least 99%",
            min(shares) >= 0.99,
        ),
        ("cost in the VN2 contest", f"{costs[-1][0]:,.0f}", f"under {WINNER:,}", costs[-1][0] < WINNER),
        (
            "waste and lost margin / the order-up-to policy's",
            f"mean {ratios.mean():.2f}, {ratios.min():.2f} to {ratios.max():.2f}",
            "at most 0.8",
            ratios.mean() <= 0.8,
        ),
        (
            "misses of the target in those runs, with a 5% limit",
            f"{missed:.1%} of {days.sum():,.0f} days",
            "at most 5.5%",
            missed <= 0.055,
        ),
        ("time with a shelf life of 3 and a lead time of 2", f"{slower:.1f}x", "at most 3x", slower <= 3),
    ]
    summary = table(
        ["figure", "measured", "goal", ""], [[*goal[:3], "met" if goal[3] else "**missed**"] for goal in goals]
    )
    stretches = [[f"{week + 1}", *(f"{cost:,.0f}" for cost in pair)] for week, pair in zip(weeks, costs)]
    by_stretch = table(["VN2 from week", "newsvar's cost", "the official rule's cost"], stretches)
    publish("benchmarks.md", "stock", f"{summary}\n\n{by_stretch}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
