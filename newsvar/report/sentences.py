"""A result in plain sentences, the same for the terminal and the page."""

import math
import re
from collections.abc import Sequence

import numpy as np

from newsvar.base.wording import amount, count_of, percent
from newsvar.optimise.answer import RiskReport, Safety, problem_of, wording_of
from newsvar.optimise.objective import ExpectedProfit
from newsvar.shop.result import Result, shop_behind

_COMPUTED = {
    "closed form": "in closed form",
    "convolution": "from the exact distribution of profit",
    "quadrature": "by numerical integration",
    "enumeration": "over every possible outcome",
    "history": "by counting the periods of the history",
    "forecast": "over the forecast's scenarios",
    "paths": "over seeded paths of demand",
    "simulation": "on fresh simulated demand",
}
_PERIOD_COUNTS = re.compile(r"[\d,]+ (periods|days?|weeks?|months?|may miss)\b")
ALWAYS_A_PLAN = (
    "With give_up under risk there is always a plan: the safest for that share of the profit (--give-up 1%)."
)


def typed(value: float) -> str:
    """A number to type back in: every digit, and no thousands marks."""
    return f"{value:.12g}"


def period_words(first: np.datetime64, period: str) -> str:
    """The day, week or month that starts then."""
    day = first.item()
    if period == "month":
        return f"{day:%B %Y}"
    return f"{day:%A} {day}" if period == "day" else f"the week from {day}"


def period_named(result: Result) -> str | None:
    """As in "Orders for ..."."""
    shop = shop_behind(result)
    if shop.day is None or shop.outlook is None:
        return None
    return period_words(shop.day, shop.outlook.period)


def track(result: Result) -> list[str]:
    """The track record in a sentence, or no sentence if there is none."""
    record = result.track_record
    outlook = shop_behind(result).outlook
    if record is None or outlook is None:
        return []
    periods = count_of(record.periods, f"open {outlook.period}")
    if not record.planned:
        return [f"On none of the last {periods} was a plan found within this limit."]
    missed = f"{record.misses} missed the target ({percent(record.misses / record.planned, 2)})"
    if record.planned < record.periods:
        missed = f"{record.planned} had a plan within the limit, and of those {missed}"
    elif record.compromises:
        missed = f"{record.compromises} had a compromise, and in all {missed}"
    unconstrained = f"The unconstrained plan missed it on {record.unconstrained_misses}."
    return [f"Of the last {periods}, each planned this way from earlier sales, {missed}. {unconstrained}"]


def _target(risk: RiskReport) -> str:
    return amount(risk.target, 5 if risk.target_share or risk.give_up is not None else 7)


def _limit(risk: RiskReport) -> str:
    if risk.measure == "cvar":
        return f"the mean of the worst {percent(risk.limit, 5)} of profits at {_target(risk)} or more"
    return f"the chance of earning under {_target(risk)} within {percent(risk.limit, 5)}"


def _on_a_solvers_word(result: Result) -> list[str]:
    if result.bound_by in (None, "newsvar"):
        return []
    what = "This verdict" if result.orders is None else "The bound"
    return [f"{what} rests on the solver {result.bound_by}; newsvar has no proof of its own for it."]


def _target_option(result: Result) -> str:
    assert result.reachable and result.risk
    risk = result.risk
    highest = result.reachable.highest_target
    share = math.floor(1000 * risk.target_share * highest / risk.target) if risk.target_share and risk.target > 0 else 0
    return f"--target-share {share / 10:g}%" if share > 0 else f"--target {typed(highest)}"


def way_out(result: Result) -> str:
    """For a result with no plan, in a line."""
    if result.reachable is None:
        return " ".join(_without_plan(result))
    lowest = result.reachable.lowest_probability
    other = f" or --probability {typed(max(lowest, 1e-9))}" if lowest < 1 else ""
    return " ".join([f"There is a plan with {_target_option(result)}{other}.", *_on_a_solvers_word(result)])


def _without_plan(result: Result) -> list[str]:
    if result.broken_rules:
        return ["Infeasible: the ordering rules conflict.", *result.broken_rules, "Relax one of them."]
    goal = _limit(result.risk) if result.risk else "every rule"
    proved = result.status == "infeasible"
    said = [
        f"Infeasible: no plan keeps {goal}."
        if proved
        else f"No plan was found that keeps {goal}, and there is no proof that none exists."
    ]
    said += _on_a_solvers_word(result)
    if reachable := result.reachable:
        found = "reachable" if proved else "found"
        lowest = reachable.lowest_probability
        if lowest < 1:
            said.append(
                f"The lowest risk {found} for this target is {percent(lowest, 5)} (--probability "
                f"{typed(max(lowest, 1e-9))})."
            )
        else:
            said.append("No plan was found that can reach this target, at any risk.")
        highest = amount(reachable.highest_target, 7)
        said.append(f"The highest target {found} at this risk is {highest} ({_target_option(result)}).")
        if problem_of(result).demand.estimated:
            said.append(ALWAYS_A_PLAN)
    return said


