"""Read a plain MATPOWER file."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.files import read_text
from mpacopf.inputs.matpower.case import Case
from mpacopf.inputs.matpower.columns import HEADINGS

_FIELD = re.compile(r"mpc\.(\w+)\s*=\s*(\[[^\]]*\]|\{[^}]*\}|[^;\n]*);?|function.*")


def read_case(path: str | PathLike[str]) -> Case:
    source = read_text(path)
    text = re.sub("%.*", "", source)
    if rest := _FIELD.sub("", text).strip():
        raise InputError(f"cannot read {rest[:40]!r}", path)
    fields = dict(_FIELD.findall(text))
    tables: dict[str, Any] = {
        name: np.loadtxt(fields[name][1:-1].replace(";", "\n").split("\n"), ndmin=2)
        for name in HEADINGS
        if name in fields
    }
    tables["gen"] = np.pad(tables["gen"], ((0, 0), (0, max(0, 21 - tables["gen"].shape[1]))))
    pglib = "Power Grid Library" in source[:2000]
    return Case(Path(path).stem, Path(path), float(fields["baseMVA"]), pglib=pglib, **tables)
