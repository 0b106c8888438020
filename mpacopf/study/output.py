"""Check and encode each rank's periods where they are; rank 0 only appends the bytes."""

from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpacopf.acopf.coupling.family import Ending
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.errors import OutputError
from mpacopf.grid.network import Network
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.catalogue import period_specs
from mpacopf.results.devices.network import with_congestion
from mpacopf.results.io.writer import TableWriter, encode
from mpacopf.results.spec import Period, TableOptions
from mpacopf.results.tables import Totals, ending, from_solver, period_tables, summed, totals_of
from mpacopf.results.verification.check import check
from mpacopf.results.verification.violations import Check
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

if TYPE_CHECKING:
    from mpacopf.acopf.congestion import Congestion

_ROWS_A_CHUNK = 40_000


@dataclass(frozen=True)
class Written:
    """Over all ranks."""

    totals: Totals
    check: Check
    ending: Ending


class _Chunk(NamedTuple):
    encoded: dict[str, bytes]
    totals: Totals
    check: Check


class Output:
    def __init__(
        self,
        comm: Communicator,
        workers: Workers,
        partition: Partition,
        solved: Solved,
        settings: Settings,
        groups_left_out: list[str],
    ) -> None:
        self._comm, self._workers, self._partition, self._solved = comm, workers, partition, solved
        self._format = settings.output.format
        optional = (name for name, spec in period_specs().items() if spec.is_optional)
        left_out = tuple(name for name in optional if not getattr(settings.output, name))
        self._options = TableOptions(settings.solver.tol, (*left_out, *groups_left_out))
        self._congestion = _congestion(comm, partition.network)

    def write(self, writer: TableWriter | None, stop: int) -> Written:
        """The periods before `stop`. Only rank 0 has a writer."""
        own = range(self._partition.periods.start, min(self._partition.periods.stop, stop))
        last = {own[-1]: self._ending(own[-1])} if own else {}
        self._endings = dict(
            chain.from_iterable(part.items() for part in self._comm.allgather(last))
        )
        size = max(_ROWS_A_CHUNK // len(self._partition.network.buses), 1)
        chunks = [own[first : first + size] for first in range(0, len(own), size)]
        waiting: list[dict[str, bytes]] = []
        totals, checks = [], []

        def keep(chunk: _Chunk) -> None:
            (waiting.append if writer is None else writer.append)(chunk.encoded)
            totals.append(chunk.totals)
            checks.append(chunk.check)

        with self._comm.together():
            self._workers.pipe(self._prepare, keep, chunks)
        self._hand_over(writer, waiting)
        parts = self._comm.allgather((summed(totals), Check.worst(checks)))
        worst = Check.worst(found for _, found in parts)
        return Written(summed(sums for sums, _ in parts), worst, self._endings[stop - 1])

    def _hand_over(self, writer: TableWriter | None, waiting: list[dict[str, bytes]]) -> None:
        """After a failed write rank 0 goes on receiving, so that no sender is left waiting."""
        failure = None
        if writer is None:
            for encoded in (*waiting, None):
                self._comm.send(encoded, 0)
        else:
            for rank in range(1, self._comm.size):
                while (encoded := self._comm.receive(rank)) is not None:
                    try:
                        writer.append({} if failure else encoded)
                    except OutputError as error:
                        failure = error
        with self._comm.together():
            if failure:
                raise failure

    def _ending(self, period: int) -> Ending:
        return ending(self._solved.solution(period))

    def _before(self, period: int) -> Ending:
        """For the first period it is the last, in case the horizon is a cycle."""
        if period == self._partition.horizon.periods.start:
            return self._endings[max(self._endings)]
        return self._endings.get(period - 1) or self._ending(period - 1)

    def _prepare(self, periods: range) -> _Chunk:
        network, horizon = self._partition.network, self._partition.horizon
        before, tables, checks, totals = self._before(periods.start), [], [], []
        for point in map(self._solved.solution, periods):
            with np.errstate(all="ignore"):  # the last iterate of a failed run may hold NaN
                period = from_solver(Period(network, horizon, point, before, self._options))
                period = with_congestion(period, self._congestion.prices(period.branches, point))
            tables.append(period_tables(period))
            checks.append(check(period))
            totals.append(totals_of(period, tables[-1]))
            before = ending(point)
        return _Chunk(encode(tables, self._format), summed(totals), Check.worst(checks))


def _congestion(comm: Communicator, network: Network) -> "Congestion":
    """On a first run, rank 0 compiles while the others wait for its cache."""
    from mpacopf.acopf.congestion import Congestion

    with comm.together():
        congestion = Congestion(network)
    comm.on_root(congestion.load_kernels)
    return congestion