def _risk(result: Result, risk: RiskReport) -> list[str]:
    assert risk.probability is not None and result.tail_mean is not None
    digits = 3 if risk.met or risk.probability > 1.01 * risk.limit else 9
    chance = f"The chance of earning under {_target(risk)} is {percent(risk.probability, digits)}"
    verdict = "within" if risk.met else "OVER" if risk.probability > risk.limit else "NOT SURELY within"
    if problem_of(result).target_is_answer and (risk.measure == "var" or problem_of(result).goal):
        said = [f"{chance}."]
    elif risk.measure == "var":
        said = [f"{chance}, {verdict} the limit of {percent(risk.limit, 5)}."]
    else:
        reaches = "which reaches" if risk.met else "which DOES NOT surely reach"
        said = [
            f"The worst {percent(risk.limit, 5)} of outcomes average {amount(result.tail_mean)}, {reaches} the target.",
            f"{chance}.",
        ]
    if risk.interval and not result.for_date and result.method == "evaluate" and risk.computed_by != "simulation":
        said.append(
            f"As these periods are a sample, the true chance is from {percent(risk.interval[0], 2)} to "
            f"{percent(risk.interval[1], 2)}, at 95%."
        )
    if risk.confidence:
        said.append(
            f"The limit was tightened to {percent(problem_of(result).limit.probability)} of the history, "
            f"to hold on new periods with {percent(risk.confidence)} confidence."
        )
    if result.for_date and risk.new_periods is not None:
        said.append(f"That is counted over past errors; on the day, expect about {percent(risk.new_periods, 2)}.")
    elif risk.new_periods is not None and problem_of(result).target_is_answer:
        said.append(f"On new periods, expect about {percent(risk.new_periods, 2)}.")
    elif risk.new_periods is not None:
        cure = "" if risk.confidence else " risk.confidence allows for that, and a backtest measures it."
        said.append(
            "A plan fitted to a history flatters itself: "
            f"on new periods, expect to miss the target about {percent(risk.new_periods, 2)} of the time.{cure}"
        )
    if risk.target_share:
        said.append(f"The target is {percent(risk.target_share)} of what the unconstrained plan expects to earn.")
    return said


def _what_safety_buys(result: Result, safety: Safety) -> list[str]:
    free = result.unconstrained
    assert free is not None and result.risk is not None
    if result.orders == free.orders:
        return [
            f"No safer plan was found for {percent(safety.give_up)} of the profit, so this is the unconstrained one."
        ]
    share = f" ({percent(safety.cost / abs(free.expected_profit), 2)})" if free.expected_profit else ""
    if problem_of(result).goal is not None:
        return [f"The plan gives up {amount(safety.cost, 4)}{share} of the unconstrained plan's expected profit."]
    limit = percent(result.risk.limit, 5)
    reached = (
        f"the mean of the worst {limit}" if result.risk.measure == "cvar" else f"the profit to reach in all but {limit}"
    )
    return [
        f"The plan gives up {amount(safety.cost, 4)}{share} of the unconstrained plan's expected profit. For that, "
        f"{reached} of outcomes goes from {amount(safety.unconstrained_target)} to {amount(safety.target)}."
    ]


def _on_objective(result: Result, route: str) -> list[str]:
    """How sure it is that the plan is best for an objective other than expected profit."""
    better, _, value, bound = wording_of(result)
    scope = " for the forecast" if result.for_date else ""
    if result.status == "compromise":
        assert result.safety is not None
        cost = percent(result.safety.give_up)
        best = "safest" if problem_of(result).goal is None else "best"
        return [
            f"Compromise: no plan was found that keeps the limit for {cost} of the profit. This is the {best} that was."
        ]
    if result.status == "optimal":
        return [f"Optimal{scope}: no plan has {better}, to within 0.01% ({route})."]
    if not bound:
        return [f"Feasible{scope}: no plan was found with {better}; it is not proved the best ({route})."]
    return [
        f"Feasible{scope}: no plan was found with {better}. This one has {value}, and none gets past {bound} ({route})."
    ]


def _cost_of_limits(result: Result) -> list[str]:
    said = []
    free = result.unconstrained
    profit = result.expected_profit
    assert profit is not None
    if result.safety and (problem_of(result).target_is_answer or result.status == "compromise"):
        said += _what_safety_buys(result, result.safety)
    elif free and free.probability is not None:
        cost = free.expected_profit - profit
        share = f" ({percent(cost / abs(free.expected_profit), 2)})" if free.expected_profit else ""
        other = (
            f"the unconstrained plan, which earns {amount(free.expected_profit)} with a risk of "
            f"{percent(free.probability)}"
        )
        has_goal = problem_of(result).goal is not None
        if cost > 1e-9 * abs(profit) and (result.method == "evaluate" or has_goal):
            said.append(f"It earns {amount(cost, 4)}{share} less than {other}.")
        elif cost > 1e-9 * abs(profit):
            said.append(f"The limit costs {amount(cost, 4)}{share} against {other}.")
        elif result.method == "evaluate" or result.status == "approximate":
            said.append(f"Compare {other}.")
        elif has_goal:
            said.append("It also has the most expected profit.")
        else:
            said.append("The risk limit costs nothing: the unconstrained plan keeps it.")
    for resource in result.resources:
        name = "The budget" if resource.name == "budget" else f"The capacity '{resource.name}'"
        used = f"{amount(resource.used, 6)} of {amount(resource.limit, 8)} is used"
        if resource.gain is not None and resource.relaxed_limit is not None:
            said.append(
                f"{name} binds: {used}. Raising it to {amount(resource.relaxed_limit, 8)} would earn about "
                f"{amount(resource.gain, 3)} more."
            )
        else:
            said.append(f"{name}: {used}.")
    return said + _at_the_margin(result)


