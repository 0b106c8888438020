"""The claim of one run on a result folder."""

import errno
import os
import re
import shutil
import time
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from mpacopf.atomic import PARTIAL_FILES, replace_file
from mpacopf.errors import OutputError
from mpacopf.results.io.files import (
    CONFIG,
    FIGURES,
    REPORT,
    SPOOL_SUFFIX,
    SUMMARY,
    TABLE_FILES,
    writing,
)

CHECKPOINT = "checkpoint"
_MANIFEST = "manifest.json"
_LOCK = ".mpacopf.lock"  # stays, to mark the folder as ours
# What `export` and `contingencies` add to a result.
_DERIVED = re.compile(r"period_\d+\.m|contingencies\.csv|contingency_violations\.csv")


def new_folder(case: str) -> Path:
    """Under results/, named after the case and the time."""
    stem = re.sub(r"[^\w.-]", "_", case) + time.strftime("-%Y%m%d-%H%M%S")
    for attempt in count(1):
        path = Path("results", stem if attempt == 1 else f"{stem}-{attempt}").absolute()
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            try:
                path.mkdir()
                break
            except FileExistsError:
                continue
    return path


class ResultFolder:
    """Holds a lock, which ends with the process, however that ends."""

    def __init__(self, path: Path, replace: bool, inputs: Iterable[Path]) -> None:
        self.path, self.checkpoint = path, path / CHECKPOINT
        self._inputs = list(inputs)
        self._refuse_inputs()
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            if not replace and not (path / _LOCK).exists():
                self._refuse_foreign_files()
            self._lock = os.open(path / _LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            self._take_lock()
            self.write(_LOCK + ".probe", "Can this folder be written?")
            (path / (_LOCK + ".probe")).unlink()
        except OutputError:
            self.release()
            raise

    def require_unused(self) -> None:
        if (self.path / SUMMARY).exists():
            raise OutputError(
                f"{self.path} already holds a result. Choose another --out, replace it with "
                "--overwrite, or continue an unfinished one with --resume."
            )
        if self.has_checkpoint():
            raise OutputError(
                f"{self.path} holds a checkpoint. Continue it with --resume, or replace it with "
                "--overwrite."
            )

    def has_checkpoint(self) -> bool:
        with writing(self.checkpoint):
            return (self.checkpoint / _MANIFEST).exists()

    def withdraw_result(self) -> None:
        """Without its summary a folder holds no result, so that goes before the tables."""
        with writing(self.path):
            self._remove(self._derived_files())
            self._remove([SUMMARY, REPORT, *(n for n in TABLE_FILES if n.endswith(".parquet"))])
            self._remove(path.name for path in self.path.glob(PARTIAL_FILES))
            shutil.rmtree(self.path / FIGURES, ignore_errors=True)

    def clear(self) -> None:
        self.withdraw_result()
        self.drop_checkpoint()
        with writing(self.path):
            self._remove(TABLE_FILES)

    def drop_checkpoint(self) -> None:
        with writing(self.checkpoint):
            for pattern in (_MANIFEST, "blocks-*.npz", PARTIAL_FILES):
                for path in self.checkpoint.glob(pattern):
                    path.unlink()
            if self.checkpoint.is_dir() and not any(self.checkpoint.iterdir()):
                self.checkpoint.rmdir()
            self._remove(name for name in TABLE_FILES if name.endswith(SPOOL_SUFFIX))

    def sync_tables(self) -> None:
        """So that not even a crash of the node leaves a summary beside half a table."""
        for path in (self.path / name for name in TABLE_FILES):
            if path.exists() and not path.name.endswith(SPOOL_SUFFIX):
                with writing(path), path.open("ab") as file:
                    os.fsync(file.fileno())

    def write(self, name: str, text: str) -> None:
        with writing(self.path if name.startswith(".") else self.path / name):
            replace_file(self.path / name, text)

    def release(self) -> None:
        os.close(self._lock)

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    def _derived_files(self) -> list[str]:
        """Such a name is the user's own file where there is no result, or where it is an input."""
        if not (self.path / SUMMARY).exists():
            return []
        inputs = {path.resolve() for path in self._inputs}
        named = (path for path in self.path.iterdir() if _DERIVED.fullmatch(path.name))
        return [path.name for path in named if path.is_file() and path.resolve() not in inputs]

    def _refuse_inputs(self) -> None:
        outputs = {(self.path / name).resolve() for name in TABLE_FILES}
        for path in self._inputs:
            if path.resolve() in outputs or path.resolve() == self.path.resolve():
                raise OutputError(
                    f"{path} is an input, and would be replaced. Choose another --out."
                )

    def _refuse_foreign_files(self) -> None:
        found = [name for name in (CONFIG, *TABLE_FILES) if (self.path / name).exists()]
        if found and not (self.path / SUMMARY).exists():
            raise OutputError(
                f"{self.path} has a {found[0]} that a run would replace. Choose another --out, or "
                "pass --overwrite."
            )

    def _take_lock(self) -> None:
        try:
            import fcntl

            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except ImportError:
            return
        except OSError as error:  # some parallel file systems have no locks; go on without
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise OutputError(
                    f"another run is writing to {self.path}. Wait for it, or choose another --out."
                ) from error
