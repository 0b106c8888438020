"""One Newton step of the AC power flow, for all lanes at once.

With the angles a, the relative changes u = dV / V and an island's imbalance d, the step solves

    [ dP/da  dP/du  -share ] [ a ]   [ P target - P ]
    [ dQ/da  dQ/du     0   ] [ u ] = [ Q target - Q ]
                             [ d ]

where a bus that holds its voltage has the row u = (V setpoint - V) / V in place of Q. The root of
each island keeps its angle, and d takes that column. Each bus's row of 2x2 blocks is formed and
eliminated in one pass, so that only the upper factor is ever stored. There is no pivoting between
blocks: a zero pivot gives NaN in that lane alone, which then fails to converge.

Voltages and mismatches are doubles. The step may be found in single precision, whose error only
slows the convergence. Lanes share the intact admittances, and each takes its lost branches out.
"""

import numpy as np

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import IDLE, Factors, Lanes, Tasks
from mpacopf.security.structure import Structure
from mpacopf.security.vectors import LANES, Vector, like, read, write

Pair = tuple[Vector, Vector]
Block = tuple[Vector, Vector, Vector, Vector]  # 2x2, by rows


@inline
def voltage_at(lanes: Lanes, lane: int, bus: Index) -> complex:
    return complex(lanes.voltage[bus, 0, lane], lanes.voltage[bus, 1, lane])


@inline
def _pair(array: Floats, index: Index) -> Pair:
    return read(array, 2 * index), read(array, 2 * index + 1)


@inline
def _pair_like(other: Floats, array: Floats, index: Index) -> Pair:
    first, second = _pair(array, index)
    return like(other, first), like(other, second)


@inline
def _block(array: Floats, index: Index) -> Block:
    return _pair(array, 2 * index) + _pair(array, 2 * index + 1)


@inline
def _put_pair(array: Floats, index: Index, first: Vector, second: Vector) -> None:
    write(array, 2 * index, first)
    write(array, 2 * index + 1, second)


@inline
def _put_block(array: Floats, index: Index, block: Block) -> None:
    _put_pair(array, 2 * index, block[0], block[1])
    _put_pair(array, 2 * index + 1, block[2], block[3])


@inline
def _take_block(array: Floats, index: Index) -> Block:
    """Leaves zeros behind."""
    block = _block(array, index)
    _put_block(array, index, (0.0, 0.0, 0.0, 0.0))
    return block


