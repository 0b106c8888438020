"""The two files of a screening, which appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mpacopf.errors import OutputError
from mpacopf.results.devices.security_report import (
    OUTCOME_COLUMNS,
    OUTCOMES_FILE,
    VIOLATION_COLUMNS,
    VIOLATIONS_FILE,
    is_from_screening,
)
from mpacopf.results.io.files import writing


@contextmanager
def screening_files(folder: Path) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """Outcomes and violations. The outcomes leave first and arrive last, so the two match."""
    with writing(folder / OUTCOMES_FILE), ExitStack() as stack:
        outcomes = stack.enter_context(_replacing(folder / OUTCOMES_FILE, OUTCOME_COLUMNS))
        violations = stack.enter_context(_replacing(folder / VIOLATIONS_FILE, VIOLATION_COLUMNS))
        yield outcomes, violations
        for file in (outcomes, violations):
            file.flush()
            os.fsync(file.fileno())
        (folder / OUTCOMES_FILE).unlink(missing_ok=True)


@contextmanager
def _replacing(path: Path, columns: str) -> Iterator[BinaryIO]:
    if path.exists() and not is_from_screening(path):
        raise OutputError(f"{path} is not from a screening, and would be replaced. Rename it.")
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.mpacopf-partial")
    try:
        with partial.open("wb") as file:
            file.write(f"{columns}\n".encode())
            yield file
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
