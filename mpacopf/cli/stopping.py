"""Signals that ask a run to stop at the end of its iteration."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mpacopf.launch import find_launcher

_STOP_SIGNALS = ("SIGTERM", "SIGINT", "SIGUSR1")


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Yields a test of whether one has come. A second Ctrl-C ends the process at once."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        received.append(number)
        if number == signal.SIGINT and find_launcher() is None:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            with suppress(OSError):  # not print, which the signal may have interrupted
                os.write(2, b"\nstopping after this iteration; Ctrl-C again ends it at once\n")

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield lambda: bool(received)
    finally:
        # Launchers repeat a signal, and a repeat must not change the exit code.
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)
