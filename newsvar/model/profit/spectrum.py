"""The total loss of independent products, as a Fourier series with an error estimate.

Large products go on a lattice and small ones enter by their cumulants. Where the transform dies out, a low band
of frequencies is enough. Where it does not, the atoms and kinks are taken out and computed exactly.
"""

from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, ratio
from newsvar.model.profit.atoms import AtomSum
from newsvar.model.profit.cumulants import ORDER, CumulantSeries
from newsvar.model.profit.distribution import Estimate
from newsvar.model.profit.lattice import LEVELS, Lattice
from newsvar.model.profit.losses import Losses
from newsvar.model.profit.window import Window

_MOST_KINKS = 20_000
_RINGING_CELLS = 40  # how far from an atom the filtered series still rings


class Spectrum:
    """``band`` is the number of frequencies kept, or None for all that ``cells`` resolve.

    ``atoms`` is the exact sum of the discrete products, if known. ``blur`` adds normal noise of that size.
    """

    def __init__(
        self,
        losses: Losses,
        window: Window,
        series: CumulantSeries | None,
        small: Array,
        cells: int,
        band: int | None,
        blur: float,
        atoms: AtomSum | None,
    ) -> None:
        self.window = window
        self.cells = cells
        self.band = band
        self._all = losses
        self._series = series
        self._small = small
        large = np.flatnonzero(~small)
        self._large = losses.take(large)
        self._lattice = Lattice(self._large, window.low[large], window.high[large], window.length, cells)
        self._frequency = 2 * np.pi / window.length * np.arange(band or cells // 2)
        self._atoms = None if band or blur else atoms
        self._find_singular_part()

        shift = np.exp(1j * self._frequency * window.start)
        self._cumulants = series.cumulants(small) if series else np.zeros(ORDER + 1)
        smooth = np.exp(np.polyval(self._cumulants[::-1], self._argument) - (blur * self._frequency) ** 2 / 2)
        # One row a level: the whole transform, and what is left without the singular part.
        self._whole, self._regular = np.zeros((2, LEVELS, len(shift)), complex)
        self._factors: list[Array] = []
        self._filters: list[Array] = []
        self._shares: dict[tuple[float, bool], tuple[Array, Array]] = {}
        for level in range(LEVELS):
            count = band or (cells >> level) // 2
            self._factors.append(factors := self._lattice.transform(level, count))
            self._filters.append(shift[:count] * (1 if band else np.exp(-36 * (np.arange(count) / count) ** 4)))
            self._whole[level, :count] = factors.prod(axis=0) * smooth[:count] * self._filters[level]
            self._regular[level, :count] = self._whole[level, :count] - self._singular(factors) * self._filters[level]

    @cached_property
    def _argument(self) -> Array:
        return -1j * self._frequency * (self._series.unit if self._series else 0.0)

    @property
    def truncation(self) -> float:
        """A bound on what the frequencies beyond the band would add to a probability."""
        return float(np.abs(self._whole[0, int(0.8 * self.band) :]).max()) if self.band else 0.0

    def _find_singular_part(self) -> None:
        """The chance that no continuous product has a loss, and that none but a given one has."""
        self._none = 0.0
        self._alone = np.zeros(len(self._large))
        if self._atoms is None:
            return
        continuous = ~self._large.demand.discrete
        self._flat = np.where(continuous, self._large.flat * self._lattice.holds_zero, 1.0)
        small_flat = self._all.flat[self._small].prod()
        self._none = float(small_flat * self._flat.prod())
        if self._atoms.size * continuous.sum() <= _MOST_KINKS:
            before = np.cumprod(np.append(1, self._flat))[:-1]
            after = np.cumprod(np.append(1, self._flat[::-1]))[:-1][::-1]
            self._alone = continuous * small_flat * before * after

    def _singular(self, factors: Array) -> Array | float:
        if self._atoms is None:
            return 0.0
        continuous = self._none + self._alone @ factors - self._alone @ self._flat
        return continuous * factors[self._large.demand.discrete].prod(axis=0)

    def _kernels(self, threshold: float) -> tuple[Array, Array, Array]:
        """What turns a transform into a density, a chance of exceeding, and an expected excess."""
        length = self.window.length
        turning = 1j * self._frequency[1:]
        place = min(max(threshold - self.window.start, 0.0), length)
        rest = length - place
        wave = np.exp(turning * place)
        beyond = (1 - wave) / turning
        terms = ((1, wave), (rest, beyond), (rest**2 / 2, (rest - beyond) / turning))
        density, exceeds, excess = (np.append(first, 2 * others) / length for first, others in terms)
        return density, exceeds, excess

    def _estimate(self, levels: Array, kernel: Array, size: float) -> Estimate:
        """Extrapolate to a zero step. The error is what the coarser pair disagrees by, and the series'."""
        fine, middle, coarse = (levels @ kernel).real
        value = (4 * fine - middle) / 3
        check = (4 * middle - coarse) / 3
        distrust = 0.02 if self.band else 0.3  # beside a kink, extrapolation can agree with itself by chance
        error = 2 * abs(value - check) + distrust * abs(fine - middle) + size * (self.truncation + 2e-13)
        if self._series and self._small.any():
            weighted = levels[0] * kernel
            error += abs((weighted @ self._argument**3).real) * self._series.third_cumulant_error(self._small)
            error += float(np.abs(weighted) @ np.abs(self._argument) ** ORDER * abs(self._cumulants[ORDER]))
        return Estimate(float(value), float(error))

    def exceeds(self, threshold: float) -> Estimate:
        """P[total > threshold]"""
        density, kernel, _ = self._kernels(threshold)
        chance, error = self._estimate(self._regular, kernel, 1.0)
        # An atom narrower than a cell looks alike on every lattice, except in its density.
        unresolved = abs(((self._regular[0] - self._regular[1]) @ density).real) * 8 * self.window.length / self.cells
        if self._atoms is not None:
            chance += self._none * self._atoms.exceeds(threshold)
            if self._alone.any():
                values, chances = self._atoms.outcomes
                left = (threshold - values)[:, None]
                chance += chances @ (sum(self._large.beyond(left)) - self._flat * (left < 0)) @ self._alone
        return Estimate(min(max(float(chance), 0.0), 1.0), error + unresolved + 2e-15 * len(self._all))

    def density(self, threshold: float) -> float:
        density = self._estimate(self._regular, self._kernels(threshold)[0], 0.0).value
        if self._atoms is not None and self._alone.any():
            values, chances = self._atoms.outcomes
            density += float(chances @ sum(self._large.density((threshold - values)[:, None])) @ self._alone)
        return float(density)

    def excess(self, threshold: float) -> Estimate:
        """E[(total - threshold)+]"""
        value, error = self._estimate(self._whole, self._kernels(threshold)[2], self.window.length)
        clipped = np.flatnonzero(self.window.high < self._all.high)
        if len(clipped):
            value += float(np.sum(self._all.take(clipped).excess(self._lattice_top(clipped))))
        return Estimate(value, error)

    def _lattice_top(self, products: Array) -> Array:
        tops = np.zeros(len(self._all))
        tops[~self._small] = self._lattice.last * self.window.length / self.cells
        return tops[products]

    def sold_out(self, threshold: float, *, beyond: bool) -> tuple[Array, Array]:
        """P[D > stock] for each product, given that the total is at the threshold or beyond it; and its error."""
        if (threshold, beyond) not in self._shares:
            kernel = self._kernels(threshold)[1 if beyond else 0]
            totals, parts = zip(*(self._sold_out_on(level, kernel, threshold, beyond) for level in range(LEVELS)))
            if min(totals) <= 0:
                return 1 - self._all.covered, np.ones(len(self._all))
            fine, middle, coarse = (part / total for part, total in zip(parts, totals))
            # No extrapolation: beside a kink the error falls only as fast as the step.
            error = 2 * np.abs(fine - middle) + np.abs(middle - coarse) / 4
            error += (self._dropped(kernel) + beyond * self._atoms_near(threshold)) / totals[0]
            if self._series:
                error[self._small] += self._series.sold_out_error(self._small, self._powers(0, kernel) / totals[0])
            self._shares[threshold, beyond] = np.clip(fine, 0, 1), np.minimum(error, 1)
        return self._shares[threshold, beyond]

    def _dropped(self, kernel: Array) -> float:
        """What the frequencies beyond the band could add under this kernel."""
        return (self.truncation * (self.band or 0) + 1e-13) * float(np.abs(kernel[len(kernel) // 2 :]).max())

    def _atoms_near(self, threshold: float) -> float:
        """The chance of the discrete products' atoms that the series cannot place on one side of the threshold."""
        if self._atoms is None or not self._large.demand.discrete.any():
            return 0.0
        reach = _RINGING_CELLS * self.window.length / self.cells
        return self._none * (self._atoms.exceeds(threshold - reach) - self._atoms.exceeds(threshold + reach))

    def _powers(self, level: int, kernel: Array) -> Array:
        return (np.vander(self._argument, ORDER + 1, increasing=True).T @ (self._whole[level] * kernel)).real

    def _sold_out_on(self, level: int, kernel: Array, threshold: float, beyond: bool) -> tuple[float, Array]:
        """On one lattice: the density or chance at the threshold, and the part of it with each product sold out."""
        factors = self._factors[level]
        parts = np.empty(len(self._all))
        count = factors.shape[1]
        weighted = (self._whole[level] * kernel)[:count]
        over = self._lattice.transform_over(level, count)
        total = float(weighted.sum().real)
        parts[~self._small] = (ratio(over, factors) @ weighted).real
        if self._series:
            parts[self._small] = self._powers(level, kernel) @ self._series.sold_out_series(self._small)
        if not self._alone.any() or self._large.demand.discrete.any():
            return total, parts

        # The series rings around the atom at zero, and around each product's own jumps: put in their exact values.
        filtered = kernel[:count] * self._filters[level]
        ringing = filtered.sum().real
        past_zero = beyond and threshold < 0
        exact_under, exact_over = self._large.beyond(threshold) if beyond else self._large.density(threshold)
        over_if_flat = ratio((1 - self._all.covered) * (self._all.penalty == 0), self._all.flat)
        atom = self._flat * (past_zero - ringing)
        alone = self._alone * (exact_under + exact_over - (factors @ filtered).real - atom)
        alone_over = self._alone * (exact_over - (over @ filtered).real - atom * over_if_flat[~self._small])
        missed = self._none * (past_zero - ringing) + alone.sum()
        parts += over_if_flat * missed
        parts[~self._small] += alone_over - over_if_flat[~self._small] * alone
        return total + missed, parts
