"""What the readers of all case formats share: the file's name, and the limits on its size."""

from pathlib import Path

import numpy as np

from mpacopf.errors import InputError

# MATPOWER's 82,000-bus case has 22 MiB, 330,000 lines and 4 million values.
MAX_CASE_BYTES = 100 * 2**20
MAX_ROWS = 1_000_000
MAX_VALUES = 15_000_000

_IS_SEPARATOR = np.isin(np.arange(256), list(b" \t\n,;"))
_CHUNK = 2**22


def plain_name(path: Path) -> Path:
    """The name of the file before compression."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def check_size(text: str, path: Path, row_marks: tuple[str, ...]) -> None:
    """Counting takes a fraction of a second, where parsing could take minutes and gigabytes."""
    if any(text.count(mark) > MAX_ROWS for mark in row_marks):
        raise InputError(f"the case passes the limit of {MAX_ROWS:,} lines or rows", path)
    if len(text) > MAX_VALUES and max(text.count(","), _words(text)) > MAX_VALUES:
        raise InputError(f"the case passes the limit of {MAX_VALUES:,} values", path)


def _words(text: str) -> int:
    count = 0
    for start in range(0, len(text), _CHUNK):
        chunk = text[start : start + _CHUNK + 1].encode("latin-1", "replace")
        separator = _IS_SEPARATOR[np.frombuffer(chunk, np.uint8)]
        count += int(np.count_nonzero(separator[:-1] & ~separator[1:]))
    return count
