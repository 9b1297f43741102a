"""Tables and sentences for the terminal. Names are never read as markup."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from newsvar.base.wording import amount, count_of, percent, printable
from newsvar.planning.result import Result, columns_of, problem_of
from newsvar.report.sentences import assurance, findings
from newsvar.sales.sales import Reading

if TYPE_CHECKING:
    from newsvar.analysis.backtest import Backtest
    from newsvar.analysis.frontier import Frontier

MOST_PRODUCTS = 25
ORDER_HEADER = ("product", "order", "profit", "sales", "left over", "lost sales", "fill rate")


def _console() -> Console:
    console = Console(highlight=False, markup=False, emoji=False)
    return console if console.is_terminal else Console(highlight=False, markup=False, emoji=False, width=200)


def say(sentences: Iterable[str], prefix: str = "") -> None:
    console = _console()
    for sentence in sentences:
        console.print(Text(prefix + printable(sentence)), soft_wrap=not console.is_terminal)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=None, pad_edge=False)
    for place, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = _console()
    console.print(table)
    console.print()


def show_reading(reading: Reading | None) -> None:
    if reading:
        say([reading.summary, ""])


def biggest(result: Result, count: int) -> list[int]:
    """All products in their own order if they are few, else those with the most expected profit or loss."""
    profit = columns_of(result)["expected_profit"]
    return (
        list(range(len(profit)))
        if len(profit) <= count
        else np.argsort(-np.abs(profit), kind="stable")[:count].tolist()
    )


def order_rows(result: Result, places: Iterable[int]) -> list[list[str]]:
    order, *expected, fill_rate = columns_of(result).values()
    names = problem_of(result).names
    return [
        [names[i], amount(order[i], 6), *(amount(round(column[i], 4), 4) for column in expected), f"{fill_rate[i]:.0%}"]
        for i in places
    ]


def show_result(result: Result) -> None:
    show_reading(result.history)
    if result.orders is not None:
        places = biggest(result, MOST_PRODUCTS)
        show_table(ORDER_HEADER, order_rows(result, places))
        if len(places) < len(result.orders):
            say(
                [
                    f"These are the {len(places)} of {len(result.orders):,} products with the most expected profit. "
                    "--output plan.csv or --json gives them all.",
                    "",
                ]
            )
    say(findings(result) + assurance(result))
    say(result.warnings, "Warning: ")


def _optional(value: float | None, style: Any = amount) -> str:
    return "-" if value is None else style(value)


def show_many(models: Sequence[str], answers: Sequence[Any]) -> None:
    rows = []
    for model, answer in zip(models, answers):
        risk = getattr(answer, "risk", None)
        rows.append(
            [
                model,
                answer.status,
                _optional(getattr(answer, "expected_profit", None)),
                _optional(risk and risk.probability, percent),
            ]
        )
    show_table(["model", "status", "expected profit", "risk"], rows, 2)
    for model, answer in zip(models, answers):
        if isinstance(answer, Result):
            say((findings(answer) if answer.orders is None else []) + list(answer.warnings), f"{model}: ")


def show_frontier(frontier: "Frontier") -> None:
    show_reading(frontier.history)
    planned = [point.orders for point in frontier.points if point.orders]
    if planned:
        names = list(planned[0])
        shown = (
            names if len(names) <= 5 else sorted(names, key=lambda name: -abs(planned[-1][name] - planned[0][name]))[:5]
        )
        rows = [
            [
                percent(point.limit, 5),
                point.status,
                _optional(point.expected_profit),
                _optional(point.probability, percent),
            ]
            + [_optional(point.orders[name] if point.orders else None) for name in shown]
            for point in frontier.points
        ]
        show_table(["limit", "status", "expected profit", "risk", *shown], rows, 2)
        target = amount(frontier.target, 7)
        if frontier.measure == "cvar":
            say([f"Each limit is the share of worst outcomes whose mean must reach {target}."])
        else:
            say([f"Each limit is on the chance of earning under {target}."])
        if len(shown) < len(names):
            say(
                [
                    f"These are the {len(shown)} of {len(names):,} orders that change most. "
                    "--output frontier.csv gives them all."
                ]
            )
    else:
        say([f"No plan was found that reaches a profit of {amount(frontier.target, 7)}. Lower the target."])
    say(frontier.warnings, "Warning: ")


def show_backtest(test: "Backtest") -> None:
    def between(interval: tuple[float, float] | None, style: Any) -> str:
        return "-" if interval is None else " to ".join(map(style, interval))

    show_reading(test.history)
    labels = {"plan": "this model", "unconstrained": "unconstrained", "normal": "normal approximation"}
    rows = [
        [
            labels[name],
            amount(score.mean_profit, 4),
            between(score.mean_profit_interval, lambda x: amount(x, 4)),
            _optional(score.miss_rate, "{:.1%}".format),
            between(score.miss_rate_interval, "{:.1%}".format),
            _optional(score.tail_mean, lambda x: amount(x, 4)),
        ]
        for name, score in test.strategies.items()
    ]
    show_table(["plan", "mean profit", "95% interval", "missed", "95% interval", "tail mean"], rows)
    said = [
        f"Planned on the first {test.train:,} periods, then again every {test.step:,}; "
        f"{test.periods:,} later periods were scored."
    ]
    if test.target is not None and test.limit is not None:
        said.append(
            f"A miss is a profit under {amount(test.target, 7)}; the tail is the worst {percent(test.limit, 5)}. "
            "The normal approximation takes the products as independent."
        )
    said += [
        f"In {count_of(score.fallbacks, 'round')} no plan kept the limit for '{labels[name]}', "
        "and the least risky was used."
        for name, score in test.strategies.items()
        if score.fallbacks
    ]
    say(said)
    say(test.warnings, "Warning: ")
