"""Solve a Pyomo model, and believe nothing that the solver says until it is checked."""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from newsvar.algebra import models
from newsvar.algebra.additions import additions, maximises_profit
from newsvar.algebra.formulations import ordering
from newsvar.algebra.solvers.handoff import dual_suffix
from newsvar.algebra.solvers.registry import Route, Solver, candidates, load_solvers
from newsvar.algebra.solvers.run import Run, model_class, run
from newsvar.base.clock import announce
from newsvar.base.errors import SolverError, SolverTimeout
from newsvar.base.numerics import Array
from newsvar.model.problem.ordering import rules_of
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.proof.failure import refutes
from newsvar.optimise.proof.state import OPTIMAL_GAP, Search, relative_gap
from newsvar.optimise.referee import Claim
from newsvar.optimise.search import rounding
from newsvar.optimise.search.bundle import nudge
from newsvar.optimise.search.proving import prove_plan
from newsvar.optimise.search.safest import safest_plan

Way = tuple[Solver, Route, str]
_NOTICEABLE = 0.4 * OPTIMAL_GAP  # a solver whose plan is worse by less has not failed
_EXACT_NUDGE = 1e-3  # how far a solver's tolerance can put an order off
_FITTED_NUDGE = 3e-2  # and how far a fitted curve can
_MARGIN = 1e-6  # of `model.money`: more than a solver's feasibility tolerance
_RANK = ("optimal", "limit", "failed", "infeasible")  # of several runs, the first of these describes the whole


class _Claim(NamedTuple):
    """A global solver's bound on all plans. A ``bare_word`` is an executable's, which comes with no bound."""

    bound: float
    author: str
    bare_word: bool = False


