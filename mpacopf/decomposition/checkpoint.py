"""A run's state on disk, kept block by block so that any number of ranks can continue it.

Each rank writes one .npz file; the manifest that names them is replaced last, atomically. A kill
at any moment leaves the last complete checkpoint. Nothing is pickled.
"""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.atomic import replace_file
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.scheme import Record, Run, State
from mpacopf.errors import InputError, OutputError

FORMAT_VERSION = 2  # in 1 the accelerated scheme kept another state; see its `restore`
MANIFEST = "manifest.json"
_PARTS = ("about", "files", "run")
_DAMAGE = (
    OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error
)  # fmt: skip

Arrays = dict[str, Floats]


@runtime_checkable
class SavableBlock(Protocol):
    """Other blocks resume from their own start, under the saved prices and proximal centres."""

    def save(self) -> Arrays: ...

    def load(self, saved: Arrays) -> None: ...


def save(
    comm: Communicator, folder: Path, about: dict[str, Any], run: Run | None, first: int
) -> None:
    """`about` is the caller's, as JSON. `first` is the number of this rank's first block."""
    generation = comm.on_root(lambda: _new_generation(folder))
    manifest = {"format_version": FORMAT_VERSION, "about": about, "files": [], "run": None}
    if run is not None:
        state, name = run.scheme.state(), f"blocks-{generation}-{comm.rank}.npz"
        blocks = list(_by_block(run, state))
        with comm.together(), _writing(folder):
            _write_blocks(folder / name, blocks)
        manifest["files"] = comm.allgather([name, first, first + len(blocks)])
        manifest["run"] = {"scalars": state.scalars, "history": [asdict(r) for r in run.history]}
    comm.on_root(lambda: _publish(folder, manifest))


def read_manifest(folder: Path) -> dict[str, Any] | None:
    path = folder / MANIFEST
    if not path.is_file():
        return None
    with _reading(path):
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError("was written by a later mpacopf. Upgrade to resume it.", path)
        if manifest["sha256"] != _digest(manifest):
            raise ValueError("its checksum differs")
        return {name: manifest[name] for name in _PARTS}


def require_whole(folder: Path, manifest: dict[str, Any]) -> None:
    """So that damage is found before the caller gives up anything for this checkpoint."""
    for name, _, _ in manifest["files"]:
        path = folder / Path(name).name
        with _reading(path), zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("its checksum differs")


def _digest(manifest: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([manifest[name] for name in _PARTS]).encode()).hexdigest()


def restore(folder: Path, manifest: dict[str, Any], run: Run, first: int, exact: bool) -> None:
    """Without `exact`, the blocks' own arrays do not fit, and x and the prices are a warm start."""
    local, coupling = run.scheme.local, run.scheme.coupling
    with local.comm.together():
        blocks = _read_blocks(folder, manifest["files"], range(first, first + len(local.blocks)))
    state = State(manifest["run"]["scalars"], _NoArrays(), _NoArrays())
    for name in blocks[0] if blocks else ():
        kind, _, key = name.partition(".")
        if kind == "row":
            state.rows[key] = np.empty(len(coupling.ids))
            state.rows[key][coupling.row_of] = _joined(blocks, name)
        elif kind == "entry":
            state.entries[key] = _joined(blocks, name)
    run.history = [Record(**record) for record in manifest["run"]["history"]]
    if not exact:
        run.scheme.start_from(_joined(blocks, "x"), state.rows["prices"])
        return
    local.x, local.costs = _joined(blocks, "x"), _joined(blocks, "cost")
    for block, arrays in zip(local.blocks, blocks, strict=True):
        if isinstance(block, SavableBlock):
            own = {name: array for name, array in arrays.items() if name.startswith("block.")}
            block.load({name.removeprefix("block."): array for name, array in own.items()})
    run.scheme.restore(state)


class _NoArrays(dict[str, Floats]):
    """A rank with no blocks has read no names, and every array of its own is empty."""

    def __missing__(self, name: str) -> Floats:
        return np.zeros(0)


def _joined(blocks: Sequence[Arrays], name: str) -> Floats:
    return np.concatenate([np.zeros(0), *(arrays.get(name, ()) for arrays in blocks)])


def _by_block(run: Run, state: State) -> Iterator[Arrays]:
    local, coupling = run.scheme.local, run.scheme.coupling
    for index, block in enumerate(local.blocks):
        entries, own = (
            coupling.entries[index],
            block.save() if isinstance(block, SavableBlock) else {},
        )
        yield {
            "x": local.x[coupling.columns[index]],
            "cost": local.costs[index : index + 1],
            **{f"row.{name}": rows[coupling.row_of[entries]] for name, rows in state.rows.items()},
            **{f"entry.{name}": values[entries] for name, values in state.entries.items()},
            **{f"block.{name}": values for name, values in own.items()},
        }


def _write_blocks(path: Path, blocks: list[Arrays]) -> None:
    """Each name has one array for all the blocks, and another with each block's length."""
    arrays: dict[str, Any] = {}
    for name in sorted({name for block in blocks for name in block}):
        arrays[name] = _joined(blocks, name)
        arrays[f"sizes.{name}"] = np.array([len(block.get(name, ())) for block in blocks])
    try:
        with path.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            path.unlink()  # the disk may be full
        raise


def _read_blocks(folder: Path, files: list[list[Any]], wanted: range) -> list[Arrays]:
    blocks: list[Arrays] = []
    for name, start, stop in files:
        if own := range(max(start, wanted.start), min(stop, wanted.stop)):
            path = folder / Path(name).name
            with _reading(path), np.load(path, allow_pickle=False) as file:
                names = [name for name in file.files if not name.startswith("sizes.")]
                parts = {n: np.split(file[n], np.cumsum(file[f"sizes.{n}"])[:-1]) for n in names}
                blocks += [{n: parts[n][block - start].copy() for n in names} for block in own]
    return blocks


def _new_generation(folder: Path) -> str:
    with _writing(folder):
        folder.mkdir(exist_ok=True)
    return os.urandom(4).hex()


def _publish(folder: Path, manifest: dict[str, Any]) -> None:
    with _writing(folder):
        replace_file(folder / MANIFEST, json.dumps(manifest | {"sha256": _digest(manifest)}))
        current = {name for name, _, _ in manifest["files"]}
        for path in folder.glob("blocks-*.npz"):
            if path.name not in current:
                path.unlink()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write a checkpoint to {folder}: {error.strerror}") from error


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"the checkpoint is damaged ({error}). Start again with --overwrite.", path
        ) from error
