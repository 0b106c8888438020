"""Controls that move in steps: solve with them smooth, round them, and solve the rest again.

Where the rounded values have no solution, a feasibility pump repairs them. It frees the controls
under a strong pull toward those values, so that only the ones that have to move do, and gives
those the next position in that direction.
"""

from dataclasses import replace

import numpy as np

from mpacopf.acopf.scale import typical_price
from mpacopf.arrays import Floats
from mpacopf.decomposition.scheme import Status
from mpacopf.grid.controls import Controls
from mpacopf.grid.horizon import Horizon, Series
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import counted
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

_MAX_REPAIRS = 8
_REPAIR_PULL = 10.0  # per unit of power, at the typical price, for a move of one step
_FORCED = 0.01  # of a step: the cost alone moves a control less against that pull
_ROUNDING = 1e-9
_UNPROVEN = (
    "There is a solution with smooth controls, but none with the steps that were tried. Other "
    "steps may have one. --soft-limits shows what these steps break."
)


def _apply(network: Network, horizon: Horizon, decisions: Decisions) -> tuple[Network, Horizon]:
    if decisions["rounded"] is None:
        return network, horizon
    controls, stepped = network.controls, list(network.controls.positions)
    values = np.full((len(horizon.periods), len(controls)), np.nan)
    values[:, stepped] = decisions["rounded"]
    if not decisions["is_repairing"]:
        fixed = {**horizon.fixed, "control": Series(values, horizon.periods.start)}
        return network, replace(horizon, fixed=fixed)
    weight = controls.weight.copy()
    weight[stepped] = _REPAIR_PULL * typical_price(network, horizon) / _steps(controls) ** 2
    targets = Series(np.where(np.isnan(values), controls.target, values), horizon.periods.start)
    return (
        replace(network, controls=replace(controls, weight=weight)),
        replace(horizon, control_targets=targets),
    )


def _revise(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    controls, rounded = partition.network.controls, decisions["rounded"]
    if solved.status is Status.INFEASIBLE:
        if rounded is None:
            return None
        if decisions["repairs"] == _MAX_REPAIRS or decisions["is_repairing"]:
            solved.status, solved.message = Status.FAILED, f"{_UNPROVEN}\n{solved.message}"
            return None
        context.say("controls: the rounded values have no solution; looking for others")
        return decisions | {"is_repairing": True, "repairs": decisions["repairs"] + 1}
    if not controls.positions or (rounded is not None and not decisions["is_repairing"]):
        _leave_out_pull(context, partition, solved)
        return None
    own = [solved.solution(t).control[list(controls.positions)] for t in partition.periods]
    values = np.array([row for part in context.comm.allgather(own) for row in part])
    if rounded is None:
        context.say(f"controls: rounding {counted(len(controls.positions), 'control')} to steps")
    else:
        values = _repaired(controls, np.array(rounded), values)
    return decisions | {"rounded": nearest_steps(controls, values).tolist(), "is_repairing": False}


def _leave_out_pull(context: Context, partition: Partition, solved: Solved) -> None:
    """The blocks count the pull as a cost, and a result does not."""
    pull = partition.network.controls.pull
    pulls = np.array([pull(solved.solution(t).control) for t in partition.periods])
    solved.costs = np.array(solved.costs, float)
    solved.costs[: len(pulls)] -= pulls
    solved.uncoupled_objective -= context.comm.sum(pulls.sum())[0] * partition.horizon.step_hours


def _steps(controls: Controls) -> Floats:
    """The mean size of each stepped control's steps."""
    return np.array([np.diff(p).mean() if len(p) > 1 else 1.0 for p in controls.positions.values()])


def nearest_steps(controls: Controls, values: Floats) -> Floats:
    """Periods by stepped controls. Each stays within its largest change of the period before."""
    rounded = np.empty_like(values)
    for column, (k, positions) in enumerate(controls.positions.items()):
        distances, reach = abs(values[:, [column]] - positions), controls.max_change[k] + _ROUNDING
        rounded[:, column] = positions[distances.argmin(axis=1)]
        last = np.nan if controls.before is None else controls.before[k]
        for period in range(len(values) if np.isfinite(reach) else 0):
            allowed = np.where(abs(positions - last) > reach, np.inf, distances[period])
            last = rounded[period, column] = positions[allowed.argmin()]
    return rounded


def _repaired(controls: Controls, rounded: Floats, values: Floats) -> Floats:
    """In each period, the controls that were forced furthest go on to their next position."""
    moves = abs(values - rounded) / _steps(controls)
    least = np.maximum(moves.max(axis=1, keepdims=True) / 2, min(_FORCED, moves.max() / 2))
    onward = np.empty_like(values)
    for column, positions in enumerate(controls.positions.values()):
        above = np.searchsorted(positions, values[:, column])
        is_rising = values[:, column] > rounded[:, column]
        onward[:, column] = positions.take(np.where(is_rising, above, above - 1), mode="clip")
    return np.where(moves >= least, onward, rounded)


CONTROLS = OuterLoop(
    "controls",
    is_asked_for=lambda settings: settings.controls.is_used,
    start=lambda *_: {"rounded": None, "is_repairing": False, "repairs": 0},
    apply=_apply,
    revise=_revise,
)
