"""A study from its settings to its summary, on every rank: read, partition, solve, check, write."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.screening import likely_causes, screen
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.decomposition.pyomo.stopping import Stopped, stop_when
from mpacopf.decomposition.scheme import Record, Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import relaxed
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.io.folder import CHECKPOINT
from mpacopf.results.progress import Progress
from mpacopf.results.summary import Summary
from mpacopf.study import preflight
from mpacopf.study.checkpointer import Checkpointer
from mpacopf.study.explain import stop_message
from mpacopf.study.options import Options
from mpacopf.study.outer_loop import Context
from mpacopf.study.outer_loops import loops_of
from mpacopf.study.output import Output
from mpacopf.study.partition import BlockPlan, Partition
from mpacopf.study.remedies import remedies
from mpacopf.study.resumption import fingerprint
from mpacopf.study.root_io import RootIO
from mpacopf.study.run_state import RunState
from mpacopf.study.summarise import summarise
from mpacopf.study.warm_start import WarmStart, apply_warm_starts, read_warm_starts
from mpacopf.study.window import DecomposedWindow, Solved, measure_infeasibility, solve_whole

logger = logging.getLogger(__name__)

_RESUMABLE = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)
_STATE_KEY = "ledger"  # of the RunState in a checkpoint's manifest


def run_study(comm: Communicator, settings: Settings, options: Options) -> tuple[Summary, Path]:
    """Collective. Every rank gets the summary and the folder, or the same error."""
    root, progress = RootIO(settings, options), Progress(options.quiet or comm.rank > 0)
    try:
        # Periods are the parallel work, so a BLAS pool would only oversubscribe the cores.
        with comm.guarded(), threadpool_limits(1):
            return _Study(comm, settings, options, root, progress).run()
    finally:
        progress.close()
        root.release()


class _Study:
    def __init__(
        self,
        comm: Communicator,
        settings: Settings,
        options: Options,
        root: RootIO,
        progress: Progress,
    ) -> None:
        self.comm, self.settings, self.options = comm, settings, options
        self.root, self.progress = root, progress
        self.started = time.perf_counter()
        self.timings: dict[str, float] = {}
        self.loops = loops_of(settings)
        self.warm_starts: dict[int, WarmStart] = {}

    def run(self) -> tuple[Summary, Path]:
        if finished := self._read():
            return finished, self.path
        self.workers = Workers(preflight.threads(self.comm, self.settings, self.problem))
        try:
            self._prepare()
            status, message = self._solve_windows()
        finally:
            self.workers.close()
        return self._publish(status, message), self.path

    def _read(self) -> Summary | None:
        """The inputs, and any checkpoint. Returns the summary if nothing is left to resume."""
        with self._timing("read"):
            preflight.require_compatible(self.comm, self.settings, self.options)
            outline, self.path, self.manifest, finished = self.comm.on_root(self.root.open)
        self.problem = self.root.problem if self.comm.rank == 0 else outline
        stored = self.manifest and self.manifest["about"][_STATE_KEY]
        self.state = RunState.from_json(stored) if stored else RunState()
        folder, signalled = self.path / CHECKPOINT, self.options.signalled
        self.checkpointer = Checkpointer(
            self.comm, self.settings, folder, self.started, signalled, self._about
        )
        return finished

    def _prepare(self) -> None:
        comm, problem, state, say = self.comm, self.problem, self.state, self.progress.say
        if self.settings.profile.scale == "auto":
            state.load_scale = state.load_scale or preflight.find_load_scale(comm, problem, say)
            horizon = replace(problem.horizon, load=problem.horizon.load.scaled(state.load_scale))
            notes = [*problem.notes, f"profile: scale {state.load_scale:g}, found by auto"]
            self.problem = replace(problem, horizon=horizon, notes=notes)
        if folder := self.settings.solver.warm_start:
            comm.on_root(lambda: read_warm_starts(Path(folder), problem.network, range(1)))
        for note in self.problem.notes:
            say(note)
        if self.manifest:
            done = len(state.history) + len((self.manifest["run"] or {}).get("history", ()))
            say(f"resuming from the checkpoint after iteration {done}")
        comm.on_root(lambda: self.root.begin(state, self.manifest is not None))
        self.context = Context(comm, self.workers, self.settings, self.problem, say, self._window)

    def _solve_windows(self) -> tuple[Status, str]:
        """Each pass solves the next window, or the same one under an outer loop's revision."""
        problem, state = self.problem, self.state
        whole = problem.network, problem.horizon
        if findings := self.comm.on_root(lambda: screen(*relaxed(*whole))):
            advice = remedies(["shortage"], *whole)
            return Status.INFEASIBLE, "\n".join([*findings, *advice])
        while True:
            partition = self._partition()
            solved = self._solve(partition)
            if self._revise(partition, solved):
                self._remember(partition, solved, partition.horizon.periods.start)
            else:
                self._check_and_write(partition, solved)
                if solved.status is not Status.CONVERGED or state.done == len(
                    problem.horizon.periods
                ):
                    return solved.status, solved.message
            if stop := self.checkpointer.poll(None):
                self.checkpointer.save(None)
                return stop, stop_message(stop)

    def _window(self) -> tuple[Network, Horizon]:
        whole = self.problem
        return self.state.next_window(whole.network, whole.horizon, self.settings.horizon)

    def _partition(self) -> Partition:
        state, (network, horizon) = self.state, self._window()
        if self.settings.horizon.window:
            self.progress.say(f"periods {horizon.periods.start + 1} to {horizon.periods.stop}")
        if self.loops and state.decided_from != state.done:
            state.decisions = self.comm.on_root(lambda: self._first_decisions(network, horizon))
            state.decided_from = state.done
        with self.comm.together():
            for loop in self.loops if self.comm.rank == 0 else ():
                network, horizon = loop.apply(network, horizon, state.decisions[loop.name])
        self._whole_window = network, horizon  # with all its time series on rank 0
        return Partition.scatter(self.comm, network, horizon)

    def _first_decisions(self, network: Network, horizon: Horizon) -> dict[str, Any]:
        decisions = {}
        for loop in self.loops:
            earlier = self.state.decisions.get(loop.name)
            decisions[loop.name] = loop.start(self.context, network, horizon, earlier)
            network, horizon = loop.apply(network, horizon, decisions[loop.name])
        return decisions

    def _solve(self, partition: Partition) -> Solved:
        logger.info("solving periods %d to %d", partition.periods.start + 1, partition.periods.stop)
        solved = self._solve_until_stopped(partition)
        if solved.status is Status.INFEASIBLE:
            causes = self.comm.on_root(lambda: likely_causes(*self._whole_window))
            solved.message = "\n".join([solved.message, *(f"A likely cause: {c}" for c in causes)])
        logger.info("%s after %d iteration(s)", solved.status, len(solved.history))
        self.state.history += [self.state.continued(row) for row in solved.history]
        return solved

    def _solve_until_stopped(self, partition: Partition) -> Solved:
        """A signal or the time limit ends Pyomo's solver process, which looks like a failure."""
        is_monolithic = self.settings.solver.scheme == "monolithic"
        with stop_when(self.checkpointer.should_stop) as request:
            try:
                solved = (self._monolithic if is_monolithic else self._decomposed)(partition)
            except Stopped:
                solved = Solved.without_point(Status.FAILED, "", [])
        if solved.status is Status.FAILED:
            signalled, late = self.comm.max(self.options.signalled(), request.has_ended_a_solve)
            if signalled or late:
                status = Status.INTERRUPTED if signalled else Status.TIME_LIMIT
                return Solved.without_point(status, stop_message(status), solved.history)
        return solved

    def _monolithic(self, partition: Partition) -> Solved:
        def amend(model: Any) -> None:
            for loop in self.loops:
                if loop.amend:
                    loop.amend(model, partition, self.state.decisions[loop.name])

        started, limit = time.perf_counter(), self.settings.solver.time_limit
        with self._timing("solve"):
            left = limit and max(limit - started + self.started, 0.01)
            solved = solve_whole(partition, self.options, left, amend)
            is_amended = self.options.extend or any(loop.amend for loop in self.loops)
            if solved.status is Status.INFEASIBLE and not is_amended:
                at = self.comm, self.workers, partition, self.progress.say
                status, message = measure_infeasibility(*at, self.checkpointer.reason_to_stop)
                solved = Solved.without_point(status, message, solved.history)
        solved.history[0]["seconds"] = time.perf_counter() - started
        return solved

    def _decomposed(self, partition: Partition) -> Solved:
        def with_added(layout: Layout, plans: list[BlockPlan]) -> list[BlockPlan]:
            for loop in self.loops:
                if loop.blocks:
                    plans = loop.blocks(partition, layout, plans, self.state.decisions[loop.name])
            return plans

        def after(record: Record) -> Status | None:
            self.progress.iteration(self.state.continued(window.row(record)))
            return None if window.run.scheme.status else self.checkpointer.poll(window)

        with self._timing("build"):
            self.progress.doing("building the periods")
            solver, say = self.settings.solver, self.progress.say
            window = DecomposedWindow(
                self.comm, self.workers, partition, solver, self.options, say, with_added
            )
            self._start(window)
        with self._timing("solve"):
            self.progress.doing("solving each period")
            solved = window.finish(after)
            if solved.status in _RESUMABLE:
                self.checkpointer.save(window)
        return solved

    def _start(self, window: DecomposedWindow) -> None:
        """From the checkpoint, else from the last solve and the earlier result."""
        manifest, self.manifest, partition = self.manifest, None, window.partition
        if manifest and manifest["run"]:
            self.checkpointer.restore(manifest, window)
            return
        starts, earlier = self.warm_starts, self.settings.solver.warm_start
        if earlier:
            around = range(partition.periods.start - 1, partition.periods.stop + 1)
            with self.comm.together():
                starts = read_warm_starts(Path(earlier), partition.network, around) | starts
        if earlier or starts:
            apply_warm_starts(window, starts)

    def _revise(self, partition: Partition, solved: Solved) -> bool:
        """Whether an outer loop wants the window solved again."""
        decisions = self.state.decisions
        for loop in self.loops:
            if solved.status not in loop.revises:
                continue
            revised = loop.revise(self.context, partition, solved, decisions[loop.name])
            if revised is not None:
                logger.info("the outer loop %r has revised its decisions", loop.name)
                decisions[loop.name] = revised
                return True
        return False

    def _remember(self, partition: Partition, solved: Solved, first: int) -> None:
        """The periods from `first` on are warm starts for the next solve."""
        if solved.status is Status.CONVERGED:
            own = {t: WarmStart.of(solved.solution(t)) for t in partition.periods if t >= first}
            self.warm_starts = {t: s for part in self.comm.allgather(own) for t, s in part.items()}

    def _check_and_write(self, partition: Partition, solved: Solved) -> None:
        """A point that fails the independent check turns `solved` into a failure."""
        state, periods, whole = self.state, partition.horizon.periods, self.problem.horizon.periods
        state.uncoupled_objective = solved.uncoupled_objective if periods == whole else math.nan
        if solved.status in (Status.INFEASIBLE, Status.INTERRUPTED) or not solved.has_point:
            return
        goes_on = solved.status is Status.CONVERGED and periods.stop < whole.stop
        stop = periods.stop - self.settings.horizon.overlap * goes_on
        self.progress.doing("checking and writing")
        # An outer loop may have let more limits break than the study does.
        as_asked = replace(partition.horizon, soft=self.problem.horizon.soft)
        partition = replace(partition, horizon=as_asked)
        with self._timing("write"):
            output = Output(
                self.comm, self.workers, partition, solved, self.settings, state.left_out
            )
            written = output.write(self.root.writer, stop)
        state.enter(written, stop)
        if self.options.extend:
            state.is_extended = True
            kept = range(partition.periods.start, min(stop, partition.periods.stop))
            (cost,) = self.comm.sum(sum(solved.costs[: len(kept)]))
            state.added_cost += cost * partition.horizon.step_hours - written.totals["cost"]
        self._remember(partition, solved, stop)
        failures = state.check.failures(self.settings.solver.tol)
        if solved.status is Status.CONVERGED and failures:
            solved.status = Status.FAILED
            solved.message = "\n".join(["The point fails the independent check:", *failures])

    def _publish(self, status: Status, message: str) -> Summary:
        comm, decisions = self.comm, self.state.decisions
        with self._timing("write"):
            comm.on_root(lambda: self.root.close_tables(self.state.history))
        if status in _RESUMABLE and not comm.on_root(self.root.has_checkpoint):
            message = stop_message(status, has_checkpoint=False)
        busy = comm.table([self.workers.busy_seconds])
        facts = {
            "message": message,
            "ranks": comm.size,
            "threads": self.workers.threads,
            "rank_imbalance": busy.max() / busy.mean() if comm.size > 1 and busy.any() else None,
            "timings": self.timings,
            "seconds": time.perf_counter() - self.started,
        }
        for loop in self.loops:
            if loop.figures and loop.name in decisions:
                facts |= loop.figures(decisions[loop.name])
        summary = comm.broadcast(
            summarise(status, self.problem, self.settings, self.state, **facts)
        )
        comm.on_root(lambda: self.root.publish(summary))
        return summary

    def _about(self) -> dict[str, Any]:
        assert self.root.writer
        self.state.position = self.root.writer.position()
        inputs = fingerprint(self.settings, self.problem.hashes)
        return {"inputs": inputs, _STATE_KEY: self.state.to_json()}

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        seconds = time.perf_counter() - started
        self.timings[stage] = self.timings.get(stage, 0.0) + seconds
        logger.info("%s took %.3f s", stage, seconds)
