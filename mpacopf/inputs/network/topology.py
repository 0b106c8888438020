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
    switched_on: Bools  # by its own status
    on: Bools  # and with every end at a live bus


@dataclass(frozen=True)
class Topology:
    """Masks over the rows of the case. It can be made of any case, however wrong its data."""

    live: Bools  # buses that are not of type 4
    island: Ints  # for each bus, the first bus row of its island
    gens: Attached
    branches: Attached
    dc_lines: Attached
    supplied: Bools  # buses whose island has a generator, another source or the end of a DC line
    loaded: Bools  # buses whose island has load


def find_topology(case: Case, source_buses: Floats) -> Topology:
    """`source_buses` are the numbers of the buses at which other devices can supply power."""
    numbers = case.bus[:, c.BUS_I]
    live = case.bus[:, c.BUS_TYPE] != c.NONE

    def attach(table: Floats, terminals: list[int], in_service: Bools) -> Attached:
        ends = positions(numbers, table[:, terminals].T)
        return Attached(ends, in_service, in_service & ((ends >= 0) & live[ends]).all(axis=0))

    gens = attach(case.gen, [c.GEN_BUS], case.gen[:, c.GEN_STATUS] > 0)
    # MATPOWER takes a negative status as in service for branches alone.
    branches = attach(case.branch, [c.F_BUS, c.T_BUS], case.branch[:, c.BR_STATUS] != 0)
    dcline = dc_line_table(case)
    dc_lines = attach(dcline, [c.DC_F_BUS, c.DC_T_BUS], dcline[:, c.DC_STATUS] > 0)
    island = components(len(numbers), branches.ends[:, branches.on])
    sources = np.isin(numbers, source_buses)
    sources[gens.ends[:, gens.on]] = True
    sources[dc_lines.ends[:, dc_lines.on]] = True
    loads = (case.bus[:, [c.PD, c.QD]] != 0).any(axis=1)
    supplied, loaded = (np.isin(island, island[marked & live]) for marked in (sources, loads))
    return Topology(live, island, gens, branches, dc_lines, supplied, loaded)


def dc_line_table(case: Case) -> Floats:
    return np.zeros((0, c.DC_LOSS1 + 1)) if case.dcline is None else case.dcline


def dc_flow_limits(dcline: Floats) -> Floats:
    """The least and most PF. A negative limit is on PT, the end that then sends, as in MATPOWER."""
    limits = dcline[:, [c.DC_PMIN, c.DC_PMAX]].T
    at_from_end = (limits + dcline[:, c.DC_LOSS0]) / (1 - dcline[:, c.DC_LOSS1])
    return np.where(limits < 0, at_from_end, limits)


def positions(numbers: Floats | Ints, wanted: Floats | Ints) -> Ints:
    """Where each wanted bus number stands in `numbers`; -1 where it does not."""
    order = np.argsort(numbers, kind="stable")
    found = order[np.searchsorted(numbers[order], wanted).clip(max=len(numbers) - 1)]
    return np.where(numbers[found] == wanted, found, -1)


def components(size: int, edges: Ints) -> Ints:
    """Each node's lowest connected node. Importing scipy's version would take longer than this."""
    root = np.arange(size)
    while True:
        low, high = np.sort(root[edges], axis=0)
        if (low == high).all():
            return root
        np.minimum.at(root, high, low)
        while (root != root[root]).any():
            root = root[root]
