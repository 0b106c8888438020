"""How the units of one lane respond: shared pick-up, and voltage control within reactive limits."""

import math

from mpacopf.arrays import Floats, Index
from mpacopf.nlp.jit import inline
from mpacopf.security.intact import Intact
from mpacopf.security.lanes import Lanes
from mpacopf.security.structure import Structure

# Per unit. A bus changes sides only beyond these, so that rounding cannot flip it to and fro.
REACTIVE_MARGIN = 1e-6
VOLTAGE_MARGIN = 1e-8


@inline
def share_imbalance(structure: Structure, intact: Intact, lanes: Lanes, lane: int) -> None:
    """Sets each bus's active target, and its share of any further imbalance."""
    for bus in intact.regulated:
        lanes.target[bus, 0, lane], lanes.share[bus, lane] = -intact.load[bus].real, 0.0
    for island, root in enumerate(structure.roots):
        lanes.target[root, 0, lane], lanes.share[root, lane] = -intact.load[root].real, 0.0
        _share_in_island(structure, intact, lanes, lane, island)


@inline
def _share_in_island(
    structure: Structure, intact: Intact, lanes: Lanes, lane: int, island: int
) -> None:
    """What no unit has room for is spread all the same, so that the flows can be reported."""
    first, last = structure.island_units[island], structure.island_units[island + 1]
    imbalance = lanes.imbalance[island, lane]
    room = intact.units.room_up if imbalance >= 0 else intact.units.room_down
    level, free, left = _fill(lanes, lane, first, last, room, abs(imbalance))
    lanes.uncovered[lane, island] = left = math.copysign(left, imbalance)
    total = free
    if free == 0:
        for unit in range(first, last):
            total += lanes.unit_share[lane, unit]
    if total == 0:
        root = structure.roots[island]
        lanes.target[root, 0, lane], lanes.share[root, lane] = left - intact.load[root].real, 1.0
    scale = 1 / total if total else 0.0
    for unit in range(first, last):
        share, bus = lanes.unit_share[lane, unit], structure.unit_bus[unit]
        further = share * scale if free == 0 or level * share < room[unit] else 0.0
        lanes.moved[lane, unit] = math.copysign(min(level * share, room[unit]), imbalance)
        output = lanes.pg[lane, unit] + lanes.moved[lane, unit] + further * left
        lanes.target[bus, 0, lane] += output
        lanes.share[bus, lane] += further


@inline
def _fill(
    lanes: Lanes, lane: int, first: Index, last: Index, room: Floats, amount: float
) -> tuple[float, float, float]:
    """The level at which min(level * share, room) sums to the amount, the shares of the units
    that still have room there, and what is left when none has."""
    level, known = 0.0, -1
    while True:
        full, free, taken = 0, 0.0, 0.0
        for unit in range(first, last):
            share = lanes.unit_share[lane, unit]
            has_room = level * share < room[unit]
            full += not has_room
            free += share if has_room else 0.0
            taken += 0.0 if has_room else room[unit] * (share > 0)
        if free == 0:
            return level, free, amount - taken
        if full <= known:
            return level, free, 0.0
        level, known = max(level, (amount - taken) / free), full


@inline
def set_side(intact: Intact, lanes: Lanes, lane: int, bus: Index, side: int) -> None:
    limit = lanes.qmax[lane, bus] if side > 0 else lanes.qmin[lane, bus]
    lanes.side[lane, bus], lanes.held[bus, lane] = side, side == 0
    lanes.target[bus, 1, lane] = (limit if side else 0.0) - intact.load[bus].imag


@inline
def switch_sides(intact: Intact, lanes: Lanes, lane: int) -> bool:
    """Moves every bus to the side that it belongs on. Says whether any moved."""
    switched = False
    for bus in intact.regulated:
        side = _due_side(intact, lanes, lane, bus)
        if side != lanes.side[lane, bus]:
            set_side(intact, lanes, lane, bus, side)
            switched = True
    return switched


@inline
def _due_side(intact: Intact, lanes: Lanes, lane: int, bus: Index) -> int:
    """A bus at Qmax returns to voltage control once its voltage is above the setpoint."""
    side, qmin, qmax = int(lanes.side[lane, bus]), lanes.qmin[lane, bus], lanes.qmax[lane, bus]
    if side == 0:
        output = lanes.power[bus, 1, lane] + intact.load[bus].imag
        return int(output > qmax + REACTIVE_MARGIN) - int(output < qmin - REACTIVE_MARGIN)
    before = intact.voltage[bus]
    squared = lanes.voltage[bus, 0, lane] ** 2 + lanes.voltage[bus, 1, lane] ** 2
    above = (squared - before.real**2 - before.imag**2) / 2
    return 0 if qmin < qmax and side * above > VOLTAGE_MARGIN else side
