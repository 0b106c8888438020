"""A first schedule by diving: fix some fractional binaries, solve the linear program, and repeat.

Tight ramps make these programs hard for branch and bound, which diving gives a good start.
"""

from collections.abc import Callable

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.commitment.highs import Point, Program

# One unit is rounded at a time, within these, and after that many at once.
_CAREFUL_STEPS, _CAREFUL_WORK = 60, 400_000_000
_MOST_STEPS, _MOST_WORK = 300, 1_200_000_000  # within which such a step may be undone


def dive(
    program: Program,
    on: Ints,
    weights: Floats,
    negligible: float,
    point: Point | None,
    solve: Callable[[], Point | None],
) -> Point | None:
    """Leaves some of the columns `on` fixed. `weights` estimate what a whole switch costs."""
    steps, work_before = 0, program.work
    while point and (is_fractional := abs((x := point.x[on]) - x.round()) > 1e-6).any():
        at_stake, steps = np.minimum(x, 1 - x) * (weights + 1e-9) * is_fractional, steps + 1
        work = program.work - work_before
        is_late = steps > _CAREFUL_STEPS or work > _CAREFUL_WORK
        if is_late or at_stake.sum(axis=0).max() <= negligible:
            largest = is_fractional & (x >= (x * is_fractional).max(axis=1, keepdims=True) / 2)
            expected = point.value + negligible + ((1 - x) * weights)[largest].sum()
            may_undo = steps < _MOST_STEPS and work < _MOST_WORK
            if _round_up(program, on[largest], expected if may_undo else np.inf):
                point = solve()
                continue
        unit = at_stake.sum(axis=0).argmax()
        run = _heaviest_run(is_fractional[:, unit], at_stake[:, unit])
        _round_the_cheapest_way(program, on[run, unit], x[run, unit])
        point = solve()
    return point


def _round_up(program: Program, columns: Ints, most: float) -> bool:
    """That never conflicts with a minimum time. It is undone if it costs more than `most`."""
    program.set_bounds(columns, 1.0, 1.0)
    if (point := program.solve_linear()) and point.value > most:
        program.set_bounds(columns, 0.0, 1.0)
        return False
    return True


def _heaviest_run(is_fractional: Bools, at_stake: Floats) -> Bools:
    """Consecutive periods are rounded together, because starts and ramps tie them."""
    runs = np.cumsum(~is_fractional)
    return np.asarray(is_fractional & (runs == np.bincount(runs, at_stake).argmax()))


def _round_the_cheapest_way(program: Program, columns: Ints, x: Floats) -> None:
    def cost(at: Bools) -> float:
        program.set_bounds(columns, at, at)
        point = program.solve_linear()
        return point.value if point else np.inf

    best = min(np.unique([x > 0, x > 0.5, x > 1], axis=0), key=cost)
    program.set_bounds(columns, best, best)
