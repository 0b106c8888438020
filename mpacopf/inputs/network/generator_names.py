"""Find generators by their row in the case or by their name."""

import re
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase

import numpy as np

from mpacopf.arrays import Ints
from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.columns import GEN_STATUS
from mpacopf.inputs.tabular.names import plain, quoted, whole_number
from mpacopf.inputs.tabular.table import Table
from mpacopf.inputs.validation import listing

KEY_NAMES = ("gen", "generator", "gen_uid", "gen_id", "gen_name", "unit", "name", "row")
OUT_OF_SERVICE = -1
_UNIT_SUFFIX = re.compile(r"\s*[(\[][^(\[]*[)\]]$|[_ ][kmg]wh?$")
_NUMBERED = re.compile(r"(?:g|gen|generator|row)?[ _#-]*([0-9]{1,9})")


def with_units_in_service(case: Case, labels: str | None) -> Case:
    """`labels` are rows and names with commas between them. In a name, `*` stands for any text."""
    if labels is None:
        return case
    gen, names = case.gen.copy(), [plain(name).lower() for name in case.gen_names]
    for label in map(plain, labels.split(",")):
        pattern, number = label.lower().replace("[", "[[]"), whole_number(label) or 0
        rows = [row for row, name in enumerate(names) if fnmatchcase(name, pattern)]
        if not (rows := [number - 1] if 0 < number <= len(gen) else rows):
            message = f"generators.in_service: the case has no generator {quoted([label])}"
            raise InputError(f"{message}; use its row, 1 to {len(gen)}, or its name", case.path)
        gen[rows, GEN_STATUS] = 1
    changed = np.flatnonzero((gen[:, GEN_STATUS] > 0) & (case.gen[:, GEN_STATUS] <= 0)) + 1
    note = f"put in service: gen row {listing(changed) or 'none'}"
    return replace(case, gen=gen, notes=(*case.notes, note))


class GeneratorNames:
    def __init__(self, case: Case, network: Network) -> None:
        self.network, self._rows = network, len(case.gen)
        self._index = {row: i for i, row in enumerate(network.generators.row.tolist())}
        self._named: dict[str, list[int]] = {}
        for row, name in enumerate(case.gen_names, 1):
            self._named.setdefault(plain(name).lower(), []).append(row)

    def indices(self, labels: list[str], table: Table, rows: list[int] | None = None) -> Ints:
        """Into the network's generators, or OUT_OF_SERVICE. Labels are headings, or in `rows`."""
        found: dict[int, None] = {}
        for position, label in enumerate(labels):
            where = rows[position] if rows else None
            row = self._row(label, table, where)
            if row in found:
                raise table.error(f"generator {quoted([label])} is listed twice; keep one", where)
            found[row] = None
        if unused := [row for row in found if row not in self._index]:
            table.notes.append(f"not used, as out of service: gen {listing(unused)}")
        return np.array([self._index.get(row, OUT_OF_SERVICE) for row in found], dtype=np.int64)

    def by_row(self, table: Table) -> Ints:
        """The generator of each row of a table. A `bus` column, if there is one, must agree."""
        key = table.find(*KEY_NAMES)
        if key is None:
            raise table.error("needs a column `gen`: the generator's row in the case, or its name")
        units = self.indices(table.column(key), table, list(range(len(table.rows))))
        if (column := table.find("bus")) is not None:
            buses = self.network.buses.number[self.network.generators.bus[units]]
            wrong = (table.numbers([column])[:, 0] != buses) & (units != OUT_OF_SERVICE)
            for row in np.flatnonzero(wrong)[:1]:
                cells = table.rows[row]
                message = f"gen {cells[key]} is at bus {buses[row]}, not {cells[column]!r}"
                raise table.error(f"{message}; is this file for another case?", row)
        return units

    def __len__(self) -> int:
        return self._rows

    def has(self, label: str) -> bool:
        return bool(self._rows_of(label))

    def unknown(self, label: str) -> str:
        """The message for a label that names no generator."""
        nearest = get_close_matches(label[:200].lower(), self._named, n=1)
        hint = f", or a name; the nearest is {nearest[0]!r}" if nearest else ""
        return f"the case has no generator {quoted([label])}; use its row, 1 to {self._rows}{hint}"

    def _row(self, label: str, table: Table, where: int | None) -> int:
        if not (rows := self._rows_of(label)):
            raise table.error(self.unknown(label), where)
        if len(rows) > 1:
            message = f"{label!r} is the name of gen rows {listing(rows)}; use the row"
            raise table.error(message, where)
        return rows[0]

    def _rows_of(self, label: str) -> list[int]:
        name = plain(label[:200]).lower()
        name = name if name in self._named else _UNIT_SUFFIX.sub("", name)
        number = whole_number(name)
        if name in self._named and not (number and number <= self._rows):
            return self._named[name]
        if match := _NUMBERED.fullmatch(name):
            number = int(match[1])
        return [number] if number and number <= self._rows else []
