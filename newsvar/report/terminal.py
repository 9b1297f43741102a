"""Tables and sentences for the terminal. Names are never read as markup."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from newsvar.base.wording import amount, count_of, percent, printable, some, units
from newsvar.optimise.answer import problem_of
from newsvar.report.sentences import (
    ALWAYS_A_PLAN,
    assurance,
    findings,
    in_one_wording,
    period_named,
    periods_covered,
    way_out,
)
from newsvar.report.suppliers import on_the_rest, orders_by_supplier
from newsvar.shop.result import Result, columns_of, status_shown
from newsvar.shop.sales.sales import Reading

if TYPE_CHECKING:
    from newsvar.api.frontier import Frontier
    from newsvar.shop.scores import Backtest

MOST_PRODUCTS = 25
_MOST_READINGS = 10
_MOST_LINES = 40
_STRATEGIES = {
    "plan": "this model",
    "unconstrained": "unconstrained",
    "normal": "normal approximation",
    "all_days_alike": "all days alike",
    "last_four_same_weekdays": "last four same weekdays",
    "top_up": "top up to the last four same weekdays",
}
_STOCK_HEADER = ("product", "order", "in stock", "demand", "90% range", "profit", "waste", "fill rate")
_FLOW_HEADER = ("plan", "profit", "sold", "wasted", "waste cost", "lost sales", "lost margin", "fill rate")
_FORECAST_HEADER = ("product", "order", "forecast", "90% range", "profit", "left over", "fill rate")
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


def show_reading(*readings: Reading | None) -> None:
    if summaries := [reading.summary for reading in readings if reading]:
        say([*summaries, ""])


def biggest(result: Result, count: int) -> list[int]:
    """All products in their own order if they are few, else those with the most expected profit or loss."""
    profit = columns_of(result)["expected_profit"]
    return (
        list(range(len(profit)))
        if len(profit) <= count
        else np.argsort(-np.abs(profit), kind="stable")[:count].tolist()
    )


def order_rows(result: Result, places: Iterable[int]) -> list[list[str]]:
    order, *expected, fill_rate = list(columns_of(result).values())[:6]
    names = problem_of(result).names
    return [
        [names[i], amount(order[i], 6), *(amount(round(column[i], 4), 4) for column in expected), f"{fill_rate[i]:.0%}"]
        for i in places
    ]


def _forecast_rows(result: Result, places: Iterable[int]) -> list[list[str]]:
    columns = columns_of(result)
    names = problem_of(result).names
    return [
        [
            names[i],
            amount(columns["order"][i], 6),
            *([units(columns["expected_stock"][i])] if "expected_stock" in columns else []),
            units(columns["forecast"][i]),
            f"{units(columns['forecast_low'][i])} to {units(columns['forecast_high'][i])}",
            amount(round(columns["expected_profit"][i], 4), 4),
            units(columns.get("expected_waste", columns["expected_leftovers"])[i]),
            f"{columns['fill_rate'][i]:.0%}",
        ]
        for i in places
    ]


def _show_suppliers(result: Result) -> None:
    """With many products, only each supplier's sums."""
    orders = orders_by_supplier(result)
    if sum(len(order.lines) for order in orders) > _MOST_LINES:
        rows = [
            [order.supplier, order.note, order.goods, order.charge, order.total] for order in orders[:MOST_PRODUCTS]
        ]
        show_table(["supplier", "", "goods", "charge", "total"], rows, 2)
        say(["--output plan.csv has every supplier, and each product's tier."])
        orders = []
    for order in orders:
        say([f"{order.supplier}: goods {order.goods} + charge {order.charge} = {order.total}. {order.note}".rstrip()])
        rows = [[line.name, line.tier, line.note, line.order, line.unit_cost, line.goods] for line in order.lines]
        show_table(["product", "tier", "", "order", "each", "goods"], rows, 3)
    say(on_the_rest(result))


def show_result(result: Result) -> None:
    show_reading(result.history, result.deliveries, result.counts)
    say([f"For {when}:"] if (when := period_named(result)) else [])
    if result.closed and result.status != "violated":
        say(["Closed, so nothing is ordered."])
        say(result.warnings, "Warning: ")
        return
    if result.orders is not None:
        places = biggest(result, MOST_PRODUCTS)
        if covered := periods_covered(result):
            show_table(_STOCK_HEADER, _forecast_rows(result, places))
            say([covered])
        elif result.for_date:
            show_table(_FORECAST_HEADER, _forecast_rows(result, places))
        else:
            show_table(ORDER_HEADER, order_rows(result, places))
        if len(places) < len(result.orders):
            say(
                [
                    f"These are the {len(places)} of {len(result.orders):,} products with the most expected profit. "
                    "--output plan.csv or --json gives them all.",
                    "",
                ]
            )
    _show_suppliers(result)
    say(findings(result) + assurance(result))
    say(result.warnings, "Warning: ")


def _optional(value: float | None, style: Any = amount) -> str:
    return "-" if value is None else style(value)


