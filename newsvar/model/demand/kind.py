"""The questions that every kind of demand answers. The defaults claim nothing, so no proof rests on them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.model.catalogue.products import Catalogue
from newsvar.model.catalogue.rules import Rules
from newsvar.model.laws.marginals import Marginals
from newsvar.model.profit.distribution import Profit
from newsvar.model.profit.risk import Risk

if TYPE_CHECKING:
    from newsvar.model.demand.scenarios import Scenarios


class Demand(ABC):
    """The joint demand for all products in the period that is planned."""

    independent = False
    sampled = False  # profit is known only by simulation
    estimated = False  # from so few periods that a plan can flatter itself; `confidence` allows for that
    is_fitted_to = False  # plans may have been fitted to these very periods
    has_laws = True  # else it is a list of scenarios, its `outcomes`
    periods: Array | None = None  # all outcomes, a row each, if they are equally likely
    fgm_alpha: float | None = None  # if two products follow Gumbel's law, as independent ones do with 0

    @property
    @abstractmethod
    def marginals(self) -> Marginals: ...

    @property
    def outcomes(self) -> "Scenarios | None":
        """Every outcome with its weight, where profit is computed from such a list."""
        return None

    @abstractmethod
    def samples(self, purpose: int, count: int) -> Iterator[Array]:
        """Seeded draws, in chunks of rows."""

    @abstractmethod
    def profit(self, items: Catalogue, orders: Array, limit: float | None) -> Profit:
        """The most exact distribution of these orders' profit, accurate near the chance ``limit``."""

    def with_laws(self, marginals: Marginals) -> "Demand":
        """The same dependence between other laws. Only demand that is given by laws has this."""
        raise NotImplementedError

    def for_time_limit(self, seconds: float) -> "Demand":
        """The same demand, with a check that fits in a command of this length."""
        return self

    def check_error(self, limit: float) -> float:
        """What a simulated check counts against a plan, in standard deviations of one draw."""
        return 0.0

    def will_check(self, items: Catalogue, plans: Sequence[Array], limit: float) -> None:  # noqa: B027
        """A hint, for where several plans cost little more than one."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """In sentences, for a report."""

    def quantile_is_concave(self, items: Catalogue, rules: Rules) -> bool:
        """Whether every profit quantile is concave in the orders that the rules allow."""
        return False

    def tightened(self, risk: Risk) -> Risk:
        """The limit that plans are held to, so that ``risk`` holds on new periods."""
        return risk

    def unfitted(self, risk: Risk) -> Risk:
        """The limit at which to read a target off a plan, so that ``risk`` holds on new periods."""
        return risk

    def as_unseen(self) -> "Demand":
        """The same demand, for a plan that was not fitted to it."""
        return self

    def mean_interval(self, mean: float, std: float) -> tuple[float, float] | None:
        """The 95% interval of a mean over this demand, if that is a sample."""
        return None

    def chance_interval(self, chance: float) -> tuple[float, float] | None:
        """Likewise for a chance."""
        return None

    def on_new_periods(self, chance: float, *, fitted: bool = True) -> float | None:
        """What to expect of a plan that misses this often, if that is something else."""
        return None

    def warnings(self, risk: Risk | None) -> list[Notice]:
        """Sentences on how far this demand can bear out the limit."""
        return []
