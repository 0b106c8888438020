"""Assemble a Case row by row, for the formats that are not laid out in MATPOWER's tables."""

import math
from array import array
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.case_file import plain_name
from mpacopf.inputs.network.matpower import Case, ControlRange
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower.values import Refusal

LEAST_REACTANCE = 1e-5  # per unit, for a connection that has no impedance
_WIDTHS = {"bus": 13, "gen": 21, "branch": 13, "dcline": 17, "storage": 17}
_DEFAULTS = {
    "bus": {"type": c.PQ, "area": 1, "zone": 1, "Vm": 1},
    "gen": {"Vg": 1, "status": 1},
    "branch": {"status": 1, "angmin": -360, "angmax": 360},
    "dcline": {"status": 1, "Vf": 1, "Vt": 1},
    "storage": {"status": 1, "charge_efficiency": 1, "discharge_efficiency": 1},
}
_MOST_NAMED = 5  # in a note

Label = Mapping[str, int | str]  # what the format calls a row, as {"circuit": "1"}


class Rows:
    """A growing table, whose columns go by MATPOWER's headings."""

    def __init__(self, table: str) -> None:
        headings = c.HEADINGS[table][: _WIDTHS[table]]
        self._column = {name: column for column, name in enumerate(headings)}
        self._blank = array("d", [_DEFAULTS[table].get(name, 0) for name in headings])
        self._values = array("d")
        self.lines: list[int] = []
        self.names: list[str] = []
        self.labels: dict[str, list[int | str]] = {}

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, place: tuple[int, str]) -> float:
        return self._values[place[0] * len(self._blank) + self._column[place[1]]]

    def __setitem__(self, place: tuple[int, str], value: float) -> None:
        self._values[place[0] * len(self._blank) + self._column[place[1]]] = value

    def add(self, label: Label, line: int | None = None, name: str = "", **values: float) -> int:
        """Returns the new row, from 0."""
        row = self._blank[:]
        for heading, value in values.items():
            row[self._column[heading]] = value
        self._values += row
        self.names.append(name)
        if line is not None:
            self.lines.append(line)
        for key, identifier in label.items():
            self.labels.setdefault(key, []).append(identifier)
        return len(self) - 1

    def table(self) -> Floats:
        return np.array(self._values).reshape(-1, len(self._blank))


class Assembly:
    """Powers are in MW and Mvar, and admittances per unit on `base_mva`."""

    def __init__(self, base_mva: float) -> None:
        self.base_mva = base_mva
        self.tables = {table: Rows(table) for table in _WIDTHS}
        self.bus, self.gen, self.branch, self.dcline, self.storage = self.tables.values()
        self.bus_rows: dict[int, int] = {}  # by number
        self.controls: list[ControlRange] = []
        self._notes: dict[str, list[str]] = {}

    def note(self, what: str, which: str = "") -> None:
        """Notes that say the same of several elements become one."""
        self._notes.setdefault(what, []).extend([which] if which else [])

    def add_bus(
        self, number: int, label: Label, line: int | None, name: str, **values: float
    ) -> int:
        row = self.bus.add(label, line, name, bus_i=number, **values)
        return self.bus_rows.setdefault(number, row)

    def is_live(self, row: int) -> bool:
        return self.bus[row, "type"] != c.NONE

    def add_load(self, row: int, power: complex) -> None:
        self.bus[row, "Pd"] += power.real
        self.bus[row, "Qd"] += power.imag

    def add_shunt(self, row: int, admittance: complex) -> None:
        self.bus[row, "Gs"] += admittance.real * self.base_mva
        self.bus[row, "Bs"] += admittance.imag * self.base_mva

    def add_end_shunts(self, branch: int, shunts: Iterable[complex], which: str) -> None:
        """What a branch draws at its two ends beyond its charging, for which it has no column."""
        ends = [self.bus_rows.get(int(self.branch[branch, end])) for end in ("fbus", "tbus")]
        live = [row for row in ends if row is not None and self.is_live(row)]
        if self.branch[branch, "status"] and len(live) == 2 and any(shunts := list(shunts)):
            for row, admittance in zip(live, shunts, strict=True):
                self.add_shunt(row, admittance)
            self.note(
                "line shunts and no-load losses were added to the bus shunts, so flows, ratings "
                "and outages leave them out",
                which,
            )

    def nonzero_impedance(self, impedance: complex, which: str) -> complex:
        if abs(impedance) > 1e-12:
            return impedance
        self.note(f"zero impedance taken as a reactance of {LEAST_REACTANCE:g} per unit", which)
        return LEAST_REACTANCE * 1j

    def case(self, path: Path, format_name: str, **costs: Floats | None) -> Case:
        if not len(self.bus):
            raise Refusal("the case has no buses")
        tables: dict[str, Any] = {name: rows.table() for name, rows in self.tables.items()}
        tables |= {name: None for name in ("dcline", "storage") if not len(tables[name])}
        tables |= costs
        return Case(
            name=plain_name(path).stem,
            path=path,
            base_mva=self.base_mva,
            **tables,
            bus_names=tuple(self.bus.names) if any(self.bus.names) else (),
            gen_names=tuple(self.gen.names) if any(self.gen.names) else (),
            lines={name: np.array(rows.lines) for name, rows in self.tables.items() if rows.lines},
            notes=tuple(_note(what, which) for what, which in self._notes.items()),
            format=format_name,
            identifiers={
                name: {key: _column(values) for key, values in rows.labels.items()}
                for name, rows in self.tables.items()
                if rows.labels
            },
            controls=tuple(self.controls),
        )


def reactive_part(magnitude: float, active: float) -> float:
    """0 where rounding has left the magnitude below its active part."""
    return math.sqrt(max(magnitude**2 - active**2, 0))


def _column(values: list[int | str]) -> np.ndarray:
    # Not NumPy's own text type, which would make every value as wide as the longest.
    return np.array(values, dtype=object if isinstance(values[0], str) else np.int64)


def _note(what: str, which: list[str]) -> str:
    which = list(dict.fromkeys(which))
    more = f" and {len(which) - _MOST_NAMED} more" if len(which) > _MOST_NAMED else ""
    return f"{what}: {', '.join(which[:_MOST_NAMED])}{more}" if which else what
