"""Threads that take tasks from a queue."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Value = TypeVar("Value")


class Workers:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._executor = ThreadPoolExecutor(threads - 1) if threads > 1 else None
        self.busy_seconds = 0.0

    def map(self, work: Callable[[Task], Value], tasks: Sequence[Task]) -> list[Value]:
        """The caller is one of the threads. After an exception no new task starts."""
        started = time.perf_counter()
        queue, results = list(enumerate(tasks))[::-1], {}

        def drain() -> None:
            try:
                while batch := _take(queue):
                    results[batch[0]] = work(batch[1])
            finally:
                queue.clear()

        others = min(self.threads, len(tasks)) - 1
        futures = [self._executor.submit(drain) for _ in range(others)] if self._executor else []
        try:
            drain()
        finally:
            for future in futures:
                future.result()
        self.busy_seconds += time.perf_counter() - started
        return [results[index] for index in range(len(tasks))]

    def pipe(
        self, work: Callable[[Task], Value], then: Callable[[Value], None], tasks: Sequence[Task]
    ) -> None:
        """Like `map`, but each value goes to `then`, one at a time and in order, and is dropped.

        None does after an exception, since it would leave a gap.
        """
        turns, failed = [threading.Event() for _ in range(len(tasks) + 1)], threading.Event()

        def in_turn(index: int) -> None:
            try:
                value = work(tasks[index])
                turns[index].wait()
                if not failed.is_set():
                    then(value)
            except BaseException:
                failed.set()
                raise
            finally:
                turns[index + 1].set()

        turns[0].set()
        self.map(in_turn, range(len(tasks)))

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown()


def _take(queue: list[tuple[int, Task]]) -> tuple[int, Task] | None:
    try:
        return queue.pop()
    except IndexError:
        return None
