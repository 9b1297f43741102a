"""Quadratic programs with a diagonal Hessian, bounds, and a few dense rows.

An interior-point step then costs one small linear system, so 100,000 variables take milliseconds.
"""

import numpy as np

from newsvar.base.numerics import Array

_TO_BOUNDARY = 0.995  # of the longest step that keeps slacks and multipliers positive
_SOLVED_GAP = 1e-11  # enough, with small residuals
_ROUNDING_GAP = 1e-14  # all that floating point allows
_RESIDUAL = 1e-9  # also how near a bound counts as on it


def minimise(curvature: Array, cost: Array, rows: Array, room: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Minimise curvature @ x**2 / 2 + cost @ x, with rows @ x <= room. Returns x and the rows' multipliers.

    Mehrotra's predictor-corrector. The caller scales x and the objective to about 1; ``high`` exceeds ``low``.
    """
    norms = np.linalg.norm(rows, axis=1)
    room = np.where(norms > 0, room, 1)
    norms = np.where(norms > 0, norms, 1)  # an empty row binds nothing
    rows = rows / norms[:, None]
    room = np.minimum(room / norms, 1e12)
    size = len(cost)
    inset = np.minimum((high - low) / 2, 0.5)
    x = np.clip(0, low + inset, high - inset)
    slack = np.concatenate([x - low, high - x, np.maximum(room - rows @ x, 1)])
    dual = (1 + np.abs(cost).mean()) / np.maximum(slack, 0.1)
    lower = slice(size)
    upper = slice(size, 2 * size)
    row = slice(2 * size, None)

    for _ in range(80):
        stationarity = curvature * x + cost + dual[row] @ rows - dual[lower] + dual[upper]
        overrun = rows @ x + slack[row] - room
        product = slack * dual
        gap = product.mean()
        residual = np.abs(stationarity).max() / (1 + np.abs(cost).max())
        if gap < _ROUNDING_GAP or (
            gap < _SOLVED_GAP and residual < _RESIDUAL and np.abs(overrun).max(initial=0) < _RESIDUAL
        ):
            break
        weight = dual / slack
        inverse = 1 / (curvature + weight[lower] + weight[upper])
        scaled_rows = rows * inverse
        schur = scaled_rows @ rows.T + np.diag(1 / weight[row])
        schur[np.diag_indices_from(schur)] *= 1 + 1e-14

        pull = -dual
        for corrected in (False, True):
            right = pull[lower] - pull[upper] - stationarity
            row_step = np.linalg.solve(schur, scaled_rows @ right + overrun + pull[row] / weight[row])
            step = inverse * right - row_step @ scaled_rows
            slack_step = np.concatenate([step, -step, (pull[row] - row_step) / weight[row]])
            dual_step = pull - weight * slack_step
            length = 1 / max(1.0, -(slack_step / slack).min() / _TO_BOUNDARY, -(dual_step / dual).min() / _TO_BOUNDARY)
            if not corrected:
                centring = ((slack + length * slack_step) @ (dual + length * dual_step) / product.sum()) ** 3
                pull = (centring * gap - length * slack_step * dual_step) / slack - dual
        x = x + length * step
        slack = slack + length * slack_step
        dual = dual + length * dual_step

    x = np.where(slack[lower] < _RESIDUAL * np.minimum(dual[lower], 10), low, x)
    x = np.where(slack[upper] < _RESIDUAL * np.minimum(dual[upper], 10), high, x)
    return np.clip(x, low, high), dual[row] / norms * rows.any(axis=1)
