"""A first schedule by diving: fix some fractional binaries, solve the linear program, and repeat.

On these programs that finds in a second what branch and bound takes minutes to match.
"""

from collections.abc import Callable

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.commitment.highs import Point, Program

_CAREFUL_STEPS = 60


def dive(
    program: Program,
    on: Ints,
    weights: Floats,
    negligible: float,
    point: Point | None,
    solve: Callable[[], Point | None],
) -> Point | None:
    """Leaves some of the columns `on` fixed. `weights` estimate what a whole switch costs."""
    careful_steps = _CAREFUL_STEPS
    while point and (is_fractional := abs((x := point.x[on]) - x.round()) > 1e-6).any():
        at_stake = np.minimum(x, 1 - x) * weights * is_fractional
        if careful_steps and at_stake.sum(axis=0).max() > negligible:
            unit = at_stake.sum(axis=0).argmax()
            run = _heaviest_run(is_fractional[:, unit], at_stake[:, unit])
            _round_the_cheapest_way(program, on[run, unit], x[run, unit])
            careful_steps -= 1
        else:  # rounding up never conflicts with a minimum time
            largest = (x * is_fractional).max(axis=1, keepdims=True)
            program.set_bounds(on[is_fractional & (x >= largest / 2)], 1.0, 1.0)
        point = solve()
    return point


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
