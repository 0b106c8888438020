"""The loop that takes outages through the lanes. A lane that finishes takes the next at once."""

from typing import NamedTuple

from mpacopf.arrays import Floats, Index, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.security.findings import DIVERGED, SECURE, VIOLATED
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import IDLE, LANES, Lanes
from mpacopf.security.limits import (
    Limits,
    Record,
    check_balance,
    check_ratings,
    check_voltages,
    is_among,
    keep_state,
)
from mpacopf.security.newton import newton_step, update_mismatch, update_power
from mpacopf.security.response import set_side, share_imbalance, switch_all, switch_worst
from mpacopf.security.structure import Structure

TOLERANCE = 1e-6  # per unit, on the Euclidean norm of all buses' mismatches
# At first every bus changes sides at every step. That is quick, but it can cycle or overshoot, so
# an outage that it leaves unsolved starts again, and switches only between solved flows.
EAGER_STEPS = 15
STEPS_A_FLOW = 12
MAX_STEPS = 150
SETTLED = 1e-3  # the mismatch below which a flow shows which buses should switch


class Tasks(NamedTuple):
    outage: Ints  # those to solve, none of which splits the network
    branch_start: Ints  # as in `Outages`
    branches: Ints
    generator_start: Ints
    generators: Ints


@kernel
def solve_outages(
    structure: Structure, intact: Intact, limits: Limits, tasks: Tasks, lanes: Lanes, record: Record
) -> None:
    _load_period(intact, lanes)
    started, finished = 0, 0
    while finished < len(tasks.outage):
        for lane in range(LANES):
            if lanes.task[lane] == IDLE and started < len(tasks.outage):
                lanes.task[lane], lanes.steps[lane] = started, 0
                started += 1
            if lanes.task[lane] != IDLE and lanes.steps[lane] in (0, EAGER_STEPS):
                _start(structure, intact, tasks, lanes, lane)
        newton_step(structure, intact, lanes)
        update_power(structure, lanes)
        for lane in range(LANES):
            if lanes.task[lane] != IDLE:
                share_imbalance(structure, intact, lanes, lane)
        update_mismatch(intact, lanes)
        for lane in range(LANES):
            if lanes.task[lane] != IDLE and _is_finished(intact, lanes, lane):
                _finish(structure, intact, limits, tasks, lanes, lane, record)
                finished += 1


@inline
def _is_finished(intact: Intact, lanes: Lanes, lane: int) -> bool:
    """Counts the step and switches buses. A lane that is finished but unsolved has diverged."""
    lanes.steps[lane] += 1
    steps, switched = lanes.steps[lane], False
    if steps >= MAX_STEPS:
        lanes.mismatch[lane] = 1.0
        return True
    if steps <= EAGER_STEPS:
        switched = switch_all(intact, lanes, lane)
    elif lanes.mismatch[lane] < SETTLED**2:
        switched = switch_worst(intact, lanes, lane)
    if switched:
        lanes.switched[lane] = steps
        return False
    stalled = steps > EAGER_STEPS and steps - lanes.switched[lane] >= STEPS_A_FLOW
    return bool(stalled or lanes.mismatch[lane] < TOLERANCE**2)


@inline
def _put(array: Floats, index: Index, lane: int, value: complex) -> None:
    array[index, 0, lane], array[index, 1, lane] = value.real, value.imag


@inline
def _subtract(array: Floats, index: Index, lane: int, value: complex) -> None:
    array[index, 0, lane] -= value.real
    array[index, 1, lane] -= value.imag


@inline
def _load_period(intact: Intact, lanes: Lanes) -> None:
    for entry in range(len(intact.admittance)):
        for lane in range(LANES):
            _put(lanes.admittance, entry, lane, intact.admittance[entry])
    for bus in range(len(intact.load)):
        for lane in range(LANES):
            _put(lanes.target, bus, lane, -intact.load[bus])


@inline
def _start(structure: Structure, intact: Intact, tasks: Tasks, lanes: Lanes, lane: int) -> None:
    """From the intact voltages, with every bus that can in voltage control."""
    outage, lanes.switched[lane] = tasks.outage[lanes.task[lane]], lanes.steps[lane]
    branches = tasks.branches[tasks.branch_start[outage] : tasks.branch_start[outage + 1]]
    units = tasks.generators[tasks.generator_start[outage] : tasks.generator_start[outage + 1]]
    for bus in range(len(intact.voltage)):
        _put(lanes.voltage, bus, lane, intact.voltage[bus])
        _put(lanes.power, bus, lane, intact.power[bus])
    _restore_branches(structure, intact, lanes, lane, branches)
    for branch in branches:
        _open_branch(structure, intact, lanes, lane, branch)
    _trip_units(structure, intact, lanes, lane, units)
    share_imbalance(structure, intact, lanes, lane)


@inline
def _open_branch(
    structure: Structure, intact: Intact, lanes: Lanes, lane: int, branch: int
) -> None:
    for corner in range(4):
        near, far = structure.ends[branch, corner // 2], structure.ends[branch, corner % 2]
        admittance = intact.branch_admittance[branch, corner]
        _subtract(lanes.admittance, structure.entries[branch, corner], lane, admittance)
        flow = intact.voltage[near] * (admittance * intact.voltage[far]).conjugate()
        _subtract(lanes.power, near, lane, flow)


@inline
def _restore_branches(
    structure: Structure, intact: Intact, lanes: Lanes, lane: int, lost: Ints
) -> None:
    for branch in lost:
        for corner in range(4):
            entry = structure.entries[branch, corner]
            _put(lanes.admittance, entry, lane, intact.admittance[entry])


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
def _finish(
    structure: Structure,
    intact: Intact,
    limits: Limits,
    tasks: Tasks,
    lanes: Lanes,
    lane: int,
    record: Record,
) -> None:
    task, before = lanes.task[lane], record.found[0]
    outage = tasks.outage[task]
    lost = tasks.branches[tasks.branch_start[outage] : tasks.branch_start[outage + 1]]
    record.outcome[task], record.steps[task] = DIVERGED, lanes.steps[lane]
    if lanes.mismatch[lane] < TOLERANCE**2:
        check_ratings(structure, intact, limits, lanes, lane, lost, record)
        check_voltages(structure, intact, limits, lanes, lane, record)
        check_balance(structure, limits, lanes, lane, record)
        record.outcome[task] = VIOLATED if record.found[0] > before else SECURE
        if len(record.voltage):
            keep_state(lanes, lane, record)
    _restore_branches(structure, intact, lanes, lane, lost)
    lanes.task[lane] = IDLE
