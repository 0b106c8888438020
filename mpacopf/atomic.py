"""Files that appear whole or not at all."""

import os
from contextlib import suppress
from pathlib import Path

PARTIAL_FILES = ".*.mpacopf-partial"  # what a kill can leave behind


def replace_file(path: Path, text: str | bytes) -> None:
    content = text.encode("utf-8", "backslashreplace") if isinstance(text, str) else text
    partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.mpacopf-partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Puts the new name on disk, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
