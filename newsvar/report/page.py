"""One self-contained HTML page about a plan."""

from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from newsvar import __version__
from newsvar.analysis.frontier import Frontier
from newsvar.analysis.outcomes import Outcomes, outcomes
from newsvar.base.wording import amount, percent, printable
from newsvar.catalogue.products import NUMBERS
from newsvar.planning.result import Result, plan_of, problem_of
from newsvar.problem.instance import Instance
from newsvar.report import plots
from newsvar.report.sentences import assurance, findings
from newsvar.report.terminal import MOST_PRODUCTS, ORDER_HEADER, biggest, order_rows

_CARRIERS = 10
_RULES = ("min_order", "max_order", "moq", "pack_size", "on_hand", "shortage_penalty")


def _carriers(result: Result, simulated: Outcomes) -> list[dict[str, Any]]:
    shortfall, names = simulated.shortfall, problem_of(result).names
    ranked, total = np.argsort(-shortfall), shortfall.sum()
    if total <= 1e-9 * abs(result.expected_profit or 0):
        return []
    rows = [(names[place], shortfall[place]) for place in ranked[:_CARRIERS]]
    longest = max(value for _, value in rows)
    listed = [{"name": name, "value": value, "width": 100 * max(value, 0) / longest} for name, value in rows]
    if len(names) > _CARRIERS:
        listed.append(
            {"name": f"the other {len(names) - _CARRIERS:,}", "value": shortfall[ranked[_CARRIERS:]].sum(), "width": 0}
        )
    return [row | {"amount": amount(row["value"], 3), "share": percent(row["value"] / total, 2)} for row in listed]


def _assumptions(problem: Instance) -> list[str]:
    items, said = problem.catalogue, problem.demand.assumptions()
    said.append(
        "There is one order, before demand is known. Leftovers bring their salvage value, and unmet demand is lost."
    )
    usual = {key: NUMBERS[key].default for key in _RULES} | {"pack_size": problem.marginals.whole}
    counts = {key: int((getattr(items, key) != value).sum()) for key, value in usual.items()}
    if any(counts.values()):
        said.append(
            "Other keys in use, by number of products: "
            f"{', '.join(f'{key} for {count:,}' for key, count in counts.items() if count)}."
        )
    return said


def _plan_sections(result: Result) -> dict[str, Any]:
    problem, risk = problem_of(result), result.risk
    assert result.unconstrained
    items, demand, share = problem.catalogue, problem.marginals, risk.limit if risk else 0.05
    simulated = outcomes(problem, plan_of(result), np.fromiter(result.unconstrained.orders.values(), float), share)
    figures = [
        ("Expected profit", amount(result.expected_profit or 0)),
        ("Cost of the orders", amount(float(items.cost @ plan_of(result)))),
    ]
    if risk:
        figures.insert(1, (f"Chance of earning under {amount(risk.target, 7)}", percent(risk.probability or 0)))
    inputs = (items.price, items.cost, items.salvage, demand.mean, np.sqrt(demand.variance))
    return {
        "figures": figures,
        "orders": order_rows(result, biggest(result, MOST_PRODUCTS)),
        "everything": [
            [name, amount(plan_of(result)[i], 6), *(amount(column[i], 4) for column in inputs)]
            for i, name in enumerate(problem.names)
        ],
        "distribution": plots.as_svg(plots.distribution_figure(result, simulated)),
        "outcomes": f"the {len(simulated.profits):,} "
        + ("simulated outcomes of one run" if problem.demand.periods is None else "periods of the history"),
        "sells_out": np.mean(np.isclose(simulated.profits, simulated.profits.max(), 1e-9, 0)) > 0.05,
        "carriers": _carriers(result, simulated),
        "tail": percent(share, 5),
    }


def render(title: str, result: Result, frontier: Frontier | None) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    drawn = frontier is not None and any(point.orders for point in frontier.points)
    return environment.from_string(files("newsvar.report").joinpath("page.html").read_text(encoding="utf-8")).render(
        title=title,
        result=result,
        version=__version__,
        header=ORDER_HEADER,
        findings=findings(result),
        assurance=assurance(result),
        assumptions=_assumptions(problem_of(result)),
        plan=None if result.orders is None else _plan_sections(result),
        frontier=plots.as_svg(plots.frontier_figure(frontier, result)) if frontier and drawn else None,
    )
