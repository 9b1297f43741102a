"""From a method's outcome to the answer: every plan that is known is tried against its verdict first."""

import math
from collections.abc import Iterable
from dataclasses import replace

from newsvar.base.clock import Clock
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.problem.conflicts import violations
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise import check
from newsvar.optimise.answer import Answer, Reachable
from newsvar.optimise.methods import exact
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.notes import note_time_limit
from newsvar.optimise.objective import ExpectedProfit
from newsvar.optimise.proof.terms.state import TermsSearch
from newsvar.optimise.referee import rule
from newsvar.optimise.search.pipeline import improve, start_from
from newsvar.optimise.search.proving import prove_plan


def _confronted_under_terms(job: Job, outcome: Outcome, plans: Iterable[Array]) -> Outcome:
    search = TermsSearch(job.problem.changed(goal=None), job.rules, ExpectedProfit(job.problem), job.clock)
    for plan in plans:
        search.offer(plan)
    if search.orders is None or (outcome.orders is not None and search.value <= search.profit(outcome.orders)):
        return outcome
    search.cap(outcome.bound)
    return replace(outcome, orders=search.orders, bound=search.bound, notes=[*outcome.notes, *search.failures[:1]])


def _confronted(job: Job, outcome: Outcome, plans: Iterable[Array]) -> Outcome:
    """The outcome with the best of these plans that keeps the limits, and without an own bound that one refutes."""
    if job.constraint is None or job.profit_is_changed:
        return outcome
    if job.problem.has_terms:
        return _confronted_under_terms(job, outcome, plans)
    search = start_from(job.base, job.constraint, job.clock)
    for plan in plans:
        if not violations(job.problem, Purchase(plan)):
            search.offer(plan)
    found = -math.inf if outcome.orders is None else float(search.expected(outcome.orders).sum())
    if search.orders is None or search.profit <= found:
        return outcome
    search.cap(outcome.bound)
    refuted = search.failures or rule(ExpectedProfit(job.problem), search.profit, [], outcome.claims).refuted
    if (refuted or outcome.orders is None) and not job.problem.demand.sampled:
        assert job.base.orders is not None
        improve(search, job.constraint, job.base.orders)
        prove_plan(search, job.constraint, job.clock.remaining)
    return replace(outcome, orders=search.orders, bound=search.bound, notes=[*outcome.notes, *search.failures[:1]])


def verdict(
    job: Job, method: Method, outcome: Outcome, clock: Clock, *, explain: bool, known: Iterable[Array] = ()
) -> Answer:
    """``known`` plans keep the ordering rules, and perhaps the limit. To ``explain`` is to say what is reachable."""
    approximate = method.approximate
    if not approximate:
        outcome = _confronted(job, outcome, known)
    elif outcome.orders is None and not job.quick and job.base.orders is not None and not job.profit_is_changed:
        # The approximation proves nothing about the true problem.
        truth = exact.METHOD.solve(job)
        outcome.bound = truth.bound if truth.orders is None else math.inf
        if truth.orders is not None and explain:
            outcome.notes.append(
                Notice(
                    "approximation_too_cautious",
                    "No plan was found that keeps the limit under the normal approximation, "
                    "but one keeps the true limit: use --method exact.",
                )
            )
    answer = check.conclude(job, method, outcome, clock)
    if answer.orders is not None or job.constraint is None or not explain:
        return answer

    found = method.reachable(job, clock)
    notes = list(answer.notices)
    if not approximate or answer.status == "infeasible":
        lost = replace(outcome, orders=None)
        if (again := _confronted(job, lost, [found.safest, found.least_risky])) is not lost:
            return check.conclude(job, method, again, clock)
    if approximate:
        notes.append(Notice("reachable_is_approximate", "What is reachable is given for the normal approximation."))
    if clock.expired:
        note_time_limit(
            notes,
            Notice(
                "time_limit",
                "The search for what is reachable stopped at the time limit. A longer --time-limit may find more.",
            ),
        )
    reachable = Reachable(found.lowest_probability, found.highest_target)
    return replace(answer, reachable=reachable, notices=tuple(notes), _least_risky=found.least_risky)
