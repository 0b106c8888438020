"""Screen a result folder over threads and ranks. Rank 0 alone reads and writes files."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from mpacopf.arrays import Floats
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.errors import InputError, MpacopfError
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Outages
from mpacopf.launch import default_threads
from mpacopf.results.devices.security_report import OUTCOMES_FILE, VIOLATIONS_FILE
from mpacopf.results.io.files import writing
from mpacopf.results.progress import Progress
from mpacopf.security.digest import Digest
from mpacopf.security.findings import Findings
from mpacopf.security.intact import Intact
from mpacopf.security.output import screening_files
from mpacopf.security.screen import Screen
from mpacopf.security.stored import Request, StoredResult
from mpacopf.security.tables import Encoder

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_THREADS = 1024
OUTAGES_A_TASK = 256
TASKS_A_THREAD = 8  # in a round, whose rows are written before the next starts
SECONDS_A_LINE = 2.0  # of progress in a log


@dataclass(frozen=True)
class Screening:
    """What `mpacopf.contingencies` found. The tables are read from the folder when asked for."""

    folder: Path
    counts: dict[str, int]  # of each outcome, over all periods
    notes: list[str]
    text: str  # the counts, and the worst outages and elements

    @property
    def outcomes(self) -> "DataFrame":
        return self._table(OUTCOMES_FILE)

    @property
    def violations(self) -> "DataFrame":
        return self._table(VIOLATIONS_FILE)

    def _table(self, name: str) -> "DataFrame":
        import pandas as pd

        return pd.read_csv(
            self.folder / name, dtype={"contingency": str}, keep_default_na=False, na_values=[""]
        )


class _Task(NamedTuple):
    period: int
    intact: Intact
    outages: range


class _Done(NamedTuple):
    period: int
    findings: Findings
    outcome_rows: bytes
    violation_rows: bytes


class _Rank:
    def __init__(self, network: Network, outages: Outages, rating: Floats) -> None:
        self.screen = Screen(network, outages, rating)
        self._encoder = Encoder(network, outages.names)

    def work(self, task: _Task) -> _Done:
        findings = self.screen.run(task.intact, task.outages)
        outcomes = self._encoder.outcomes(task.period, findings)
        violations = self._encoder.violations(task.period, findings.violations)
        return _Done(task.period, findings, outcomes, violations)


class _Root:
    def __init__(self, request: Request, quiet: bool, stack: ExitStack) -> None:
        self._folder = request.folder.absolute()
        self._progress = stack.enter_context(closing(Progress(quiet)))
        self.result = StoredResult(request)
        self._files: tuple[BinaryIO, BinaryIO] = stack.enter_context(screening_files(self._folder))
        self._digest = Digest(self.result.network, self.result.outages.names)
        self._last_line = time.monotonic()

    def tasks(self, screen: Screen) -> Iterator[_Task]:
        every = range(len(screen.outages))
        for period, point in self.result.points():
            intact = screen.prepare(point)
            for first in every[::OUTAGES_A_TASK]:
                yield _Task(period, intact, every[first : first + OUTAGES_A_TASK])

    def record(self, done: list[_Done]) -> None:
        for part in done:
            with writing(self._folder / OUTCOMES_FILE):
                self._files[0].write(part.outcome_rows)
                self._files[1].write(part.violation_rows)
            self._digest.add(part.period, part.findings)
        counts, total = self._digest.counts, len(self.result.periods) * len(self.result.outages)
        line = "screened {:,} of {:,}: {violated:,} violated, {diverged:,} diverged"
        line = line.format(sum(counts.values()), total, **counts)
        self._progress.doing(line)
        if sum(counts.values()) == total or time.monotonic() > self._last_line + SECONDS_A_LINE:
            self._progress.say(line)
            self._last_line = time.monotonic()

    def screening(self) -> Screening:
        text = "\n".join(self._digest.lines(len(self.result.periods)))
        return Screening(self._folder, self._digest.counts, self.result.notes, text)


def screen_result(
    comm: Communicator,
    request: Request,
    threads: int | None = None,
    quiet: bool = True,
    signalled: Callable[[], bool] = lambda: False,
) -> Screening:
    """Collective. The files do not depend on the number of ranks or threads."""
    if threads is not None and not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {threads}.")
    threads = threads or default_threads()
    with comm.guarded(), ExitStack() as stack:
        with comm.together():
            root = _Root(request, quiet, stack) if comm.rank == 0 else None
        shared = root and (root.result.network, root.result.outages, root.result.rating)
        rank = _Rank(*comm.broadcast(shared))  # type: ignore[misc]
        workers = stack.enter_context(closing(Workers(threads)))
        tasks = root.tasks(rank.screen) if root else iter(())
        while _round(comm, workers, rank, root, tasks):
            if comm.max(signalled())[0]:
                raise MpacopfError("stopped by a signal; nothing was written.")
        with comm.together():
            stack.close()
        screening = comm.broadcast(root and root.screening())
    assert screening
    return screening


def _round(
    comm: Communicator, workers: Workers, rank: _Rank, root: _Root | None, tasks: Iterator[_Task]
) -> bool:
    """Deals some tasks out like cards, and records what comes back. False when none were left."""
    with comm.together():
        dealt = list(islice(tasks, comm.size * workers.threads * TASKS_A_THREAD))
    if not comm.broadcast(bool(dealt)):
        return False
    own = comm.scatter(lambda other: dealt[other :: comm.size])
    with comm.together():
        done = workers.map(rank.work, own)
    if root is None:
        comm.send(done, 0)
    hands = [done, *map(comm.receive, range(1, comm.size))] if root else []
    with comm.together():
        if root:
            root.record([hands[i % comm.size][i // comm.size] for i in range(len(dealt))])
    return True