class Attempt:
    """One model's way through the solvers. ``search`` collects the plans that pass the check."""

    def __init__(self, job: Job, model: pyo.ConcreteModel, search: Search | None = None) -> None:
        self.job = job
        self.model = model
        self.origin = models.origin_of(model)
        self.added = additions(model, rules_of(job.problem, prune=False))
        if not self.added.changed:
            self.added = replace(self.added, rules=job.rules)
        self.method = self.origin.method
        constraint = self.method.constraint(job)
        self.search = search or Search(job.problem, self.added.rules, constraint, job.clock)
        self.outcome = Outcome(None)
        self._values: list[tuple[object, float]] = []
        self._claims: list[_Claim] = []
        self._heard: list[Way] = []
        self._plans_passed = 0
        self._bound_by: str | None = None
        self._covered = False  # by newsvar's own proof
        self._duals: list[tuple[object, float]] = []  # that came with the solvers' best plan
        self._solvers_best = -math.inf
        self.exact = self.method.is_exact(job.problem)
        with self.method.algebraic(model) as algebraic:
            self.kind = model_class(algebraic)

    def solve(self, reference: Search | None = None, known: Sequence[Array] = ()) -> Outcome:
        """``reference`` is newsvar's own search under the user's linear rows. It and ``known`` plans are never lost."""
        search = self.search
        outcome = self.outcome
        if reference:
            search.bound = search.bound_without_limit = reference.bound
            self._covered = self.added.understood and reference.settled
            known = known if reference.orders is None else [reference.orders, *known]
        ways = self._ways(self.job.solver)
        errors = self._use_in_turn(ways, reference)
        broken = self.job.solver is not None and outcome.solver is None and not isinstance(errors[0][1], SolverTimeout)
        if not broken:
            self._try_known(known, [way for way in ways if way[0].name not in dict(errors)])
        self._account_for(errors, broken=broken)
        self._prove_from_plan()
        self._ask_global_solvers([name for name, _ in errors])
        self._weigh_claims()
        if self.exact and outcome.solver_status == "infeasible" and search.orders is not None:
            outcome.solver_status = "refuted"
        self._load_best()
        outcome = replace(outcome, orders=search.orders, notes=outcome.notes + search.failures[:1])
        if self._bound_by is None:
            return replace(outcome, bound=search.bound)
        return replace(outcome, claims=(Claim(self._bound_by, (search.bound,)),))

    def _use_in_turn(self, ways: list[Way], reference: Search | None) -> list[tuple[str, SolverError]]:
        """Until one gives an answer. Returns those that crashed or hung, by name."""
        errors = []
        for number, way in enumerate(ways):
            # A program from outside may hang, so it leaves time for the next.
            share = 0.5 if way[1].kind == "executable" and number + 1 < len(ways) else 1.0
            try:
                said = self._use(way, share, reference)
            except SolverError as error:
                errors.append((way[0].name, error))
                continue
            ended = said.status == "infeasible" or (said.status == "limit" and share == 1)
            if self.search.orders is not None or self.search.infeasible or ended or self.job.clock.expired:
                break
        return errors

    def _account_for(self, errors: list[tuple[str, SolverError]], *, broken: bool) -> None:
        """As notes where there is an answer all the same; else by raising them."""
        outcome = self.outcome
        if outcome.solver is not None:
            outcome.notes[:0] = [f"{error} {outcome.solver} was used instead." for _, error in errors]
            return
        name, last = errors[-1]
        timed_out = isinstance(last, SolverTimeout)
        answered = self.search.orders is not None or self.search.infeasible
        if broken or not (answered or timed_out):
            raise type(last)("\n".join(str(error) for _, error in errors))
        outcome.solver = name
        outcome.solver_status = "limit" if timed_out else "failed"
        outcome.notes[:0] = [str(error) for _, error in errors]

    @property
    def claim(self) -> tuple[float, str | None]:
        """The tightest bound that global solvers give on the model's own objective, and whose it is."""
        claims = [_seconded(claim, self._claims) for claim in self._claims]
        bound, author, _ = min(claims, default=_Claim(math.inf, ""))
        return bound, author if bound < math.inf else None

    def _use(self, way: Way, share: float, reference: Search | None) -> Run:
        outcome = self.outcome
        name = way[0].name
        passed = self._plans_passed
        said = self._run_and_check(way, share)
        outcome.solver = name
        outcome.solver_status = said.status
        if said.status == "limit":
            outcome.notes.append(f"{name} stopped at the time limit. A longer --time-limit may find or prove more.")
        elif reference and self._falls_short(reference):
            outcome.notes.append(
                f"{name} did not find the best plan from its first starting point, and was started again near it."
            )
            outcome.solver_status = "restarted"
            self._run_and_check(way, share, reference.orders)
        if said.status == "optimal" and passed == self._plans_passed and not self.search.infeasible:
            outcome.notes.append(f"The plan that {name} calls optimal breaks a limit, and was dropped.")
        return said

    def _ask_global_solvers(self, failed: list[str]) -> None:
        """While the gap is open. A program from outside gives only its word, so another is asked after it."""
        search = self.search
        outcome = self.outcome
        named = self.job.solver is not None
        for way in self._ways(None) if self.exact and maximises_profit(self.model) else ():
            name = way[0].name
            heard = [way for way in self._heard if way[0].is_global]
            if search.settled or search.gap <= OPTIMAL_GAP or self.job.clock.expired:
                return
            if any(route.kind != "executable" for _, route, _ in heard) or (named and not heard):
                return
            if not way[0].is_global or name in failed or name in [solver.name for solver, _, _ in heard]:
                continue
            before = search.profit
            with suppress(SolverError):
                said = self._run_and_check(way, 0.5 if way[1].kind == "executable" else 1.0)
                better = (
                    search.orders is not None and not relative_gap(search.problem, before, search.profit) <= _NOTICEABLE
                )
                if named and better:
                    self._note(f"The plan is from {name}, which did better than {outcome.solver}.")
                    outcome.solver_status = "refuted" if outcome.solver_status == "optimal" else outcome.solver_status
                elif not named and (better or not heard or outcome.solver_status == "limit"):
                    outcome.solver = name
                    outcome.solver_status = said.status

    def _falls_short(self, reference: Search) -> bool:
        if not self.method.restarts or reference.orders is None:
            return False
        return self._beaten_by(reference.profit) and self.added.understood and not self.job.clock.expired

    def _beaten_by(self, profit: float) -> bool:
        search = self.search
        return search.orders is None or relative_gap(search.problem, search.profit, profit) > _NOTICEABLE

    def _ways(self, solver: str | None) -> list[Way]:
        ways = candidates(load_solvers(self.job.solvers_file), solver, self.kind)
        # The normal model is convex in expected sales, so a local solver is as good and far quicker.
        return sorted(ways, key=lambda way: way[0].is_global) if self.method.approximate else ways

    def _run(self, way: Way, start: Array, seconds: float) -> tuple[Run, bool]:
        """What a solver says of the model as it stands, and whether its plan passed the check."""
        if self.method.restarts:
            models.start_at(self.model, start)
        said = self._hand_over(way, seconds)
        passed = self._plans_passed
        if said.has_values and said.status != "infeasible":
            profit = float(self.search.expected(ordering.orders_of(self.model, self.origin.rules)).sum())
            self._accept(way)
            if self._plans_passed > passed and (profit > self._solvers_best or not self._duals):
                self._duals = said.duals
                self._solvers_best = profit
        return said, self._plans_passed > passed

    def _hand_over(self, way: Way, seconds: float) -> Run:
        with self.method.algebraic(self.model) as algebraic:
            return run(algebraic, *way, seconds)

    def _run_and_check(self, way: Way, share: float, start: Array | None = None) -> Run:
        announce(f"Solving with {way[0].name}")
        statuses = []
        claims = []
        clock = self.job.clock.share(share)
        names = self.method.cases(self.model)
        start = ordering.orders_of(self.model, self.origin.rules) if start is None else start
        for number, name in enumerate(names):
            self.method.select(self.model, name)
            seconds = clock.remaining / min(2, len(names) - number)
            said = Run("limit") if number and clock.expired else self._run(way, start, seconds)[0]
            statuses.append(said.status)
            if said.status == "infeasible" and self.kind.endswith("nlp"):
                claims.append(self._second_opinion(way, start, seconds))
            else:
                claims.append(_claim_of(way, said))
        self._heard.append(way)
        authors = dict.fromkeys(author for claim in claims for author in claim.author.split(" and "))
        bare_word = any(claim.bare_word for claim in claims)
        self._claims.append(_Claim(max(claim.bound for claim in claims), " and ".join(authors), bare_word))
        return Run("limit" if "limit" in statuses else min(statuses, key=_RANK.index))

    def _second_opinion(self, first: Way, start: Array, seconds: float) -> _Claim:
        """Nonlinear solvers do call feasible models infeasible. The bound that is left once another has tried."""
        name = first[0].name
        if not self._covered and (self.exact or self.added.changed):
            others = [way for way in self._ways(None) if way[0].name != name]
            for way in sorted(others, key=lambda way: (not way[0].is_global, way[1].kind == "executable")):
                with suppress(SolverError):
                    said, passed = self._run(way, start, min(max(seconds, 1.0), self.job.clock.remaining))
                    if passed:
                        self._note(f"{name} wrongly found no plan where {way[0].name} found one that passes the check.")
                    self._heard += [way] * (len(self.method.cases(self.model)) == 1)
                    if said.status == "infeasible" and first[0].is_global:
                        return _Claim(-math.inf, f"{name} and {way[0].name}")
                    return _claim_of(way, said)
        return _Claim(math.inf, name)

    def _note(self, note: str) -> None:
        if note not in self.outcome.notes:
            self.outcome.notes.append(note)

    def _try_known(self, plans: Sequence[Array], ways: list[Way]) -> None:
        """Where one of newsvar's own plans beats the solver's and keeps the user's rows, it takes its place."""
        search = self.search
        outcome = self.outcome
        # The solver's plan stands if it answers another objective, or is the best for its fitted curves.
        another_goal = not maximises_profit(self.model) or (not self.exact and outcome.solver_status != "limit")
        for orders in plans:
            if search.orders is not None and another_goal:
                return
            before = search.orders
            profit = float(search.expected(orders).sum())
            noticeably = self._beaten_by(profit)
            if profit > search.profit and search.rules.fits(orders):
                models.start_at(self.model, orders)
                if self.added.binds_inner_variables or not self._check(orders):
                    self._complete(orders, ways)
            if search.orders is not before and noticeably:
                self._note("The plan is from newsvar's own search, which did better than the solver.")
                if outcome.solver_status in ("optimal", "infeasible", "restarted"):
                    outcome.solver_status = "refuted" if self.exact else outcome.solver_status

    def _complete(self, orders: Array, ways: list[Way]) -> None:
        """With the orders fixed, have a solver find values for the user's own variables."""
        free = [order for order in self.model.order.values() if not order.fixed]
        if not self.added.binds_inner_variables and not self.added.has_own_variables:
            return
        passed = self._plans_passed
        try:
            for order in free:
                order.fix(skip_validation=True)
            for way, name in itertools.product(ways[:2], self.method.cases(self.model)):
                self.method.select(self.model, name)
                with suppress(SolverError):
                    if passed == self._plans_passed:
                        self._run(way, orders, min(self.job.clock.with_grace().limit, 1.0))
        finally:
            for order in free:
                order.unfix()

    def _accept(self, way: Way) -> None:
        model = self.model
        search = self.search
        raw = ordering.orders_of(model, self.origin.rules)
        orders = search.rules.nearest(search.rules.snapped(raw, raw + search.marginals.spread))
        if self.method.approximate and search.rules.lumpy.any() and self.added.understood:
            # Fitted curves misjudge a plan by a little, and whole units cannot be nudged.
            if search.constraint:
                rounding.round_within_limit(
                    search, search.constraint, np.clip(raw, search.rules.low, search.rules.high)
                )
            else:
                rounding.round_within_rows(search, np.clip(raw, search.rules.low, search.rules.high))
        if not self._check(orders) and hasattr(model, "margin") and search.rules.divisible.any():
            whole = [v for v in model.component_data_objects(pyo.Var) if not v.is_continuous() and not v.fixed]
            try:
                for variable in whole:
                    variable.fix(round(variable.value or 0))
                model.margin = _MARGIN
                if self._hand_over(way, self.job.clock.with_grace().limit).has_values:
                    self._check(search.rules.nearest(ordering.orders_of(model, self.origin.rules)))
            finally:
                model.margin = 0.0
                for variable in whole:
                    variable.unfix()

    def _check(self, orders: Array) -> bool:
        """Keep the plan if it holds, or can be nudged to by as little as a solver's tolerance explains."""
        search = self.search
        trial = Search(search.problem, search.rules, search.constraint, search.clock)
        if search.constraint and not search.constraint.sharp:
            trial.offer(search.rules.squeeze(orders))
        else:
            nudge(trial, orders, _EXACT_NUDGE if self.exact else _FITTED_NUDGE)
        if trial.orders is None:
            return False
        ordering.set_orders(self.model, self.origin.rules, trial.orders)
        if not self.added.hold():
            return False
        self._plans_passed += 1
        if trial.profit > search.profit:
            search.orders = trial.orders
            search.profit = trial.profit
            search.cap(search.bound)
            self._values = [(variable, variable.value) for variable in _variables(self.model)]
        return True

    def _prove_from_plan(self) -> None:
        """Rows that leave no interior, such as equalities, can be proved only once the solver has found a plan."""
        search = self.search
        added = self.added
        if added.changed and added.understood and self.exact and search.constraint and search.goes_on:
            before = search.orders
            prove_plan(search, search.constraint, 1.0)
            self._values = self._values if search.orders is before else []

    def _stands(self, claim: _Claim) -> bool:
        """False, with a note, if a checked plan beats the claim."""
        search = self.search
        outcome = self.outcome
        slack = 0.1 * OPTIMAL_GAP * abs(search.profit)  # the solver's tolerances
        if search.orders is None or not refutes(search.problem, search.profit - slack, claim.bound):
            return True
        is_verdict = outcome.solver in claim.author.split(" and ") and outcome.solver_status in (
            "optimal",
            "infeasible",
        )
        noticeably = not relative_gap(search.problem, claim.bound, search.profit) <= _NOTICEABLE
        if search.gap > OPTIMAL_GAP or (is_verdict and noticeably):
            self._note(f"A checked plan refutes the verdict of {claim.author}, which was dropped.")
            if is_verdict:
                outcome.solver_status = "refuted"
        return False

    def _weigh_claims(self) -> None:
        """A global solver's bound counts where newsvar's own falls short, and no checked plan refutes it."""
        search = self.search
        if not (self.exact and maximises_profit(self.model)):
            return
        standing = [claim for claim in self._claims if self._stands(claim)]
        if not standing or search.infeasible or search.gap <= OPTIMAL_GAP:
            return
        bound, author, _ = min(
            (_seconded(claim, standing) for claim in standing), key=lambda c: (c.bound, len(c.author))
        )
        if bound < search.bound:
            search.bound = max(bound, search.profit)
            self._bound_by = author
            if self.kind.endswith("nlp") and (search.infeasible or search.orders is not None):
                self._note(f"The verdict rests on the word of {author} alone. Nonlinear solvers are sometimes wrong.")
        word = min(standing)
        if word.bare_word and word.bound < search.bound and not search.gap <= OPTIMAL_GAP:
            self._note(f"The word of {word.author} is no proof, and no other global solver bore it out in the time.")

    def _load_best(self) -> None:
        """Leave the checked plan in the model, for the user to read."""
        for variable, value in self._values:
            variable.set_value(value, skip_validation=True)  # type: ignore[attr-defined]
        if self.search.orders is not None:
            ordering.set_orders(self.model, self.origin.rules, self.search.orders)
        if (suffix := dual_suffix(self.model)) is None:
            return
        suffix.clear()
        search = self.search
        if self._duals and relative_gap(search.problem, self._solvers_best, search.profit) <= OPTIMAL_GAP:
            suffix.update(self._duals)
        elif search.orders is not None:
            self._note("No solver gave duals for this plan. Ipopt gives them for an NLP, and HiGHS for an LP.")


