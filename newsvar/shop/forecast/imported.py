"""Another tool's forecast. It describes one product at a time, so dependence must come from somewhere else."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of, some
from newsvar.model.laws.copulas import Copula, Gaussian
from newsvar.shop.forecast.errors import Errors
from newsvar.shop.forecast.learnt import Learnt
from newsvar.shop.forecast.opening import Opening, Stated
from newsvar.shop.forecast.outlook import Outlook, Past, Prediction, closed_day
from newsvar.shop.forecast.rows import Rows
from newsvar.shop.sales.periods import period_of
from newsvar.shop.sales.sales import Sales

DRAWS = 1000
_FEWEST_ERRORS = 5
_ENOUGH_ERRORS = 30  # with fewer at the horizon planned, the nearest others count too
_SHRINKAGE = 10  # periods' worth of belief that all pairs of products are correlated alike
_TOO_NARROW = 0.95  # the confidence with which past errors must exceed the intervals for those to be widened


def _from_quantiles(point: float, levels: Array, quantiles: Array, scores: Array) -> Array:
    """Straight lines in the normal score, which are exact for a normal forecast and run on beyond the last level."""
    if not np.isclose(levels, 0.5).any():
        levels = np.append(levels, 0.5)
        quantiles = np.append(quantiles, point)
    knots = special.ndtri(np.sort(levels))
    values = np.sort(quantiles)
    slopes = np.diff(values)[[0, -1]] / np.diff(knots)[[0, -1]]
    beyond = slopes[0] * np.minimum(scores - knots[0], 0) + slopes[1] * np.maximum(scores - knots[-1], 0)
    return np.interp(scores, knots, values) + beyond


def _ranked_scores(values: Array) -> Array:
    """Normal scores of each column's ranks. Ties share theirs."""
    ranks = [(np.sort(x).searchsorted(x) + np.sort(x).searchsorted(x, side="right")) / 2 for x in values.T]
    return special.ndtri(np.column_stack(ranks) / len(values))


def _copula_of(errors: Array) -> Gaussian:
    scores = _ranked_scores(errors)
    scores -= scores.mean(axis=0)
    scores /= np.maximum(np.linalg.norm(scores, axis=0), 1e-300)
    found = scores.T @ scores
    size = errors.shape[1]
    usual = max((found.sum() - np.trace(found)) / max(size * (size - 1), 1), 0)
    matrix = (len(errors) * found + _SHRINKAGE * usual) / (len(errors) + _SHRINKAGE)
    np.fill_diagonal(matrix, 1)
    return Gaussian(matrix)


