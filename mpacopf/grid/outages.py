"""Contingencies: named sets of branches and generators that are lost together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Ints
from mpacopf.grid.network import Network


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
