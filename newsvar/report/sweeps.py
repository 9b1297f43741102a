"""A sweep in the terminal, and as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from newsvar.api.study.sweep import Sweep
from newsvar.base.notice import texts
from newsvar.base.wording import amount, count_of, percent, printable
from newsvar.report.terminal import say, show_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 3  # products
_MOST_LINES = 10  # with more, they take their colours from a scale


def _label(value: Any) -> str:
    return f"{value:,.6g}" if isinstance(value, int | float) else printable(str(value))


def _most_changed(sweep: Sweep) -> list[str]:
    """The products whose orders change most, in the model's order."""
    orders = np.array([list(row.orders.values()) for row in sweep.rows if row.orders] or [[0] * len(sweep.names)])
    return [sweep.names[place] for place in sorted(np.argsort(-np.ptp(orders, axis=0), kind="stable")[:_SHOWN])]


def show_sweep(sweep: Sweep) -> None:
    """A line a point, with the orders that change most."""
    names = _most_changed(sweep)
    has_objective = any(row.objective is not None for row in sweep.rows)
    lines = []
    for point, row in zip(sweep.points, sweep.rows):
        sums = [*[row.objective] * has_objective, row.expected_profit]
        orders = map((row.orders or {}).get, names)
        lines.append(
            [
                *map(_label, point),
                row.status,
                *("-" if value is None else amount(value) for value in sums),
                "-" if row.probability is None else percent(row.probability),
                *("-" if value is None else amount(value) for value in orders),
            ]
        )
    header = [*sweep.paths, "status", *["objective"] * has_objective, "profit", "risk", *names]
    show_table(header, lines, text_columns=len(sweep.paths) + 1)
    if len(names) < len(sweep.names):
        say([f"These orders change most. --output writes those of all {count_of(len(sweep.names), 'product')}."])
    say(dict.fromkeys(row.failure.error for row in sweep.rows if row.failure), "Error: ")
    say(texts(sweep.notices), "Warning: ")


def sweep_figure(sweep: Sweep) -> "Figure":
    """Profit and the orders that change most, against the path with most values; a line for each of the other's."""
    from matplotlib import colormaps

    from newsvar.report.plots import panels, style

    names = _most_changed(sweep)
    columns = list(zip(*sweep.points))
    across = max(range(len(columns)), key=lambda place: len(set(map(str, columns[place]))))
    groups = [_label(point[1 - across]) if len(point) > 1 else "" for point in sweep.points]
    is_number = all(isinstance(value, int | float) for value in columns[across])
    places = np.array(columns[across] if is_number else list(map(_label, columns[across])))
    figures = {"expected profit": [row.expected_profit for row in sweep.rows]}
    if any(row.objective is not None for row in sweep.rows):
        figures = {"objective": [row.objective for row in sweep.rows]} | figures
    figures |= {
        f"order of {printable(name)[:24]}": [(row.orders or {}).get(name) for row in sweep.rows] for name in names
    }
    figure, axes = panels(len(figures))
    distinct = list(dict.fromkeys(groups))
    for panel, (title, cells) in zip(axes, figures.items()):
        for number, group in enumerate(distinct):
            own = np.flatnonzero(np.array(groups) == group)
            own = own[np.argsort(places[own])] if is_number else own
            colour = f"C{number}" if len(distinct) <= _MOST_LINES else colormaps["viridis"](number / len(distinct))
            panel.plot(places[own], np.array(cells, dtype=float)[own], "o-", markersize=3, color=colour, label=group)
        ticks = (panel.xaxis.get_major_locator(), panel.xaxis.get_major_formatter())
        style(panel, printable(sweep.paths[across]), title)
        if not is_number:
            panel.xaxis.set(major_locator=ticks[0], major_formatter=ticks[1])
        for label in (panel.xaxis.label, panel.yaxis.label):
            label.set_parse_math(False)
    if len(columns) > 1:
        lines = axes[0].lines[:: -(-len(distinct) // _MOST_LINES)]
        legend = figure.legend(
            handles=lines, title=printable(sweep.paths[1 - across]), loc="outside right center", frameon=False
        )
        legend.get_title().set_parse_math(False)
    return figure
