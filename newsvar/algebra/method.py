"""A method with a Pyomo model. Pyomo takes a while to import, so it loads only once a model is built."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from newsvar.algebra.swing import Swing
from newsvar.base.clock import Clock
from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.rules import Rules
from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.instance import Instance
from newsvar.optimise.methods.job import Job, Outcome
from newsvar.optimise.methods.method import Method
from newsvar.optimise.proof.state import Search
from newsvar.optimise.search.pipeline import find_plan, start_from

OWN_SHARE = 0.3  # of the time, for newsvar's own search before the solver's


def without_solver(job: Job, method: "Formulation", own: Outcome) -> Outcome:
    """newsvar's own outcome, for when there is no time to hand the model over."""
    from newsvar.algebra.solvers.registry import candidates, load_solvers

    kind = method.model_class(job.problem, job.rules)
    name = candidates(load_solvers(job.solvers_file), job.solver, kind)[0].solver.name
    note = Notice(
        "time_limit",
        f"The time limit is too short to hand this model to {name}, so the answer is from newsvar's own search.",
    )
    return replace(own, solver=name, solver_status="limit", notes=[*own.notes, note])


class Formulation(Method):
    restarts = False  # a solver that stops short of newsvar's own plan is started again there
    first_guess = 0.9  # a solver starts this share of the way to the unconstrained orders
    definitions: tuple[str, ...] = ()  # the constraints, besides the block `rules`, that hold with no risk limit too
    has_recourse = False  # a user may change what happens once demand is known
    takes_cuts = False  # it is a relaxation, which solving tightens

    @abstractmethod
    def build(self, problem: Instance, rules: Rules) -> Any:
        """A model that `ordering.new_model` began."""

    def build_to_change(self, problem: Instance, rules: Rules) -> Any:
        """The same, with no part left out for the sake of the present Params and bounds."""
        return self.build(problem, rules)

    @abstractmethod
    def update(self, model: Any, problem: Instance, rules: Rules, swing: Swing) -> None:
        """Derive every M and bound again, for this problem and for orders up to ``rules.high``."""

    @abstractmethod
    def start_at(self, model: Any, problem: Instance, rules: Rules, orders: Array) -> None:
        """Give every built-in variable that is not fixed the value that goes with these orders."""

    def is_exact(self, problem: Instance) -> bool:
        """Whether the model is the problem itself, so that a bound on one is a bound on the other."""
        return False

    def is_automatic(self, problem: Instance) -> bool:
        """Whether `auto` may take its model."""
        return self.is_exact(problem)

    def on_sample(self, samples: int | None, seed: int | None, problem: Instance) -> "Formulation":
        """The same formulation with so many draws from laws of demand, by this seed."""
        raise InputError(
            f'The formulation {self.name} draws no sample. Leave samples and seed out, or use "two-stage".'
        )

    def scenarios(self, problem: Instance) -> Scenarios:
        """The list that the model holds, if it is a model of scenarios."""
        raise NotImplementedError

    def settled_by_orders(self, model: Any) -> set[int]:
        """The ids of the variables that have a true value for given orders, though the rows only bound it."""
        return set(self.sales_of(model))

    def usual_range(self, problem: Instance, rules: Rules) -> Rules:
        """The rules, less any orders that the model leaves out unless a change needs them."""
        return rules

    def fitted(self, problem: Instance) -> Array:
        """The products whose curves are fitted to a range of orders, which must stay modest."""
        return np.zeros(len(problem.names), dtype=bool)

    def needs_bounds(self, problem: Instance) -> Array:
        """The products without whose greatest order an M or a fit cannot be derived."""
        return self.fitted(problem)

    def seconds_to_hand_over(self, problem: Instance, rules: Rules) -> float:
        """About how long Pyomo takes to give the model to a solver, where that can matter."""
        return 0.0

    def is_too_large(self, job: Job, rules: Rules) -> bool:
        """Whether handing the model over would take all the time that is left."""
        return not job.trial and self.seconds_to_hand_over(job.problem, rules) > job.clock.with_grace().limit

    def model_class(self, problem: Instance, rules: Rules) -> str:
        """The class of the model as built, for when there is no time to look."""
        return "minlp"

    def alternatives(self, model: Any) -> list[Any]:
        """Blocks of which a plan keeps the rows of one."""
        return []

    def chosen(self, model: Any) -> list[Any]:
        """Those of the alternatives that the variables' values may be held to."""
        return self.alternatives(model)

    def cases(self, model: Any) -> list[Any]:
        """The alternatives as solvers take them: blocks of plain rows, which are solved one at a time."""
        return self.alternatives(model)

    def show_case(self, model: Any) -> None:
        """Where only one of the alternatives is active, make it one that the variables' values keep."""

    def flatten(self, model: Any) -> None:
        """Turn the model into plain rows, for a file."""

    def tighten(self, model: Any, margin: float) -> None:
        """Raise the target and lower the budget by this share of ``model.money``, to undo a solver's tolerance."""
        from newsvar.algebra.formulations import parameters

        if (target := parameters.given_of(model).get("target")) is not None:
            target.value += margin * model.money
        if (budget := parameters.given_of(model).get("budget")) is not None:
            budget.value -= margin * min(model.money, budget.value)

    def sales_of(self, model: Any) -> dict[int, str]:
        """By id, the variables that must be min(demand, stock) though the rows hold them only under it."""
        return {}

    def pinned(self, model: Any, problem: Instance, rules: Rules, names: Collection[str]) -> Any:
        """A block of rows that hold those variables of these products at their true values."""
        raise NotImplementedError

    def own_search(self, job: Job) -> Search:
        """The job's problem, solved without Pyomo. Its bound is that of the true problem."""
        return self.search_within(job, job.clock.share(OWN_SHARE).with_grace())

    def search_within(self, job: Job, clock: Clock) -> Search:
        constraint = self.constraint(job)
        if constraint is None:
            return job.base
        return (start_from if job.base.orders is None else find_plan)(job.base, constraint, clock)
