"""A mixed-integer linear program in HiGHS, built from arrays and changed in place."""

from itertools import count
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, sparray

from mpacopf.arrays import Bools, Floats, Ints

ABSENT = -1  # in place of a column
Term = tuple[ArrayLike, Ints]  # coefficients and columns
_LEAST_COEFFICIENT = 1e-9
_MOST_WORK = 400_000_000  # in one solve from a basis


class Point(NamedTuple):
    x: Floats
    value: float
    bound: float  # no solution within the present bounds costs less
    reduced_costs: Floats  # of a linear program


class Program:
    """Costs are given in currency, and HiGHS sees them over `cost_unit`."""

    def __init__(self, cost_unit: float) -> None:
        self._highs, self._cost_unit = highspy.Highs(), cost_unit
        self._highs.setOptionValue("output_flag", False)
        self.work = 0  # simplex iterations times rows, which unlike time is repeatable

    @property
    def rows(self) -> int:
        return int(self._highs.getNumRow())

    def add_columns(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> Ints:
        """Returns their indices, in the shape that the arguments broadcast to."""
        low, high, costs = (np.asarray(a, float) for a in np.broadcast_arrays(lower, upper, cost))
        first, none = self._highs.getNumCol(), np.zeros(0, np.int32)
        costs = costs.ravel() / self._cost_unit
        self._highs.addCols(low.size, costs, low.ravel(), high.ravel(), 0, none, none, np.zeros(0))
        return np.arange(first, first + low.size).reshape(low.shape)

    def add_columns_where(self, where: Bools, upper: ArrayLike, cost: ArrayLike) -> Ints:
        """From 0 to `upper`, and ABSENT elsewhere."""
        columns = np.full(where.shape, ABSENT)
        high, costs = (np.broadcast_to(a, where.shape)[where] for a in (upper, cost))
        columns[where] = self.add_columns(0.0, high, costs)
        return columns

    def constrain(
        self, where: Bools, lower: ArrayLike, terms: list[Term], upper: ArrayLike
    ) -> None:
        """A row lower <= sum of the terms <= upper for each True. All broadcast to `where`."""

        def chosen(values: ArrayLike) -> np.ndarray:
            return np.asarray(np.broadcast_to(values, where.shape)[where])

        values, columns = (np.column_stack([chosen(term[k]) for term in terms]) for k in (0, 1))
        self.add_rows(chosen(lower), values, columns, chosen(upper))

    def add_rows(self, lower: ArrayLike, values: Floats, columns: Ints, upper: ArrayLike) -> Ints:
        """`values` has a row of coefficients for each new row, and `columns` broadcasts to it."""
        columns = np.broadcast_to(columns, values.shape)
        used = (columns != ABSENT) & (abs(values) > _LEAST_COEFFICIENT)
        entries = values[used].astype(float), (np.nonzero(used)[0], columns[used])
        matrix = coo_array(entries, shape=(len(values), self._highs.getNumCol()))
        return self._add_matrix(lower, matrix, upper)

    def _add_matrix(self, lower: ArrayLike, matrix: sparray, upper: ArrayLike) -> Ints:
        rows, first, count = matrix.tocsr(), self._highs.getNumRow(), matrix.shape[0]
        low, high = (np.full(count, side, float) for side in (lower, upper))
        self._highs.addRows(count, low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        return np.arange(first, first + count)

    def add_distance_cost(self, binaries: Ints, target: Bools, prices: Floats) -> None:
        """Each binary costs its price where it differs from the target."""
        columns, prices = binaries.astype(np.int32), prices / self._cost_unit
        before = self._highs.getLp()
        costs = np.array(before.col_cost_)[columns] + np.where(target, -prices, prices)
        self._highs.changeColsCost(len(columns), columns, costs)
        self._highs.changeObjectiveOffset(before.offset_ + float(prices[target].sum()))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = (np.full(len(columns), side, float) for side in (lower, upper))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_equal(self, rows: Ints, values: Floats) -> None:
        for row, value in zip(rows.ravel().tolist(), values.ravel().tolist(), strict=True):
            self._highs.changeRowBounds(row, value, value)

    def solve_linear(self) -> Point | None:
        """From the last basis. None without an optimum, or if the way there is too long."""
        steps = _MOST_WORK // self.rows if self._highs.getBasis().valid else highspy.kHighsIInf
        self._highs.setOptionValue("simplex_iteration_limit", steps)
        self._run(np.inf)
        self.work += self.rows * self._highs.getInfo().simplex_iteration_count
        self._highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return self._point(self._highs.getInfo().objective_function_value)

    def solve_integer(
        self, integers: Ints, start: Floats | None, gap: float, seconds: float, steps: float
    ) -> Point | None:
        """The best point found, if any. Afterwards the program is linear again, with its basis.

        A step is a round of cuts or a node. A limit on those, unlike one on time, is repeatable.
        """
        highs, basis = self._highs, self._highs.getBasis()

        checks = count()

        def interrupt(event: highspy.HighsCallbackEvent) -> None:
            event.interrupt(next(checks) > steps)

        self._set_type(integers, highspy.HighsVarType.kInteger)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.clearSolver()
        if start is not None:
            highs.setSolution(len(integers), integers.astype(np.int32), start[integers].round())
        highs.cbMipInterrupt.subscribe(interrupt)
        self._run(seconds)
        highs.cbMipInterrupt.clear()
        is_found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        point = self._point(highs.getInfo().mip_dual_bound) if is_found else None
        self._set_type(integers, highspy.HighsVarType.kContinuous)
        highs.setBasis(basis)
        return point

    def _set_type(self, columns: Ints, kind: highspy.HighsVarType) -> None:
        kinds = np.full(len(columns), int(kind), np.uint8)
        self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds)

    def _run(self, time_limit: float) -> None:
        self._highs.setOptionValue("time_limit", max(time_limit, 1e-3))
        self._highs.run()

    def _point(self, bound: float) -> Point:
        solution, value = self._highs.getSolution(), self._highs.getInfo().objective_function_value
        x, reduced = np.array(solution.col_value), np.array(solution.col_dual)
        return Point(x, value * self._cost_unit, bound * self._cost_unit, reduced)
