"""MATPOWER's change tables: rows of label, probability, table, row, column, change and value.

The file is read as text, never run, so it may hold one literal matrix and nothing that alters it.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.contingencies.equipment import EntryError, Equipment, at_line
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.tabular.names import quoted

_CONSTANTS = {
    "CT_TGEN": 2, "CT_TBRCH": 3, "CT_REP": 1, "CT_REL": 2,
    "GEN_STATUS": c.GEN_STATUS + 1, "BR_STATUS": c.BR_STATUS + 1,
}  # fmt: skip
_STATUS = {(2.0, c.GEN_STATUS + 1.0): "gen", (3.0, c.BR_STATUS + 1.0): "branch"}
_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*\n.*?^[ \t]*[%#]\}[ \t]*$|[%#][^\n]*", re.M | re.S)
_CONTINUATION = re.compile(r"\.\.\.[^\n]*\n")
_JOINED = "\0"  # stands for a line end after `...`, so that lines are still counted
_MATRIX = re.compile(r"\b\w+[ \t]*=[ \t\0]*\[([^\[\]]*)\]")
_HARMLESS = re.compile(
    r"function\b[^\n]*|define_constants\b|\[[\w\s,~\0]*\][\s\0]*=[\s\0]*idx_\w+(?:\(\))?"
    r"|end(?:function)?\b|return\b|[\s;,\0]+"
)


def read_change_table(text: str, path: Path, equipment: Equipment) -> None:
    code = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    code = _CONTINUATION.sub(_JOINED, code)
    matrix = _only_matrix(code, path)
    for line, cells in _rows(matrix[1], _line_at(code, matrix.start(1))):
        with at_line(path, line):
            _apply(cells, equipment)


def _only_matrix(code: str, path: Path) -> re.Match[str]:
    matrix, position = None, 0
    while position < len(code):
        match = _HARMLESS.match(code, position)
        if match is None and matrix is None:
            match = matrix = _MATRIX.match(code, position)
        if match is None:
            statement = code[position:].partition("\n")[0].replace(_JOINED, " ")
            raise InputError(
                f"cannot read {quoted([statement])}; a change table is one matrix, written out "
                "between [ and ]",
                path,
                _line_at(code, position),
            )
        position = match.end()
    if matrix is None:
        raise InputError("holds no change table", path)
    return matrix


def _line_at(code: str, position: int) -> int:
    return 1 + code.count("\n", 0, position) + code.count(_JOINED, 0, position)


def _rows(body: str, line: int) -> Iterator[tuple[int, list[str]]]:
    for content in body.split("\n"):
        for row in content.split(";"):
            if cells := row.replace(_JOINED, " ").replace(",", " ").split():
                yield line + row[: row.index(cells[0])].count(_JOINED), cells
            line += row.count(_JOINED)
        line += 1


def _apply(cells: list[str], equipment: Equipment) -> None:
    if len(cells) != 7:
        raise EntryError(f"has {len(cells)} values, where a row of a change table has 7")
    label, _, table, row, column, change, value = map(_value, cells)
    kind = _STATUS.get((table, column))
    if kind is None or change not in (_CONSTANTS["CT_REP"], _CONSTANTS["CT_REL"]) or value != 0:
        raise EntryError(
            f"{quoted([' '.join(cells[2:])])} is no outage; a row may only set BR_STATUS in "
            "CT_TBRCH, or GEN_STATUS in CT_TGEN, to 0"
        )
    if not (label.is_integer() and row.is_integer()):
        raise EntryError("the label and the row must be whole numbers")
    every = range(1, len(getattr(equipment.case, kind)) + 1)
    for lost in [int(row)] if row else every:  # MATPOWER's row 0 is all rows
        equipment.lose(str(int(label)), kind, lost)


def _value(cell: str) -> float:
    try:
        return float(_CONSTANTS.get(cell, cell))
    except ValueError:
        return float("nan")
