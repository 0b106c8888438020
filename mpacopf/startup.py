"""What the command line sets before the numerical libraries load.

These reach the whole process, so `mpacopf.solve` leaves them to its caller.
"""

import atexit
import gc
import importlib.util
import os
import sys

_VARIABLES = {
    # Periods are the parallel work. Else each BLAS starts a thread for every core.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Arrow's own allocator reserves 1 GiB of addresses, and cannot reuse what the solver frees.
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    "PYDANTIC_DISABLE_PLUGINS": "__all__",  # it would look through every installed package
}
# SciPy touches every attribute of numpy, which imports these.
_UNUSED = ("f2py", "testing", "char", "ctypeslib", "strings")


def prepare_process() -> None:
    for name, value in _VARIABLES.items():
        os.environ.setdefault(name, value)
    # Scanning the libraries' objects as they load, and at exit, is a third of a small run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def defer_unused_imports() -> None:
    """Each of these modules then loads at the first use of something in it."""
    import numpy as np

    for name in _UNUSED:
        if f"numpy.{name}" in sys.modules:
            continue
        if (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
