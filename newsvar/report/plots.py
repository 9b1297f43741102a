"""Figures. They are drawn without pyplot, so no window or global state is involved."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from newsvar.api.frontier import Frontier
from newsvar.base.wording import amount, printable
from newsvar.files.text import replacing
from newsvar.report.outcomes import Outcomes
from newsvar.shop.result import Result

if TYPE_CHECKING:
    from newsvar.algebra.bench import Run

ENDINGS = (".png", ".svg", ".pdf")
BLUE = "#1f5fa8"
GREY = "#666666"
RED = "#b3261e"


def style(axes: Axes, across: str, up: str) -> None:
    """Label the axes, and give them the look of all figures."""
    axes.set(xlabel=across, ylabel=up)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: amount(round(value, 12), 7)))
        axis.set_major_locator(MaxNLocator(5))


def panels(count: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure with so many side by side."""
    figure = Figure(figsize=(4.6 * count, 3.3), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def _render(figure: Figure, target: Path | io.BytesIO, kind: str) -> None:
    with warnings.catch_warnings(), mpl.rc_context({"svg.hashsalt": "newsvar"}):
        # Scripts that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            target,
            format=kind,
            dpi=160,
            metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]) if kind == "svg" else None,
        )


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        _render(figure, scratch, path.suffix.lower()[1:])


def as_svg(figure: Figure) -> str:
    """An element to stand inside a page."""
    _render(figure, buffer := io.BytesIO(), "svg")
    text = buffer.getvalue().decode()
    return text[text.index("<svg") :]


def distribution_figure(result: Result, outcomes: Outcomes) -> Figure:
    figure, (axes,) = panels()
    both = np.concatenate([outcomes.profits, outcomes.other_profits])
    risk = result.risk
    low, high = np.quantile(both, [0.0005, 0.9995])
    low = min(low, risk.target if risk else low)
    high = max(high, risk.target if risk else high)
    margin = 0.02 * (high - low) or 1.0
    edges = np.linspace(low - margin, high + margin, int(np.clip(len(outcomes.profits) ** 0.5, 12, 60)))
    shares, others = (100 * np.histogram(profits, edges)[0] / len(profits) for profits in outcomes[:2])
    axes.stairs(shares, edges, fill=True, color=BLUE, alpha=0.55, label="this plan")
    if not np.array_equal(outcomes.profits, outcomes.other_profits):
        axes.stairs(others, edges, color=GREY, linewidth=1.3, label="unconstrained")
    if risk:
        axes.axvline(risk.target, color=RED, linestyle="--", label="target")
    style(axes, "profit", "% of outcomes")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, handlelength=1.4, columnspacing=1.2)
    return figure


def _curve(axes: Axes, points: Sequence[tuple[float, float, bool]], measure: str, target: float) -> None:
    """Each point is a limit, an expected profit, and whether that is proved the best."""
    limits, profits, proved = (np.array(column) for column in zip(*points))
    axes.plot(100 * limits, profits, color=BLUE, linewidth=1.2)
    for chosen, face, label in ((proved, BLUE, "proved best"), (~proved, "white", "best found, not proved")):
        if chosen.any():
            axes.plot(
                100 * limits[chosen], profits[chosen], "o", color=BLUE, markerfacecolor=face, markersize=5, label=label
            )
    across = "tail share (%)" if measure == "cvar" else f"limit on the chance of earning under {amount(target)} (%)"
    style(axes, across, "expected profit")
    axes.legend(loc="lower right", frameon=False)


def choices_figure(plans: Sequence[Result], chosen: Result) -> Figure:
    figure, (axes,) = panels()
    assert chosen.risk
    if chosen.expected_profit is not None:
        axes.plot(100 * chosen.risk.limit, chosen.expected_profit, "D", color=RED, markersize=10, label="your limit")
    points = [(plan.risk.limit, plan.expected_profit or 0, plan.status == "optimal") for plan in plans if plan.risk]
    _curve(axes, points, chosen.risk.measure, chosen.risk.target)
    return figure


def frontier_figure(frontier: Frontier) -> Figure:
    """Expected profit, and the orders that change most."""
    figure, (left, right) = panels(2)
    points = [point for point in frontier.points if point.orders]
    limits = [100 * point.limit for point in points]
    orders = [point.orders or {} for point in points]
    _curve(
        left,
        [(p.limit, p.expected_profit or 0, p.status == "optimal") for p in points],
        frontier.measure,
        frontier.target,
    )
    names = sorted(orders[0], key=lambda name: -abs(orders[-1][name] - orders[0][name]))[:8]
    lines = [right.plot(limits, [order[name] for order in orders], "o-", markersize=3)[0] for name in names]
    title = None if len(names) == len(orders[0]) else "most changed"
    legend = figure.legend(
        lines, [printable(name)[:24] for name in names], loc="outside right center", frameon=False, title=title
    )
    for label in legend.get_texts():
        label.set_parse_math(False)
    style(right, left.get_xlabel(), "order")
    return figure


_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))


def profile_figure(runs: Sequence["Run"]) -> Figure:
    """Dolan and Moré's performance profile. Only the verdict `solved` counts, with the solver's own time."""
    routes = {run.route: run for run in runs}
    methods, solvers = (list(dict.fromkeys(getattr(run, key) for run in runs)) for key in ("method", "solver"))
    figure = Figure(figsize=(9, max(4.2, 0.23 * len(routes) + 0.3)), layout="constrained")
    axes = figure.subplots()
    solved = [run for run in runs if run.verdict == "solved"]
    fastest: dict[str, float] = {}
    for run in solved:
        fastest[run.instance] = min(fastest.get(run.instance, run.own_seconds), run.own_seconds)
    end = 1.5 * max((run.own_seconds / fastest[run.instance] for run in solved), default=2)
    instances = len({run.instance for run in runs})
    for route, example in routes.items():
        ratios = sorted(run.own_seconds / fastest[run.instance] for run in solved if run.route == route)
        shares = 100 * np.array([*range(len(ratios) + 1), len(ratios)]) / instances
        colour = f"C{methods.index(example.method)}"
        dashes = _DASHES[solvers.index(example.solver) % len(_DASHES)]
        axes.step([1, *ratios, end], shares, where="post", label=route, color=colour, linestyle=dashes)
    style(axes, "the solver's own time, as a multiple of the fastest route's", "% of instances solved")
    axes.set(xscale="log", ylim=(0, 103))
    for label in figure.legend(loc="outside right center", frameon=False, handlelength=3.5).get_texts():
        label.set_parse_math(False)
    return figure