def _variables(model: pyo.ConcreteModel) -> list[Any]:
    return list(model.component_data_objects(pyo.Var, descend_into=models.BLOCKS))


def _claim_of(way: Way, said: Run) -> _Claim:
    solver, route, _ = way
    bound = -math.inf if said.status == "infeasible" else said.bound
    if bound is None or not solver.is_global:
        return _Claim(math.inf, solver.name)
    return _Claim(bound, solver.name, bare_word=route.kind == "executable")


def _seconded(claim: _Claim, claims: Sequence[_Claim]) -> _Claim:
    """An executable's word counts only as far as another global solver bears it out."""
    if not claim.bare_word:
        return claim
    authors = claim.author.split(" and ")
    others = [other for other in claims if other.author not in authors and other is not claim]
    second = min(others, default=_Claim(math.inf, ""))
    return _Claim(max(claim.bound, second.bound), f"{claim.author} and {second.author}")


def solve_built(job: Job, model: pyo.ConcreteModel) -> Outcome:
    """Hand a built model to the solvers, with newsvar's own search beside them."""
    attempt = Attempt(job, model)
    reference = attempt.method.own_search(job, attempt.added.rules, attempt.added.changed)
    known = []
    if not attempt.added.understood and attempt.search.constraint and job.base.orders is not None:
        # Rows that newsvar cannot read may rule its best plan out, and leave a safer one.
        known = [safest_plan(job.base, attempt.search.constraint, job.clock.share(0.1))] if attempt.exact else []
    return attempt.solve(reference, known)
