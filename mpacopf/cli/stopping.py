"""How a solve ends early: by a signal, or by a defect on one of several ranks."""

import signal
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mpacopf.errors import MpacopfError

if TYPE_CHECKING:
    from mpacopf.decomposition.world import World

_STOP_SIGNALS = ("SIGTERM", "SIGINT", "SIGUSR1")


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Yields a test of whether one has come. A second Ctrl-C ends the process at once."""
    received: list[int] = []

    def note(number: int, frame: object) -> None:
        received.append(number)
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield lambda: bool(received)
    finally:
        # Launchers repeat a signal, and a repeat must not change the exit code.
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)


@contextmanager
def ending_all_ranks(world: "World") -> Iterator[None]:
    """Our own errors reach every rank. Any other would leave the rest waiting for ever."""
    try:
        yield
    except MpacopfError:
        raise
    except Exception:
        if world.size > 1:
            traceback.print_exc()
            world.abort(1)
        raise
