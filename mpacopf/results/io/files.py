"""The files in a result folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from mpacopf.errors import OutputError

Format = Literal["csv", "parquet"]

# Each table, and the columns that tell its rows apart.
TABLE_KEYS = {
    "periods": ("period",),
    "dispatch": ("period", "gen"),
    "buses": ("period", "bus"),
    "branches": ("period", "branch"),
    "ramps": ("period", "gen"),
    "storage": ("period", "storage"),
    "dclines": ("period", "dcline"),
    "shedding": ("period", "bus"),
    "curtailment": ("period", "gen"),
}
SUMMARY = "summary.json"
CONFIG = "config.yaml"
CONVERGENCE = "convergence.csv"
REPORT = "report.html"
FIGURES = "report_figures"
SPOOL_SUFFIX = ".parquet.spool"
TABLE_FILES = (
    *(name + suffix for name in TABLE_KEYS for suffix in (".csv", ".parquet", SPOOL_SUFFIX)),
    CONVERGENCE,
)


def table_path(folder: Path, name: str) -> Path | None:
    """Where a table is stored, in either format, if the result has it."""
    candidates = (folder / f"{name}.csv", folder / f"{name}.parquet")
    return next((path for path in candidates if path.is_file()), None)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error
