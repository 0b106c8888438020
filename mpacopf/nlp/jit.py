"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No flag that assumes finite values: a NaN has to survive until a check sees it.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
_OPTIONS = {"error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True}
_KERNEL_FOLDERS = ("nlp", "acopf/native")


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled kernels, outside the install. None if there is none.

    numba notices a change only in a kernel's own file, not in what it calls, so the folder's
    name is a hash of every file that holds kernels, and of the install that they belong to.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {__file__}".encode())
    for folder in _KERNEL_FOLDERS:
        for source in sorted((Path(__file__).parents[1] / folder).glob("*.py")):
            text = source.read_bytes()
            if b"@kernel" in text or b"@inline" in text:
                digest.update(text)
    for root in _cache_roots():
        if _is_private_and_writable(root):
            return root / digest.hexdigest()[:16]
    return None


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


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and may not allocate."""
    folder, users_folder = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # read once, here; other numba code keeps its own
    try:
        compiler = numba.njit(nogil=True, cache=folder is not None, _nrt=False, **_OPTIONS)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
    return cast(Function, compiler(function))
