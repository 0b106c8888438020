"""A table of `name, kind, id`. Rows with one name are one outage."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.contingencies.equipment import EntryError, Equipment, at_line
from mpacopf.inputs.tabular.names import quoted, squashed, whole_number

_SEPARATORS = ",;\t|"
_TABLES = dict.fromkeys(("branch", "line", "transformer"), "branch") | dict.fromkeys(
    ("gen", "generator", "unit", "machine"), "gen"
)
_HEADINGS = (("name", "contingency"), ("kind", "type"), ("id",))
_BETWEEN = re.compile(r"([0-9]{1,15}) *- *([0-9]{1,15})(?: *- *(\S+))?")
_AT_BUS = re.compile(r"([0-9]{1,15}) *- *(\S+)")


def read_csv_list(text: str, path: Path, equipment: Equipment) -> None:
    rows = _rows(text, path)
    header_line, header = next(rows, (1, []))
    with at_line(path, header_line):
        columns = [_column(header, names) for names in _HEADINGS]
    for line, cells in rows:
        with at_line(path, line):
            if any(cells[len(header) :]):
                raise EntryError("has more cells than the header; quote a name that holds a comma")
            name, kind, label = (cells[at] if at < len(cells) else "" for at in columns)
            if (table := _TABLES.get(kind.lower())) is None:
                raise EntryError(f"the kind is {quoted([kind])}; use branch or gen")
            row = _branch(label, equipment) if table == "branch" else _unit(label, equipment)
            equipment.lose(name or f"{table} {row}", table, row)


def _rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The header gives the separator, as the cells below it may all be text."""
    lines = text.split("\n")
    first = next((i for i, line in enumerate(lines) if not _is_preamble(line)), 0)
    separator = max(_SEPARATORS, key=lines[first].count)
    ended = (f"{line}\n" for line in [*lines[first:], ""])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for cells in reader:
            if first + reader.line_num > len(lines) and cells:
                raise InputError("a quote is opened and never closed", path, line)
            stripped = [_plain(cell) for cell in cells]
            is_comment = len(cells) < 3 and "".join(stripped).startswith("#")
            if any(stripped) and not is_comment:
                yield line, stripped
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not a table ({error}); check the quotes", path, line) from None


def _plain(cell: str) -> str:
    """Names that look the same have to be the same, or a group would fall apart unnoticed."""
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def _is_preamble(line: str) -> bool:
    text = line.strip().strip(_SEPARATORS + '" ').lower()
    return not text or text.startswith(("#", "sep="))


def _column(header: list[str], names: tuple[str, ...]) -> int:
    known = [squashed(heading) for heading in header]
    for name in names:
        if known.count(name) > 1:
            raise EntryError(f"two columns are named {name!r}; keep one")
        if name in known:
            return known.index(name)
    raise EntryError(
        f"has no column `{names[0]}`. A contingency list is a CSV file with the header "
        "name,kind,id, or ends in .con, .m, .cont or .Ctgs"
    )


def _branch(label: str, equipment: Equipment) -> int:
    if (row := whole_number(label)) is not None:
        return row
    if match := _BETWEEN.fullmatch(label):
        return equipment.branch(int(match[1]), int(match[2]), match[3])
    raise EntryError(
        f"{quoted([label])} is no branch; give its row in the case, or FROM-TO-CIRCUIT: 4-5-1"
    )


def _unit(label: str, equipment: Equipment) -> int:
    if (row := whole_number(label)) is not None:
        return row
    names = equipment.case.gen_names
    rows = [row for row, name in enumerate(names, 1) if name.strip().lower() == label.lower()]
    if len(rows) > 1:
        raise EntryError(f"{quoted([label])} is the name of several generators; give the row")
    if rows and label:
        return rows[0]
    if match := _AT_BUS.fullmatch(label):
        return equipment.machine(int(match[1]), match[2])
    raise EntryError(
        f"the case has no generator {quoted([label])}; give its row, its name, or BUS-ID: 2-1"
    )
