"""Small linear and mixed-integer programs inside the searches, on HiGHS in this process."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array

LONGEST_SOLVE = 3.0  # seconds; also how long Ctrl-C may have to wait
_FEW_COLUMNS = 100


class Solution(NamedTuple):
    values: Array | None
    bound: float  # -inf when infeasible
    row_prices: Array


class LinearProgram:
    """A maximisation that can grow between solves."""

    def __init__(self, **options: float | int) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._integer = False
        precise = {
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-9,
            "mip_feasibility_tolerance": 1e-8,
        }
        for name, value in {"output_flag": False, "small_matrix_value": 1e-12, **precise, **options}.items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, gain: Array, low: Array | float, high: Array | float, integer: Array | bool = False) -> Array:
        """One variable for each gain. Returns their column numbers."""
        count = len(gain)
        columns = np.arange(count, dtype=np.int32) + self._highs.getNumCol()
        self._highs.addVars(count, np.full(count, low, dtype=float), np.full(count, high, dtype=float))
        self._highs.changeColsCost(count, columns, -np.asarray(gain, dtype=float))
        if np.any(integer):
            self._integer = True
            self._highs.changeColsIntegrality(count, columns, np.full(count, integer, dtype=np.uint8))
        return columns

    def add_column(self, gain: float, entries: Array) -> None:
        """A non-negative column with an entry in every row."""
        self._highs.addCol(-gain, 0, math.inf, len(entries), np.arange(len(entries), dtype=np.int32), entries)

    def add_rows(
        self,
        columns: Array | Sequence[Array],
        entries: Array | Sequence[Array],
        high: Array | float,
        low: float = -math.inf,
    ) -> None:
        """Rows of equal length: one line of ``entries`` each, in the ``columns`` of that line or of all."""
        entries = np.asarray(entries, dtype=float)
        count, length = entries.shape
        self._highs.addRows(
            count,
            np.full(count, low, dtype=float),
            np.full(count, high, dtype=float),
            entries.size,
            np.arange(count, dtype=np.int32) * length,
            np.broadcast_to(columns, entries.shape).astype(np.int32).ravel(),
            entries.ravel(),
        )

    def cap_rows(self, rows: Array, high: Array) -> None:
        for row, most in zip(rows.tolist(), high.tolist()):
            self._highs.changeRowBounds(row, -math.inf, most)

    def solve(self, seconds: float = LONGEST_SOLVE) -> Solution:
        highs = self._highs
        spent = 0.0 if self._integer else highs.getRunTime()  # an LP's limit counts earlier solves too
        highs.setOptionValue("time_limit", spent + min(max(seconds, 0.05), LONGEST_SOLVE))
        if self._integer and highs.getNumCol() <= _FEW_COLUMNS:
            # At our tolerances, HiGHS 1.16's presolve has cut off a small MILP's optimum.
            highs.setOptionValue("presolve", "off")
        highs.run()
        status = highs.getModelStatus().name
        info = highs.getInfo()
        found = highs.getSolution()
        if status == "kInfeasible":
            return Solution(None, -math.inf, np.empty(0))
        if self._integer and status in ("kOptimal", "kTimeLimit", "kSolutionLimit"):
            bound = -info.mip_dual_bound
        else:
            bound = -info.objective_function_value if status == "kOptimal" else math.inf
        values = np.array(found.col_value) if info.primal_solution_status == 2 or status == "kOptimal" else None
        return Solution(values, bound, np.maximum(-np.array(found.row_dual), 0))
