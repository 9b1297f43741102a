"""How plans would have done on periods that they had not seen."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from newsvar.base.clock import Clock, counted, start_clock
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array, ratio
from newsvar.base.record import FrozenDict
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.independent import Independent
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.conflicts import conflicts, violations
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.ordering import order_limits
from newsvar.model.problem.purchase import Purchase
from newsvar.model.profit.risk import Risk, seeks_target
from newsvar.optimise.answer import least_risky_of, plan_of, problem_of
from newsvar.optimise.methods import normal
from newsvar.optimise.methods.job import Job, with_target
from newsvar.optimise.methods.method import Method
from newsvar.optimise.solving import by_other_objective
from newsvar.optimise.verdict import verdict
from newsvar.shop.notes import all_notes
from newsvar.shop.own_orders import Follower
from newsvar.shop.replay import Day, Replayed, own_method, replay, scored
from newsvar.shop.sales.periods import weekday
from newsvar.shop.sales.sales import Sales
from newsvar.shop.scores import Backtest, misses_by_weekday, misses_of, score_of
from newsvar.shop.shop import Shop, as_history, under
from newsvar.shop.stock.following import Morning, Timeline
from newsvar.shop.stock.terms import plain_terms
from newsvar.shop.stock.together import Shelves

if TYPE_CHECKING:
    from newsvar.shop.forecast.outlook import Past

_PROOF_SECONDS = 0.05  # for each day's boxes, counted in boxes so that runs repeat
_ALIKE_EVERY = 7  # periods between plans that take all days alike, which change slowly
_FOLLOWED = 90  # periods by default, since each needs a new forecast
_FEWEST_TO_FOLLOW = {"day": 28, "week": 12, "month": 12}
_ADJUSTMENTS = 30
_SHRINKING = 0.95
_USUAL_TAIL = 0.05
SECONDS_A_PLAN = 5.0
FEWEST_TRAINING_PERIODS = 5


Days = dict[str, list[Day]]  # by strategy


def _scored_risk(problem: Instance) -> Risk | None:
    """Beside an objective, the tail that is scored is the limit's, or else the objective's own."""
    goal = problem.goal
    if goal is None:
        return problem.risk
    return replace(goal.risk, probability=goal.risk.probability or goal.level or _USUAL_TAIL)


def _objective_named(problem: Instance) -> str:
    if problem.goal is not None:
        return problem.goal.name
    return "bad_days" if problem.risk is not None and seeks_target(problem.risk) else "expected_profit"


def _planned(job: Job, method: Method) -> tuple[str, Array]:
    """The status, and the best plan; or as a fallback, the least risky one found."""
    answer = verdict(job, method, method.solve(job), Clock(job.clock.limit), explain=True)
    least_risky = least_risky_of(answer)
    if least_risky is None:
        return "feasible" if method.approximate else answer.status, plan_of(answer)
    assert job.base.orders is not None
    return answer.status, job.base.orders if violations(job.problem, Purchase(least_risky)) else least_risky


def _plans_on(seen: Instance, seconds: float) -> tuple[Instance, dict[str, tuple[str, Array]]]:
    """The problem with its target, and each strategy's status and orders."""
    job = with_target(Job(seen, Clock(seconds), quick=True))
    problem = job.problem
    assert job.base.orders is not None
    if (answer := by_other_objective(job, own_method(problem), job.clock)) is not None:
        plan = (answer.status, plan_of(answer)) if answer.orders else _planned(job, own_method(problem))
        return problem_of(answer), {"plan": plan, "unconstrained": ("feasible", job.base.orders)}
    plans = {"plan": _planned(job, own_method(problem)), "unconstrained": ("feasible", job.base.orders)}
    if (
        problem.risk and not problem.has_terms
    ):  # the paper's way: each product's own history, taken as independent of the others'
        alone = problem.changed(demand=Independent(problem.marginals), risk=replace(problem.risk, confidence=None))
        plans["normal"] = _planned(Job(alone, Clock(seconds), quick=True), normal.METHOD)
    return problem, plans


def _all_alike(problem: Instance, sales: Sales, train: int, step: int, window: int | None, seconds: float) -> Days:
    days: Days = {}
    for start in counted("Backtest", range(train, len(sales), step)):
        seen = as_history(sales.take(slice(max(start - (window or start), 0), start)))
        held, plans = _plans_on(problem.facing(seen), seconds)
        for row in range(start, min(start + step, len(sales))):
            day = None if sales.dates is None else sales.dates[row]
            for name, plan in plans.items():
                days.setdefault(name, []).append(scored(held, day, *plan, sales.units[row]))
    return days


def _recent_mean(past: "Past", row: int, known: int, daily: bool) -> Array:
    """Of the last four same weekdays, or of the last four periods, of those ``known``."""
    same = np.flatnonzero(weekday(past.dates[:known]) == weekday(past.dates[row : row + 1]))
    return past.units[same[-4:] if daily and len(same) else np.arange(known)[-4:]].mean(axis=0)


