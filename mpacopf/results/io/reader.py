"""Result tables from their files, with the column types that their specs state."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from mpacopf.inputs import result_table
from mpacopf.results.catalogue import all_specs

_TYPES = {"integer": pa.int64(), "word": pa.string(), "text": pa.string()}


def read_table(path: Path) -> pa.Table:
    return result_table.read_table(path, _types(path))


class PeriodReader(result_table.PeriodReader):
    def __init__(self, path: Path, columns: Sequence[str] = (), key: str = "period") -> None:
        super().__init__(path, columns, key, _types(path))


def _types(path: Path) -> dict[str, pa.DataType]:
    spec = all_specs().get(path.stem)
    columns = spec.columns if spec else ()
    return {"period": pa.int64()} | {c.name: _TYPES.get(c.unit.kind, pa.float64()) for c in columns}
