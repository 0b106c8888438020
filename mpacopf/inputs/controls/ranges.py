"""The range that each control has before a file says otherwise, in the case's units."""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.controls import KINDS, SHIFT, SHUNT, TAP
from mpacopf.grid.network import Network
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c

_USUAL = {TAP: (0.9, 1.1), SHIFT: (-30.0, 30.0), SHUNT: (0.0, 0.0)}
_FORMATS_WITH_RANGES = ("PSS/E RAW",)


class Range(NamedTuple):
    min: float
    max: float
    step: float = 0.0  # counted from `min`
    positions: tuple[float, ...] = ()  # in place of a step, where they are uneven
    max_change: float = math.inf


Key = tuple[int, int]  # the kind, and the branch's row or the bus's number
Ranges = dict[Key, Range]


def ids(network: Network, kind: int) -> Ints:
    return network.buses.number if kind == SHUNT else network.branches.row


def case_values(network: Network, kind: int) -> Floats:
    if kind == SHUNT:
        return network.buses.bs * network.base_mva
    return network.branches.tap if kind == TAP else np.degrees(network.branches.shift)


def usual_range(kind: int, value: float) -> Range:
    """Widened to hold the case's value."""
    return Range(min(_USUAL[kind][0], value), max(_USUAL[kind][1], value))


def has_own_ranges(case: Case) -> bool:
    return case.format in _FORMATS_WITH_RANGES


def own_ranges(case: Case, with_locked: bool) -> Ranges:
    return {
        (KINDS.index(own.kind), own.id): Range(own.min, own.max, own.step, own.positions)
        for own in case.controls
        if with_locked or not own.locked
    }


def movable(case: Case, network: Network, kind: int) -> Ranges:
    """All of a kind that are in service. A case that states its controls moves no others."""
    labels, values = ids(network, kind).tolist(), case_values(network, kind)
    if has_own_ranges(case):
        own = own_ranges(case, with_locked=False)
        return {(kind, label): own[kind, label] for label in labels if (kind, label) in own}
    stated = case.branch[network.branches.row - 1, c.TAP] if kind == TAP else values
    return {(kind, labels[k]): usual_range(kind, values[k]) for k in np.flatnonzero(stated)}
