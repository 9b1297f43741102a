"""The folded end of a page: the method, the proof, and the figures behind a plan."""

from typing import Any

import numpy as np

from newsvar.api.choices import Choices
from newsvar.base.wording import amount, money, percent, units
from newsvar.model.catalogue.products import NUMBERS
from newsvar.optimise.answer import plan_of, problem_of
from newsvar.report import plots
from newsvar.report.outcomes import Outcomes, outcomes
from newsvar.report.sentences import assurance, findings
from newsvar.shop.notes import assumptions
from newsvar.shop.result import Result, columns_of, shop_behind
from newsvar.shop.shop import Shop

_CARRIERS = 10
_RULES = ("min_order", "max_order", "moq", "pack_size", "on_hand", "shortage_penalty")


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


def _assumptions(shop: Shop) -> list[str]:
    problem = shop.problem
    items = problem.catalogue
    said = assumptions(shop)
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


def details(choices: Choices, *, charts: bool) -> dict[str, Any]:
    """What the page's template needs under "Method and proof", by the names that it uses."""
    result = choices.result
    problem = problem_of(choices.result)
    said: dict[str, Any] = {
        "findings": findings(result),
        "assurance": assurance(result),
        "assumptions": [*([result.history.summary] if result.history else []), *_assumptions(shop_behind(result))],
        "frontier": plots.as_svg(plots.choices_figure(choices.plans, result))
        if charts and result.risk and choices.plans
        else None,
        "plan": None,
    }
    if result.orders is None or result.unconstrained is None:
        return said
    items = problem.catalogue
    demand = problem.marginals
    share = result.risk.limit if result.risk else 0.05
    orders = plan_of(result)
    simulated = outcomes(problem, orders, np.fromiter(result.unconstrained.orders.values(), float), share)
    columns = columns_of(result)
    sums = (items.price, items.cost, items.salvage)
    counts = (demand.mean, columns["expected_sales"], columns["expected_leftovers"])
    whose = (
        "simulated outcomes of one run"
        if problem.demand.periods is None
        else "scenarios of the forecast"
        if result.for_date
        else "periods of the history"
    )
    said["plan"] = {
        "everything": [
            [
                name,
                amount(orders[i], 6),
                *(amount(column[i], 6) for column in sums),
                *(units(column[i]) for column in counts),
                money(columns["expected_profit"][i], None),
            ]
            for i, name in enumerate(problem.names)
        ],
        "distribution": plots.as_svg(plots.distribution_figure(result, simulated)) if charts else None,
        "outcomes": f"the {len(simulated.profits):,} {whose}",
        "sells_out": np.mean(np.isclose(simulated.profits, simulated.profits.max(), 1e-9, 0)) > 0.05,
        "carriers": _carriers(result, simulated),
        "tail": percent(share, 5),
    }
    return said
