"""Write a case as a MATPOWER version 2 file that reads back to the same bits."""

import io
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.atomic import replace_file
from mpacopf.errors import OutputError
from mpacopf.inputs.network.matpower.case import Case
from mpacopf.inputs.network.matpower.columns import HEADINGS

_PGLIB_NOTE = "Follows the model of the IEEE PES Power Grid Library."
_LONGEST_NAME = 63
_RESERVED = (
    "break", "case", "catch", "classdef", "continue", "do", "else", "elseif", "end", "for",
    "function", "global", "if", "otherwise", "parfor", "persistent", "return", "spmd", "switch",
    "try", "until", "while",
)  # fmt: skip
_SPELLINGS = {"inf": "Inf", "-inf": "-Inf", "nan": "NaN"}


def write_case(case: Case, path: str | PathLike[str], comment: str = "") -> None:
    """A MAT-file if its name says so, or else a function with `comment` as its help text."""
    if (path := Path(path)).suffix.lower() == ".mat":
        content = _mat_file(case)
    else:
        text = "\n".join(_lines(case, function_name(path), comment)) + "\n"
        content = text.encode("utf-8", "replace")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device
            path.write_bytes(content)
        else:
            replace_file(path.resolve(), content)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from None


def function_name(path: Path) -> str:
    """The nearest to the file's name that MATLAB can call."""
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    is_allowed = name[:1].isalpha() and name not in _RESERVED
    return (name if is_allowed else f"case_{name}")[:_LONGEST_NAME]


def _lines(case: Case, function: str, comment: str) -> Iterator[str]:
    yield f"function mpc = {function}"
    for line in [_PGLIB_NOTE] * case.pglib + comment.splitlines():
        yield f"% {_printable(line)}".rstrip()
    yield f"\nmpc.version = '2';\nmpc.baseMVA = {_number(case.base_mva)};"
    for table, matrix in _tables(case).items():
        yield from _matrix(table, matrix)
    for field, texts in _texts(case).items():
        yield f"\nmpc.{field} = {{"
        yield from ("\t'" + _printable(text).replace("'", "''") + "';" for text in texts)
        yield "};"


def _mat_file(case: Case) -> bytes:
    from scipy.io import savemat

    fields: dict[str, object] = {"version": "2", "baseMVA": float(case.base_mva), **_tables(case)}
    fields |= {field: np.array(texts, object)[:, None] for field, texts in _texts(case).items()}
    savemat(file := io.BytesIO(), {"mpc": fields})
    return file.getvalue()


def _tables(case: Case) -> dict[str, Floats]:
    return {table: matrix for table in HEADINGS if (matrix := getattr(case, table)) is not None}


def _texts(case: Case) -> dict[str, tuple[str, ...]]:
    texts = {"bus_name": case.bus_names, "gen_name": case.gen_names, "genfuel": case.gen_fuels}
    return {field: values for field, values in texts.items() if values}


def _matrix(table: str, matrix: Floats) -> Iterator[str]:
    yield "\n%\t" + "\t".join(HEADINGS[table][: matrix.shape[1]])
    yield f"mpc.{table} = ["
    yield from ("\t" + "\t".join(map(_number, row)) + ";" for row in matrix.tolist())
    yield "];"


def _number(value: float) -> str:
    text = repr(float(value)).removesuffix(".0")
    return _SPELLINGS.get(text, text)


def _printable(text: str) -> str:
    """A line break in a name or comment would turn the rest of it into code."""
    return re.sub(r"[\x00-\x08\x0a-\x1f\x85\u2028\u2029]", " ", text)
