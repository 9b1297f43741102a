"""What the search needs of an objective that the key `objective` names."""

from abc import abstractmethod
from dataclasses import dataclass

from newsvar.model.demand.scenarios import Scenarios
from newsvar.model.problem.goal import Goal
from newsvar.optimise.methods.job import Job
from newsvar.optimise.objective import Objective
from newsvar.optimise.search.ladder import Ladder

_LEAST_SIZE = 0.1  # of the greatest that a value could be: nearer to 0, a gap is a share of this
_TOLERANCE = 1e-5  # of that size: the errors of a check, or of a solver


@dataclass(frozen=True)
class Sought(Objective):
    job: Job

    @property
    def goal(self) -> Goal:
        assert self.job.problem.goal is not None
        return self.job.problem.goal

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.goal.name

    @property
    @abstractmethod
    def usual_size(self) -> float:
        """About the greatest that the value could be."""

    @property
    @abstractmethod
    def ceiling(self) -> float:
        """A bound that needs no search."""

    @abstractmethod
    def ladder(self, sample: Scenarios | None) -> Ladder:
        """The value as limits for the searches: on the true demand, or on a sample of it."""

    def size(self, value: float) -> float:
        """What a gap at this value is a share of."""
        return max(abs(value), _LEAST_SIZE * self.usual_size, 1e-300)

    def gap(self, value: float, bound: float) -> float:
        return max(bound - value, 0.0) / self.size(value)

    def refutes(self, value: float, bound: float) -> bool:
        return value - _TOLERANCE * self.size(value) > bound
