"""The frozen problem as users see it: a thin face on a `Shop`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from newsvar.base.errors import InputError
from newsvar.base.fields import whole_number
from newsvar.base.wording import printable, some
from newsvar.files.problem import read_shop
from newsvar.files.restating import on_draws, product_columns, restated
from newsvar.model.problem.instance import Instance
from newsvar.model.profit.risk import Risk
from newsvar.shop.shop import Shop

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A newsvendor problem. The arguments are a model file's keys, and are checked as those are.

    ``products`` is a list of ``Product`` or dicts, a DataFrame, or a dict of columns.
    ``history`` is a DataFrame or dict in any layout of an export, an array with a row a period, or a file's keys.
    """

    risk: Risk | None
    budget: float | None
    capacities: Mapping[str, float]
    objective: str | Mapping[str, float]
    _shop: Shop

    def __init__(
        self,
        products: Any,
        risk: Risk | Mapping[str, Any] | None = None,
        *,
        budget: float | None = None,
        capacities: Mapping[str, float] | None = None,
        dependence: Mapping[str, Any] | None = None,
        history: Any = None,
        forecast: Any = None,
        currency: str | None = None,
        deliveries: Any = None,
        objective: str | Mapping[str, Any] | None = None,
        suppliers: Mapping[str, Mapping[str, float]] | None = None,
        max_products: int | None = None,
        **sources: Any,
    ) -> None:
        shop = read_shop(
            products,
            risk,
            budget=budget,
            capacities=capacities,
            dependence=dependence,
            history=history,
            forecast=forecast,
            currency=currency,
            deliveries=deliveries,
            objective=objective,
            suppliers=suppliers,
            max_products=max_products,
            **sources,
        )
        vars(self).update(vars(as_problem(shop)))

    @property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return self._shop.names

    @property
    def products(self) -> "pd.DataFrame":
        """A new table by name, with a column for each key that a product states: `price`, `demand.mean` and so on."""
        import pandas as pd

        return pd.DataFrame(product_columns(self._shop) | {"name": list(map(str, self.names))}).set_index("name")

    def replace(self, **arguments: Any) -> "Problem":
        """A copy with other values for any arguments of `Problem`, checked as those are. None removes one."""
        return as_problem(restated(self._shop, arguments))

    def sample(self, periods: int, seed: int = 0) -> "Problem":
        """The same problem on a history of so many draws from its demand."""
        return as_problem(on_draws(self._shop, whole_number("periods", periods, 1), whole_number("seed", seed, 0)))

    def for_date(self, day: Any) -> "Problem":
        """The problem of one period, by a forecast: for a date, "tomorrow", or a weekday's name."""
        from newsvar.files.days import for_periods

        first, *others = for_periods(self._shop, [day])
        if others:
            raise InputError(f"'{day}' is {1 + len(others)} periods, and here one is needed. Name a single day.")
        return as_problem(first)

    def __repr__(self) -> str:
        return f"Problem([{printable(some(self.names))}], risk={self.risk})"


def as_problem(shop: Shop) -> Problem:
    """The face for a shop that has been checked."""
    problem = object.__new__(Problem)
    limits = shop.problem
    vars(problem).update(risk=limits.asked_risk, budget=limits.budget, capacities=limits.capacities, _shop=shop)
    vars(problem).update(objective="expected_profit" if limits.goal is None else limits.goal.as_key())
    return problem


def shop_of(problem: Any) -> Shop:
    """What is behind the face. Raises InputError for anything but a Problem."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not a {type(problem).__name__}. newsvar.load reads one from a model file."
        )
    return problem._shop  # noqa: SLF001 - the one way behind the face


def instance_of(problem: Any) -> Instance:
    """The numbers behind the face, before any forecast."""
    return shop_of(problem).problem
