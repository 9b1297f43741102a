"""One self-contained HTML page about a plan."""

from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from newsvar import __version__
from newsvar.analysis.frontier import Frontier
from newsvar.analysis.outcomes import Outcomes, outcomes
from newsvar.catalogue import NUMBERS
from newsvar.demand.dependence import FGM
from newsvar.demand.marginals import Marginals
from newsvar.problem import Problem
from newsvar.report import plots
from newsvar.report.sentences import assurance, findings
from newsvar.report.terminal import MOST_PRODUCTS, ORDER_HEADER, biggest, order_rows
from newsvar.result import Result
from newsvar.wording import amount, percent, printable

_CARRIERS = 10
_RULES = ("min_order", "max_order", "moq", "pack_size", "on_hand", "shortage_penalty")


def _carriers(result: Result, simulated: Outcomes) -> list[dict[str, Any]]:
    shortfall, names = simulated.shortfall, result._problem.names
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


def _laws(demand: Marginals) -> str:
    counts: dict[str, int] = {}
    for family, places in demand.groups:
        name = {
            "Table": "a table of values",
            "Tabulated": "a SciPy law",
            "NegativeBinomial": "negative binomial",
            "TruncatedNormal": "truncated normal",
        }.get(type(family).__name__, type(family).__name__.lower())
        counts[name] = counts.get(name, 0) + len(places)
    return ", ".join(f"{name} for {count:,}" for name, count in counts.items())


def _assumptions(problem: Problem) -> list[str]:
    history, copula, items = problem._history, problem._copula, problem._catalogue
    if history is not None:
        span = f", from {history.dates[0]} to {history.dates[-1]}" if history.dates else ""
        said = [
            f"The coming period is like one of the {len(history):,} in the history{span}, each equally likely.",
            "Past sales are taken as demand, so sell-outs in the past make it look lower than it was.",
        ]
    else:
        said = [f"Demand laws, by number of products: {_laws(problem._marginals)}."]
        if copula is None:
            said += [
                "The products' demands are independent. If they rise and fall together, the true risk is higher."
            ] * (len(items.names) > 1)
        elif isinstance(copula, FGM):
            said.append(f"The two demands are tied by Gumbel's (FGM) law with alpha {amount(copula.alpha)}.")
        else:
            pairs = (
                copula.correlation[~np.eye(len(items.names), dtype=bool)]
                if isinstance(copula.correlation, np.ndarray)
                else np.array([copula.correlation])
            )
            span = " to ".join(dict.fromkeys(amount(end, 2) for end in (pairs.min(), pairs.max())))
            said.append(f"Demands are tied by a Gaussian copula, with correlation {span}.")
    said.append(
        "There is one order, before demand is known. Leftovers bring their salvage value, and unmet demand is lost."
    )
    usual = {key: NUMBERS[key].default for key in _RULES} | {"pack_size": problem._marginals.whole}
    counts = {key: int((getattr(items, key) != value).sum()) for key, value in usual.items()}
    if any(counts.values()):
        said.append(
            "Other keys in use, by number of products: "
            f"{', '.join(f'{key} for {count:,}' for key, count in counts.items() if count)}."
        )
    return said


def _plan_sections(result: Result) -> dict[str, Any]:
    problem, risk = result._problem, result.risk
    assert result.unconstrained
    items, demand, share = problem._catalogue, problem._marginals, risk.limit if risk else 0.05
    simulated = outcomes(problem, result._plan, np.fromiter(result.unconstrained.orders.values(), float), share)
    figures = [
        ("Expected profit", amount(result.expected_profit or 0)),
        ("Cost of the orders", amount(float(items.cost @ result._plan))),
    ]
    if risk:
        figures.insert(1, (f"Chance of earning under {amount(risk.target, 7)}", percent(risk.probability or 0)))
    inputs = (items.price, items.cost, items.salvage, demand.mean, np.sqrt(demand.variance))
    return {
        "figures": figures,
        "orders": order_rows(result, biggest(result, MOST_PRODUCTS)),
        "everything": [
            [name, amount(result._plan[i], 6), *(amount(column[i], 4) for column in inputs)]
            for i, name in enumerate(problem.names)
        ],
        "distribution": plots.as_svg(plots.distribution_figure(result, simulated)),
        "outcomes": f"the {len(simulated.profits):,} "
        + ("simulated outcomes of one run" if problem._history is None else "periods of the history"),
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
        assumptions=_assumptions(result._problem),
        plan=None if result.orders is None else _plan_sections(result),
        frontier=plots.as_svg(plots.frontier_figure(frontier, result)) if frontier and drawn else None,
    )