def _at_the_margin(result: Result) -> list[str]:
    """The shadow prices of the limits that bind."""
    prices = result.shadow_prices
    if prices is None:
        return []
    of_room = {"budget": prices.budget, **{f"'{name}'": price for name, price in prices.capacities.items()}}
    said = [
        f"One more unit of {name} {'earns' if price > 0 else 'raises the target, and so costs'} "
        f"{amount(abs(price), 3)}."
        for name, price in of_room.items()
        if price
    ]
    if prices.target and prices.probability and result.risk:
        step = min(0.01, 10 ** math.floor(math.log10(result.risk.limit / 5)))
        said.append(
            f"The last {100 * step:g} percentage point of safety costs about {amount(step * prices.probability, 3)}, "
            f"and a target that is 1 higher would cost {amount(-prices.target, 3)}."
        )
    return said


def on_objective(result: Result) -> list[str]:
    """What was maximised, unless that was expected profit or what `give_up` buys."""
    _, title, value, _ = wording_of(result)
    if title is None or not value:
        return []
    return [
        f"The objective is {title}, and this plan's is {value}."
        if result.method == "evaluate"
        else f"The plan maximises {title}: {value}."
    ]


def findings(result: Result) -> list[str]:
    """What the plan earns and risks; or why there is none."""
    if result.expected_profit is None:
        return _without_plan(result) + track(result)
    said = [
        f"Expected profit is {amount(result.expected_profit)}, "
        f"with a standard deviation of {amount(result.profit_std or 0, 3)}."
    ]
    return (
        on_objective(result)
        + said
        + (_risk(result, result.risk) if result.risk else [])
        + track(result)
        + _cost_of_limits(result)
        + list(result.broken_rules)
    )


def assurance(result: Result) -> list[str]:
    """How sure the answer is."""
    route = f"method {result.method}" + (f" on {result.solver}" if result.solver else "")
    scope = " for the forecast" if result.for_date else ""
    said = {
        "optimal": [f"Optimal{scope}: proved within 0.01% of the best possible ({route})."],
        "feasible": [
            f"Feasible{scope}: it keeps every limit, and no plan earns over {amount(result.bound or 0)}, "
            f"which is {percent(result.gap or 0, 2)} more ({route})."
        ],
        "approximate": [f"Approximate: best for the normal approximation, not for the true risk ({route})."],
        "violated": ["This plan does not keep every limit."],
    }.get(result.status, [])
    sought = result.method != "evaluate" and result.status in ("optimal", "feasible", "compromise")
    if sought and wording_of(result).better != ExpectedProfit.words:
        said = _on_objective(result, route)
    elif result.status == "feasible" and result.bound is None:
        said = ["This plan keeps every limit."]
    if result.expected_profit and (likely := result.statistical_bound) is not None and likely < (result.bound or 0):
        more = percent((likely - result.expected_profit) / abs(result.expected_profit), 2)
        said.append(f"With 99% confidence, none earns over {amount(likely)}, which is {more} more.")
    said += _on_a_solvers_word(result) if result.orders is not None else []
    if (risk := result.risk) and risk.computed_by and risk.probability is not None:
        error = risk.error or 0
        if risk.computed_by == "simulation":
            detail = f"; with 99% confidence it is at most {percent(risk.probability + error, 4)}"
        else:
            detail = f", to within {error:.0e}" if error > 1e-12 else ""
        said.append(f"The risk was recomputed {_COMPUTED[risk.computed_by]}{detail}.")
    return said


def in_one_wording(results: Sequence[Result]) -> list[list[str]]:
    """Each result's warnings. Those of one shop that differ only in a count of periods all read as the first."""
    first: dict[tuple[object, str], str] = {}
    return [
        [
            first.setdefault((result.history and result.history.summary, _PERIOD_COUNTS.sub("", note)), note)
            for note in result.warnings
        ]
        for result in results
    ]


def periods_covered(result: Result) -> str | None:
    """Where stock carries over."""
    cover = shop_behind(result).cover
    if cover is None:
        return None
    calendar = cover.calendar
    span = count_of(cover.end - cover.day, "period" if calendar.first is None else calendar.period)
    until = (
        ""
        if calendar.first is None
        else f", from {calendar.date(cover.day)} until the next on {calendar.date(cover.end)}"
    )
    said = f"This delivery covers {span}{until}. The stock is that expected when it comes; the waste is of this order."
    if (cover.leftover_worth > cover.items.cost * (1 + 1e-3)).any():
        said += " Orders are made to last longer, and the profit counts the later charges that this saves."
    return said