class Imported(Outlook):
    """``stated`` says that the model has `dependence`, which is then ``copula``, or None for independence."""

    has_every_product = True

    def __init__(
        self,
        ahead: Rows,
        past: Rows | None,
        names: Sequence[str],
        sales: Sales | None,
        copula: Copula | None,
        *,
        stated: bool,
        days: Stated,
    ) -> None:
        self._ahead = ahead
        self._past = past
        self._names = names
        self._sales = sales
        self._copula = copula
        self._opening = Opening(days, ahead.dates[:0], ahead.dates.min())
        self._stated = stated or len(names) == 1
        self.period = period_of(np.concatenate([ahead.dates, past.dates]) if past else ahead.dates)
        if past and past.actual is None:
            raise past.error("has no column y of what really sold. Use what the tool's cross-validation wrote.")
        if past and len(self._rows) < _FEWEST_ERRORS:
            raise past.error(
                f"has {count_of(len(self._rows), 'date')} with every product, and {_FEWEST_ERRORS} are needed. Run "
                "more windows.",
            )
        if not (ahead.paths or self._has_intervals(ahead) or past):
            raise ahead.error(
                "has no intervals, quantiles or sample paths. Write it with some, or add 'past' to take the errors "
                "from.",
            )
        if not (self._stated or past or sales is not None):
            raise ahead.error(
                "describes one product at a time, and the risk depends on how their demands move together. Add 'past' "
                "(the tool's cross-validation) under forecast; or a 'history'; or a 'dependence', if only dependence: "
                "independent.",
            )
        seen = past.actual if past else None if sales is None else sales.units
        self._whole = seen is not None and bool((seen == np.round(seen)).all())

    @staticmethod
    def _has_intervals(rows: Rows) -> bool:
        return not np.isclose(rows.levels, 0.5).all()

    @cached_property
    def _coming(self) -> Array:
        days = np.unique(self._ahead.dates)
        known = self._past.dates if self._past else None if self._sales is None else self._sales.dates
        return (
            days[days > known.max()]
            if self._ahead.has_fitted and known is not None and days[-1] > known.max()
            else days
        )

    @property
    def next_period(self) -> np.datetime64:
        days = self._coming
        return next((day for day in days if not self._opening.is_closed(day)), days[0])

    def is_closed(self, day: np.datetime64) -> bool:
        return self._opening.is_closed(day)

    def period_at(self, day: np.datetime64) -> np.datetime64:
        same_month = self._ahead.dates[self._ahead.dates.astype("datetime64[M]") == day.astype("datetime64[M]")]
        return same_month[0] if self.period == "month" and len(same_month) else super().period_at(day)

    @cached_property
    def _rows(self) -> Array:
        """For each past date that has every product, their rows: those of the latest cutoff."""
        assert self._past
        return self._best_rows(self._past.cutoffs)

    def _rows_like(self, day: np.datetime64) -> tuple[Array, list[Notice]]:
        """The past forecasts that looked about as far ahead as this day's, and a warning if none went so far."""
        if self._past is None:
            return np.zeros((0, len(self._names)), dtype=int), []
        self._known_by(day)
        horizons = self._past.horizons()
        wanted = int(self._coming.searchsorted(day))
        distance = np.abs(horizons - wanted - 0.25)
        rows = self._best_rows(-distance)
        rows = rows[self._past.dates[rows[:, 0]] < day]
        if not self._past.cutoffs.any():
            return rows, []
        apart = distance[rows].max(axis=1)
        note = Notice(
            "far_ahead",
            f"This day is {wanted + 1} periods ahead, and {self._past.file.name} looks only {horizons.max() + 1} "
            "ahead, so the range may be too narrow. Cross-validate with a longer horizon.",
        )
        return rows[apart <= np.sort(apart)[:_ENOUGH_ERRORS][-1]], [note] * int(wanted > horizons.max())

    def _best_rows(self, merit: Array) -> Array:
        assert self._past
        dates, period = np.unique(self._past.dates, return_inverse=True)
        rows = np.full((len(dates), len(self._names)), -1)
        order = np.argsort(merit, kind="stable")
        rows[period[order], self._past.products[order]] = order
        return rows[(rows >= 0).all(axis=1)]

    def _tie(self, day: np.datetime64, rows: Array) -> tuple[Copula | None, str]:
        if self._stated:
            return self._copula, "tied as the model says"
        if self._past and self._past.actual is not None:
            errors = (self._past.actual[rows] - self._past.point[rows]) / np.maximum(
                self._past.point[rows], 0.3
            ) ** 0.75
            return _copula_of(errors), f"tied as its errors were on {count_of(len(rows), 'past date')}"
        assert self._sales is not None
        try:
            errors = Learnt(self._sales, self._names).error_scores(day)
        except InputError:  # undated, or short: the sales themselves show how they move together
            errors = self._sales.units[self._sales.open]
        return _copula_of(errors), "tied as in the history"

    def _widening(self, rows: Array) -> Array:
        """How much wider than its intervals each product's past errors surely were."""
        past = self._past
        if past is None or past.actual is None or not self._has_intervals(past):
            return np.ones(len(self._names))
        known = len(rows)
        spread = np.ptp(np.column_stack([past.quantiles, past.point]), axis=1) / np.ptp(
            special.ndtri(np.append(past.levels, 0.5))
        )
        squares = np.minimum(((past.actual - past.point) / np.maximum(spread, 1e-9))[rows] ** 2, 25).sum(axis=0)
        return np.where(squares > special.chdtri(known, 1 - _TOO_NARROW), np.sqrt(squares / known), 1.0)

    def _prediction(self, source: Rows, rows: Sequence[Array], day: np.datetime64, known: Array) -> Prediction:
        """``known`` are the rows of the past whose errors count."""
        file = source.file.name
        points = np.array([source.point[own].mean() for own in rows])
        if not (source.paths or self._has_intervals(source)):
            return self._from_errors(points, day, known, file)
        (copula, tie) = self._tie(day, known)
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((DRAWS, len(rows)))
        scores = _ranked_scores(copula.scores(noise) if copula else noise)  # each product gets even quantiles

        def law(own: Array, scores: Array) -> Array:
            if source.paths:
                return np.quantile(source.point[own], special.ndtr(scores))
            return _from_quantiles(source.point[own[0]], source.levels, source.quantiles[own[0]], scores)

        widening = self._widening(known)
        values = np.maximum(points + widening * (np.column_stack(list(map(law, rows, scores.T))) - points), 0)
        wider = [f"{name} ({factor:.1f} times)" for name, factor in zip(self._names, widening) if factor > 1]
        notes = [
            Notice(
                "range_widened",
                f"Past errors were larger than {file} allows for, so its range was widened for {some(wider)}.",
            )
        ] * bool(wider)
        return Prediction(
            day, np.round(values) if self._whole else values, DRAWS, f"the forecast in {file}, {tie}", tuple(notes)
        )

    def _from_errors(self, points: Array, day: np.datetime64, rows: Array, file: str) -> Prediction:
        assert self._past and self._past.actual is not None
        known = len(rows)
        means = np.maximum(np.vstack([self._past.point[rows], points]), 0)
        everywhere = np.ones(rows.shape, dtype=bool)
        errors = Errors(
            self._past.actual[rows], means, everywhere, np.zeros(known + 1, dtype=int), np.arange(known + 1)
        )
        values, count = errors.sample(known, np.array(self._whole))
        notes = (
            Notice(
                "key_unused",
                "The forecast has no intervals, so its past errors also tie the products, in place of 'dependence'.",
            ),
        )
        return Prediction(
            day,
            values,
            count,
            f"the forecast in {file}, and its errors on {count:,} past dates",
            notes * bool(self._copula),
        )

    def _known_by(self, day: np.datetime64) -> int:
        known = 0 if self._past is None else int((self._past.dates[self._rows[:, 0]] < day).sum())
        if self._past and known < _FEWEST_ERRORS:
            raise self._past.error(f"has too few dates before {day}. Run more windows.")
        return known

    def predict(self, day: np.datetime64) -> Prediction:
        if self._opening.is_closed(day):
            return closed_day(day, len(self._names), ())
        ahead = self._ahead
        rows = [np.flatnonzero((ahead.dates == day) & (ahead.products == place)) for place in range(len(self._names))]
        for name, own in zip(self._names, rows):
            if not len(own):
                span = f"It runs from {ahead.dates.min()} to {ahead.dates.max()}."
                raise ahead.error(
                    f"has no forecast of '{name}' for {day}. {span} Plan one of those days, or forecast again."
                )
            if len(own) > 1 and not ahead.paths:
                raise ahead.error(
                    f"has {len(own)} rows for '{name}' on {day}. Keep one; for sample paths, add the column sample_id.",
                )
        known, notes = self._rows_like(day)
        prediction = self._prediction(ahead, rows, day, known)
        return prediction._replace(notes=(*ahead.notes, *notes, *prediction.notes))

    def past(self, before: np.datetime64 | None = None, horizon: int = 1) -> Past:
        past = self._past
        if horizon > 1:
            raise InputError("Another tool's forecast is scored as its cross-validation made it. Leave out --horizon.")
        if past is None or past.actual is None:
            raise InputError(
                "To score another tool's forecast, add 'past' under forecast: what its cross-validation wrote."
            )
        rows = self._rows if before is None else self._rows[: self._known_by(before)]
        dates = past.dates[rows[:, 0]]
        return Past(
            dates,
            past.actual[rows],
            _FEWEST_ERRORS,
            lambda row: self._prediction(past, rows[row][:, None], dates[row], rows[:row]),
        )
