"""One Newton step of the AC power flow, for all lanes at once.

With the angles a, the relative changes u = dV / V and an island's imbalance d, the step solves

    [ dP/da  dP/du  -share ] [ a ]   [ P target - P ]
    [ dQ/da  dQ/du     0   ] [ u ] = [ Q target - Q ]
                             [ d ]

where a bus that holds its voltage has the row u = (V setpoint - V) / V in place of Q. The root of
each island keeps its angle, and d takes that column. Each bus's row of 2x2 blocks is formed and
eliminated in one pass, so that only the upper factor is ever stored. There is no pivoting between
blocks: a zero pivot gives NaN in that lane alone, which then fails to converge.
"""

import numpy as np

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline
from mpacopf.nlp.simd import Rows as Block
from mpacopf.nlp.simd import Vector, load, rows_at, splat, store, vector
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import Lanes
from mpacopf.security.structure import Structure

Pair = tuple[Vector, Vector]


@inline
def _pair(array: Floats, index: Index) -> Pair:
    return load(array, 8 * index), load(array, 8 * index + 4)


@inline
def _put_pair(array: Floats, index: Index, first: Vector, second: Vector) -> None:
    store(array, 8 * index, first)
    store(array, 8 * index + 4, second)


@inline
def _put_block(array: Floats, index: Index, block: Block) -> None:
    _put_pair(array, 2 * index, block[0], block[1])
    _put_pair(array, 2 * index + 1, block[2], block[3])


@inline
def _take_block(array: Floats, index: Index) -> Block:
    """Leaves zeros behind."""
    block, zero = rows_at(array, 16 * index), splat(0.0)
    _put_block(array, index, (zero, zero, zero, zero))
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
    det = a[0] * a[3] - a[1] * a[2]
    plus = vector(1 / det[0], 1 / det[1], 1 / det[2], 1 / det[3])
    minus = splat(0.0) - plus
    return a[3] * plus, a[1] * minus, a[2] * minus, a[0] * plus


@inline
def _residual(intact: Intact, lanes: Lanes, bus: Index) -> Pair:
    p, q = _pair(lanes.power, bus)
    p_target, q_target = _pair(lanes.target, bus)
    e, f = _pair(lanes.voltage, bus)
    held, before = load(lanes.held, 4 * bus), intact.voltage[bus]
    squared = before.real**2 + before.imag**2
    low = splat(0.5) - (e * e + f * f) * splat(0.5 / squared)
    return p_target - p, held * low + (splat(1.0) - held) * (q_target - q)


@inline
def update_power(structure: Structure, lanes: Lanes) -> None:
    start, column = structure.admittance
    for bus in range(len(start) - 1):
        real, imaginary = splat(0.0), splat(0.0)
        for entry in range(start[bus], start[bus + 1]):
            g, b = _pair(lanes.admittance, entry)
            e, f = _pair(lanes.voltage, column[entry])
            real, imaginary = real + (g * e - b * f), imaginary + (g * f + b * e)
        e, f = _pair(lanes.voltage, bus)
        _put_pair(lanes.power, bus, e * real + f * imaginary, f * real - e * imaginary)


@inline
def update_mismatch(intact: Intact, lanes: Lanes) -> None:
    squares = splat(0.0)
    for bus in range(len(intact.voltage)):
        first, second = _residual(intact, lanes, bus)
        squares = squares + (first * first + second * second)
    store(lanes.mismatch, 0, squares)


@inline
def newton_step(structure: Structure, intact: Intact, lanes: Lanes) -> None:
    for bus in range(len(structure.bus)):
        _form_row(structure, lanes, bus)
        _eliminate_row(structure, intact, lanes, bus)
    _substitute_back(structure, lanes)


@inline
def _form_row(structure: Structure, lanes: Lanes, bus: int) -> None:
    start, column = structure.admittance
    e, f = _pair(lanes.voltage, bus)
    held = load(lanes.held, 4 * bus)
    free, minus_free = splat(1.0) - held, held - splat(1.0)
    for entry in range(start[bus], start[bus + 1]):
        g, b = _pair(lanes.admittance, entry)
        far_e, far_f = _pair(lanes.voltage, column[entry])
        real, imaginary = g * far_e - b * far_f, g * far_f + b * far_e
        p, q = e * real + f * imaginary, f * real - e * imaginary
        _put_block(lanes.row, column[entry], (q, p, minus_free * p, free * q))
    p, q = _pair(lanes.power, bus)
    own = rows_at(lanes.row, 16 * bus)
    _put_block(
        lanes.row, bus, (own[0] - q, own[1] + p, own[2] + free * p, own[3] + free * q + held)
    )


@inline
def _eliminate_row(structure: Structure, intact: Intact, lanes: Lanes, bus: int) -> None:
    """The residual and the pick-up's column go along as the two columns of one more block."""
    lower, (start, column), row = structure.lower, structure.upper, lanes.row
    first, second = _residual(intact, lanes, bus)
    right = first, load(lanes.share, 4 * bus), second, splat(0.0)
    for entry in range(lower.start[bus], lower.start[bus + 1]):
        earlier = lower.column[entry]
        factor = _take_block(row, earlier)
        right = _less_product(right, factor, rows_at(lanes.step, 16 * earlier))
        for block in range(start[earlier], start[earlier + 1]):
            at, above = column[block], rows_at(lanes.upper, 16 * block)
            _put_block(row, at, _less_product(rows_at(row, 16 * at), factor, above))
    pivot = _take_block(row, bus)
    if start[bus] == start[bus + 1]:
        pivot = splat(0.0) - right[1], pivot[1], splat(0.0) - right[3], pivot[3]
    inverse = _inverse(pivot)
    _put_block(lanes.step, bus, _product(inverse, right))
    for block in range(start[bus], start[bus + 1]):
        _put_block(lanes.upper, block, _product(inverse, _take_block(row, column[block])))


@inline
def _substitute_back(structure: Structure, lanes: Lanes) -> None:
    start, column = structure.upper
    island, picked_up = len(structure.roots), splat(0.0)
    for bus in range(len(start) - 2, -1, -1):
        right = rows_at(lanes.step, 16 * bus)
        angle, rise = right[0] + right[1] * picked_up, right[2] + right[3] * picked_up
        if start[np.uint64(bus)] == start[np.uint64(bus + 1)]:
            island, picked_up, angle, rise = island - 1, right[0], splat(0.0), right[2]
            store(lanes.imbalance, 4 * island, load(lanes.imbalance, 4 * island) + picked_up)
        for block in range(start[np.uint64(bus)], start[np.uint64(bus + 1)]):
            factor = rows_at(lanes.upper, 16 * block)
            far_angle, far_rise = _pair(lanes.step, 2 * column[block])
            angle = angle - (factor[0] * far_angle + factor[1] * far_rise)
            rise = rise - (factor[2] * far_angle + factor[3] * far_rise)
        _put_pair(lanes.step, 2 * bus, angle, rise)
        _move_voltage(lanes, bus, angle, rise)


@inline
def _move_voltage(lanes: Lanes, bus: int, angle: Vector, rise: Vector) -> None:
    """A short series turns the voltage. The next mismatch sees its error, so none is kept."""
    one, squared = splat(1.0), angle * angle
    cosine = (one + rise) * (one - squared * (splat(1 / 2) - squared * splat(1 / 24)))
    sine = (one + rise) * angle * (one - squared * (splat(1 / 6) - squared * splat(1 / 120)))
    e, f = _pair(lanes.voltage, bus)
    _put_pair(lanes.voltage, bus, e * cosine - f * sine, e * sine + f * cosine)
