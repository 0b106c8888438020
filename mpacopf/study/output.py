"""Check and encode each rank's periods where they are; rank 0 only appends the bytes."""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.errors import OutputError
from mpacopf.grid.solution import RampState
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.io.writer import TableWriter, encode
from mpacopf.results.tables import TableOptions, Totals, period_tables
from mpacopf.results.verification.check import Check, Checker
from mpacopf.study.piece import Piece
from mpacopf.study.window import Solved

_ROWS_A_CHUNK = 40_000


class Ending(NamedTuple):
    """What a period hands to the next."""

    pg: Floats | None
    energy: Floats | None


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
        self, comm: Communicator, workers: Workers, piece: Piece, solved: Solved, settings: Settings
    ) -> None:
        self._comm, self._workers, self._piece, self._solved = comm, workers, piece, solved
        self._format = settings.output.format
        output = settings.output
        self._options = TableOptions(settings.solver.tol, output.branches, output.ramps)
        self._checker = Checker(piece.network, piece.horizon)

    def write(self, writer: TableWriter | None, stop: int) -> Written:
        """The periods before `stop`. Only rank 0 has a writer."""
        own = range(self._piece.periods.start, min(self._piece.periods.stop, stop))
        last = {own[-1]: self._ending(own[-1])} if own else {}
        self._endings = dict(
            chain.from_iterable(part.items() for part in self._comm.allgather(last))
        )
        size = max(_ROWS_A_CHUNK // len(self._piece.network.buses), 1)
        chunks = [own[first : first + size] for first in range(0, len(own), size)]
        waiting: list[dict[str, bytes]] = []
        totals, check = Totals(), Check()
        with self._comm.together():
            for first in range(0, len(chunks), batch := 4 * self._workers.threads):
                for chunk in self._workers.map(self._prepare, chunks[first : first + batch]):
                    (waiting.append if writer is None else writer.append)(chunk.encoded)
                    totals, check = totals + chunk.totals, Check.worst([check, chunk.check])
        self._hand_over(writer, waiting)
        parts = self._comm.allgather((totals, check))
        all_totals = sum((totals for totals, _ in parts), Totals())
        return Written(
            all_totals, Check.worst(check for _, check in parts), self._endings[stop - 1]
        )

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
        solution = self._solved.solution(period)
        return Ending(solution.pg, solution.energy_end)

    def _before(self, period: int) -> Ending:
        horizon = self._piece.horizon
        if period == horizon.periods.start:
            cyclic = horizon.final_energy == "cyclic"
            return Ending(
                horizon.initial_pg, self._endings[horizon.periods[-1]].energy if cyclic else None
            )
        return self._endings.get(period - 1) or self._ending(period - 1)

    def _prepare(self, periods: range) -> _Chunk:
        network, horizon = self._piece.network, self._piece.horizon
        before, tables, checks = self._before(periods.start), [], []
        for period in periods:
            solution = self._solved.solution(period)
            change = solution.pg - (np.nan if before.pg is None else before.pg)
            ramps = RampState(change, self._solved.ramp_price(period))
            tables.append(period_tables(network, horizon, solution, ramps, self._options))
            checks.append(self._checker.check(solution, *before))
            before = Ending(solution.pg, solution.energy_end)
        totals = sum((Totals.of(table, horizon.step_hours) for table in tables), Totals())
        return _Chunk(encode(tables, self._format), totals, Check.worst(checks))
