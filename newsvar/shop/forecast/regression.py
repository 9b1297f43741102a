"""A Bayesian ridge regression of each period's ratio to its smoothed mean, refitted as periods pass.

Products share one set of coefficients, and each departs from it as far as its own sales show. The sums that a fit
needs only ever grow, so all past forecasts cost little more than the last one.
"""

import numpy as np

from newsvar.base.numerics import Array

_OWN_SHARE = 0.25  # of a coefficient's prior variance is the product's own
_MEMORY = 2000  # periods
_POOLED = 3  # products have good and bad days together, so however many there are, they count as this many


def coefficients(inputs: Array, ratios: Array, weights: Array, prior: Array, every: int) -> Array:
    """For each row and product, the coefficients fitted to the rows of earlier blocks, a block being ``every`` rows.

    ``inputs`` is (rows, products, inputs); ``weights`` are inverse variances; ``prior`` is each coefficient's spread.
    """
    rows, size, width = inputs.shape
    gram = np.zeros((size, width, width))
    moment = np.zeros((size, width, 1))
    fitted = []
    own = np.eye(width) / _OWN_SHARE
    shared = np.eye(width) / (1 - _OWN_SHARE)
    kept = np.exp(-every / _MEMORY)
    for start in range(0, rows, every):
        # Each product's pull on the shared coefficients, with its own departure solved out.
        solved = np.linalg.solve(gram + own, np.concatenate([gram, moment], axis=2))
        pull = solved.mean(axis=0) * min(size, _POOLED) / _OWN_SHARE
        common = np.linalg.solve(pull[:, :-1] + shared, pull[:, -1])
        fitted.append((common + solved[..., -1] - solved[..., :-1] @ common) * prior)
        block = (inputs[start : start + every] * prior).transpose(1, 2, 0)
        weighted = block * weights[start : start + every].T[:, None]
        gram = kept * gram + weighted @ block.transpose(0, 2, 1)
        moment = kept * moment + weighted @ ratios[start : start + every].T[..., None]
    return np.array(fitted)
