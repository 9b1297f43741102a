"""Solve a Pyomo model, and believe nothing that the solver says until it is checked."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from newsvar.clock import announce
from newsvar.errors import SolverError
from newsvar.formulations import ordering, regions
from newsvar.methods import direct, models
from newsvar.methods.choice import PAIR_METHODS
from newsvar.methods.job import Job, Outcome
from newsvar.numerics import Array
from newsvar.rules import rules_of
from newsvar.search import rounding, two_products
from newsvar.search.bundle import nudge
from newsvar.search.pipeline import prove_plan
from newsvar.search.state import OPTIMAL_GAP, Search, relative_gap
from newsvar.solvers.registry import Route, Solver, candidates, load_solvers, named_solver
from newsvar.solvers.run import Run, model_class, run

Way = tuple[Solver, Route, str]
_RANK = ("optimal", "limit", "failed", "infeasible")  # of several runs, the first of these describes the whole


class Attempt:
    """One model's way through the solvers. ``search`` collects the plans that pass the check."""

    def __init__(self, job: Job, model: pyo.ConcreteModel, search: Search | None = None) -> None:
        self.job, self.model, self.origin = job, model, models.origin_of(model)
        self.added = models.additions(model, rules_of(job.problem, prune=False))
        if not self.added.changed:
            self.added = replace(self.added, rules=job.rules)
        approximate = self.origin.method == "normal" and job.problem.risk is not None
        gauge = direct.normal_gauge(job) if approximate else job.gauge
        self.search = search or Search(job.problem, self.added.rules, gauge, job.clock)
        self.outcome = Outcome(None)
        self._values: list[tuple[object, float]] = []
        # Only an exact model's bound says anything about the true problem.
        self.exact = self.origin.method in PAIR_METHODS or (
            self.origin.method == "scenario" and job.problem._history is not None
        )

    def solve(self, reference: Search | None = None) -> Outcome:
        """``reference`` is an independent search of the same problem, whose bound is preferred to a solver's."""
        search, outcome = self.search, self.outcome
        search.cap(reference.bound if reference else math.inf)
        ways, errors = self._ways(), []
        for number, way in enumerate(ways):
            # A program from outside may hang, so it leaves time for the next.
            share = 0.5 if way[1].kind == "executable" and number + 1 < len(ways) else 1.0
            try:
                said = self._run_and_check(way, share)
                outcome.solver, outcome.solver_status = way[0].name, said.status
                if (
                    reference
                    and reference.orders is not None
                    and said.status != "limit"
                    and self._falls_short(reference)
                ):
                    outcome.notes.append(
                        f"{way[0].name} did not find the best plan from its first starting point, "
                        "and was started again near it."
                    )
                    outcome.solver_status = "restarted"
                    self._run_and_check(way, share, reference.orders)
            except SolverError as error:
                errors.append(error)
                continue
            self._use_proof(way[0], said, reference)
            if said.status == "limit":
                outcome.notes.append(
                    f"{way[0].name} stopped at the time limit. A longer --time-limit may find or prove more."
                )
            if search.orders is not None or search.infeasible or said.status in ("limit", "infeasible"):
                break
        if outcome.solver is None:
            raise type(errors[-1])("\n".join(map(str, errors)))
        outcome.notes[:0] = [f"{error} {outcome.solver} was used instead." for error in errors]
        if reference and reference.orders is not None and outcome.solver_status == "limit":
            self._check(reference.orders)
        if search.orders is None and not search.infeasible and said.status == "optimal":
            outcome.notes.append(f"The plan that {outcome.solver} calls optimal breaks a limit, and was dropped.")
        self._load_best()
        return replace(outcome, orders=search.orders, bound=search.bound)

    def _falls_short(self, reference: Search) -> bool:
        found = self.search.orders is not None
        short = not found or relative_gap(self.job.problem, self.search.profit, reference.profit) > 0.4 * OPTIMAL_GAP
        return short and self.added.understood and not self.job.clock.expired

    def _ways(self) -> list[Way]:
        ways = candidates(load_solvers(self.job.solvers_file), self.job.solver, model_class(self.model))
        # The normal model is convex in expected sales, so a local solver is as good and far quicker.
        return sorted(ways, key=lambda way: way[0].is_global) if self.origin.method == "normal" else ways

    def _run_and_check(self, way: Way, share: float, start: Array | None = None) -> Run:
        announce(f"Solving with {way[0].name}")
        model, runs, clock = self.model, [], self.job.clock.share(share)
        names = list(model.region) if self.origin.method == "regions" and hasattr(model, "region") else [None]
        start = ordering.orders_of(model, self.origin.rules) if start is None else start
        for number, name in enumerate(names):
            if name is not None:
                regions.select(model, name)
            if self.origin.method in PAIR_METHODS:
                models.start_at(model, start)
            runs.append(
                said := run(model, *way, clock.remaining / (1 if name is None else min(2, len(names) - number)))
            )
            if said.has_values and said.status != "infeasible":
                self._accept(way)
        statuses = [said.status for said in runs]
        status = "limit" if "limit" in statuses else min(statuses, key=_RANK.index)
        bounds = [
            -math.inf if said.status == "infeasible" else math.inf if said.bound is None else said.bound
            for said in runs
        ]
        return Run(status, bound=max(bounds))

    def _accept(self, way: Way) -> None:
        model, search = self.model, self.search
        raw = ordering.orders_of(model, self.origin.rules)
        orders = search.rules.nearest(search.rules.snapped(raw, raw + search.demand.spread))
        if self.origin.method == "normal" and search.rules.lumpy.any() and self.added.understood:
            # Fitted curves misjudge a plan by a little, and whole units cannot be nudged.
            if search.gauge:
                rounding.round_within_limit(search, search.gauge, np.clip(raw, search.rules.low, search.rules.high))
            else:
                rounding.round_within_rows(search, np.clip(raw, search.rules.low, search.rules.high))
        if not self._check(orders) and hasattr(model, "margin") and search.rules.divisible.any():
            whole = [v for v in model.component_data_objects(pyo.Var) if not v.is_continuous() and not v.fixed]
            try:
                for variable in whole:
                    variable.fix(round(variable.value or 0))
                model.margin = 1e-6
                if run(model, *way, max(self.job.clock.remaining, 1.0)).has_values:
                    self._check(search.rules.nearest(ordering.orders_of(model, self.origin.rules)))
            finally:
                model.margin = 0.0
                for variable in whole:
                    variable.unfix()

    def _check(self, orders: Array) -> bool:
        """Keep the plan if it holds, or can be nudged to by as little as a solver's tolerance explains."""
        search = self.search
        trial = Search(search.problem, search.rules, search.gauge, search.clock)
        if search.gauge and not search.gauge.sharp:
            trial.offer(search.rules.squeeze(orders))
        else:
            nudge(trial, orders, 1e-3 if self.exact else 3e-2)
        if trial.orders is None:
            return False
        ordering.set_orders(self.model, self.origin.rules, trial.orders)
        if not self.added.hold():
            return False
        if trial.profit > search.profit:
            search.orders, search.profit = trial.orders, trial.profit
            self._values = [(variable, variable.value) for variable in self.model.component_data_objects(pyo.Var)]
        return True

    def _use_proof(self, solver: Solver, said: Run, reference: Search | None) -> None:
        """A global solver's bound counts where nothing independent covers the model, and no checked plan refutes it."""
        search = self.search
        covered = reference is not None and self.added.understood and (reference.settled or reference.orders is None)
        if (
            covered
            or said.bound is None
            or not (solver.is_global and self.exact and models.maximises_profit(self.model))
        ):
            return
        known = max(search.profit, reference.profit if reference and self.added.understood else -math.inf)
        if not math.isfinite(known) or (
            relative_gap(search.problem, said.bound, known) <= 0.1 * OPTIMAL_GAP and math.isfinite(said.bound)
        ):
            search.cap(max(said.bound, known))

    def _load_best(self) -> None:
        """Leave the checked plan in the model, for the user to read."""
        for variable, value in self._values:
            variable.set_value(value, skip_validation=True)  # type: ignore[attr-defined]
        if self.search.orders is not None:
            ordering.set_orders(self.model, self.origin.rules, self.search.orders)