def _within_terms(orders: Array, rules: Rules, problem: Instance) -> Array:
    """As a buyer would by eye: the largest orders only, raised to a minimum from half of it on, and within budget."""
    terms = problem.terms
    if terms is None or not problem.has_terms:
        return orders
    cost = problem.catalogue.cost
    ranks = np.argsort(np.argsort(-np.where(rules.low > 0, np.inf, cost * orders), kind="stable"))
    orders = np.where(ranks < (len(orders) if terms.max_products is None else terms.max_products), orders, 0)
    for _ in range(_ADJUSTMENTS):
        growth = ratio(terms.suppliers.min_value, terms.bill(cost, orders).supplier_goods)
        growth = np.where(terms.under_minimum(cost, orders), np.where(growth <= 2, growth, 0), 1)
        orders = rules.up(orders * terms.of_supplier(growth, 1))
        if not violations(problem, Purchase(orders)):
            return orders
        if terms.allow(cost, orders):
            orders = rules.down(_SHRINKING * orders)
    return rules.low


def _allowed_near(wanted: Array, rules: Rules) -> Array:
    """The nearest allowed orders; or if those break a budget or a capacity, all cut by the same share."""
    if rules.fits(nearest := rules.nearest(wanted)):
        return nearest
    extra = (wanted - rules.low).clip(0)
    spare = np.maximum(rules.room - rules.rows @ rules.low, 1e-300)
    return rules.down(rules.low + extra / np.max(rules.rows @ extra / spare, initial=1))


def _by_forecast(shop: Shop, past: "Past", train: int, seconds: float, horizon: int) -> Days:
    """The others are held to the same target as the forecast's plan, and take no account of it."""
    assert shop.outlook
    problem = shop.problem
    days: Days = {}
    for row in counted("Backtest", range(train, len(past.dates))):
        day, unconstrained = replay(shop, past, row, Clock(seconds), _PROOF_SECONDS)
        known = row - horizon + 1
        if (row - train) % _ALIKE_EVERY == 0:
            alike = Job(problem.facing(Scenarios(past.units[:known])).changed(risk=None), Clock(seconds), quick=True)
            rules = alike.rules.within(alike.rules.low, order_limits(problem)[1])
        usual = np.maximum(_recent_mean(past, row, known, shop.outlook.period == "day") - problem.catalogue.on_hand, 0)
        held = problem.changed(risk=problem.risk and replace(problem.risk, target=day.target))  # type: ignore[arg-type]
        days.setdefault("plan", []).append(day)
        days.setdefault("unconstrained", []).append(unconstrained)
        simple = {
            "all_days_alike": alike.base.orders,
            "last_four_same_weekdays": _within_terms(_allowed_near(usual, rules), rules, problem),
        }
        for name, orders in simple.items():
            assert orders is not None
            days.setdefault(name, []).append(scored(held, day.date, "feasible", orders, past.units[row]))
    return days


