"""Find the branches and generators that a list names, and gather them under each outage's name."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from mpacopf.arrays import Ints
from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Outage
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.tabular.names import quoted
from mpacopf.inputs.validation import listing

Place = tuple[int, ...]  # a generator's bus, or a branch's two in rising order
Labelled = list[tuple[str | None, int]]  # circuit or machine id, where it is known, and row


class EntryError(Exception):
    """What is wrong with the entry being read. `at_line` adds where it is."""


@contextmanager
def at_line(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except EntryError as error:
        raise InputError(str(error), path, line) from None


class Equipment:
    """Elements are rows of the case, from 1, whether they are in service or not."""

    def __init__(self, case: Case, network: Network) -> None:
        self.case, self.network = case, network
        self._lost: dict[str, dict[str, list[int]]] = {}

    def open(self, name: str) -> dict[str, list[int]]:
        return self._lost.setdefault(name, {"branch": [], "gen": []})

    def has(self, name: str) -> bool:
        return name in self._lost

    def lose(self, name: str, table: str, row: int) -> None:
        count = len(self.case.branch if table == "branch" else self.case.gen)
        if not 1 <= row <= count:
            raise EntryError(
                f"the case has no {table} {row}: its rows are 1 to {count}; is this list for "
                "another case?"
            )
        self.open(name)[table].append(row)

    def outages(self) -> tuple[list[Outage], list[str]]:
        """What was gathered, and notes on the equipment that is out of service already."""
        notes, found = [], []
        for table, part in (("branch", self.network.branches), ("gen", self.network.generators)):
            index = {row: i for i, row in enumerate(part.row.tolist())}
            groups = [lost[table] for lost in self._lost.values()]
            found.append([[index[row] for row in rows if row in index] for rows in groups])
            if idle := sorted({row for rows in groups for row in rows if row not in index}):
                notes.append(
                    f"out of service already, so its loss changes nothing: {table} {listing(idle)}"
                )
        return [Outage(*fields) for fields in zip(self._lost, *found, strict=True)], notes

    def branch(self, one: int, other: int, circuit: str | None) -> int:
        """With no circuit, there must be only one."""
        self._require_buses(one, other)
        between = self._branches.get((min(one, other), max(one, other)), [])
        return _pick(between, circuit, "branch", f"between buses {one} and {other}", "circuit")

    def machine(self, bus: int, label: str | None) -> int:
        self._require_buses(bus)
        return _pick(self._machines.get((bus,), []), label, "generator", f"at bus {bus}", "id")

    def attached(self, bus: int) -> list[int]:
        """The branches at a bus."""
        self._require_buses(bus)
        ends = self.case.branch[:, [c.F_BUS, c.T_BUS]]
        return list((np.flatnonzero((ends == bus).any(axis=1)) + 1).tolist())

    def windings(self, buses: list[int], circuit: str) -> list[int]:
        """The branches from three buses to the star point of their transformer."""
        ends = self.case.branch[:, [c.F_BUS, c.T_BUS]].astype(int)
        neighbours = [
            set(ends[np.array(self.attached(b), int) - 1].ravel().tolist()) for b in buses
        ]
        for star in sorted(set.intersection(*neighbours) - set(buses)):
            rows = self.attached(star)
            label = {
                row: text for text, row in self._branches[min(star, buses[0]), max(star, buses[0])]
            }
            if len(rows) == 3 and _tidy(circuit) in label.values():
                return rows
        raise EntryError(
            f"the case has no three-winding transformer between buses {listing(buses)} with "
            f"circuit {quoted([circuit])}"
        )

    def _require_buses(self, *buses: int) -> None:
        for bus in buses:
            if bus not in self._buses:
                raise EntryError(f"the case has no bus {bus}; is this list for another case?")

    @cached_property
    def _buses(self) -> set[int]:
        return set(self.case.bus[:, c.BUS_I].astype(int).tolist())

    @cached_property
    def _branches(self) -> dict[Place, Labelled]:
        ends = np.sort(self.case.branch[:, [c.F_BUS, c.T_BUS]]).astype(int)
        labels = self.network.identifiers.get("branches", {}).get("circuit")
        return _by_place(ends, self.network.branches.row, labels)

    @cached_property
    def _machines(self) -> dict[Place, Labelled]:
        labels = self.network.identifiers.get("generators", {}).get("id")
        buses = self.case.gen[:, [c.GEN_BUS]].astype(int)
        return _by_place(buses, self.network.generators.row, labels)


def _by_place(buses: Ints, in_service: Ints, labels: np.ndarray | None) -> dict[Place, Labelled]:
    """A case without labels of its own counts the elements at each place from 1."""
    given = (
        {} if labels is None else dict(zip(in_service.tolist(), map(_tidy, labels), strict=True))
    )
    found: dict[Place, Labelled] = {}
    for row, place in enumerate(buses.tolist(), 1):
        here = found.setdefault(tuple(place), [])
        here.append((str(len(here) + 1) if labels is None else given.get(row), row))
    return found


def _tidy(label: object) -> str:
    text = str(label).strip().upper()
    return text.lstrip("0") or text if text.isdigit() else text


def _pick(here: Labelled, label: str | None, kind: str, where: str, key: str) -> int:
    if not here:
        raise EntryError(f"the case has no {kind} {where}")
    known = quoted(text for text, _ in here if text is not None)
    if label is None:
        if len(here) > 1:
            raise EntryError(f"there is more than one {kind} {where}; add the {key}: {known}")
        return here[0][1]
    for wanted in (_tidy(label), None):  # an element that is out of service may have no label
        for text, row in here:
            if text == wanted:
                return row
    raise EntryError(f"no {kind} {where} has {key} {quoted([label.strip()])}; there is {known}")
