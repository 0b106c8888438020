"""The files in a result folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from mpacopf.errors import OutputError
from mpacopf.results.catalogue import OTHER_TABLES, period_specs
from mpacopf.results.summary import SUMMARY as SUMMARY

Format = Literal["csv", "parquet"]

# Each table that a solve writes by period, and the columns that tell its rows apart.
TABLE_KEYS = {name: ("period", *spec.keys) for name, spec in period_specs().items()}
CONFIG = "config.yaml"
CONVERGENCE = "convergence.csv"
REPORT = "report.html"
FIGURES = "report_figures"
SPOOL_SUFFIX = ".parquet.spool"
TABLE_FILES = (
    *(name + suffix for name in TABLE_KEYS for suffix in (".csv", ".parquet", SPOOL_SUFFIX)),
    *(f"{spec.name}.csv" for spec in OTHER_TABLES),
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