def _gathered(said: Iterable[tuple[str, str]], count: int) -> list[str]:
    """Each sentence once, after the plans that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for name, sentence in said:
        about.setdefault(sentence, []).append(name)
    return [
        sentence if len(names) >= count and len(names) > 1 else f"{some(names, 3, '; ')}: {sentence}"
        for sentence, names in about.items()
    ]


def _summary_row(name: str, answer: Any, *, dated: bool) -> list[str]:
    """``answer`` is a Result or a Failure."""
    if not isinstance(answer, Result):
        return [name, answer.status, *["-"] * (4 if dated else 2)]
    risk = answer.risk
    chance = None
    if risk is not None:
        chance = risk.new_periods if answer.for_date and risk.new_periods is not None else risk.probability
    row = [name, status_shown(answer), _optional(answer.expected_profit), _optional(chance, percent)]
    if not dated:
        return row
    record = answer.track_record
    lately = "-" if record is None else f"{record.misses} of {record.periods}"
    if record and record.planned < record.periods:
        lately += f", and {record.periods - record.planned} with no plan"
    return [*row, _optional(risk.target if risk else None, partial(amount, digits=4)), lately]


def show_many(names: Sequence[str], answers: Sequence[Any]) -> None:
    """A row for each answer, which is a Result or a Failure."""
    results = [(name, answer) for name, answer in zip(names, answers) if isinstance(answer, Result)]
    read = [own for _, answer in results for own in (answer.history, answer.deliveries, answer.counts) if own]
    if readings := list(dict.fromkeys(own.summary for own in read)):
        say(readings[:_MOST_READINGS])
        if len(readings) > _MOST_READINGS:
            say([f"And so for {len(readings) - _MOST_READINGS} more; --json has each."])
        say([""])
    dated = any(answer.for_date for _, answer in results)
    header = ["plan" if dated else "model", "status", "expected profit", "risk"]
    rows = [_summary_row(name, answer, dated=dated) for name, answer in zip(names, answers)]
    show_table([*header, "target", "missed lately"] if dated else header, rows, 2)
    if dated:
        say(["Each status is for that period's forecast."])
    if any(answer.status == "compromise" for _, answer in results):
        say(["A compromise is the safest plan that give_up buys. It does not keep the limit."])
    say(_gathered([(name, way_out(answer)) for name, answer in results if answer.orders is None], len(answers)))
    if any(answer.reachable and answer.history for _, answer in results):
        say([ALWAYS_A_PLAN])
    warnings = in_one_wording([answer for _, answer in results])
    notes = [(name, note) for (name, _), own in zip(results, warnings) for note in own]
    say(_gathered(notes, sum(not answer.closed for _, answer in results)), "Warning: ")


def show_frontier(frontier: "Frontier") -> None:
    show_reading(frontier.history)
    if frontier.for_date:
        say([f"For {frontier.for_date}, by its forecast:"])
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
        if gaps := [point.gap or 0 for point in frontier.points if point.status == "feasible"]:
            say([f"A feasible plan is not proved the best: one may earn up to {percent(max(gaps), 2)} more."])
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


def _on_the_backtest(test: "Backtest") -> list[str]:
    again = "before each" if test.step == 1 else f"every {test.step:,}"
    scored = "1 later period was" if test.periods == 1 else f"{test.periods:,} later periods were"
    said = [f"Planned on the first {test.train:,} periods, then again {again}; {scored} scored."]
    if test.objective not in ("expected_profit", "bad_days"):
        said.append(f"This model's plans are for the objective {test.objective}, by a quick search with no proof.")
    if test.limit is not None:
        if test.target_share:
            target = f"{percent(test.target_share)} of the unconstrained plan's expected profit"
        else:
            target = "the target that this model reported" if test.target is None else amount(test.target, 7)
        said.append(f"A miss is a profit under {target}; the tail is the worst {percent(test.limit, 5)}.")
    if "normal" in test.strategies:
        said[-1] += " The normal approximation takes the products as independent."
    if (
        (planned := test.planned)
        and planned.miss_rate is not None
        and planned.periods < test.periods
        and not test.followed
    ):
        said.append(
            f"Of the {planned.periods:,} periods with a plan within the limit, {planned.miss_rate:.1%} missed; "
            f"the unconstrained plan missed {planned.unconstrained_misses / planned.periods:.1%} of those."
        )
    if compromises := sum(day.status == "compromise" for day in test.days):
        said.append(f"The plan was a compromise in {count_of(compromises, 'period')}.")
    for name, score in test.strategies.items():
        if score.fallbacks:
            times = count_of(score.fallbacks, "period" if test.step == 1 else "round")
            said.append(f"In {times} no plan kept the limit for '{_STRATEGIES[name]}', and the least risky was used.")
    return said


def show_backtest(test: "Backtest") -> None:
    def between(interval: tuple[float, float] | None, style: Any) -> str:
        return "-" if interval is None else " to ".join(map(style, interval))

    show_reading(test.history)
    rows = [
        [
            _STRATEGIES[name],
            amount(score.mean_profit, 4),
            between(score.mean_profit_interval, lambda x: amount(x, 4)),
            _optional(score.miss_rate, "{:.1%}".format),
            between(score.miss_rate_interval, "{:.1%}".format),
            _optional(score.tail_mean, lambda x: amount(x, 4)),
        ]
        for name, score in test.strategies.items()
    ]
    show_table(["plan", "mean profit", "95% interval", "missed", "95% interval", "tail mean"], rows)
    if test.followed:
        totals = [
            (name, [flow.profit, flow.sold, flow.wasted, flow.waste_cost, flow.lost, flow.lost_margin], flow.fill_rate)
            for name, flow in test.followed.items()
        ]
        show_table(
            _FLOW_HEADER,
            [[_STRATEGIES[name], *(f"{x:,.0f}" for x in own), f"{rate:.1%}"] for name, own, rate in totals],
        )
        say(["Each followed its own orders. The second table has the totals, with stock at cost."])
    if test.by_weekday and test.planned and test.planned.periods:
        days = test.by_weekday.values()
        missed = ["missed", *(_optional(day.miss_rate, "{:.1%}".format) for day in days)]
        show_table(
            ["", *(name[:3] for name in test.by_weekday)],
            [["days with a plan", *(f"{day.periods:,}" for day in days)], missed],
        )
    say(_on_the_backtest(test))
    say(test.warnings, "Warning: ")
