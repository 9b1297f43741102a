"""How far a user's changes can move the profit, which every M and derived bound must allow for."""

from typing import NamedTuple

from newsvar.base.errors import InputError
from newsvar.base.numerics import Array


class Swing(NamedTuple):
    """The range of `extra_cost`; and of each scenario's `profit`, where the user has a say in that."""

    least_extra: float = 0.0
    most_extra: float = 0.0
    lowest: Array | None = None
    highest: Array | None = None

    @property
    def is_none(self) -> bool:
        return not self.least_extra and not self.most_extra and self.lowest is None


NO_SWING = Swing()


def ask_for_bounds(what: str, side: str) -> InputError:
    """The error for an expression whose range an M needs."""
    return InputError(
        f"As the model stands, nothing bounds {what} from {side}, and the model needs that to derive an M from. "
        "Give the variables in it bounds, and the products a max_order."
    )
