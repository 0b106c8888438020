"""A study from its settings to its summary, on every rank."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mpacopf.acopf.screening import screen
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.decomposition.scheme import Record, Status
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.io.folder import CHECKPOINT
from mpacopf.results.progress import Progress
from mpacopf.results.summary import Summary
from mpacopf.study import preflight
from mpacopf.study.desk import Desk
from mpacopf.study.explain import stop_message
from mpacopf.study.hints import Hint, apply_hints, read_hints
from mpacopf.study.keeper import Keeper
from mpacopf.study.ledger import Ledger
from mpacopf.study.options import Options
from mpacopf.study.output import Output
from mpacopf.study.piece import Piece
from mpacopf.study.resumption import fingerprint
from mpacopf.study.summarise import summarise
from mpacopf.study.window import DecomposedWindow, Solved, solve_whole

_RESUMABLE = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


def run_study(comm: Communicator, settings: Settings, options: Options) -> tuple[Summary, Path]:
    """Collective. Every rank gets the summary and the folder, or the same error."""
    desk, progress = Desk(settings, options), Progress(options.quiet or comm.rank > 0)
    try:
        # Periods are the parallel work, so a BLAS pool would only oversubscribe the cores.
        with comm.guarded(), threadpool_limits(1):
            return _Study(comm, settings, options, desk, progress).run()
    finally:
        progress.close()
        desk.leave()


class _Study:
    def __init__(
        self,
        comm: Communicator,
        settings: Settings,
        options: Options,
        desk: Desk,
        progress: Progress,
    ) -> None:
        self.comm, self.settings, self.options = comm, settings, options
        self.desk, self.progress = desk, progress
        self.started = time.perf_counter()
        self.timings: dict[str, float] = {}
        self.hints: dict[int, Hint] = {}

    def run(self) -> tuple[Summary, Path]:
        with self._timing("read"):
            preflight.require_compatible(self.comm, self.settings, self.options)
            outline, self.path, self.manifest, finished = self.comm.on_root(self.desk.open)
        if finished:
            return finished, self.path
        self.problem = self.desk.problem if self.comm.rank == 0 else outline
        self.ledger = (
            Ledger.from_json(self.manifest["about"]["ledger"]) if self.manifest else Ledger()
        )
        folder, signalled = self.path / CHECKPOINT, self.options.signalled
        self.keeper = Keeper(self.comm, self.settings, folder, self.started, signalled, self._about)
        self.workers = Workers(preflight.threads(self.comm, self.settings, self.problem))
        try:
            status, message = self._solve()
        finally:
            self.workers.close()
        return self._conclude(status, message), self.path

    def _solve(self) -> tuple[Status, str]:
        self._prepare()
        if findings := self.comm.on_root(
            lambda: screen(self.problem.network, self.problem.horizon)
        ):
            return Status.INFEASIBLE, "\n".join(findings)
        total = len(self.problem.horizon.periods)
        while True:
            status, message = self._window()
            if status is not Status.CONVERGED or self.ledger.done == total:
                return status, message
            if stop := self.keeper.poll(None):
                self.keeper.save(None)
                return stop, stop_message(stop)

    def _prepare(self) -> None:
        comm, problem, ledger, say = self.comm, self.problem, self.ledger, self.progress.say
        if self.settings.profile.scale == "auto":
            ledger.load_scale = ledger.load_scale or preflight.find_load_scale(comm, problem, say)
            horizon = replace(problem.horizon, load=problem.horizon.load.scaled(ledger.load_scale))
            notes = [*problem.notes, f"profile: scale {ledger.load_scale:g}, found by auto"]
            self.problem = replace(problem, horizon=horizon, notes=notes)
        if folder := self.settings.solver.warm_start:
            comm.on_root(lambda: read_hints(Path(folder), problem.network, range(1)))
        for note in self.problem.notes:
            say(note)
        if self.manifest:
            done = len(ledger.history) + len((self.manifest["run"] or {}).get("history", ()))
            say(f"resuming from the checkpoint after iteration {done}")
        comm.on_root(lambda: self.desk.begin(ledger, self.manifest is not None))

    def _window(self) -> tuple[Status, str]:
        whole, rolling = self.problem, self.settings.horizon
        piece = Piece.deal(
            self.comm, *self.ledger.next_window(whole.network, whole.horizon, rolling)
        )
        periods, is_first = piece.horizon.periods, self.ledger.done == 0
        if rolling.window:
            self.progress.say(f"periods {periods.start + 1} to {periods.stop}")
        solved = (
            self._monolithic(piece)
            if self.settings.solver.scheme == "monolithic"
            else self._decomposed(piece)
        )
        # Ctrl-C also ends Pyomo's solver process, which looks like a failure.
        if solved.status is Status.FAILED and self.comm.max(self.options.signalled())[0]:
            solved.status, solved.message = Status.INTERRUPTED, stop_message(Status.INTERRUPTED)
        is_last = periods.stop == whole.horizon.periods.stop
        stop = periods.stop - (
            0 if is_last or solved.status is not Status.CONVERGED else rolling.overlap
        )
        if solved.status not in (Status.INFEASIBLE, Status.INTERRUPTED):
            with self._timing("write"):
                self._write(piece, solved, stop)
        self.ledger.history += [self.ledger.continued(row) for row in solved.history]
        self.ledger.uncoupled_objective = (
            solved.uncoupled_objective if is_first and is_last else math.nan
        )
        failures = self.ledger.check.failures(self.settings.solver.tol)
        if solved.status is Status.CONVERGED and failures:
            return Status.FAILED, "\n".join(["The point fails the independent check:", *failures])
        return solved.status, solved.message

    def _monolithic(self, piece: Piece) -> Solved:
        started, limit = time.perf_counter(), self.settings.solver.time_limit
        with self._timing("solve"):
            solved = solve_whole(
                piece, self.options, limit and max(limit - started + self.started, 0.01)
            )
        solved.history[0]["seconds"] = time.perf_counter() - started
        return solved

    def _decomposed(self, piece: Piece) -> Solved:
        with self._timing("build"):
            self.progress.doing("building the periods")
            solver, say = self.settings.solver, self.progress.say
            window = DecomposedWindow(self.comm, self.workers, piece, solver, self.options, say)
            self._start(window)

        def after(record: Record) -> Status | None:
            self.progress.iteration(self.ledger.continued(window.row(record)))
            return None if window.run.scheme.status else self.keeper.poll(window)

        with self._timing("solve"):
            self.progress.doing("solving each period")
            solved = window.finish(after)
            if solved.status in _RESUMABLE:
                self.keeper.save(window)
        return solved

    def _start(self, window: DecomposedWindow) -> None:
        """From the checkpoint, else from the last window's overlap and the earlier result."""
        manifest, self.manifest, piece = self.manifest, None, window.piece
        if manifest and manifest["run"]:
            self.keeper.restore(manifest, window)
            return
        hints, earlier = self.hints, self.settings.solver.warm_start
        if earlier:
            around = range(piece.periods.start - 1, piece.periods.stop + 1)
            with self.comm.together():
                hints = read_hints(Path(earlier), piece.network, around) | hints
        if earlier or hints:
            apply_hints(window.run.scheme, piece, window.layout, hints, window.cost_scale)

    def _about(self) -> dict[str, Any]:
        assert self.desk.writer
        self.ledger.position = self.desk.writer.position()
        inputs = fingerprint(self.settings, self.problem.hashes)
        return {"inputs": inputs, "ledger": self.ledger.to_json()}

    def _write(self, piece: Piece, solved: Solved, stop: int) -> None:
        self.progress.doing("checking and writing")
        output = Output(self.comm, self.workers, piece, solved, self.settings)
        written = output.write(self.desk.writer, stop)
        self.ledger.enter(written, stop)
        if self.options.extend:
            (cost,) = self.comm.sum(sum(solved.costs[: max(stop - piece.periods.start, 0)]))
            self.ledger.added_cost += cost * piece.horizon.step_hours - written.totals.cost
        ahead = {
            t: Hint(solved.solution(t).pg, solved.ramp_price(t)) for t in piece.periods if t >= stop
        }
        self.hints = {t: hint for part in self.comm.allgather(ahead) for t, hint in part.items()}

    def _conclude(self, status: Status, message: str) -> Summary:
        comm, history = self.comm, self.ledger.history
        with self._timing("write"):
            comm.on_root(lambda: self.desk.close_tables(history))
        busy = comm.table([self.workers.busy_seconds])
        facts = {
            "message": message,
            "ranks": comm.size,
            "threads": self.workers.threads,
            "rank_imbalance": busy.max() / busy.mean() if comm.size > 1 and busy.any() else None,
            "timings": self.timings,
            "seconds": time.perf_counter() - self.started,
        }
        summary = comm.broadcast(
            summarise(status, self.problem, self.settings, self.ledger, **facts)
        )
        comm.on_root(lambda: self.desk.publish(summary))
        return summary

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.timings[stage] = self.timings.get(stage, 0.0) + time.perf_counter() - started
