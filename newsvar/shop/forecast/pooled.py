"""One learner for all products, which moves each one's scenarios towards the quantiles that like days have shown."""

import numpy as np

from newsvar.base.numerics import Array
from newsvar.shop.forecast.cues import Cues
from newsvar.shop.forecast.means import is_huge
from newsvar.shop.forecast.network import Network, trained

FEWEST_PRODUCTS = 5  # with fewer it gained nothing
_LEVELS = np.array([0.03, 0.1, 0.25, 0.45, 0.6, 0.75, 0.9, 0.97])
_TRUST = 0.65  # the rest stays with the product's own errors
_TRUST_IF_ALONE = 0.9
_EXAMPLES = (100, 20_000)
_HALF_LIFE = 180  # periods, of an example's weight


def _last_refit(known: int) -> int:
    every = 7 if known < 112 else 28 if known < 448 else 56
    return known - known % every


class Pooled:
    """It learns ``demand``. ``whole`` says, for each of its cells, whether the sales until then were whole."""

    def __init__(self, cues: Cues, demand: Array, whole: Array) -> None:
        self._cues = cues
        self._demand = demand
        self._whole = whole
        self._networks: dict[int, Network | None] = {}

    def _train(self, known: int) -> Network | None:
        cues = self._cues
        origins = cues.origin[:known]
        cells = np.flatnonzero(cues.series.on_sale[origins - 1] & (origins > 0)[:, None])
        if len(cells) < _EXAMPLES[0]:
            return None
        rng = np.random.default_rng(0)
        cells = np.sort(rng.choice(cells, min(len(cells), _EXAMPLES[1]), replace=False))
        rows, products = np.divmod(cells, cues.mean.shape[1])
        demand = self._demand[rows, products] + self._whole[known - 1, products] * rng.uniform(-0.5, 0.5, len(rows))
        scale = cues.scale[rows, products]
        weights = np.sqrt(scale) * 0.5 ** ((known - rows) / _HALF_LIFE)
        return trained(cues.at(rows, products), (demand - cues.mean[rows, products]) / scale, weights, _LEVELS)

    def moved(self, row: int, values: Array) -> Array:
        """These scenarios for the period of that row. Each keeps its rank, so products still move together."""
        cues = self._cues
        known = _last_refit(int(cues.origin[row]))
        if known not in self._networks:
            self._networks[known] = self._train(known)
        if (network := self._networks[known]) is None:
            return values
        count, size = values.shape
        whole = self._whole[cues.origin[row] - 1]
        scores = network.quantiles(cues.at(np.full(size, row), np.arange(size)))
        learnt = cues.mean[row] + cues.scale[row] * scores.T
        # Whole numbers are spread over their unit, as the examples were, so that ties have an order.
        spread = values + whole * np.random.default_rng(0).uniform(-0.5, 0.5, values.shape)
        order = np.argsort(spread, axis=0)
        ranked = np.take_along_axis(spread, order, axis=0)
        shifts = learnt - ranked[(_LEVELS * count).astype(int)]
        trust = _TRUST_IF_ALONE if is_huge(cues.series) else _TRUST
        ranks = (np.arange(count) + 0.5) / count
        between = np.column_stack([np.interp(ranks, _LEVELS, unit) for unit in np.eye(len(_LEVELS))])
        np.put_along_axis(spread, order, np.sort(ranked + trust * between @ shifts, axis=0), axis=0)
        moved = np.maximum(np.where(whole, np.round(spread), spread), 0)
        return np.where(values.any(axis=0), moved, 0)