def _training(train: int | None, periods: int, fewest: int) -> int:
    train = (
        max(periods // 2, fewest if periods >= fewest + 2 > FEWEST_TRAINING_PERIODS + 2 else 0)
        if train is None
        else train
    )
    if not fewest <= train <= periods - 2:
        raise InputError(
            f"A backtest needs at least {fewest} periods to plan on and 2 to score; "
            f"this has {train:,} and {periods - train:,}. Change --train, or use a longer history."
        )
    return train


def _ordered_sales(shop: Shop) -> Sales:
    if shop.sales is None:
        raise InputError(
            "A backtest needs past sales to score plans on. Give the model a 'history' in place of demand laws."
        )
    shop.sales.refuse_weights("A backtest")
    if shop.sales.unordered:
        raise InputError(shop.sales.unordered)
    return shop.sales


def _up_to_minimums(timeline: Timeline, morning: Morning, problem: Instance, orders: Array) -> Array:
    """A supplier of whom anything is wanted gets its minimum, in orders that last equally long."""
    terms = problem.terms
    if terms is None or not terms.suppliers.min_value.any():
        return orders
    demand = timeline.usual(morning.now, morning.day, morning.end) / (morning.end - morning.day)
    stock = sum(morning.position.shelf.values(), sum(morning.position.coming.values(), 0 * demand))
    shelves = Shelves(problem.catalogue, terms, demand, stock, timeline.terms.life)
    return shelves.raised(orders, terms.suppliers.min_value * (terms.by_supplier(orders) > 0))


def top_up_rule(timeline: Timeline, problem: Instance, factor: float = 1.0) -> Callable[[Morning], Array]:
    """Within the ordering rules."""
    rules = Job(problem.changed(risk=None), Clock(SECONDS_A_PLAN), quick=True).rules
    rules = rules.within(rules.low, order_limits(problem)[1])

    def order(morning: Morning) -> Array:
        wanted = _allowed_near(timeline.top_up(morning, factor), rules)
        return _within_terms(_allowed_near(_up_to_minimums(timeline, morning, problem, wanted), rules), rules, problem)

    return order


def _following(shop: Shop, train: int | None, seconds: float, notes: list[Notice]) -> Backtest:
    sales = _ordered_sales(shop)
    risk = _scored_risk(shop.problem)
    items = shop.problem.catalogue
    fewest = FEWEST_TRAINING_PERIODS if shop.outlook is None else _FEWEST_TO_FOLLOW[shop.outlook.period]
    train = _training(
        max(len(sales) // 2, len(sales) - _FOLLOWED, fewest) if train is None else train, len(sales), fewest
    )
    timeline = Timeline(sales, train, shop.stock or plain_terms(len(items.names)))
    follower = Follower(shop, timeline, seconds)
    runs = {
        "plan": timeline.follow(items, follower, shop.problem.terms),
        "top_up": timeline.follow(items, top_up_rule(timeline, shop.problem), shop.problem.terms),
    }
    days = follower.days
    if len(days) < 2:
        raise InputError("Too few deliveries fall in the periods to score. Lower --train, or use a longer history.")
    limit = risk.probability if risk else None
    at_cost = {
        name: [replace(day, profit=own) for day, own in zip(days, run.profits[-len(days) :].tolist())]
        for name, run in runs.items()
    }
    simple = [replace(day, status="feasible") for day in at_cost["top_up"]]
    pairs = [Replayed(day, replace(day, missed=False)) for day in days]
    notes.append(
        Notice(
            "sales_as_demand",
            "Past sales are taken as demand. Where the shop really sold out, every rule looks better than it is.",
        )
    )
    return Backtest(
        risk.target if risk else None,
        limit,
        train,
        1,
        len(days),
        FrozenDict(plan=score_of(at_cost["plan"], limit, 1), top_up=score_of(simple, None, 1)),
        shop.reading,
        risk.target_share if risk else None,
        misses_of(pairs) if risk else None,
        misses_by_weekday(pairs if risk and sales.period == "day" else []),
        tuple(days),
        risk.give_up if risk else None,
        FrozenDict({name: run.flow for name, run in runs.items()}),
        _objective_named(shop.problem),
        notices=(*shop.notes, *sales.notes, *notes),
    )


def backtest(
    shop: Shop,
    train: int | None,
    step: int | None,
    window: int | None,
    time_limit: float | None,
    *,
    follow: bool = False,
    horizon: int = 1,
) -> Backtest:
    """The arguments are those of `newsvar.backtest`."""
    instance = shop.problem
    seconds = start_clock(SECONDS_A_PLAN if time_limit is None else time_limit).limit
    sales = shop.sales
    outlook = shop.outlook
    risk = _scored_risk(instance)
    if clashes := conflicts(instance):
        raise InputError(f"The ordering rules conflict. {' '.join(clashes)}")
    if (step is not None and step < 1) or (window is not None and window < FEWEST_TRAINING_PERIODS):
        raise InputError(f"--step must be 1 or more, and --window {FEWEST_TRAINING_PERIODS} or more.")
    if horizon > 1 and (outlook is None or follow or shop.carries_stock):
        cure = "Add 'forecast' to the model" if outlook is None else "With stock, set deliveries.lead_time instead"
        raise InputError(f"--horizon scores a forecast for one period at a time. {cure}, or leave it out.")
    if follow or shop.carries_stock:
        return _following(
            shop,
            train,
            seconds,
            [Notice("option_unused", "--step and --window do not apply when following.")] * bool(step or window),
        )
    if outlook:
        past = outlook.past(horizon=horizon)
        train = _training(train, len(past.dates), past.first)
        notes = all_notes(under(shop, past.prediction(train)).changed(day=None))
        if window or (step or 1) > 1:
            notes.append(
                Notice(
                    "option_unused",
                    "--step and --window do not apply: a forecast plans each period from all earlier ones.",
                )
            )
        days = _by_forecast(shop, past, train, seconds, horizon)
        step = 1
    else:
        sales = _ordered_sales(shop)
        train = _training(train, len(sales), FEWEST_TRAINING_PERIODS)
        step = math.ceil((len(sales) - train) / 10) if step is None else step
        seen = sales.take(slice(max(train - (window or train), 0), train))
        notes = all_notes(shop.changed(sales=seen, problem=instance.changed(demand=as_history(seen))))
        days = _all_alike(instance, sales, train, step, window, seconds)
    if sales is not None and sales.sold_out is not None and sales.sold_out.any():
        notes.append(
            Notice(
                "sales_as_demand",
                "Plans are scored on what sold. On days that sold out, a larger order would have earned more than it "
                "shows.",
            )
        )
    pairs = list(map(Replayed, days["plan"], days["unconstrained"]))
    limit = risk.probability if risk else None
    daily = (outlook.period if outlook else sales and sales.period) == "day"
    return Backtest(
        risk.target if risk else None,
        limit,
        train,
        step,
        len(days["plan"]),
        FrozenDict({name: score_of(own, limit, step) for name, own in days.items()}),
        shop.reading,
        risk.target_share if risk else None,
        misses_of(pairs) if risk else None,
        misses_by_weekday(pairs if risk and daily else []),
        tuple(days["plan"]),
        risk.give_up if risk else None,
        objective=_objective_named(instance),
        horizon=horizon,
        notices=tuple(notes),
    )
