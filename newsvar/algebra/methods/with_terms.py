"""A formulation's model with the rows of the terms of purchase, on a solver."""

from dataclasses import replace

from newsvar.algebra.method import Formulation
from newsvar.base.clock import Clock
from newsvar.base.errors import InputError
from newsvar.optimise.answer import Answer, Reachable
from newsvar.optimise.methods.job import Job
from newsvar.optimise.methods.method import Method
from newsvar.optimise.methods.terms.method import UnderTerms


class ModelWithTerms(UnderTerms):
    """What is reachable, and the like, comes from newsvar's own search, as under the method ``plain``."""

    def __init__(self, formulation: Formulation, plain: Method) -> None:
        super().__init__(plain)
        self.name = formulation.name
        self._formulation = formulation

    def answer(self, job: Job, clock: Clock) -> Answer:
        from newsvar.algebra.users_model import solve_users_model
        from newsvar.algebra.with_terms import build_with_terms

        if self.name == "scenario" and job.problem.demand.has_laws:
            raise InputError("With laws of demand, the method scenario uses no solver. Leave out --solver.")
        model = build_with_terms(job.problem, self._formulation, prices_are_own=True)
        answer = solve_users_model(model, job.solver, clock, job.solvers_file, job.trial)
        if answer.orders is None and answer.reachable is None and job.constraint is not None and not job.trial:
            found = self.reachable(job, clock)
            answer = replace(answer, reachable=Reachable(found.lowest_probability, found.highest_target))
        return answer
