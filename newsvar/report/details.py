"""The folded end of a page: the method, the proof, and the figures behind a plan."""

from typing import Any

import numpy as np

from newsvar.api.choices import Choices
from newsvar.base.wording import amount, money, percent, units
from newsvar.model.catalogue.keys import NUMBERS, SHOP_KEYS
from newsvar.model.catalogue.products import given_cells
from newsvar.optimise.answer import in_order, plan_of, problem_of
from newsvar.report import plots
from newsvar.report.outcomes import Outcomes, outcomes
from newsvar.report.sentences import assurance, findings
from newsvar.shop.notes import assumptions
from newsvar.shop.result import Result, columns_of, shop_behind
from newsvar.shop.shop import Shop

_CARRIERS = 10
_IN_THE_TABLE = ("price", "cost", "salvage")


def _carriers(result: Result, simulated: Outcomes) -> list[dict[str, Any]]:
    shortfall = simulated.shortfall
    names = problem_of(result).names
    ranked = np.argsort(-shortfall)
    total = shortfall.sum()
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


def _stated(shop: Shop, key: str) -> int:
    """For how many products the model gives this key, other than as 0."""
    return sum(str(cell) not in ("0", "0.0") for cell in given_cells(shop.given, key).values())


def _assumptions(shop: Shop) -> list[str]:
    said = assumptions(shop)
    if shop.cover is None:
        said.append(
            "There is one order, before demand is known. Leftovers bring their salvage value, and unmet demand is lost."
        )
    else:
        worth = "A leftover counts at what it is worth to later periods, which the table shows as its salvage."
        said.append(f"Profit is for the periods until the next delivery. {worth} Unmet demand is lost.")
    counts = {key: _stated(shop, key) for key in (*NUMBERS, *SHOP_KEYS) if key not in _IN_THE_TABLE}
    if any(counts.values()):
        said.append(
            "Other keys in use, by number of products: "
            f"{', '.join(f'{key} for {count:,}' for key, count in counts.items() if count)}."
        )
    return said


def _every_product(result: Result) -> list[list[str]]:
    problem = problem_of(result)
    items = problem.catalogue
    columns = columns_of(result)
    sums = (columns["order"], items.price, items.cost, items.salvage)
    counts = (columns.get("forecast", problem.marginals.mean), columns["expected_sales"], columns["expected_leftovers"])
    return [
        [
            name,
            *(amount(column[place], 6) for column in sums),
            *(units(column[place]) for column in counts),
            money(columns["expected_profit"][place], None),
        ]
        for place, name in enumerate(shop_behind(result).names)
    ]


def _of_plan(result: Result, *, charts: bool) -> dict[str, Any] | None:
    if result.orders is None or result.unconstrained is None:
        return None
    problem = problem_of(result)
    share = result.risk.limit if result.risk else 0.05
    unconstrained = in_order(result, result.unconstrained.orders)
    simulated = outcomes(problem, plan_of(result), unconstrained, share)
    if problem.demand.periods is None:
        whose = "simulated outcomes of one run"
    else:
        whose = "scenarios of the forecast" if result.for_date else "periods of the history"
    return {
        "everything": _every_product(result),
        "distribution": plots.as_svg(plots.distribution_figure(result, simulated)) if charts else None,
        "outcomes": f"the {len(simulated.profits):,} {whose}",
        "sells_out": np.mean(np.isclose(simulated.profits, simulated.profits.max(), 1e-9, 0)) > 0.05,
        "carriers": _carriers(result, simulated),
        "tail": percent(share, 5),
    }


def details(choices: Choices, *, charts: bool) -> dict[str, Any]:
    """What the page's template needs under "Method and proof", by the names that it uses."""
    result = choices.result
    reading = [own.summary for own in (result.history, result.deliveries, result.counts) if own]
    has_frontier = charts and result.risk and choices.plans
    return {
        "findings": findings(result),
        "assurance": assurance(result),
        "assumptions": reading + _assumptions(shop_behind(result)),
        "frontier": plots.as_svg(plots.choices_figure(choices.plans, result)) if has_frontier else None,
        "plan": _of_plan(result, charts=charts),
    }
