"""Fill an empty compile cache on several cores.

numba compiles one function at a time in a process, and learns a kernel's argument types only when
it is called. So each of a few forked processes first goes through the caller's work with kernels
that do nothing but note their types. They then share out that list. Whatever they miss, for any
reason, the caller compiles as usual when it does the work for real.
"""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, get_args, get_type_hints
from unittest import mock

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from mpacopf.nlp.kernel_cache import cache_folder

_MOST_PROCESSES = 4  # beyond this the longest kernel sets the time
_DEADLINE_SECONDS = 300


def precompile(work: Callable[[], object], cores: int) -> None:
    """Compile the kernels that `work` calls. It must have no effect outside its process."""
    # Neither macOS's libraries nor some MPI networks survive a fork.
    can_fork = sys.platform == "linux" and "mpi4py.MPI" not in sys.modules
    if cores < 2 or not can_fork or cache_folder() is None:
        return
    queue, filling = os.pipe()
    os.write(filling, bytes(range(256)))
    os.close(filling)
    children = []
    with suppress(OSError), global_compiler_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of the progress line's thread
        for _ in range(min(cores, _MOST_PROCESSES)):
            children.append(os.fork() or _compile_from(queue, work))
    os.close(queue)
    for child in children:
        with suppress(ChildProcessError):
            os.waitpid(child, 0)


def kernel_calls(work: Callable[[], object]) -> list[tuple[Any, tuple[Any, ...]]]:
    """The kernels that `work` would compile or load, each with its argument types."""
    calls: dict[tuple[Any, tuple[Any, ...]], None] = {}  # a set that keeps its order

    def note(kernel: Any, *arguments: Any) -> Callable[..., Any]:
        calls[kernel, tuple(map(kernel.typeof_pyval, arguments))] = None
        members = get_args(get_type_hints(kernel.py_func).get("return"))
        return lambda *_: (0,) * len(members) or 0

    with mock.patch.object(Dispatcher, "_compile_for_args", note), suppress(Exception):
        work()
    return list(calls)


def _compile_from(queue: int, work: Callable[[], object]) -> NoReturn:
    try:
        _detach(queue)
        calls = kernel_calls(work)
        while (index := os.read(0, 1)[0]) < len(calls):
            kernel, types = calls[index]
            kernel.compile(types)
    finally:
        os._exit(0)


def _detach(queue: int) -> None:
    """Read only the queue, say nothing, and hold none of the parent's locks on files."""
    os.dup2(queue, 0)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for output in (1, 2):
        os.dup2(nowhere, output)
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    signal.alarm(_DEADLINE_SECONDS)
