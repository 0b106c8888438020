"""Ending the solver's process when the run has to stop. This module does not load Pyomo."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE, STDOUT, Popen, TimeoutExpired

from mpacopf.errors import MpacopfError

# An iteration that ends within this can be saved, and a solver can hand back its last point.
GRACE_SECONDS = 3.0
_POLL_SECONDS = 0.1


class Stopped(MpacopfError):
    """A model was left unbuilt, or the solver's process was ended or not started."""


@dataclass(eq=False)
class StopRequest:
    should_stop: Callable[[], bool]
    has_ended_a_solve: bool = False
    _due: float = math.inf

    def raise_if_due(self) -> None:
        if self._due == math.inf and self.should_stop():
            self._due = time.monotonic() + GRACE_SECONDS
        if time.monotonic() >= self._due:
            self.has_ended_a_solve = True
            raise Stopped


_requests: list[StopRequest] = []  # for all threads, since workers solve the blocks


@contextmanager
def stop_when(should_stop: Callable[[], bool]) -> Iterator[StopRequest]:
    """Within this, every Pyomo solve fails from `GRACE_SECONDS` after `should_stop` is true."""
    _requests.append(request := StopRequest(should_stop))
    try:
        yield request
    finally:
        _requests.remove(request)


def raise_if_stopped() -> None:
    for request in _requests:
        request.raise_if_due()


def run_stoppable(words: Sequence[str], environment: Mapping[str, str] | None) -> tuple[int, str]:
    """The exit code and the output of a command. Its process never outlives this call."""
    with Popen(words, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT) as process:
        try:
            while True:
                raise_if_stopped()
                with suppress(TimeoutExpired):
                    output, _ = process.communicate(timeout=_POLL_SECONDS)
                    return process.returncode, output.decode(errors="replace")
        finally:
            process.kill()
