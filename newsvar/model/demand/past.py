"""What scenarios made from past periods share: a plan fitted to them does less well on new ones."""

import math
from copy import copy
from dataclasses import replace

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import percent
from newsvar.model.demand.scenarios import Drawn, risk_on_new_periods
from newsvar.model.profit.risk import Risk

_FEWEST_MISSES = 5  # that the periods must allow for, or their quantile is mostly noise
_TAIL_MEAN_NOISE = 1.5  # against that of a quantile, in the same units
_GENEROSITY = 3  # of `hidden_misses`, against the usual count


class FromPast(Drawn):
    """``evidence`` is how many independent periods stand behind the scenarios."""

    estimated = True
    is_fitted_to = True

    @property
    def _fitted_products(self) -> int:
        return self.values.shape[1] if self.is_fitted_to else 1

    def as_unseen(self) -> "FromPast":
        unseen = copy(self)
        unseen.is_fitted_to = False
        return unseen

    def hidden(self, misses: float) -> float:
        return hidden_misses(misses, self._fitted_products)

    def allowing(self, risk: Risk, misses: float) -> Risk:
        """The limit under which this many of those periods may miss."""
        periods = self.evidence
        limit = risk.probability
        if risk.measure == "var":
            return replace(risk, probability=min((misses + 0.5) / periods, limit), confidence=None)
        share = limit * (misses / (limit * periods)) ** _TAIL_MEAN_NOISE
        return replace(risk, probability=min(max(share, 1 / len(self.values)), limit), confidence=None)

    def tightened(self, risk: Risk) -> Risk:
        if risk.confidence is None:
            return risk
        misses = misses_at_confidence(risk.probability, self.evidence, self._fitted_products, risk.confidence)
        return self.allowing(risk, max(misses, 0))

    def unfitted(self, risk: Risk) -> Risk:
        """A new period falls under the k-th lowest of n with a chance of k / (n + 1)."""
        if risk.confidence is not None:
            return self.allowing(
                risk, max(misses_at_confidence(risk.probability, self.evidence, 1, risk.confidence), 0)
            )
        misses = max(risk.probability * (self.evidence + 1) - 1, 0)
        if risk.measure == "cvar":
            return self.allowing(risk, misses)
        share = max(misses / self.evidence, 0.5 / len(self.values))
        return replace(risk, probability=min(share, risk.probability))

    def on_new_periods(self, chance: float, *, fitted: bool = True) -> float:
        misses = round(chance * self.evidence, 6)
        hidden = self.hidden(misses) / _GENEROSITY if fitted else 0.0
        return min((misses + hidden + 1) / (self.evidence + 1), 1.0)

    def warnings(self, risk: Risk | None) -> list[Notice]:
        if risk is None:
            return []
        periods = self.evidence
        products = self._fitted_products
        limit = risk.probability
        if risk.confidence and misses_at_confidence(limit, periods, products, risk.confidence) < 0:
            return [
                Notice(
                    "short_history",
                    f"The history is too short for this limit: {periods:,} periods cannot show a risk of "
                    f"{percent(limit)} with {percent(risk.confidence)} confidence, even if none misses. Use more "
                    "periods, or a higher limit.",
                )
            ]
        if limit * periods < _FEWEST_MISSES - 1e-9:
            return [
                Notice(
                    "short_history",
                    f"The history is too short for a limit of {percent(limit)}: of its {periods:,} periods, only "
                    f"{math.floor(limit * periods + 1e-9)} may miss. "
                    f"Use at least {math.ceil(_FEWEST_MISSES / limit):,} periods, or a higher limit.",
                )
            ]
        return []


class History(FromPast):
    """Each past period is one equally likely scenario."""

    computed_by = "history"

    def __init__(self, values: Array) -> None:
        super().__init__(values, len(values))


def hidden_misses(misses: float, products: int) -> float:
    """A generous count of the further periods that a plan would miss, had it not been fitted to them.

    A fitted plan tucks some periods just above the target. The constant is measured, not derived:
    benchmarks/coverage.py checks it on generated histories.
    """
    return 0.4 * math.sqrt((products - 1) * (misses + 1))


def misses_at_confidence(limit: float, periods: int, products: int, confidence: float) -> int:
    """The most misses that keep the limit on new periods with this confidence; -1 if none does."""
    for misses in range(int(limit * periods + 1e-9), -1, -1):
        if risk_on_new_periods(misses + hidden_misses(misses, products), periods, confidence) <= limit:
            return misses
    return -1
