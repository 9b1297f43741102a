"""What is maximised. An objective values a plan, says how far a bound lies above it, and has words for itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from newsvar.base.wording import amount
from newsvar.model.problem.instance import Instance
from newsvar.model.problem.purchase import Purchase
from newsvar.optimise.answer import ObjectiveReport, Wording
from newsvar.optimise.proof.failure import refutes
from newsvar.optimise.proof.state import relative_gap


class Objective(ABC):
    """Of two plans, the one with the higher value is better. One that is minimised has its sign turned."""

    name: str
    sign = 1  # -1 if the user's figure is the value's negative

    @property
    @abstractmethod
    def words(self) -> str:
        """What a better plan would have, to follow "no plan has"."""

    @abstractmethod
    def value(self, plan: Purchase) -> float:
        """Recomputed from the plan."""

    @abstractmethod
    def gap(self, value: float, bound: float) -> float:
        """How far the bound lies above the value, as a share; 0 if rounding explains it."""

    @abstractmethod
    def refutes(self, value: float, bound: float) -> bool:
        """Whether a plan's value lies above the bound by more than rounding explains."""

    @property
    def title(self) -> str | None:
        """What is maximised, where a result should say so."""
        return None

    def shown(self, value: float) -> str:
        """One of its values, for a sentence."""
        return amount(value)

    def report(self, value: float | None = None, bound: float | None = None) -> ObjectiveReport:
        """The figures as the user reads them."""
        figures = [None if figure is None else self.sign * float(figure) + 0.0 for figure in (value, bound)]
        texts = ("" if figure is None else self.shown(figure) for figure in figures)
        return ObjectiveReport(self.name, *figures, _wording=Wording(self.words, self.title, *texts))


@dataclass(frozen=True)
class ExpectedProfit(Objective):
    problem: Instance
    name = "expected_profit"
    words = "a higher expected profit"

    def value(self, plan: Purchase) -> float:
        return plan.expected_profit(self.problem)

    def gap(self, value: float, bound: float) -> float:
        return relative_gap(self.problem, value, bound)

    def refutes(self, value: float, bound: float) -> bool:
        return refutes(self.problem, value, bound)
