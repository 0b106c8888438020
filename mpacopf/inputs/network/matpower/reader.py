"""Read a case from a .m or .mat file, compressed or not. The content decides which it is."""

import re
from os import PathLike
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.files import decode, read_bytes
from mpacopf.inputs.network.case_file import MAX_CASE_BYTES, check_size, plain_name
from mpacopf.inputs.network.matpower.case import Case
from mpacopf.inputs.network.matpower.evaluator import evaluate
from mpacopf.inputs.network.matpower.fields import case_from
from mpacopf.inputs.network.matpower.mat_file import is_mat_file, read_variables
from mpacopf.inputs.network.matpower.values import Refusal

_HEADER = re.compile(r"(?:\s++|[%#].*+|function\b.*+)*+")
_OTHER_FORMATS = {
    "<": "a web page or XML, not a MATPOWER case; download the raw file",
    "{": "JSON, not a MATPOWER case; export it as .m or .mat",
    "# Created by Octave": "in Octave's text format; save it with save('-v7', ...) or savecase",
    "version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
}
_OTHER_SUFFIXES = (".raw", ".rawx", ".epc", ".aux", ".pwb", ".dss", ".csv", ".xlsx", ".zip")


def read_case(path: str | PathLike[str]) -> Case:
    return parse_case(read_bytes(path, MAX_CASE_BYTES), Path(path))


def parse_case(content: bytes, path: Path) -> Case:
    plain = plain_name(path)
    try:
        if is_mat_file(content):
            return case_from(read_variables(content), plain.stem, path, pglib=False)
        _refuse_other_formats(content, plain.suffix.lower())
        text = decode(content, path)
        check_size(text, path, row_marks=("\n", ";"))
        return case_from(evaluate(text), plain.stem, path, _names_pglib(text))
    except Refusal as refusal:
        raise InputError(str(refusal), path, refusal.line) from None


def _refuse_other_formats(content: bytes, suffix: str) -> None:
    start = content[:200].decode("latin-1").lstrip()
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise Refusal(f"this is {what}")
    if suffix == ".mat":
        raise Refusal("this is not a version 6 or 7 MAT-file; save it with save(..., '-v7')")
    if suffix in _OTHER_SUFFIXES:
        raise Refusal(f"{suffix} files are not read as MATPOWER cases; convert it to .m or .mat")


def _names_pglib(text: str) -> bool:
    header = _HEADER.match(text)
    return header is not None and "Power Grid Library" in header[0]
