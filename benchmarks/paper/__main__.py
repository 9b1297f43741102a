"""Recompute the paper's figures and tables, and put them into docs/paper.md."""

import math

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import DOCS, publish, table
from benchmarks.paper import figures, tables


def draw(name, panels):
    rows = math.ceil(len(panels) / 3)
    figure = Figure(figsize=(11, 3 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, 3, number, title=panel.__name__.replace("fig_", "Fig. "))
        panel(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False)
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=90)


def errors_table(errors, published_means):
    rows = [*zip(tables.DEVIATIONS, errors), ("mean", errors.mean(axis=0)), ("the paper's mean", published_means)]
    return table(
        ["k", *(f"N = {size}" for size in tables.SIZES)], [[label, *(f"{x:.2f}" for x in row)] for label, row in rows]
    )


for name, panels in figures.SHEETS.items():
    draw(name, panels)
gains = figures.gain_from_dependence(-1)
lowest = [figures.ten_products_curve(method).limit.min() for method in ("normal", "exact")]
publish(
    "paper.md",
    "gain",
    f"At ρ = -0.25 the gain is {gains.iloc[abs(gains.index - 0.05).argmin()]:.1f}% at β = 5%, "
    f"and {gains.max():.1f}% at β = {gains.idxmax():.2%}.",
)
publish(
    "paper.md",
    "lowest",
    "In Figs. 13 and 14 the lowest reachable risk is {:.2%} by the approximation and {:.2%} in truth.".format(*lowest),
)

first = tables.table_1()
difference = (
    f"The largest difference from a published entry is {np.abs(first - tables.PUBLISHED_TABLE_1).max():.2f} "
    "percentage points."
)
publish("paper.md", "table 1", f"{errors_table(first, tables.PUBLISHED_TABLE_1.mean(axis=0))}\n\n{difference}")
publish("paper.md", "table 2", errors_table(tables.table_2(), tables.PUBLISHED_MEANS_2))
rows = [
    [
        limit,
        *(f"{order:.2f}" for order in normal.orders.values()),
        f"{normal.risk.probability:.2%}",
        f"{normal.expected_profit:.3f}",
        f"{exact.expected_profit:.3f}",
    ]
    for limit, normal, exact in tables.table_3()
]
publish(
    "paper.md", "table 3", table(["β", *(f"Q{n}" for n in range(1, 11)), "true risk", "profit", "exact profit"], rows)
)
