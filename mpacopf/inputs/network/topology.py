"""Which rows of a case are in service, and the islands that they form."""

from dataclasses import dataclass

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c


@dataclass(frozen=True)
class Attached:
    """Equipment by row of its table. `ends` holds rows of the bus table, -1 for an unknown bus."""

    ends: Ints  # terminals x rows
    on: Bools


@dataclass(frozen=True)
class Topology:
    """Masks over the rows of the case. It can be made of any case, however wrong its data."""

    live: Bools  # buses that are not of type 4
    island: Ints  # for each bus, the first bus row of its island
    gens: Attached
    branches: Attached
    dc_lines: Attached
    supplied: Bools  # buses whose island has a generator, storage or the end of a DC line
    loaded: Bools  # buses whose island has load


def find_topology(case: Case, storage_buses: Floats) -> Topology:
    """`storage_buses` are the bus numbers of the storage in service."""
    numbers = case.bus[:, c.BUS_I]
    live = case.bus[:, c.BUS_TYPE] != c.NONE

    def attach(table: Floats, terminals: list[int], status: int) -> Attached:
        ends = positions(numbers, table[:, terminals].T)
        return Attached(ends, (table[:, status] > 0) & ((ends >= 0) & live[ends]).all(axis=0))

    gens = attach(case.gen, [c.GEN_BUS], c.GEN_STATUS)
    branches = attach(case.branch, [c.F_BUS, c.T_BUS], c.BR_STATUS)
    dc_lines = attach(dc_line_table(case), [c.DC_F_BUS, c.DC_T_BUS], c.DC_STATUS)
    island = _components(len(numbers), branches.ends[:, branches.on])
    sources = np.isin(numbers, storage_buses)
    sources[gens.ends[:, gens.on]] = True
    sources[dc_lines.ends[:, dc_lines.on]] = True
    loads = (case.bus[:, [c.PD, c.QD]] != 0).any(axis=1)
    supplied, loaded = (np.isin(island, island[marked & live]) for marked in (sources, loads))
    return Topology(live, island, gens, branches, dc_lines, supplied, loaded)


def dc_line_table(case: Case) -> Floats:
    return np.zeros((0, c.DC_LOSS1 + 1)) if case.dcline is None else case.dcline


def positions(numbers: Floats | Ints, wanted: Floats) -> Ints:
    """Where each wanted bus number stands in `numbers`; -1 where it does not."""
    order = np.argsort(numbers, kind="stable")
    found = order[np.searchsorted(numbers[order], wanted).clip(max=len(numbers) - 1)]
    return np.where(numbers[found] == wanted, found, -1)


def _components(size: int, edges: Ints) -> Ints:
    """Each node's lowest connected node. Importing scipy's version would take longer than this."""
    root = np.arange(size)
    while True:
        low, high = np.sort(root[edges], axis=0)
        if (low == high).all():
            return root
        np.minimum.at(root, high, low)
        while (root != root[root]).any():
            root = root[root]
