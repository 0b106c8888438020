"""The working arrays of eight power flows that advance together, one in each SIMD lane.

The last axis of a shared array is the lane, so one vector load reads the same quantity of all
eight. Lanes never mix: an outage gives the same bits whichever others are beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.simd import aligned_zeros
from mpacopf.security.intact import Complexes
from mpacopf.security.structure import Structure
from mpacopf.security.vectors import LANES

IDLE = -1


class Factors(NamedTuple):
    upper: Floats  # blocks x 4 x lanes: the Jacobian's upper factor
    row: Floats  # buses x 4 x lanes: the block row being eliminated; zero between rows
    step: Floats  # buses x 4 x lanes: the right-hand sides, and then the step


class Lanes(NamedTuple):
    voltage: Floats  # buses x (real, imaginary) x lanes
    power: Floats  # buses x (P, Q) x lanes: what flows into the network
    target: Floats  # buses x (P, Q) x lanes: what should
    held: Floats  # buses x lanes: 1 where the voltage is held, in place of Q, and else 0
    share: Floats  # buses x lanes: the part of any further imbalance that the bus picks up
    single: Factors
    double: Factors  # takes no memory until it is used
    imbalance: Floats  # islands x lanes: what the units pick up in all
    mismatch: Floats  # lanes: the sum of squares
    uncovered: Floats  # lanes x islands: the part of the imbalance beyond the units' limits
    unit_share: Floats  # lanes x units: Pmax - Pmin, or 0 for a unit that is lost
    pg: Floats  # lanes x units, before the pick-up
    moved: Floats  # lanes x units: the pick-up
    qmin: Floats  # lanes x buses
    qmax: Floats
    side: Ints  # lanes x buses: 1 at Qmax, -1 at Qmin, 0 between
    solved: Complexes  # buses: the voltages of the lane that has just finished
    opened: Ints  # buses: how many branches that end there are lost, in all lanes
    task: Ints  # lanes: the position of the outage among those asked for, or IDLE
    steps: Ints  # lanes: Newton steps on this outage
    switched: Ints  # lanes: the step at which a bus last changed sides


class Tasks(NamedTuple):
    outage: Ints  # those to solve, none of which splits the network
    branch_start: Ints  # as in `Outages`
    branches: Ints
    generator_start: Ints
    generators: Ints


def new_lanes(structure: Structure) -> Lanes:
    buses, units, islands = len(structure.bus), len(structure.unit), len(structure.roots)

    def shared(*shape: int, dtype: type = np.float64) -> Floats:
        doubles = math.prod(shape) * LANES * np.dtype(dtype).itemsize // 8
        return aligned_zeros(doubles).view(dtype).reshape(*shape, LANES)

    def factors(dtype: type) -> Factors:
        counts = len(structure.upper.column), buses, buses
        return Factors(*(shared(count, 4, dtype=dtype) for count in counts))

    return Lanes(
        voltage=shared(buses, 2),
        power=shared(buses, 2),
        target=shared(buses, 2),
        held=shared(buses),
        share=shared(buses),
        single=factors(np.float32),
        double=factors(np.float64),
        imbalance=shared(islands),
        mismatch=shared(),
        uncovered=np.zeros((LANES, islands)),
        unit_share=np.zeros((LANES, units)),
        pg=np.zeros((LANES, units)),
        moved=np.zeros((LANES, units)),
        qmin=np.zeros((LANES, buses)),
        qmax=np.zeros((LANES, buses)),
        side=np.zeros((LANES, buses), np.int8),
        solved=np.zeros(buses, complex),
        opened=np.zeros(buses, np.int32),
        task=np.full(LANES, IDLE),
        steps=np.zeros(LANES, np.int64),
        switched=np.zeros(LANES, np.int64),
    )
