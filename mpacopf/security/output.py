"""The two files of a screening, which appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpacopf.errors import OutputError
from mpacopf.results.io.files import writing
from mpacopf.security.tables import OUTCOME_HEADER, VIOLATION_HEADER

OUTCOMES_FILE = "contingencies.csv"
VIOLATIONS_FILE = "contingency_violations.csv"


@contextmanager
def screening_files(folder: Path) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """Outcomes and violations. The outcomes leave first and arrive last, so the two match."""
    with writing(folder / OUTCOMES_FILE), ExitStack() as stack:
        outcomes = stack.enter_context(_replacing(folder / OUTCOMES_FILE, OUTCOME_HEADER))
        violations = stack.enter_context(_replacing(folder / VIOLATIONS_FILE, VIOLATION_HEADER))
        yield outcomes, violations
        for file in (outcomes, violations):
            file.flush()
            os.fsync(file.fileno())
        (folder / OUTCOMES_FILE).unlink(missing_ok=True)


@contextmanager
def _replacing(path: Path, header: bytes) -> Iterator[BinaryIO]:
    _refuse_foreign_file(path, header)
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.mpacopf-partial")
    try:
        with partial.open("wb") as file:
            file.write(header)
            yield file
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _refuse_foreign_file(path: Path, header: bytes) -> None:
    """A user's own list may well be called contingencies.csv."""
    with suppress(FileNotFoundError), path.open("rb") as file:
        if file.readline(1000).split(b",")[:3] != header.split(b",")[:3]:
            raise OutputError(f"{path} is not from a screening, and would be replaced. Rename it.")
