"""Compare one lane's solved power flow with the limits that hold after an outage."""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Index, Ints
from mpacopf.nlp.jit import inline
from mpacopf.security.findings import P_BALANCE, RATING, VOLTAGE
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import Lanes
from mpacopf.security.structure import Structure


class Limits(NamedTuple):
    rated: Ints  # the branches with a rating
    rating: Floats  # branches
    tolerance: float  # per unit


class Record(NamedTuple):
    """What the kernel writes. A task is a position among the outages asked for."""

    outcome: Ints  # tasks; left as it was where there is no solution
    steps: Ints  # tasks
    extremes: Floats  # tasks x (largest loading, lowest voltage, highest voltage)
    found: Ints  # one number: the violations, of which only `capacity` are kept
    places: Ints  # capacity x (task, kind, element)
    sizes: Floats  # capacity x (value, limit)
    voltage: np.ndarray  # tasks x buses, complex; no rows unless the states are wanted
    power: np.ndarray
    pg: Floats  # tasks x units; likewise


@inline
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@inline
def _note(record: Record, task: int, kind: int, element: Index, value: float, limit: float) -> None:
    at = record.found[0]
    record.found[0] += 1
    if at < len(record.places):
        record.places[at, 0], record.places[at, 1], record.places[at, 2] = task, kind, element
        record.sizes[at, 0], record.sizes[at, 1] = value, limit


@inline
def check_ratings(
    structure: Structure,
    intact: Intact,
    limits: Limits,
    lanes: Lanes,
    lane: int,
    lost: Ints,
    record: Record,
) -> None:
    task, largest, y = lanes.task[lane], -1.0, intact.branch_admittance
    for branch in limits.rated:
        near = lanes.solved[structure.ends[branch, 0]]
        far = lanes.solved[structure.ends[branch, 1]]
        squared = max(
            _squared(near) * _squared(y[branch, 0] * near + y[branch, 1] * far),
            _squared(far) * _squared(y[branch, 2] * near + y[branch, 3] * far),
        )
        rating = limits.rating[branch]
        if squared > min(largest, 1.0) * rating**2 and not is_among(branch, lost):
            largest = max(largest, squared / rating**2)
            if math.sqrt(squared) > rating + limits.tolerance:
                _note(record, task, RATING, branch, math.sqrt(squared), rating)
    record.extremes[task, 0] = math.sqrt(largest) if largest >= 0 else math.nan


@inline
def is_among(element: Index, lost: Ints) -> bool:
    found = False
    for other in lost:
        found |= other == element
    return found


@inline
def check_voltages(
    structure: Structure, intact: Intact, limits: Limits, lanes: Lanes, lane: int, record: Record
) -> None:
    task, lowest, highest = lanes.task[lane], math.inf, 0.0
    for bus in range(len(structure.bus)):
        squared, vmin, vmax = _squared(lanes.solved[bus]), intact.vmin[bus], intact.vmax[bus]
        lowest, highest = min(lowest, squared), max(highest, squared)
        if squared < vmin**2 or squared > vmax**2:
            vm, limit = math.sqrt(squared), vmin if squared < vmin**2 else vmax
            if abs(vm - limit) > limits.tolerance:
                _note(record, task, VOLTAGE, structure.bus[bus], vm, limit)
    record.extremes[task, 1], record.extremes[task, 2] = math.sqrt(lowest), math.sqrt(highest)


@inline
def check_balance(
    structure: Structure, limits: Limits, lanes: Lanes, lane: int, record: Record
) -> None:
    for island, root in enumerate(structure.roots):
        uncovered = lanes.uncovered[lane, island]
        if abs(uncovered) > limits.tolerance:
            _note(record, lanes.task[lane], P_BALANCE, structure.bus[root], uncovered, 0.0)


@inline
def keep_state(lanes: Lanes, lane: int, record: Record) -> None:
    task = lanes.task[lane]
    for bus in range(record.voltage.shape[1]):
        record.voltage[task, bus] = lanes.solved[bus]
        record.power[task, bus] = complex(lanes.power[bus, 0, lane], lanes.power[bus, 1, lane])
    for unit in range(record.pg.shape[1]):
        record.pg[task, unit] = lanes.pg[lane, unit] + lanes.moved[lane, unit]
