"""The built-in forecast, learnt from the sales themselves."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of
from newsvar.shop.forecast import assumed, censoring, means, odd_days
from newsvar.shop.forecast.cues import Cues
from newsvar.shop.forecast.errors import Errors, Sample
from newsvar.shop.forecast.features import Features, holiday_flags
from newsvar.shop.forecast.inputs import is_event
from newsvar.shop.forecast.offers import Offers
from newsvar.shop.forecast.opening import Opening, Stated, days_of_trade
from newsvar.shop.forecast.outlook import Outlook, Past, Prediction, closed_day
from newsvar.shop.forecast.pooled import FEWEST_PRODUCTS, Pooled
from newsvar.shop.forecast.recurring import Seen, recurring_factors
from newsvar.shop.forecast.series import Series, on_sale, open_periods, zero_runs
from newsvar.shop.forecast.smoothing import Smoothed
from newsvar.shop.sales.periods import DAY, start_of, weekday
from newsvar.shop.sales.sales import Sales

_FEWEST = {"day": 18, "week": 10, "month": 10}  # open periods to forecast from
_KEPT = 30  # predictions
_PAUSE = {"day": 7, "week": 3, "month": 3}  # periods without a sale, from which even a steady seller has stopped
_STEADY_FOR = 56  # periods,
_STEADY = 0.98  # and the share of them with a sale
_STALE = 28  # periods ahead
_REAL_ZEROS = 2  # of a run count as errors, even where they are not learnt from
_NOTHING_STATED = Stated()
_LONGEST_CLOSURE = 400  # days that are looked through for an open one
_EVENT = 7  # the kind of day after the weekdays
_LEAST_SCALE = 0.15  # units
_SHORT_OF = 1.3  # times the regression's effect of an event, from which its earlier days count instead
_BEYOND_SALES = 1.5  # no scenario is above both so many times the second best sale,
_BEYOND_MEAN = 3.0  # and so many times the forecast


class _Fit(NamedTuple):
    errors: Errors
    mean: Array
    pooled: Pooled | None
    offered: Array | None  # the chance that each row is on offer
    recurring: Array | None  # the factor that each row's date has


class Learnt(Outlook):
    def __init__(
        self,
        sales: Sales,
        names: Sequence[str],
        stated: Stated = _NOTHING_STATED,
        features: Features | None = None,
        regressor: Any = None,
    ) -> None:
        if sales.dates is None or sales.period is None:
            raise InputError(sales.undated or "A forecast needs dated sales. Give the history a column of dates.")
        self.period = sales.period
        self._names = names
        self._sales = sales
        self._stated = stated
        self._holidays = stated.region
        title = sales.reading.columns.get("promotion") if sales.reading else None
        self._features = self._all_features = features
        self._offer_title = str(title)
        self._planned_promotions = None
        if features and title:
            self._features, self._planned_promotions = features.apart(str(title))
        self._regressor = regressor
        dates = start_of(sales.dates, "month") if self.period == "month" else sales.dates
        # Rows of one day, such as its hours, add up.
        self._recorded, first = np.unique(dates, return_index=True)
        sold_out = np.zeros(sales.units.shape, dtype=bool) if sales.sold_out is None else sales.sold_out
        units = np.add.reduceat(sales.units, first)
        sold_out = np.maximum.reduceat(sold_out, first)
        is_open = open_periods(
            Sales(units, np.logical_or.reduceat(sales.open, first), self._recorded, self.period), sales.zero_is_demand
        )
        if self.period == "day":
            is_open[is_open] = days_of_trade(self._recorded[is_open], units[is_open].sum(axis=1))
        self._dates = self._recorded[is_open]
        self._units = units[is_open]
        slots = weekday(self._dates) * (self.period == "day")
        self._sold_out = (
            odd_days.true_sell_outs(self._units, sold_out[is_open], slots) if sold_out.any() else sold_out[is_open]
        )
        self._empty = (self._sold_out > 0.5) & (self._units == 0)
        restocked = sales.restocked is not None and np.logical_or.reduceat(sales.restocked, first)[is_open]
        untold = None if sales.sold_out is None else self._empty & np.logical_not(restocked)
        self._selling = on_sale(self._units, self.period == "day", untold)
        self._on_sale = self._selling & ~self._empty
        self._offers = None
        if sales.promotion is not None:
            marks = np.fmax.reduceat(sales.promotion, first)[is_open]
            self._offers = Offers(self._units, marks, self._on_sale, slots)
        self._tamed = odd_days.tamed(self._units if self._offers is None else self._units / self._offers.factors)
        self._runs = zero_runs(self._units, untold)
        self._whole = np.logical_and.accumulate(self._units == np.round(self._units), axis=0)
        self._states: dict[int, Smoothed] = {}
        self._predictions: dict[np.datetime64, Prediction] = {}

    @cached_property
    def next_period(self) -> np.datetime64:
        last = self._recorded[-1]
        if self.period != "day":
            return last + 7 if self.period == "week" else (last.astype("datetime64[M]") + 1).astype(DAY)
        return next((day for day in last + np.arange(1, _LONGEST_CLOSURE) if not self.is_closed(day)), last + 1)

    @cached_property
    def _opening(self) -> Opening:
        return Opening(self._stated, self._dates, self._recorded[-1])

    def is_closed(self, day: np.datetime64) -> bool:
        return self.period == "day" and self._opening.is_closed(day)

    def retold(self, sales: Sales) -> "Learnt":
        return Learnt(sales, self._names, self._stated, self._all_features, self._regressor)

    @property
    def has_enough(self) -> bool:
        """Whether there are sales enough to forecast the next period."""
        return len(self._dates) >= _FEWEST[self.period]

    def _known_by(self, day: np.datetime64) -> int:
        count = int(self._dates.searchsorted(day))
        if count < _FEWEST[self.period]:
            raise InputError(
                f"There are too few sales to forecast {day} from: {count_of(count, 'open ' + self.period)} before it, "
                f"and at least {_FEWEST[self.period]} are needed. Use a longer history, or plan without a forecast."
            )
        return count

    def _ahead(self, day: np.datetime64, opening: Opening) -> int:
        """In periods on which the shop opens, from the last record before the day."""
        last = self._recorded[self._recorded.searchsorted(day) - 1]
        if self.period == "day":
            return 1 + sum(not opening.is_closed(between) for between in np.arange(last + 1, day)[:_LONGEST_CLOSURE])
        return max(round(int((day - last).astype(int)) / (7 if self.period == "week" else 30.44)), 1)

    def _fit(self, count: int, day: np.datetime64, ahead: int, *, required: bool) -> _Fit:
        dates = np.append(self._dates[:count], day)
        known = holiday_flags(self._holidays, dates, self.period) if self._holidays else []
        flags = [True] * len(known) + [
            feature.is_flag for feature in (self._features.columns if self._features else ())
        ]
        own = self._features.at(dates, self.period, required=required) if self._features else []
        marks = [(values > 0) & is_event(values) for values, is_flag in zip(own, flags[len(known) :]) if is_flag]
        known += own
        series = Series(
            self._tamed.units[:count],
            self._on_sale[:count],
            self._sold_out[:count],
            dates,
            self.period == "day",
            known,
            flags,
        )
        if count not in self._states:
            self._states = {count: means.smoothed(series)}
        state = self._states[count]
        mean = (
            means.built_in(series, state, ahead)
            if self._regressor is None
            else means.by_regressor(self._regressor, series, state, ahead)
        )
        demand = series.units
        origin = series.origins(ahead)
        if series.sold_out.any():
            believed = np.minimum(mean[:-1], censoring.likely_most(demand))
            drawn = censoring.drawn_above(demand, censoring.centre_of(believed, state.noise), state.noise)
            levels = np.random.default_rng(0).uniform(size=demand.shape)
            demand = np.where(levels < series.sold_out, drawn, demand)
        sold_for = np.pad(np.cumsum(series.on_sale, axis=0), ((1, 0), (0, 0)))[origin[:-1]]
        counted = (sold_for >= means.warm_up(series)) & (
            series.on_sale | ((self._runs[:count] <= _REAL_ZEROS) & ~self._empty[:count])
        )
        events = [(values > 0) & is_event(values) for values, is_flag in zip(known, flags) if is_flag]
        special = np.any([event.mean(axis=1) > 0.5 for event in events], axis=0) if events else False
        # A sold-out day's cue is halfway to its expected demand: a random draw would only be noise there.
        shown = (series.units + state.demand) / 2 if series.sold_out.any() else demand
        offered = recurring = None
        plain = series
        if self._offers is not None:
            offered = self._offered(dates, origin, ahead, is_live=required)
            mean = mean * self._offers.expected(offered, origin)
            demand, shown = (values * self._offers.factors[:count] for values in (demand, shown))
            series = replace(series, known=[*known, offered], flags=[*flags, True])
        if series.daily:
            with_freaks = self._units[:count] + state.demand - series.units
            seen = Seen(with_freaks, mean, state.noise, series.on_sale & counted)
            recurring = self._recurring(seen, plain, state, ahead, marks)
            mean = mean * recurring
        errors = Errors(demand, mean, counted, np.where(special, _EVENT, series.slots), origin)
        if self._regressor is not None or len(self._names) < FEWEST_PRODUCTS:
            return _Fit(errors, mean, None, offered, recurring)
        cues = Cues(series, shown, mean, errors.scale + _LEAST_SCALE, origin, ahead)
        return _Fit(errors, mean, Pooled(cues, demand, self._whole), offered, recurring)

    def _recurring(self, seen: Seen, series: Series, state: Smoothed, ahead: int, marks: list[Array]) -> Array:
        """The regression learns a large effect of an event slowly, so a clear factor takes the place of that."""
        origin = series.origins(ahead)
        events = [mark[:, 0] for mark in marks if mark.shape[1] == 1 and mark.any()]
        if not events or self._regressor is not None or means.is_huge(series):
            return recurring_factors(seen, series.dates, origin, [])
        learnt = np.where(np.any(events, axis=0)[:, None], means.effects(series, state, ahead), 1)
        factors = recurring_factors(seen._replace(means=seen.means / learnt), series.dates, origin, events)
        is_short = (factors != 1) & (np.abs(np.log(factors / learnt)) > np.log(_SHORT_OF))
        return np.where(is_short | (learnt == 1), factors / learnt, 1)

    def _planned(self, dates: Array) -> Array:
        """For each period and product, whether `features` says that it is on offer; NaN where it says nothing."""
        if self._planned_promotions is None:
            return np.full((len(dates), len(self._names)), np.nan)
        return self._planned_promotions.flags_on(dates, self.period)

    def _offered(self, dates: Array, origin: Array, ahead: int, *, is_live: bool) -> Array:
        """The chance that each period is on offer, as it could be known beforehand.

        A live forecast whose offers are planned takes its errors from periods whose offers were known too.
        """
        assert self._offers is not None
        planned = self._planned(dates)
        if is_live and np.isfinite(planned[-1]).all():
            return np.vstack([self._offers.running[: len(dates) - 1], planned[-1]])
        return np.where(np.isnan(planned), self._offers.chances(origin, ahead), planned)

    def _paused(self, known: int) -> Array:
        """The steady sellers that have had no sale for a few periods. That is more often a gap than an end."""
        runs = self._runs[known - 1]
        places = np.flatnonzero(~self._selling[known - 1] & (runs > 0) & (runs < _PAUSE[self.period]))
        paused = np.zeros(len(runs), dtype=bool)
        for place in places.tolist():
            before = np.trim_zeros(self._units[:known, place], "b")[-_STEADY_FOR:]
            paused[place] = len(before) == _STEADY_FOR and np.mean(before > 0) >= _STEADY
        return paused

    def _scenarios(self, fit: _Fit, row: int, known: int) -> Sample:
        whole = self._whole[known - 1]
        values, count = fit.errors.sample(row, whole)
        if fit.pooled is not None:
            values = np.where(self._paused(known), values, fit.pooled.moved(row, values))
        high = self._tamed.high[known - 1]
        if self._offers is not None and fit.offered is not None:
            high = high * np.where(fit.offered[row] > 0, np.maximum(self._offers.lifts[known - 1], 1), 1)
        values = np.minimum(values, np.ceil(np.maximum(_BEYOND_SALES * high, _BEYOND_MEAN * (fit.mean[row] + 1))))
        return Sample(values * self._selling[:known].any(axis=0), count)

    def _prediction(self, fit: _Fit, row: int, known: int, day: np.datetime64) -> Prediction:
        """For that row of the fit, when so many periods were ``known``."""
        if fit.errors.count(row) < 5:
            raise InputError(
                f"There are too few sales before {day} to tell how far a forecast errs. Use a longer history."
            )
        values, count = self._scenarios(fit, row, known)
        periods = count_of(known, f"open {self.period}")
        basis = f"a forecast from the {periods} up to {self._dates[known - 1]}, and its errors on {count:,} of them"
        stopped = ~self._selling[known - 1] & (self._runs[known - 1] > _REAL_ZEROS) & self._selling[:known].any(axis=0)
        return Prediction(day, values, count, basis, stopped=stopped & ~self._paused(known))

    def _assumed(self, fit: _Fit, count: int, day: np.datetime64) -> list[Notice]:
        """What the forecast for this day takes for granted."""
        paused = np.flatnonzero(self._paused(count) & (self._runs[count - 1] > _REAL_ZEROS))
        notes = assumed.on_pauses([self._names[place] for place in paused.tolist()])
        if fit.recurring is not None:
            notes += assumed.on_recurring(self._names, day, fit.recurring[-1], fit.mean[-1])
        if self._offers is not None and fit.offered is not None and np.isnan(self._planned(np.array([day]))).all():
            running = self._offers.running[count - 1] & self._selling[count - 1]
            notes += assumed.on_running_offers(self._names, fit.offered[-1] * running, self._offer_title)
        if self._offers is not None and fit.offered is not None and not self._offers.running[:count].any():
            notes += assumed.on_first_offers(self._names, fit.offered[-1] == 1, self._offers.lifts[count - 1])
        return notes

    def _notes(self, ahead: int, capped: int) -> list[Notice]:
        if ahead <= min(capped, _STALE):
            return []
        beyond = ", further than these sales can test, so its range may be too narrow" if ahead > capped else ""
        return [
            Notice(
                "far_ahead",
                f"This forecast looks {count_of(ahead, self.period)} ahead{beyond}. Add newer sales if you have them.",
            )
        ]

    def predict(self, day: np.datetime64) -> Prediction:
        if day not in self._predictions:  # each day of a range with stock asks for the days before it
            self._predictions = dict(list(self._predictions.items())[-_KEPT:]) | {day: self._predicted(day)}
        return self._predictions[day]

    def _predicted(self, day: np.datetime64) -> Prediction:
        count = self._known_by(day)
        opening = Opening(self._stated, self._dates[: count if self.period == "day" else 0], day)
        if opening.is_closed(day):
            return closed_day(day, len(self._names), opening.notes(day))
        ahead = self._ahead(day, opening)
        capped = min(ahead, max(count // 3 - 4, 1))
        fit = self._fit(count, day, capped, required=True)
        notes = (
            *opening.notes(day),
            *self._notes(ahead, capped),
            *self._assumed(fit, count, day),
            *(self._features.notes if self._features else ()),
        )
        return self._prediction(fit, count, count, day)._replace(notes=notes, horizon=capped)

    def error_scores(self, day: np.datetime64) -> Array:
        """Past errors in their own typical sizes, a row a period."""
        count = self._known_by(day)
        scores = self._fit(count, day, 1, required=False).errors.scores
        return scores[scores.any(axis=1)] if scores.any() else scores

    def past(self, before: np.datetime64 | None = None, horizon: int = 1) -> Past:
        count = self._known_by(self.next_period if before is None else before)
        fit = self._fit(count, self._dates[count - 1] + 1, horizon, required=False)
        rows = range(_FEWEST[self.period] + horizon - 1, count)
        first = next((row for row in rows if fit.errors.count(row) >= 5), count)

        def prediction(row: int) -> Prediction:
            return self._prediction(fit, row, row - horizon + 1, self._dates[row])

        return Past(self._dates[:count], self._units[:count], first, prediction)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_states": {}, "_predictions": {}}  # large, and quick to make again
