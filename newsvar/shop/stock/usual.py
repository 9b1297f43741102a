"""A quick and cautious idea of each period's demand, by which the books tell a sell-out from a quiet day."""

import numpy as np
from scipy import special

from newsvar.base.numerics import Array
from newsvar.shop.forecast import censoring

_LEVEL_RATE = 0.04
_WEEKDAY_RATE = 0.06
_NOISE_RATE = 0.02
_PRIOR_SALES = 3.0  # units: a slow seller's weekdays are learnt more slowly
_FREEDOM = 4  # of the t distribution, whose tails keep one odd day from counting as proof
_SCALE = 0.8  # of that distribution, in standard deviations
_OUTLIER = 4.0  # standard deviations
_STEPS_IN_A_LEVEL = 50  # for goods that are not sold by the piece


class UsualDemand:
    """A level times a weekday's factor, with t-distributed errors of the square root."""

    def __init__(self, whole: Array) -> None:
        size = len(whole)
        self.level = np.zeros(size)
        self._whole = whole
        self._weekdays = np.ones((7, size))
        self._variance = np.full(size, 0.25)
        self._seen = np.zeros(size)
        self._visits = np.zeros((7, size))

    @property
    def unit(self) -> Array:
        """The least amount that tells: one piece, or a small part of a period's sales."""
        return np.where(self._whole, 1, np.maximum(self.level / _STEPS_IN_A_LEVEL, 1e-3))

    def _law(self, slot: int) -> tuple[Array, Array]:
        """The centre and the spread of the root. A weekday that is still new has a wide one."""
        mean = self.level * self._weekdays[slot]
        spread = np.sqrt(self._variance + 0.1 * mean / (1 + 3 * self._visits[slot]) ** 2)
        return censoring.centre_of(mean, np.sqrt(self._variance)), spread

    def chances(self, slot: int, sold: Array) -> tuple[Array, Array]:
        """That demand was just what sold, and that it was at least that."""
        centre, spread = self._law(slot)
        spread = _SCALE * spread
        half = self.unit / 2
        at_least, more = (
            special.stdtr(_FREEDOM, (centre - censoring.root(np.maximum(sold + shift, 0))) / spread)
            for shift in (-half, half)
        )
        at_least = np.where(sold > 0, at_least, 1)
        return at_least - more + 1e-12, at_least

    def learn(self, slot: int, sold: Array, sold_out: Array) -> None:
        """``sold_out`` is a chance. An empty shelf teaches nothing, and nor do periods before the first sale."""
        telling = np.where(sold > 0, 1, (1 - sold_out) * (self._seen > 0))
        centre, spread = self._law(slot)
        is_new = self._seen < 1
        above, above_square = censoring.expected_above(sold, np.where(is_new, censoring.root(sold), centre), spread)
        censored = sold_out * (sold > 0)
        demand = sold + censored * (np.minimum(above, 2 * sold + self.level) - sold)
        square = (1 - censored) * (censoring.root(sold) - centre) ** 2 + censored * above_square
        self._seen += telling
        self._visits[slot] += telling
        noise_rate = telling * ~is_new * np.maximum(_NOISE_RATE, 1 / (self._seen + 2))
        self._variance += noise_rate * (np.minimum(square, _OUTLIER**2 * spread**2) - self._variance)
        factor = self._weekdays[slot]
        level_rate = telling * np.maximum(_LEVEL_RATE, 1 / np.maximum(self._seen, 1))
        self.level = self.level + level_rate * (demand - self.level * factor) / np.maximum(factor, 0.5)
        weekday_rate = telling * np.maximum(_WEEKDAY_RATE, 1 / (self._visits[slot] + 1))
        self._weekdays[slot] += weekday_rate * (demand - self.level * factor) / (self.level + _PRIOR_SALES * self.unit)
        mean_factor = self._weekdays.mean(axis=0)
        self._weekdays /= mean_factor
        self.level *= mean_factor
