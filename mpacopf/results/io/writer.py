"""Result tables to files. Ranks and threads encode their own periods; one writer joins them."""

import csv
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from mpacopf.errors import OutputError
from mpacopf.inputs.result_table import as_inert_text
from mpacopf.results.catalogue import CONVERGENCE_TABLE, all_specs
from mpacopf.results.io.files import CONVERGENCE, SPOOL_SUFFIX, TABLE_KEYS, Format, writing
from mpacopf.results.spec import Table, Tables

ROW_GROUP_ROWS = 250_000


def encode(periods: Sequence[Tables], format: Format) -> dict[str, bytes]:
    """Each table's rows for consecutive periods. The heavy part runs without the GIL."""
    names = periods[0] if periods else ()
    batches = {name: _batch([tables[name] for tables in periods]) for name in names}
    return {
        n: _as_csv(n, b) if format == "csv" else _as_arrow_stream(b) for n, b in batches.items()
    }


class TableWriter:
    """Appends encoded chunks in period order, and holds nothing in memory between them.

    A parquet file cannot be reopened to append, so its chunks wait in a spool file until `close`.
    """

    def __init__(
        self, folder: Path, format: Format, position: Mapping[str, int] | None = None
    ) -> None:
        """Starts empty, or at an earlier `position()`, dropping the rows written after it."""
        self._folder, self._format = folder, format
        self._sizes = dict(position or {})
        with writing(folder):
            for name in TABLE_KEYS:
                self._rewind(name)

    def append(self, encoded: Mapping[str, bytes]) -> None:
        for name, chunk in encoded.items():
            has_header = self._format == "csv" and name in self._sizes
            rows = memoryview(chunk)[chunk.index(b"\n") + 1 if has_header else 0 :]
            with writing(self._path(name)), self._path(name).open("ab") as file:
                file.write(rows)
            self._sizes[name] = self._sizes.get(name, 0) + len(rows)

    def position(self) -> dict[str, int]:
        """The bytes written to each table, once they are safely on disk."""
        for name in self._sizes:
            with writing(self._path(name)), self._path(name).open("ab") as file:
                os.fsync(file.fileno())
        return dict(self._sizes)

    def close(self, resumable: bool = False) -> None:
        """Finishes the files. With `resumable`, earlier positions stay valid for parquet too."""
        if self._format == "csv":
            return
        with writing(self._folder):
            for name in self._sizes:
                _spool_to_parquet(self._path(name), self._folder / f"{name}.parquet")
            for name in () if resumable else self._sizes:
                self._path(name).unlink()

    def _path(self, name: str) -> Path:
        return self._folder / (name + (".csv" if self._format == "csv" else SPOOL_SUFFIX))

    def _rewind(self, name: str) -> None:
        path = self._path(name)
        if name not in self._sizes:
            path.unlink(missing_ok=True)
        elif path.is_file() and path.stat().st_size >= self._sizes[name]:
            os.truncate(path, self._sizes[name])
        else:
            raise OutputError(
                f"{path} is missing or shorter than the checkpoint says, so the run cannot "
                "resume. Start it again with --overwrite."
            )


def write_convergence(folder: Path, rows: Sequence[Mapping[str, float | None]]) -> None:
    """A value that is absent or NaN is left empty."""
    path, columns = folder / CONVERGENCE, [column.name for column in CONVERGENCE_TABLE.columns]
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for row in rows:
            values = (row.get(column) for column in columns)
            writer.writerow("" if v is None or math.isnan(v) else v for v in values)


def _batch(parts: Sequence[Table]) -> pa.RecordBatch:
    columns = [_arrow(np.concatenate([part[name] for part in parts])) for name in parts[0]]
    return pa.RecordBatch.from_arrays(columns, names=list(parts[0]))


def _arrow(values: NDArray[Any]) -> pa.Array:
    """From raw buffers, because `pyarrow.array` imports pandas, which takes longer than a solve."""
    if values.dtype.kind == "U":
        texts = [text.encode() for text in values.tolist()]
        offsets = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        kind, buffers = pa.string(), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))]
    elif values.dtype.kind == "f":
        present = np.packbits(~np.isnan(values), bitorder="little")
        kind, buffers = pa.float64(), [pa.py_buffer(present), pa.py_buffer(values)]
    else:
        kind, buffers = pa.int64(), [None, pa.py_buffer(values.astype(np.int64, copy=False))]
    return pa.Array.from_buffers(kind, len(values), buffers)


def _as_csv(name: str, batch: pa.RecordBatch) -> bytes:
    """Users' text is quoted, so that a reader can tell it from a number."""
    words = [column.name for column in all_specs()[name].columns if column.unit.kind == "word"]
    texts = [k for k, f in enumerate(batch.schema) if f.type == pa.string() and f.name not in words]
    for k in texts:
        batch = batch.set_column(k, batch.field(k), as_inert_text(batch.column(k)))
    sink = pa.BufferOutputStream()
    sink.write(",".join(batch.schema.names).encode() + b"\n")  # Arrow would quote the names
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if texts else "none"
    )
    pyarrow.csv.write_csv(batch, sink, options)
    return bytes(sink.getvalue())


def _as_arrow_stream(batch: pa.RecordBatch) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as stream:
        stream.write_batch(batch)
    return bytes(sink.getvalue())


def _spool_to_parquet(spool: Path, target: Path) -> None:
    from pyarrow.parquet import ParquetWriter

    with pa.OSFile(str(spool)) as source:
        schema = pa.ipc.open_stream(source).schema
        source.seek(0)
        repetitive = [column.name for column in schema if column.type != pa.float64()]
        with ParquetWriter(target, schema, use_dictionary=repetitive) as parquet:
            while source.tell() < source.size():
                parquet.write_table(_next_row_group(source, schema))


def _next_row_group(source: pa.OSFile, schema: pa.Schema) -> pa.Table:
    batches, rows = [], 0
    while rows < ROW_GROUP_ROWS and source.tell() < source.size():
        for batch in pa.ipc.open_stream(source):
            batches.append(batch)
            rows += batch.num_rows
    return pa.Table.from_batches(batches, schema)
