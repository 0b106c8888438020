"""Machine code on disk: one file for each kernel, argument types and processor type.

numba's own cache notices a change only in a kernel's own file, not in what it calls, and stops
at a file that it cannot read or write. Here a file's name is a hash of every source that the
kernel depends on, and the file starts with a checksum. It is never changed, only replaced whole,
so any number of processes and installations can share the folder.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from mpacopf.nlp.sources import dependencies, text_of

_FORMAT_VERSION = 1
_CHECKSUM_BYTES = 32
_entries_in_use: dict[Path, set[str]] = defaultdict(set)  # by the kernel's source file


@cache
def cache_folder() -> Path | None:
    """The folder for this compiler and processor in the first writable place, if there is one."""
    compiler = numba.__version__, llvmlite.__version__, sys.version, numba.config.BOUNDSCHECK
    processor = cpu_target.target_context.codegen().magic_tuple()
    root = next(filter(_is_private_and_writable, _cache_roots()), None)
    return root and root / _hash(_FORMAT_VERSION, compiler, processor)


def _cache_roots() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [Path(home) / "mpacopf"]
    if hasattr(os, "getuid"):
        roots.append(Path(tempfile.gettempdir()) / f"mpacopf-{os.getuid()}")
    chosen = os.environ.get("MPACOPF_CACHE")
    return [Path(chosen), *roots] if chosen else roots


def _is_private_and_writable(root: Path) -> bool:
    """The cache holds code that we run, so a folder that another user made will not do."""
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        return not hasattr(os, "getuid") or root.stat().st_uid == os.getuid()
    except OSError:
        return False


class KernelCache(NullCache):
    """What a numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._source = function, Path(function.__code__.co_filename)
        self._sources_hash = _sources_hash(self._source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        payload = _read(self._entry(signature))
        return payload and _rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses hold for this process only
            _write(self._entry(signature), dumps(compiled._reduce()))

    def _entry(self, signature: Any) -> str:
        function = self._function
        enclosed = [dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        place = function.__module__, function.__code__.co_firstlineno
        key = _hash(self._sources_hash, place, enclosed, _describe(signature))
        entry = f"{self._source.stem}.{function.__name__}-{key}"
        _entries_in_use[self._source].add(entry)
        return entry


def _rebuild(context: Any, library: Any, description: Any, *rest: Any) -> Any:
    """Load the machine code alone.

    numba would also set up its compiler and index the kernel's LLVM bitcode, which together take a
    fifth of a small run. The bitcode matters only when a kernel that calls this one is compiled.
    """
    name, kind, (machine_code, bitcode) = library
    if b"NRT_" in machine_code:  # it calls numba's runtime, which that set-up starts
        context.refresh()
    context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
    bare = name, kind, (machine_code, binding.parse_assembly("").as_bitcode())
    compiled = CompileResult._rebuild(context, bare, description, *rest)
    compiled.library._get_module_for_linking = cache(lambda: binding.parse_bitcode(bitcode))
    return compiled


def is_compiled(module_file: str) -> bool:
    """Whether `mark_compiled` has run on this processor type, and what it saw is still whole."""
    listed = _read(_mark(module_file))
    entries = (listed or b"").decode().split()
    return bool(entries) and all(map(_read, entries))


def mark_compiled(module_file: str) -> None:
    """Record the kernels that have run so far, of those that a module imports."""
    if not is_compiled(module_file):
        entries = [e for source in _kernel_files(module_file) for e in _entries_in_use[source]]
        _write(_mark(module_file), "\n".join(sorted(entries)).encode())


def _mark(module_file: str) -> str:
    return f"complete-{_hash(*map(_sources_hash, _kernel_files(module_file)))}"


def _kernel_files(module_file: str) -> list[Path]:
    sources = dependencies(Path(module_file), without=Path(__file__))
    return [source for source in sources if "@kernel" in text_of(source)]


@cache
def _sources_hash(source: Path) -> str:
    """How code is stored has no bearing on the code, so this module is left out."""
    return _hash(*sorted(map(text_of, dependencies(source, without=Path(__file__)))))


def _describe(kind: Any) -> Any:
    """numba's name of a named tuple omits its fields, whose order the machine code relies on."""
    if isinstance(kind, tuple | numba.types.BaseTuple):
        name = type(kind).__name__, getattr(kind, "instance_class", None)
        return name, getattr(kind, "fields", None), [_describe(member) for member in kind]
    return str(kind)


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _read(entry: str) -> bytes | None:
    if (folder := cache_folder()) is None:
        return None
    try:
        stored = (folder / entry).read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum == hashlib.sha256(payload).digest():
        return payload
    _note_once(f"the compile cache {folder} has a damaged file, which is made again")
    return None


def _write(entry: str, payload: bytes) -> None:
    if (folder := cache_folder()) is None:
        return
    partial = folder / f"{entry}.{os.urandom(8).hex()}.tmp"
    try:
        folder.mkdir(exist_ok=True)
        partial.write_bytes(hashlib.sha256(payload).digest() + payload)
        partial.replace(folder / entry)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        _note_once(
            f"cannot write to the compile cache {folder} ({error.strerror}), so the next run "
            "compiles again; make room there, or set MPACOPF_CACHE to another folder"
        )


@cache
def _note_once(text: str) -> None:
    logging.getLogger(__name__).warning("note: %s", text)
