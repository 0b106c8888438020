"""The loop that takes outages through the lanes. A lane that finishes takes the next at once."""

import math
from typing import NamedTuple

from mpacopf.arrays import Floats, Index, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.security.findings import SECURE, VIOLATED
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import IDLE, Lanes, Tasks
from mpacopf.security.limits import (
    Limits,
    Record,
    check_balance,
    check_ratings,
    check_voltages,
    is_among,
    keep_state,
)
from mpacopf.security.newton import (
    lost_range,
    newton_step,
    remove_lost_flows,
    update_mismatch,
    update_power,
    voltage_at,
)
from mpacopf.security.response import set_side, share_imbalance, switch_sides
from mpacopf.security.structure import Structure
from mpacopf.security.vectors import LANES

TOLERANCE = 1e-6  # per unit, on the Euclidean norm of all buses' mismatches
STEPS_A_FLOW = 12  # with no bus changing sides


class Method(NamedTuple):
    precise: bool  # factorises in double precision, not in single
    max_steps: int
    settled: float  # buses change sides only where the mismatch is below this


@kernel
def solve_outages(
    structure: Structure,
    intact: Intact,
    limits: Limits,
    method: Method,
    tasks: Tasks,
    lanes: Lanes,
    record: Record,
) -> None:
    for bus in range(len(intact.load)):
        for lane in range(LANES):
            _put(lanes.target, bus, lane, -intact.load[bus])
    started, finished = 0, 0
    while finished < len(tasks.outage):
        for lane in range(LANES):
            if lanes.task[lane] == IDLE and started < len(tasks.outage):
                lanes.task[lane], started = started, started + 1
                _start(structure, intact, tasks, lanes, lane)
        _advance(structure, intact, method, tasks, lanes)
        for lane in range(LANES):
            if lanes.task[lane] == IDLE:
                continue
            solved = _is_solved(intact, method, lanes, lane)
            if solved:
                _check(structure, intact, limits, tasks, lanes, lane, record)
            if solved or _has_stalled(method, lanes, lane):
                record.steps[lanes.task[lane]] = lanes.steps[lane]
                _count_opened(structure, tasks, lanes, lane, -1)
                lanes.task[lane], finished = IDLE, finished + 1


@inline
def _advance(
    structure: Structure, intact: Intact, method: Method, tasks: Tasks, lanes: Lanes
) -> None:
    if method.precise:
        newton_step(structure, intact, tasks, lanes, lanes.double)
    else:
        newton_step(structure, intact, tasks, lanes, lanes.single)
    update_power(structure, intact, tasks, lanes)
    for lane in range(LANES):
        if lanes.task[lane] != IDLE:
            lanes.steps[lane] += 1
            share_imbalance(structure, intact, lanes, lane)
    update_mismatch(intact, lanes)


@inline
def _is_solved(intact: Intact, method: Method, lanes: Lanes, lane: int) -> bool:
    """Switches the buses that are on the wrong side, in which case the answer is no."""
    if not lanes.mismatch[lane] < method.settled**2:
        return False
    if switch_sides(intact, lanes, lane):
        lanes.switched[lane] = lanes.steps[lane]
        return False
    return bool(lanes.mismatch[lane] < TOLERANCE**2)


@inline
def _has_stalled(method: Method, lanes: Lanes, lane: int) -> bool:
    last = min(method.max_steps, lanes.switched[lane] + STEPS_A_FLOW)
    return bool(lanes.steps[lane] >= last or not math.isfinite(lanes.mismatch[lane]))


@inline
def _put(array: Floats, index: Index, lane: int, value: complex) -> None:
    array[index, 0, lane], array[index, 1, lane] = value.real, value.imag


@inline
def _start(structure: Structure, intact: Intact, tasks: Tasks, lanes: Lanes, lane: int) -> None:
    """From the intact voltages, with every bus that can in voltage control."""
    outage, lanes.steps[lane], lanes.switched[lane] = tasks.outage[lanes.task[lane]], 0, 0
    for bus in range(len(intact.voltage)):
        _put(lanes.voltage, bus, lane, intact.voltage[bus])
        _put(lanes.power, bus, lane, intact.power[bus])
    _count_opened(structure, tasks, lanes, lane, 1)
    remove_lost_flows(structure, intact, tasks, lanes, lane)
    units = tasks.generators[tasks.generator_start[outage] : tasks.generator_start[outage + 1]]
    _trip_units(structure, intact, lanes, lane, units)
    share_imbalance(structure, intact, lanes, lane)


@inline
def _count_opened(structure: Structure, tasks: Tasks, lanes: Lanes, lane: int, change: int) -> None:
    first, last = lost_range(tasks, lanes, lane)
    for branch in tasks.branches[first:last]:
        for end in range(2):
            lanes.opened[structure.ends[branch, end]] += change


@inline
def _trip_units(structure: Structure, intact: Intact, lanes: Lanes, lane: int, lost: Ints) -> None:
    units = intact.units
    for bus in intact.regulated:
        lanes.qmin[lane, bus] = lanes.qmax[lane, bus] = 0.0
    for island in range(len(structure.roots)):
        lanes.imbalance[island, lane] = 0.0
        for unit in range(structure.island_units[island], structure.island_units[island + 1]):
            if is_among(structure.unit[unit], lost):
                lanes.pg[lane, unit] = lanes.unit_share[lane, unit] = 0.0
                lanes.imbalance[island, lane] += units.pg[unit]
            else:
                lanes.pg[lane, unit] = units.pg[unit]
                lanes.unit_share[lane, unit] = units.share[unit]
                lanes.qmin[lane, structure.unit_bus[unit]] += units.qmin[unit]
                lanes.qmax[lane, structure.unit_bus[unit]] += units.qmax[unit]
    for bus in intact.regulated:
        set_side(intact, lanes, lane, bus, int(lanes.qmin[lane, bus] >= lanes.qmax[lane, bus]))


@inline
def _check(
    structure: Structure,
    intact: Intact,
    limits: Limits,
    tasks: Tasks,
    lanes: Lanes,
    lane: int,
    record: Record,
) -> None:
    for bus in range(len(lanes.solved)):
        lanes.solved[bus] = voltage_at(lanes, lane, bus)
    (first, last), before = lost_range(tasks, lanes, lane), record.found[0]
    check_ratings(structure, intact, limits, lanes, lane, tasks.branches[first:last], record)
    check_voltages(structure, intact, limits, lanes, lane, record)
    check_balance(structure, limits, lanes, lane, record)
    record.outcome[lanes.task[lane]] = VIOLATED if record.found[0] > before else SECURE
    if len(record.voltage):
        keep_state(lanes, lane, record)
