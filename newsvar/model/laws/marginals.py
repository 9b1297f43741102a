"""The demand laws of a whole catalogue, evaluated a family at a time."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.numerics import Array, ragged_range
from newsvar.model.laws.continuous import Exponential
from newsvar.model.laws.family import Family
from newsvar.model.laws.tables import Tables

TAIL = 1e-15  # the probability beyond each end of `support`

_MOST_ATOMS = 20_000_000  # which take some gigabytes


class Atoms(NamedTuple):
    """The values of several discrete laws, end to end."""

    owner: Array
    values: Array
    probabilities: Array


class Marginals:
    """One law a product. Products run along the last axis of every argument."""

    def __init__(self, groups: Sequence[tuple[Family, Array]]) -> None:
        """``groups`` pairs each family with the rising positions of its products."""
        self.groups = [(family, places) for family, places in groups if len(places)]
        self.size = sum(len(places) for _, places in self.groups)
        self._group, self._row = np.empty((2, self.size), dtype=int)
        for number, (_, places) in enumerate(self.groups):
            self._group[places] = number
            self._row[places] = np.arange(len(places))

    def take(self, index: Array) -> "Marginals":
        """The laws at these positions, which may repeat."""
        if len(index) == self.size and np.array_equal(index, np.arange(self.size)):
            return self  # with all that it has cached
        group = self._group[index]
        order = np.argsort(group, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(group[order])) + 1) if len(order) else []
        taken = Marginals([(self.groups[group[part[0]]][0].take(self._row[index[part]]), part) for part in parts])
        if "support" in self.__dict__:
            taken.support = self.support[:, index]
        return taken

    def _apply(self, method: str, x: Array | float) -> Array:
        x = np.asarray(x, dtype=float)
        if x.shape[-1:] != (self.size,):
            x = np.broadcast_to(x, (*x.shape[:-1], self.size))
        if len(self.groups) == 1:
            return getattr(self.groups[0][0], method)(x)
        values = np.empty(x.shape)
        for family, places in self.groups:
            values[..., places] = getattr(family, method)(x[..., places])
        return values

    def _column(self, name: str, kind: type) -> Array:
        values: Array = np.empty(self.size, dtype=kind)
        for family, places in self.groups:
            values[places] = getattr(family, name)
        return values

    def cdf(self, x: Array | float) -> Array:
        """P[D <= x]"""
        return self._apply("cdf", x)

    def below(self, x: Array) -> Array:
        """P[D < x]"""
        return self.cdf(np.nextafter(x, -np.inf))

    def sf(self, x: Array | float) -> Array:
        """P[D > x]"""
        return self._apply("sf", x)

    def pdf(self, x: Array) -> Array:
        """The density, which is zero for a discrete law."""
        return self._apply("pdf", x)

    def ppf(self, p: Array | float) -> Array:
        """The least x with P[D <= x] >= p, within `support`."""
        return self._apply("ppf", np.clip(p, TAIL, 1 - TAIL))

    def isf(self, p: Array | float) -> Array:
        """The least x with P[D > x] <= p, within `support`."""
        return self._apply("isf", np.clip(p, TAIL, 1 - TAIL))

    def leftover(self, x: Array) -> Array:
        """E[(x - D)+], in units."""
        return self._apply("leftover", x)

    def leftover_squared(self, x: Array) -> Array:
        """E[(x - D)+ ** 2]"""
        return self._apply("leftover_squared", x)

    @cached_property
    def mean(self) -> Array:
        return self._column("mean", float)

    @cached_property
    def variance(self) -> Array:
        return self._column("variance", float)

    @cached_property
    def discrete(self) -> Array:
        """For each product, whether its law has only atoms."""
        return self._column("discrete", bool)

    @cached_property
    def whole(self) -> Array:
        """For each product, whether its demand comes in whole units."""
        return self._column("whole", bool)

    @cached_property
    def log_concave(self) -> Array:
        """For each product, whether its density is log-concave."""
        return self._column("log_concave", bool)

    @cached_property
    def exponential(self) -> Array:
        """For each product, whether its law is exponential, and so is given by its mean."""
        chosen = np.zeros(self.size, dtype=bool)
        for family, places in self.groups:
            chosen[places] = isinstance(family, Exponential)
        return chosen

    def with_means(self, means: Array) -> "Marginals":
        """The same laws, with these means for those that are exponential."""
        return Marginals(
            [(Exponential(means[at]) if isinstance(family, Exponential) else family, at) for family, at in self.groups]
        )

    @cached_property
    def support(self) -> Array:
        """The least and the greatest demand worth counting, as two rows."""
        low = self.ppf(TAIL)
        # A law that starts at zero starts there exactly, so that ordering nothing loses nothing.
        starts_at_zero = (self.cdf(0.0) == 0) & (low < 1e-3 * np.abs(self.mean))
        return np.stack([np.where(starts_at_zero, 0.0, low), self.isf(TAIL)])

    @cached_property
    def spread(self) -> Array:
        """A positive, finite stand-in for the standard deviation, to scale steps by."""
        spread = np.minimum(np.sqrt(self.variance), 2 * np.maximum(np.abs(self.mean), -self.support[0]))
        return np.where(spread > 0, spread, np.maximum(0.1 * np.abs(self.mean), self.whole))

    @cached_property
    def atom_counts(self) -> Array:
        """How many values each discrete law has; zero for a continuous one."""
        counts = np.where(self.discrete, self.support[1] - self.support[0] + 1, 0)
        for family, places in self.groups:
            if isinstance(family, Tables):
                counts[places] = family.sizes
        return counts.astype(int)

    @cached_property
    def atoms(self) -> Atoms:
        """Every value of the discrete laws."""
        if (count := int(self.atom_counts.sum())) > _MOST_ATOMS:
            raise InputError(
                f"The discrete laws have {count:,} values in all, and here at most {_MOST_ATOMS:,} can be listed. "
                "Use a continuous law, such as gamma, for a demand this large, or count it in larger units."
            )
        owner, place = ragged_range(self.atom_counts)
        values = self.support[0][owner] + place
        probabilities = np.empty(len(owner))
        for family, places in self.take(owner).groups:
            if isinstance(family, Tables):
                values[places], probabilities[places] = family.atoms(place[places])
            else:
                reached = family.cdf(values[places])
                probabilities[places] = np.where(place[places] == 0, reached, np.diff(reached, prepend=0))
        return Atoms(owner, values, np.maximum(probabilities, 0))

    def described(self) -> str:
        counts: Counter[str] = Counter()
        for family, places in self.groups:
            counts[family.label] += len(places)
        return f"Demand laws, by number of products: {', '.join(f'{name} for {n:,}' for name, n in counts.items())}."

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "atoms"}  # too large to send
