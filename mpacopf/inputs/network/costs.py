"""Check MATPOWER's cost tables and convert them to per unit."""

from collections.abc import Sequence

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.network import Costs
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.validation import MAX_MAGNITUDE, Problems, is_whole

# How far above a curve's convex hull a point may lie, as a share of the curve's largest cost.
ROUNDING = 1e-4


def linear_costs(units: int, slope: float = 0.0) -> Costs:
    return Costs(np.tile([0.0, slope], (units, 1)))


def stacked_costs(rows: Sequence[Sequence[float]]) -> Floats:
    """A cost table of rows that differ in length."""
    table = np.zeros((len(rows), max([c.COST + 1, *map(len, rows)])))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


def generator_costs(case: Case, on: Bools, problems: Problems) -> tuple[Costs, Costs]:
    """The active and reactive costs of the generators in service."""
    rows, free = 0 if case.gencost is None else len(case.gencost), linear_costs(int(on.sum()))
    fixed_p, fixed_q = (case.gen[:, [c.PMIN, c.QMIN]] == case.gen[:, [c.PMAX, c.QMAX]]).T
    if case.gencost is None:
        problems.add(
            "the case has no generator costs; give them with --set generators.cost_file=FILE, or "
            "minimise losses with --set network.objective=losses"
        )
    elif rows == len(on):
        return _convert(
            "gencost", _flattened(case.gencost, fixed_p), on, case.base_mva, problems
        ), free
    elif rows == 2 * len(on):
        active, reactive = np.concatenate([on, on & False]), np.concatenate([on & False, on])
        table = _flattened(case.gencost, np.concatenate([fixed_p, fixed_q]))
        return (
            _convert("gencost", table, active, case.base_mva, problems),
            _convert("gencost", table, reactive, case.base_mva, problems),
        )
    else:
        problems.add(
            f"gencost has {rows} rows for {len(on)} generators; it needs one for each, "
            "or two with reactive costs"
        )
    return free, free


def dc_line_costs(case: Case, on: Bools, problems: Problems) -> Costs:
    if case.dclinecost is not None:
        if len(case.dclinecost) == len(on):
            return _convert("dclinecost", case.dclinecost, on, case.base_mva, problems)
        problems.add(f"dclinecost has {len(case.dclinecost)} rows for {len(on)} DC lines")
    return linear_costs(int(on.sum()))


def _flattened(table: Floats, fixed: Bools) -> Floats:
    """A curve of one point, however often repeated, is a constant for an output that is fixed."""
    table = table.copy()
    for row in np.flatnonzero(fixed & (table[:, c.MODEL] == c.PW_LINEAR)):
        count, values = table[row, c.NCOST], table[row, c.COST :]
        if count in range(1, len(values) // 2 + 1):
            points = values[: 2 * int(count)].reshape(-1, 2)
            if (points == points[0]).all():
                table[row, [c.MODEL, c.NCOST, c.COST]] = c.POLYNOMIAL, 1, points[0, 1]
    return table


def _convert(name: str, table: Floats, used: Bools, base_mva: float, problems: Problems) -> Costs:
    valid = _check_rows(name, table, used, problems)
    polynomial = _polynomials(table, valid & (table[:, c.MODEL] == c.POLYNOMIAL), base_mva)
    overflows = np.asarray(~np.isfinite(polynomial).all(axis=1))
    problems.add_rows(name, overflows, lambda _: "the cost overflows in per unit")
    unit = np.cumsum(used) - 1
    lines, faults = {}, np.full(len(table), "", dtype=object)
    for row in np.flatnonzero(valid & (table[:, c.MODEL] == c.PW_LINEAR)):
        points = table[row, c.COST : c.COST + 2 * int(table[row, c.NCOST])].reshape(-1, 2)
        try:
            lines[int(unit[row])] = _lines(points) * [base_mva, 1]
        except ValueError as fault:
            faults[row] = str(fault)
    problems.add_rows(name, faults != "", lambda row: faults[row])
    return Costs(polynomial[used], lines)


def _check_rows(name: str, table: Floats, used: Bools, problems: Problems) -> Bools:
    """The rows in use whose model, count and numbers make sense."""
    model, count, values = table[:, c.MODEL], table[:, c.NCOST], table[:, c.COST :]
    needed = np.where(model == c.PW_LINEAR, 2 * count, count)
    counted = np.arange(values.shape[1]) < needed[:, None]
    valid = used.copy()
    for bad, message in (
        (
            ~np.isin(model, (c.PW_LINEAR, c.POLYNOMIAL)),
            "model is {model:g}; it must be 1 (piecewise linear) or 2 (polynomial)",
        ),
        (~is_whole(count) | (count < 0), "ncost is {count:g}; it must be a whole number from 0"),
        (needed > values.shape[1], "ncost is {count:g}, but the row has too few numbers for that"),
        ((counted & ~(np.abs(values) < MAX_MAGNITUDE)).any(axis=1), "a cost is not finite"),
    ):

        def describe(row: int, message: str = message) -> str:
            return message.format(model=model[row], count=count[row])

        problems.add_rows(name, valid & bad, describe)
        valid &= ~bad
    return valid


def _polynomials(table: Floats, rows: Bools, base_mva: float) -> Floats:
    """Coefficients from the constant up, for every row of the table; zero outside `rows`."""
    count = np.where(rows, table[:, c.NCOST], 0).astype(int)
    power = np.arange(max(2, count.max(initial=0)))
    column = c.COST + count[:, None] - 1 - power
    given = np.where(column >= c.COST, np.take_along_axis(table, column.clip(min=0), axis=1), 0)
    degree = np.flatnonzero(given.any(axis=0)).max(initial=1)
    return np.where(given == 0, 0, given * base_mva**power)[:, : degree + 1]


def _lines(points: Floats) -> Floats:
    """The (slope, intercept) of each segment that is somewhere the highest, by rising slope."""
    is_new = np.diff(points, axis=0, prepend=np.nan).any(axis=1)
    x, y = points[is_new].T
    if len(x) < 2:
        raise ValueError("a piecewise-linear cost needs two or more distinct points")
    if (np.diff(x) < 1e-30).any():
        raise ValueError("the MW values of a piecewise-linear cost must rise from point to point")
    slope = np.diff(y) / np.diff(x)
    lines = _upper_envelope(np.column_stack([slope, y[:-1] - slope * x[:-1]]))
    corners = -np.diff(lines[:, 1]) / np.diff(lines[:, 0])
    highest = lines[np.searchsorted(corners, x)]
    if (highest[:, 0] * x + highest[:, 1] - y).max() > ROUNDING * np.abs(y).max():
        fall = np.diff(slope).argmin()
        raise ValueError(
            f"the piecewise-linear cost is not convex: its slope falls from {slope[fall]:g} to "
            f"{slope[fall + 1]:g} at {x[fall + 1]:g} MW; slopes must not fall"
        )
    return lines


def _upper_envelope(lines: Floats) -> Floats:
    def crossing(first: list[float], second: list[float]) -> float:
        return (first[1] - second[1]) / (second[0] - first[0])

    kept: list[list[float]] = []
    for line in sorted(lines.tolist()):
        if kept and line[0] - kept[-1][0] <= 1e-12 * abs(line[0]):  # parallel but for rounding
            line = max(line, kept.pop(), key=lambda either: either[1])
        while len(kept) > 1 and crossing(kept[-2], line) <= crossing(kept[-2], kept[-1]):
            kept.pop()
        kept.append(line)
    return np.array(kept)