@inline
def _product(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inline
def _less_product(c: Block, a: Block, b: Block) -> Block:
    return (
        c[0] - a[0] * b[0] - a[1] * b[2],
        c[1] - a[0] * b[1] - a[1] * b[3],
        c[2] - a[2] * b[0] - a[3] * b[2],
        c[3] - a[2] * b[1] - a[3] * b[3],
    )


@inline
def _inverse(a: Block) -> Block:
    plus = 1 / (a[0] * a[3] - a[1] * a[2])
    minus = 0 - plus
    return a[3] * plus, a[1] * minus, a[2] * minus, a[0] * plus


@inline
def _residual(intact: Intact, lanes: Lanes, bus: Index) -> Pair:
    p, q = _pair(lanes.power, bus)
    p_target, q_target = _pair(lanes.target, bus)
    e, f = _pair(lanes.voltage, bus)
    held, before = read(lanes.held, bus), intact.voltage[bus]
    squared = before.real**2 + before.imag**2
    low = 0.5 - (e * e + f * f) * (0.5 / squared)
    return p_target - p, held * low + (1.0 - held) * (q_target - q)


@inline
def update_power(structure: Structure, intact: Intact, tasks: Tasks, lanes: Lanes) -> None:
    start, column = structure.admittance
    for bus in range(len(start) - 1):
        real = imaginary = like(lanes.power, 0.0)
        for entry in range(start[bus], start[bus + 1]):
            g, b = intact.admittance[entry].real, intact.admittance[entry].imag
            e, f = _pair(lanes.voltage, column[entry])
            real, imaginary = real + (g * e - b * f), imaginary + (g * f + b * e)
        e, f = _pair(lanes.voltage, bus)
        _put_pair(lanes.power, bus, e * real + f * imaginary, f * real - e * imaginary)
    for lane in range(LANES):
        remove_lost_flows(structure, intact, tasks, lanes, lane)


@inline
def lost_range(tasks: Tasks, lanes: Lanes, lane: int) -> tuple[int, int]:
    """Where a lane's branches are in `tasks.branches`."""
    if lanes.task[lane] == IDLE:
        return 0, 0
    outage = tasks.outage[lanes.task[lane]]
    return tasks.branch_start[outage], tasks.branch_start[outage + 1]


@inline
def _term(
    structure: Structure, intact: Intact, lanes: Lanes, lane: int, branch: int, corner: int
) -> tuple[Index, Index, complex]:
    """A row and a column of the admittance matrix, and the power that a branch adds there."""
    near, far = structure.ends[branch, corner // 2], structure.ends[branch, corner % 2]
    current = intact.branch_admittance[branch, corner] * voltage_at(lanes, lane, far)
    return near, far, voltage_at(lanes, lane, near) * current.conjugate()


@inline
def remove_lost_flows(
    structure: Structure, intact: Intact, tasks: Tasks, lanes: Lanes, lane: int
) -> None:
    first, last = lost_range(tasks, lanes, lane)
    for branch in tasks.branches[first:last]:
        for corner in range(4):
            near, _, power = _term(structure, intact, lanes, lane, branch, corner)
            lanes.power[near, 0, lane] -= power.real
            lanes.power[near, 1, lane] -= power.imag


@inline
def _remove_lost_terms(
    structure: Structure,
    intact: Intact,
    tasks: Tasks,
    lanes: Lanes,
    factors: Factors,
    lane: int,
    bus: int,
) -> None:
    (first, last), free = lost_range(tasks, lanes, lane), 1 - lanes.held[bus, lane]
    for branch in tasks.branches[first:last]:
        for corner in range(4):
            near, far, power = _term(structure, intact, lanes, lane, branch, corner)
            if near == bus:
                factors.row[far, 0, lane] -= power.imag
                factors.row[far, 1, lane] -= power.real
                factors.row[far, 2, lane] += free * power.real
                factors.row[far, 3, lane] -= free * power.imag


@inline
def update_mismatch(intact: Intact, lanes: Lanes) -> None:
    squares = like(lanes.mismatch, 0.0)
    for bus in range(len(intact.voltage)):
        first, second = _residual(intact, lanes, bus)
        squares = squares + (first * first + second * second)
    write(lanes.mismatch, 0, squares)


@inline
def newton_step(
    structure: Structure, intact: Intact, tasks: Tasks, lanes: Lanes, factors: Factors
) -> None:
    for bus in range(len(structure.bus)):
        _form_row(structure, intact, lanes, factors, bus)
        for lane in range(LANES if lanes.opened[bus] else 0):
            _remove_lost_terms(structure, intact, tasks, lanes, factors, lane, bus)
        _eliminate_row(structure, intact, lanes, factors, bus)
    _substitute_back(structure, lanes, factors)


@inline
def _form_row(
    structure: Structure, intact: Intact, lanes: Lanes, factors: Factors, bus: int
) -> None:
    (start, column), row = structure.admittance, factors.row
    e, f = _pair_like(row, lanes.voltage, bus)
    held = like(row, read(lanes.held, bus))
    free, minus_free = 1 - held, held - 1
    for entry in range(start[bus], start[bus + 1]):
        g, b = intact.admittance[entry].real, intact.admittance[entry].imag
        far_e, far_f = _pair_like(row, lanes.voltage, column[entry])
        real, imaginary = g * far_e - b * far_f, g * far_f + b * far_e
        p, q = e * real + f * imaginary, f * real - e * imaginary
        _put_block(row, column[entry], (q, p, minus_free * p, free * q))
    (p, q), own = _pair_like(row, lanes.power, bus), _block(row, bus)
    _put_block(row, bus, (own[0] - q, own[1] + p, own[2] + free * p, own[3] + free * q + held))


@inline
def _eliminate_row(
    structure: Structure, intact: Intact, lanes: Lanes, factors: Factors, bus: int
) -> None:
    """The residual and the pick-up's column go along as the two columns of one more block."""
    lower, (start, column), row = structure.lower, structure.upper, factors.row
    first, second = _residual(intact, lanes, bus)
    right = like(row, first), like(row, read(lanes.share, bus)), like(row, second), like(row, 0.0)
    for entry in range(lower.start[bus], lower.start[bus + 1]):
        earlier = lower.column[entry]
        factor = _take_block(row, earlier)
        right = _less_product(right, factor, _block(factors.step, earlier))
        for block in range(start[earlier], start[earlier + 1]):
            at, above = column[block], _block(factors.upper, block)
            _put_block(row, at, _less_product(_block(row, at), factor, above))
    pivot = _take_block(row, bus)
    if start[bus] == start[bus + 1]:
        pivot = 0.0 - right[1], pivot[1], 0.0 - right[3], pivot[3]
    inverse = _inverse(pivot)
    _put_block(factors.step, bus, _product(inverse, right))
    for block in range(start[bus], start[bus + 1]):
        _put_block(factors.upper, block, _product(inverse, _take_block(row, column[block])))


@inline
def _substitute_back(structure: Structure, lanes: Lanes, factors: Factors) -> None:
    start, column = structure.upper
    island, picked_up = len(structure.roots), like(factors.step, 0.0)
    for bus in range(len(start) - 2, -1, -1):
        right = _block(factors.step, bus)
        angle, rise = right[0] + right[1] * picked_up, right[2] + right[3] * picked_up
        if start[np.uint64(bus)] == start[np.uint64(bus + 1)]:
            island, picked_up, angle, rise = island - 1, right[0], like(factors.step, 0.0), right[2]
            total = read(lanes.imbalance, island) + like(lanes.imbalance, picked_up)
            write(lanes.imbalance, island, total)
        for block in range(start[np.uint64(bus)], start[np.uint64(bus + 1)]):
            factor = _block(factors.upper, block)
            far_angle, far_rise = _pair(factors.step, 2 * column[block])
            angle = angle - (factor[0] * far_angle + factor[1] * far_rise)
            rise = rise - (factor[2] * far_angle + factor[3] * far_rise)
        _put_pair(factors.step, 2 * bus, angle, rise)
        _move_voltage(lanes, bus, like(lanes.voltage, angle), like(lanes.voltage, rise))


@inline
def _move_voltage(lanes: Lanes, bus: int, angle: Vector, rise: Vector) -> None:
    """A short series turns the voltage. The next mismatch sees its error, so none is kept."""
    squared = angle * angle
    cosine = (1 + rise) * (1 - squared * (1 / 2 - squared * (1 / 24)))
    sine = (1 + rise) * angle * (1 - squared * (1 / 6 - squared * (1 / 120)))
    e, f = _pair(lanes.voltage, bus)
    _put_pair(lanes.voltage, bus, e * cosine - f * sine, e * sine + f * cosine)
