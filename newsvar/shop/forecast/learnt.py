"""The built-in forecast, learnt from the sales themselves."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from newsvar.base.errors import InputError
from newsvar.base.notice import Notice
from newsvar.base.numerics import Array
from newsvar.base.wording import count_of
from newsvar.shop.forecast import censoring, means, odd_days
from newsvar.shop.forecast.cues import Cues
from newsvar.shop.forecast.errors import Errors, Sample
from newsvar.shop.forecast.features import Features, holiday_flags
from newsvar.shop.forecast.inputs import is_event
from newsvar.shop.forecast.opening import Opening, Stated, days_of_trade
from newsvar.shop.forecast.outlook import Outlook, Past, Prediction, closed_day
from newsvar.shop.forecast.pooled import FEWEST_PRODUCTS, Pooled
from newsvar.shop.forecast.series import Series, on_sale, open_periods, zero_runs
from newsvar.shop.forecast.smoothing import Smoothed
from newsvar.shop.sales.periods import DAY, start_of, weekday
from newsvar.shop.sales.sales import Sales

_FEWEST = {"day": 18, "week": 10, "month": 10}  # open periods to forecast from
_KEPT = 30  # predictions
_STALE = 28  # periods ahead
_REAL_ZEROS = 2  # of a run count as errors, even where they are not learnt from
_NOTHING_STATED = Stated()
_LONGEST_CLOSURE = 400  # days that are looked through for an open one
_EVENT = 7  # the kind of day after the weekdays
_LEAST_SCALE = 0.15  # units
_BEYOND_SALES = 1.5  # no scenario is above both so many times the second best sale,
_BEYOND_MEAN = 3.0  # and so many times the forecast


class _Fit(NamedTuple):
    errors: Errors
    mean: Array
    pooled: Pooled | None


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
        self._promotion = None if sales.promotion is None else np.logical_or.reduceat(sales.promotion, first)[is_open]
        self._lifts = None
        ordinary = self._units
        if self._promotion is not None:
            self._lifts = odd_days.lifts(self._units, self._on_sale, self._promotion, slots)
            ordinary = np.where(self._promotion, self._units / self._lifts, self._units)
        self._tamed = odd_days.tamed(ordinary)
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
        known += self._features.at(dates, self.period, required=required) if self._features else []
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
        seen = np.pad(np.cumsum(series.on_sale, axis=0), ((1, 0), (0, 0)))[origin[:-1]]
        counted = (seen >= means.warm_up(series)) & (
            series.on_sale | ((self._runs[:count] <= _REAL_ZEROS) & ~self._empty[:count])
        )
        events = [(values > 0) & is_event(values) for values, is_flag in zip(known, flags) if is_flag]
        special = np.any([event.mean(axis=1) > 0.5 for event in events], axis=0) if events else False
        errors = Errors(demand, mean, counted, np.where(special, _EVENT, series.slots), origin)
        if self._regressor is not None or len(self._names) < FEWEST_PRODUCTS:
            return _Fit(errors, mean, None)
        # A sold-out day's cue is halfway to its expected demand: a random draw would only be noise there.
        shown = (series.units + state.demand) / 2 if series.sold_out.any() else demand
        cues = Cues(series, shown, mean, errors.scale + _LEAST_SCALE, origin)
        return _Fit(errors, mean, Pooled(cues, demand, self._whole))

    def _promoted(self, row: int, day: np.datetime64) -> Array | bool:
        """For a past period as the sales say; else as a feature under the same heading does."""
        assert self._promotion is not None
        if row < len(self._dates) and self._dates[row] == day:
            return self._promotion[row]
        return self._planned_promotions is not None and self._planned_promotions.flags_on(day, self.period)

    def _scenarios(self, fit: _Fit, row: int, day: np.datetime64) -> Sample:
        whole = self._whole[row - 1]
        values, count = fit.errors.sample(row, whole)
        if fit.pooled is not None:
            values = fit.pooled.moved(row, values)
        ceiling = np.maximum(_BEYOND_SALES * self._tamed.high[row - 1], _BEYOND_MEAN * (fit.mean[row] + 1))
        values = np.minimum(values, np.ceil(ceiling))
        if self._lifts is not None:
            values = values * np.where(self._promoted(row, day), self._lifts[row - 1], 1)
            values = np.where(whole, np.round(values), values)
        return Sample(values * self._selling[:row].any(axis=0), count)

    def _prediction(self, fit: _Fit, row: int, day: np.datetime64, notes: Sequence[Notice] = ()) -> Prediction:
        if fit.errors.count(row) < 5:
            raise InputError(
                f"There are too few sales before {day} to tell how far a forecast errs. Use a longer history."
            )
        values, count = self._scenarios(fit, row, day)
        periods = count_of(row, f"open {self.period}")
        basis = f"a forecast from the {periods} up to {self._dates[row - 1]}, and its errors on {count:,} of them"
        stopped = ~self._selling[row - 1] & (self._runs[row - 1] > _REAL_ZEROS) & self._selling[:row].any(axis=0)
        return Prediction(day, values, count, basis, tuple(notes), stopped=stopped)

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
        notes = [*opening.notes(day), *self._notes(ahead, capped)]
        return self._prediction(self._fit(count, day, capped, required=True), count, day, notes)

    def error_scores(self, day: np.datetime64) -> Array:
        """Past errors in their own typical sizes, a row a period."""
        count = self._known_by(day)
        scores = self._fit(count, day, 1, required=False).errors.scores
        return scores[scores.any(axis=1)] if scores.any() else scores

    def past(self, before: np.datetime64 | None = None) -> Past:
        count = self._known_by(self.next_period if before is None else before)
        fit = self._fit(count, self._dates[count - 1] + 1, 1, required=False)
        first = next((row for row in range(_FEWEST[self.period], count) if fit.errors.count(row) >= 5), count)
        return Past(
            self._dates[:count], self._units[:count], first, lambda row: self._prediction(fit, row, self._dates[row])
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_states": {}, "_predictions": {}}  # large, and quick to make again
