"""The sum of independent losses, to a stated accuracy: picks the way to compute it, and refines it."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from newsvar.base.numerics import Array, last_at_most_zero, ratio
from newsvar.model.profit import atoms as discrete
from newsvar.model.profit.atoms import AtomSum
from newsvar.model.profit.cumulants import CumulantSeries
from newsvar.model.profit.distribution import Estimate
from newsvar.model.profit.losses import Losses
from newsvar.model.profit.spectrum import Spectrum
from newsvar.model.profit.window import Window, extent, window

_CUMULANTS_FROM = 48  # products
_WIDEST_BAND = 4096
_FEWEST_CELLS = 2048
_MOST_POINTS = 25_000_000
_SOLD_OUT_TOLERANCE = 1e-4  # a bound loses about its square
_MOST_ATOMS = 400_000  # values of discrete laws that are listed
_FEW_LOSSES = 16  # the transform of so few does not die out, so no band is tried
_TALL_STEP = 3e-5  # of the standard deviation: beyond the accuracy aimed at
_FOCUS = 0.6  # a narrower window is worth a rebuild once it is this share of the last
_PROGRESS = 0.8  # an error that shrinks less on a finer lattice is not the lattice's doing


class TotalLoss:
    """Needs at least two losses that vary. With ``blur``, normal noise of that size is added to the sum.

    Frequencies are dropped once they could add less than ``negligible`` to a probability.
    A ``thrifty`` one, for use inside a search, settles for a larger error sooner. So does one with few ``points``.
    """

    def __init__(
        self,
        losses: Losses,
        negligible: float,
        blur: float,
        fineness: float,
        *,
        thrifty: bool,
        points: float = math.inf,
    ) -> None:
        self._most_points = (150_000 + 12_000 * min(len(losses), 100)) * fineness**0.5 if thrifty else _MOST_POINTS
        self._most_points = min(self._most_points, points)
        self._sold_out_tolerance = _SOLD_OUT_TOLERANCE / fineness**0.5
        self._losses = losses
        self._negligible = negligible
        self._blur = blur
        self._least, self._most = np.add(extent(losses), (-9 * blur, 9 * blur))
        self._last: Spectrum | None = None

    @cached_property
    def _discrete_laws(self) -> list[discrete.Law] | None:
        counts = self._losses.demand.atom_counts
        return discrete.split(*self._losses.atoms()) if counts.sum() <= _MOST_ATOMS else None

    @cached_property
    def _staircase(self) -> tuple[float, float]:
        losses = self._losses
        counts = self._losses.demand.atom_counts
        if self._blur or not counts.any():
            return 0.0, 0.0
        listed = np.flatnonzero(counts > 0)
        listed = listed[counts[listed] <= _MOST_ATOMS]
        listed = listed[np.cumsum(counts[listed]) <= _MOST_ATOMS]
        if not len(listed):  # at worst, all sits on steps of one unit's loss
            return float(np.maximum(np.abs(losses.markdown), losses.penalty)[counts > 0].max()), 1.0
        smooth = ~losses.demand.discrete
        flat = losses.flat[smooth]
        std = np.sqrt(losses.variance[smooth])

        def damping(frequency: float) -> float:
            return float(np.prod(flat + (1 - flat) * np.minimum(1, ratio(2, frequency * std, 1.0))))

        return discrete.staircase(self._discrete_laws or discrete.split(*losses.take(listed).atoms()), damping)

    @cached_property
    def _stepped(self) -> bool:
        """Whether the steps in the distribution function are too tall to leave to the error estimate."""
        return math.prod(self._staircase) > _TALL_STEP * math.sqrt(self._losses.variance.sum())

    @cached_property
    def _atoms(self) -> AtomSum | None:
        """The sum of the discrete products, if it can be had at a cost that is worth it."""
        if self._blur or self._discrete_laws is None:
            return None
        if cheap := discrete.add_up(self._discrete_laws, 30_000, 600_000):
            return cheap
        if self._stepped:
            return discrete.add_up(self._discrete_laws, 2_000_000, 40_000_000)
        return discrete.add_up(self._discrete_laws, 2_000_000, 0) if len(self._discrete_laws) <= 12 else None

    @cached_property
    def exact(self) -> AtomSum | None:
        return self._atoms if self._losses.demand.discrete.all() else None

    @cached_property
    def _series(self) -> CumulantSeries | None:
        return (
            CumulantSeries(self._losses, (self._most - self._least) / 16)
            if len(self._losses) > _CUMULANTS_FROM
            else None
        )

    def exceeds(self, threshold: float, tolerance: float) -> Estimate:
        """P[total > threshold]"""
        if self.exact:
            return Estimate(min(self.exact.exceeds(threshold), 1.0), 1e-13 if self.exact.size > 1e5 else 0.0)
        if not self._least <= threshold < self._most:
            return Estimate(float(threshold < self._least), 1e-13)
        low = self._losses.low
        whole = self._most - self._least
        if not self._blur and (spare := threshold - low.sum()) <= 1e-6 * whole:
            # It is exceeded if any one loss uses up the spare, and is not if each keeps to an equal part of it.
            surely, possibly = (
                float(1 - np.prod(1 - sum(self._losses.beyond(low + part)))) for part in (spare, spare / len(low))
            )
            if possibly - surely <= tolerance or spare <= 1e-12 * whole:
                return Estimate(surely, abs(possibly - surely) + 1e-13)
        spectrum = self._refined(threshold, lambda spectrum: spectrum.exceeds(threshold).error / tolerance)
        chance, error = spectrum.exceeds(threshold)
        return Estimate(chance, error + self._step_error(spectrum) * abs(spectrum.density(threshold)))

    def density(self, threshold: float) -> float:
        if self._losses.demand.discrete.all() or not self._least < threshold < self._most:
            return 0.0
        threshold = max(threshold, self._least + 1e-7 * (self._most - self._least))  # a window needs a width
        return self._refined(threshold, lambda spectrum: spectrum.exceeds(threshold).error / 1e-7).density(threshold)

    def threshold(self, share: float, tolerance: float) -> Estimate:
        """The least loss that is exceeded with at most this probability."""
        if self.exact:
            return Estimate(self.exact.threshold(share), 0.0)
        if not self._blur and self._losses.low.sum() == 0 and self.exceeds(0.0, tolerance).value <= share:
            return Estimate(0.0, 0.0)
        mean = float(self._losses.mean.sum())
        std = 1.01 * math.sqrt(self._losses.variance.sum() + self._blur**2)
        odds = math.sqrt(share / (1 - share))
        span = (max(self._least, mean - std * odds), min(self._most, mean + std / odds))  # Cantelli
        spectrum = self._first_spectrum(window(self._losses, span, self._blur))
        before = math.inf
        for _ in range(20):
            found = self._solve(spectrum, share, span)
            error = spectrum.exceeds(found).error
            length = spectrum.window.length
            if error <= tolerance:
                break
            doubt = 50 * length / spectrum.cells
            closer = (max(span[0], found - doubt), min(span[1], found + doubt))
            focused = window(self._losses, closer, self._blur)
            if focused.length < _FOCUS * length:
                span = closer
                spectrum = self._first_spectrum(focused)
                before = math.inf
            elif finer := self._finer(spectrum, error / tolerance, before):
                spectrum = finer
                before = error / tolerance
            else:
                break
        self._last = spectrum
        density = spectrum.density(found)
        width = min(error / density, length / 100) if density > 0 else 0.0
        return Estimate(found, width + self._step_error(spectrum))

    def excess(self, threshold: float, tolerance: float) -> Estimate:
        """E[(total - threshold)+]"""
        if self.exact:
            return Estimate(self.exact.excess(threshold), 0.0)
        if threshold <= self._least + 1e-12 * (self._most - self._least):
            return Estimate(float(self._losses.mean.sum()) - threshold, 0.0)
        if threshold >= self._most:
            return Estimate(0.0, 0.0)
        return self._refined(threshold, lambda spectrum: spectrum.excess(threshold).error / tolerance).excess(threshold)

    def sold_out(self, threshold: float, share: float | None) -> tuple[Array, Array]:
        """Each product's chance of selling out at the threshold, or in the worst ``share`` beyond it; and its error."""
        beyond = share is not None

        def badness(spectrum: Spectrum) -> float:
            if self._losses.demand.discrete.any():  # finer lattices do not part atoms
                return 0.0
            return float(spectrum.sold_out(threshold, beyond=beyond)[1].max()) / self._sold_out_tolerance

        spectrum = self._refined(threshold, badness)
        shares, error = spectrum.sold_out(threshold, beyond=beyond)
        if share is not None:  # the outcomes beyond the threshold make up the share only so nearly
            chance, doubt = spectrum.exceeds(threshold)
            doubt += self._step_error(spectrum) * abs(spectrum.density(threshold))
            error = error + (abs(chance - share) + doubt) / share
        return shares, np.minimum(error, 1)

    def _step_error(self, spectrum: Spectrum) -> float:
        step, share = self._staircase
        resolved = spectrum.band is None and spectrum.window.length / spectrum.cells < step / 8
        return 0.0 if resolved else step * share / 2

    @staticmethod
    def _solve(spectrum: Spectrum, share: float, span: tuple[float, float]) -> float:
        def rising(negated: float) -> float:  # close to a straight line in a tail
            return math.log(max(spectrum.exceeds(-negated).value, 1e-3 * share) / share)

        return -last_at_most_zero(rising, -span[1], -span[0], 1e-12 * spectrum.window.length)

    def _refined(self, threshold: float, badness: Callable[[Spectrum], float]) -> Spectrum:
        """A spectrum whose badness is at most 1, or the finest affordable."""
        spectrum = self._last
        if spectrum is None or not spectrum.window.valid[0] <= threshold <= spectrum.window.valid[1]:
            spectrum = self._first_spectrum(window(self._losses, (threshold, threshold), self._blur))
        elif badness(spectrum) > 1:
            focused = window(self._losses, (threshold, threshold), self._blur)
            spectrum = self._first_spectrum(focused) if focused.length < spectrum.window.length / 2 else spectrum
        before = math.inf
        while finer := self._finer(spectrum, excess := badness(spectrum), before):
            spectrum = finer
            before = excess
        self._last = spectrum
        return spectrum

    def _first_spectrum(self, window: Window) -> Spectrum:
        widest = 0 if self._stepped or len(self._losses) <= _FEW_LOSSES else min(12 * len(self._losses), _WIDEST_BAND)
        band = math.ceil(1.6 * window.length / window.std)
        while band <= widest:
            spectrum = self._build(window, band, 32 * band)
            if spectrum.truncation < self._negligible:
                return spectrum
            band *= 2 if spectrum.truncation < 1e-4 else 4
        cells = window.length / window.std * math.sqrt(len(self._losses) / (1e-2 if self._blur else 1e-4))
        return self._build(window, None, min(cells, 2**14))

    def _small(self, window: Window, frequencies: int, band: int | None) -> Array:
        if self._series is None:
            return np.zeros(len(self._losses), dtype=bool)
        whole = (window.low == self._losses.low) & (window.high == self._losses.high)
        in_atoms = self._losses.demand.discrete & (band is None and self._atoms is not None)
        return self._series.members(2 * np.pi * frequencies / window.length) & whole & ~in_atoms

    def _affordable(self, window: Window, small: Array, band: int | None) -> int:
        """The most cells that fit in memory."""
        widest = (window.high - window.low)[~small].max(initial=0) / window.length if band else 1.0
        most = self._most_points / max((~small).sum() * widest, 1)
        return int(np.clip(2 ** math.floor(math.log2(most)), _FEWEST_CELLS, 2**22 if band else 2**21))

    def _build(self, window: Window, band: int | None, wanted: float) -> Spectrum:
        cells = 2 ** math.ceil(math.log2(max(wanted, _FEWEST_CELLS)))
        small = self._small(window, band or cells // 2, band)
        return Spectrum(
            self._losses, window, self._series, small, cells, band, self._blur, None if band else self._atoms
        )

    def _finer(self, spectrum: Spectrum, excess: float, before: float) -> Spectrum | None:
        """A finer spectrum, unless the error is small enough for its cost or is not the lattice's doing."""
        window = spectrum.window
        band = spectrum.band
        if excess <= min(max(spectrum.cells / 2**15, 1), 6) or _PROGRESS * before < excess < 1e3:
            return None
        wanted = spectrum.cells * 2 ** int(np.clip(math.ceil(math.log2(excess) / 2), 1, 3))
        small = self._small(window, band or wanted // 2, band)
        cells = min(wanted, self._affordable(window, small, band))
        return self._build(window, band, cells) if cells > spectrum.cells and not small.all() else None
