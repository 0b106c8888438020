"""The ranks of a run. One process needs no MPI library."""

import os
import platform
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import MpacopfError

Value = TypeVar("Value")

_SPIN_SECONDS, _NAP_SECONDS = 3e-4, 2e-4
_FORWARDING_SECONDS = 0.2  # an abort drops output that the launcher has not passed on yet


class RankError(MpacopfError):
    """An unexpected exception on some rank, which every rank now raises."""

    exit_code = 1


class Communicator:
    """A single rank. Every method is collective, except `send` and `receive`."""

    rank, size = 0, 1

    def share(self, count: int, rank: int | None = None) -> range:
        """A rank's run of `count` blocks; empty if there are more ranks than blocks."""
        rank = self.rank if rank is None else rank
        return range(-(-count * rank // self.size), -(-count * (rank + 1) // self.size))

    def table(self, values: Sequence[float]) -> Floats:
        """Every rank's values, a row a rank. Reducing this gives all ranks the same bits."""
        return np.array([values], float)

    def sum(self, *values: Any) -> list[float]:
        return list(self.table(values).sum(axis=0).tolist())

    def max(self, *values: Any) -> list[float]:
        return list(self.table(values).max(axis=0).tolist())

    def allgather(self, value: Value) -> list[Value]:
        return [value]

    def count_on_node(self) -> int:
        """The ranks that share this one's machine, with itself."""
        return self.allgather(platform.node()).count(platform.node())

    def broadcast(self, value: Value) -> Value:
        return value

    def exchange(self, outgoing: dict[int, Any]) -> dict[int, Any]:
        """Swap values with ranks that name this one in turn."""
        return dict(outgoing)

    def send(self, value: Any, rank: int) -> None:
        raise RuntimeError("there is no other rank")

    def receive(self, rank: int) -> Any:
        raise RuntimeError("there is no other rank")

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the body, which must not communicate, raises on any rank, it raises on all."""
        yield

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Run on rank 0 alone, and give every rank the result or the error."""
        result: Any = None
        with self.together():
            result = work() if self.rank == 0 else None
        value: Value = self.broadcast(result)
        return value

    def scatter(self, make: Callable[[int], Value]) -> Value:
        """Rank 0 makes a value for each rank, which gets its own."""
        if self.rank:
            received: Value = self.receive(0)
            return received
        for rank in range(1, self.size):
            self.send(make(rank), rank)
        return make(0)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Ends all ranks if the body raises what the others cannot know of, and would wait for."""
        yield


class MpiCommunicator(Communicator):
    """Waits by napping, because MPI's own waits spin and starve ranks that share a core."""

    def __init__(self, communicator: Any) -> None:
        self.communicator = communicator
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()

    def table(self, values: Sequence[float]) -> Floats:
        own, table = np.array(values, float), np.empty((self.size, len(values)))
        _patiently(self.communicator.Iallgather(own, table).Test)
        return table

    def allgather(self, value: Value) -> list[Value]:
        _patiently(self.communicator.Ibarrier().Test)
        return list(self.communicator.allgather(value))

    def broadcast(self, value: Value) -> Value:
        _patiently(self.communicator.Ibarrier().Test)
        received: Value = self.communicator.bcast(value)
        return received

    def exchange(self, outgoing: dict[int, Any]) -> dict[int, Any]:
        requests = [self.communicator.isend(value, rank) for rank, value in outgoing.items()]
        incoming = {rank: self.receive(rank) for rank in outgoing}
        for request in requests:
            _patiently(request.Test)
        return incoming

    def send(self, value: Any, rank: int) -> None:
        request = self.communicator.isend(value, rank)
        _patiently(request.Test)

    def receive(self, rank: int) -> Any:
        _patiently(lambda: self.communicator.iprobe(rank))
        return self.communicator.recv(source=rank)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except MpacopfError:
            raise
        except Exception:
            print(f"error: {self._defect()}", file=sys.stderr, flush=True)
            time.sleep(_FORWARDING_SECONDS)
            self.communicator.Abort(RankError.exit_code)
            raise

    def _defect(self) -> RankError:
        return RankError(f"unexpected, on rank {self.rank}:\n{traceback.format_exc().rstrip()}")

    @contextmanager
    def together(self) -> Iterator[None]:
        failure: Exception | None = None
        try:
            yield
        except MpacopfError as error:
            failure = error
        except Exception:
            failure = self._defect()
        if self.max(failure is not None)[0]:
            raise next(error for error in self.allgather(failure) if error is not None)


def _patiently(is_done: Callable[[], bool]) -> None:
    nap_from = time.perf_counter() + _SPIN_SECONDS
    while not is_done():
        if time.perf_counter() > nap_from:
            time.sleep(_NAP_SECONDS)
        elif hasattr(os, "sched_yield"):
            os.sched_yield()
