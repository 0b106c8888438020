"""What every period and outage shares: the elimination order and the sparse patterns.

Kernels number the buses in elimination order, in which each island is a run that ends with its
root. They number the units in the order of their buses.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Ints
from mpacopf.grid.network import Network
from mpacopf.nlp.pattern import analyse, indices


class Rows(NamedTuple):
    start: Ints  # buses + 1
    column: Ints  # rising within a row


class Structure(NamedTuple):
    admittance: Rows
    lower: Rows  # the Jacobian's factors, in 2x2 blocks, without their diagonals
    upper: Rows
    bus: Ints  # buses: the index in the network
    place: Ints  # buses: the inverse of `bus`
    diagonal: Ints  # buses: the entry of the admittance matrix
    ends: Ints  # branches x 2: the from and the to bus
    entries: Ints  # branches x 4: from-from, from-to, to-from and to-to in the admittance matrix
    unit: Ints  # units: the index in the network
    unit_bus: Ints  # units
    island_units: Ints  # islands + 1: where each one's units start
    roots: Ints  # islands


def analyse_network(network: Network) -> Structure:
    count, branches = len(network.buses), network.branches
    place, pattern = analyse(count, branches.from_bus, branches.to_bus)
    place = place.astype(np.int64)
    row = np.repeat(np.arange(count), np.diff(pattern.start))
    column = pattern.column.astype(np.int64)
    row, column = row[row != column], column[row != column]
    start, end = place[branches.from_bus], place[branches.to_bus]
    keys = np.column_stack([start, start, end, end]) * count + np.column_stack([start, end] * 2)
    diagonal = np.arange(count) * (count + 1)
    stored = np.union1d(keys, diagonal)
    unit = np.argsort(place[network.generators.bus], kind="stable")
    unit_bus = place[network.generators.bus[unit]]
    roots = np.setdiff1d(np.arange(count), row)
    return Structure(
        admittance=_rows(stored, count),
        lower=_rows(np.sort(column * count + row), count),
        upper=_rows(row * count + column, count),
        bus=indices(np.argsort(place)),
        place=indices(place),
        diagonal=indices(np.searchsorted(stored, diagonal)),
        ends=indices(np.column_stack([start, end])),
        entries=indices(np.searchsorted(stored, keys)),
        unit=indices(unit),
        unit_bus=indices(unit_bus),
        island_units=indices(np.searchsorted(unit_bus, np.append(0, roots + 1))),
        roots=indices(roots),
    )


def _rows(keys: Ints, count: int) -> Rows:
    """From the sorted values of row * count + column."""
    return Rows(indices(np.searchsorted(keys, np.arange(count + 1) * count)), indices(keys % count))
