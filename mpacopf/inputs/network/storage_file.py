"""Storage units from a CSV file or a sheet, a row each, under PowerModels' column names."""

import re

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.storage import COLUMNS, StorageTable
from mpacopf.inputs.tabular.names import quoted, words
from mpacopf.inputs.tabular.table import read_table

_ALIASES = {"bus": "storage_bus", "initial_energy": "energy"}
_LABELS = ("", "name", "id", "storage", "comment", "note", "notes")
_UNIT_SUFFIX = re.compile(r"_(mw|mwh|mvar|mva)$|(?<=^[rx])_pu$")


def read_storage(path: str, decimal: str) -> tuple[StorageTable, list[str]]:
    table = read_table(path, decimal=decimal)
    if table.header_line is None:
        raise table.error(f"needs a header, with at least {', '.join(COLUMNS[:5])}", row=0)
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.names):
        name = _canonical(heading)
        is_remark = name not in COLUMNS and not table.is_numeric(column)
        if name not in _LABELS and not is_remark and columns.setdefault(name, column) != column:
            raise table.error(f"two columns give {name}; keep one")
    shares = [name for name in columns if name.endswith("efficiency")]
    values: dict[str, Floats] = {}
    for names in filter(None, (shares, [name for name in columns if name not in shares])):
        picked = [columns[name] for name in names]
        numbers = table.numbers(picked, percent=names is shares, infinite=True)
        for row, column in np.argwhere(np.isnan(numbers))[:1]:
            raise table.error(f"missing value for {quoted([names[column]])}; fill it in", row)
        values |= dict(zip(names, numbers.T, strict=True))
    return StorageTable(values, path, np.array(table.lines)), table.notes


def _canonical(heading: str) -> str:
    """`Energy rating (MWh)` and `energyRating` are both energy_rating."""
    name = _UNIT_SUFFIX.sub("", "_".join(words(heading)).removesuffix("_%"))
    known = {column.replace("_", ""): column for column in (*COLUMNS, *_ALIASES)}
    name = known.get(name.replace("_", ""), name)
    return _ALIASES.get(name, name)
