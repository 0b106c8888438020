"""A case as PYPOWER holds it: a dict with MATPOWER's fields."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.fields import case_from
from mpacopf.inputs.network.matpower.values import Cell, Matrix, Opaque, Refusal, Struct, Value


def case_from_dict(fields: Mapping[Any, Any], path: Path) -> Case:
    """By the rules of a case file. `path` is where it will be saved."""
    struct = Struct({str(name): _value(value) for name, value in fields.items()})
    try:
        return case_from(Struct({"mpc": struct}), path.stem, path, pglib=False)
    except Refusal as refusal:
        raise InputError(str(refusal), path) from None


def _value(value: Any) -> Value:
    if isinstance(value, str):
        return value
    if value is None or isinstance(value, Mapping):  # of a nested dict, only its being there counts
        return Struct({str(name): Opaque("a dict") for name in value or {}})
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        return Opaque("rows of different lengths")
    if array.ndim > 2:
        return Opaque("an array of more than two dimensions")
    rows = np.atleast_2d(array)
    if array.dtype.kind in "UO" and all(isinstance(item, str) for item in array.flat):
        return Cell(rows.tolist())
    try:
        is_real = array.dtype.kind != "c" or not array.imag.any()
        return Matrix(rows.real.astype(float)) if is_real else Opaque("complex numbers")
    except (TypeError, ValueError):
        return Opaque("text or other objects")
