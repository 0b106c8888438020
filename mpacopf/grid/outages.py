"""Contingencies: named sets of branches and generators that are lost together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, cast

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution

UNLIMITED_RANGE = 1e6  # per unit: stands for an infinite Pmax - Pmin in a unit's share


class Outage(NamedTuple):
    name: str
    branches: Sequence[int] = ()  # indices into the network's
    generators: Sequence[int] = ()


@dataclass(frozen=True)
class Outages:
    """A list of outages in flat arrays.

    Outage k loses branches[branch_start[k] : branch_start[k + 1]], and likewise generators.
    """

    names: tuple[str, ...]
    branch_start: Ints
    branches: Ints
    generator_start: Ints
    generators: Ints

    @classmethod
    def of(cls, outages: Iterable[Outage]) -> "Outages":
        listed = list(outages)
        return cls(
            tuple(outage.name for outage in listed),
            *_flattened([outage.branches for outage in listed]),
            *_flattened([outage.generators for outage in listed]),
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: int) -> Outage:
        name = self.names[index]
        branches = self.branches[self.branch_start[index] : self.branch_start[index + 1]]
        units = self.generators[self.generator_start[index] : self.generator_start[index + 1]]
        return Outage(name, branches.tolist(), units.tolist())


@dataclass(frozen=True)
class Security:
    """The outages that a dispatch has to survive, and what may be done after one."""

    outages: Outages
    is_islanded: Bools  # by outage; those that split the network are left out
    rating: Floats  # of each branch, after an outage
    is_preventive: bool
    # How far each unit's output may move in corrective mode; infinite where there is no limit.
    reach_up: Floats
    reach_down: Floats


@dataclass(frozen=True)
class OutageState:
    """The network of one period after an outage. A lost unit gives 0."""

    outage: int  # the index in the list
    vm: Floats
    va: Floats
    pg: Floats
    # The most that it adds to the price at a bus. NaN if the dispatch was chosen without it.
    price: float = np.nan
    serves: Sequence[int] = ()  # other outages, which the same set points make secure
    # What the check of a result has found: by kind, the signed amount past each element's limit.
    past: Mapping[str, Floats] = field(default_factory=dict)
    loading: Floats = field(default_factory=lambda: np.zeros(0))  # as a share of each rating


def outage_states(point: PeriodSolution | None) -> Sequence[OutageState]:
    """Those that a solved period holds, in the order of the list."""
    return cast(Sequence[OutageState], point.added.get("outage_states", ()) if point else ())


def with_outage_states(point: PeriodSolution, states: Iterable[OutageState]) -> PeriodSolution:
    ordered = sorted(states, key=lambda state: state.outage)
    return point.updated(outage_states=cast(Floats, ordered))


def branch_outages(network: Network) -> list[Outage]:
    rows = network.branches.row.tolist()
    return [Outage(f"branch {row}", branches=(index,)) for index, row in enumerate(rows)]


def generator_outages(network: Network) -> list[Outage]:
    rows = network.generators.row.tolist()
    return [Outage(f"gen {row}", generators=(index,)) for index, row in enumerate(rows)]


def _flattened(groups: list[Sequence[int]]) -> tuple[Ints, Ints]:
    """What a group names twice is lost once."""
    distinct = [sorted(set(group)) for group in groups]
    start = np.cumsum([0, *map(len, distinct)], dtype=np.int64)
    return start, np.fromiter(chain.from_iterable(distinct), np.int64)
