"""Small linear and mixed-integer programs inside the searches, on HiGHS in this process."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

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

    def add_sparse_rows(self, parts: Sequence[tuple[Array, Array, Any]], low: Array, high: Array | float) -> None:
        """A row for each ``low``. Each part has entries as their rows, columns and weights, which add up."""
        rows, columns = (np.concatenate([part[side] for part in parts]).astype(int) for side in (0, 1))
        weights = np.concatenate([np.broadcast_to(weight, len(own)) for own, _, weight in parts])
        cells, which = np.unique(rows * self._highs.getNumCol() + columns, return_inverse=True)
        rows, columns = np.divmod(cells, max(self._highs.getNumCol(), 1))
        starts = np.searchsorted(rows, np.arange(len(low))).astype(np.int32)
        highs = np.full(len(low), high, dtype=float)
        entries = np.bincount(which, weights, len(cells))
        self._highs.addRows(len(low), low, highs, len(cells), starts, columns.astype(np.int32), entries)

    def set_gains(self, columns: Array, gains: Array) -> None:
        """Replace the objective."""
        count = self._highs.getNumCol()
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), -np.bincount(columns, gains, count))

    def set_bounds(self, columns: Array, low: Array | float, high: Array | float) -> None:
        ends = (np.full(len(columns), end, dtype=float) for end in (low, high))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *ends)

    @contextmanager
    def held(self, columns: Array, values: Array) -> Iterator[None]:
        """Hold these columns at these values for a while."""
        program = self._highs.getLp()
        low, high = np.array(program.col_lower_)[columns], np.array(program.col_upper_)[columns]
        self.set_bounds(columns, values, values)
        try:
            yield
        finally:
            self.set_bounds(columns, low, high)

    def solve_above(self, least: float, gap: float, seconds: float) -> Solution:
        """Seek only solutions above ``least``, to within this relative gap. It may take all of the seconds."""
        self._highs.setOptionValue("objective_bound", -least)
        self._highs.setOptionValue("mip_rel_gap", gap)
        self._highs.clearSolver()  # HiGHS 1.16 can call the last solution optimal again, as a start
        found = self.solve(seconds, longest=math.inf)
        return found._replace(bound=max(found.bound, least))

    def improving_solutions(self) -> list[Array]:
        """Those of the last solve, if the option mip_improving_solution_save is set."""
        return [np.array(solution.col_value) for solution in self._highs.getSavedMipSolutions()]

    def cap_rows(self, rows: Array, high: Array) -> None:
        for row, most in zip(rows.tolist(), high.tolist()):
            self._highs.changeRowBounds(row, -math.inf, most)

    def solve(self, seconds: float = LONGEST_SOLVE, longest: float = LONGEST_SOLVE) -> Solution:
        highs = self._highs
        spent = 0.0 if self._integer else highs.getRunTime()  # an LP's limit counts earlier solves too
        highs.setOptionValue("time_limit", spent + min(max(seconds, 0.05), longest))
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