def _reference(attempt: Attempt) -> Search | None:
    """The same problem, with the user's linear rows, solved and bounded without Pyomo."""
    job, rules = attempt.job, attempt.added.rules
    if attempt.origin.method not in PAIR_METHODS:
        return None
    if not attempt.added.changed:
        search = job.base if job.gauge is None else direct.searched(job, job.gauge, 1.0)
    else:
        search = Search(job.problem, rules, job.gauge, job.clock)
        search.cap(job.base.bound)
        if job.gauge is None:
            return None
        if not rules.lumpy.any():
            two_products.find(search, job.gauge)
        if search.orders is not None or rules.lumpy.any():
            prove_plan(search, job.gauge, 1.0)
    if job.gauge and search.orders is not None and not search.rules.lumpy.any():
        two_products.prove(search, job.gauge, 0.5 * OPTIMAL_GAP)  # leaves the solver half of the gap
    return search


def solve_built(job: Job, model: pyo.ConcreteModel) -> Outcome:
    attempt = Attempt(job, model)
    search, gauge = attempt.search, attempt.search.gauge
    search.cap(job.base.bound)
    reference = _reference(attempt)
    outcome = attempt.solve(reference)
    if attempt.added.changed and attempt.added.understood and attempt.exact and gauge and search.goes_on:
        # Rows that leave no interior, such as equalities, can be proved only once the solver has found a plan.
        proof = Search(job.problem, search.rules, gauge, job.clock)
        proof.orders, proof.profit, proof.bound = search.orders, search.profit, search.bound
        prove_plan(proof, gauge, 1.0)
        outcome.bound = proof.bound
    return outcome


def solve(job: Job, method: str) -> Outcome:
    model = models.build(job.problem, method, job.rules)
    if method == "normal" and job.solver and len(model.rules.packs):
        solver = named_solver(load_solvers(job.solvers_file), job.solver)
        only_whole_units = (job.rules.step <= job.problem._marginals.whole).all() and not job.rules.skips.any()
        if "minlp" not in solver.classes and only_whole_units:  # solve the NLP, and round it afterwards
            model = models.build(job.problem, method, job.rules.relaxed())
    return solve_built(job, model)
