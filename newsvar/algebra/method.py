"""A method with a Pyomo model. Pyomo takes a while to import, so it loads only once a model is built."""

from abc import abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from newsvar.base.clock import Clock
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.pipeline import best_without_risk, find_plan, start_from

OWN_SHARE = 0.3  # of the time, for newsvar's own search before the solver's


def without_solver(job: Job, search: Search, kind: str) -> Outcome:
    """For when there is no time to hand a model over."""
    from newsvar.algebra.solvers.registry import candidates, load_solvers

    (solver, _, _), *_ = candidates(load_solvers(job.solvers_file), job.solver, kind)
    note = (
        f"The time limit is too short to hand this model to {solver.name}, so the answer is from newsvar's own search."
    )
    return replace(Outcome.of(search), solver=solver.name, solver_status="limit", notes=[note])


class Formulation(Method):
    restarts = False  # a solver that stops short of newsvar's own plan is started again there
    first_guess = 0.9  # a solver starts this share of the way to the unconstrained orders
    takes_settings = False  # its rows follow the Params `target` and `probability`, given `update`

    @abstractmethod
    def build(self, problem: Instance, rules: Rules) -> Any:
        """A model that `ordering.new_model` began."""

    def build_to_sweep(self, problem: Instance, rules: Rules) -> Any:
        """The same, with no row left out for the sake of the present target and limit."""
        return self.build(problem, rules)

    def update(self, model: Any, problem: Instance, rules: Rules) -> None:
        """Derive every M and bound again, for this problem's target and limit."""

    def algebraic(self, model: Any) -> AbstractContextManager[Any]:
        """The model as a solver takes it. Afterwards ``model`` has that one's values."""
        return nullcontext(model)

    def is_exact(self, problem: Instance) -> bool:
        """Whether the model is the problem itself, so that a bound on one is a bound on the other."""
        return False

    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        """Give every variable the value that goes with these orders."""
        from newsvar.algebra.formulations import ordering

        ordering.set_orders(model, rules, orders)

    def cases(self, model: Any) -> list[str | None]:
        """Where the model is solved one case at a time, their names."""
        return [None]

    def select(self, model: Any, case: str | None) -> None:
        assert case is None

    def own_search(self, job: Job, rules: Rules, changed: bool) -> Search:
        """The problem under these rules, solved without Pyomo. Its bound is that of the true problem."""
        return self.search_within(job, rules, self.own_clock(job))

    def own_clock(self, job: Job) -> Clock:
        return job.clock.share(OWN_SHARE).with_grace()

    def search_within(self, job: Job, rules: Rules, clock: Clock) -> Search:
        base = job.base if rules is job.rules else best_without_risk(job.problem, rules, clock)
        constraint = self.constraint(job)
        exact = self.is_exact(job.problem)
        if constraint is None:
            return base
        if base.orders is None or not (exact or self.approximate):
            return start_from(base, constraint, clock)
        search = find_plan(base, constraint, clock)
        search.bound = search.bound if exact else base.bound
        return search
