"""What only rank 0 does: read the inputs, and keep the result folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mpacopf.decomposition.checkpoint import read_manifest, require_whole
from mpacopf.errors import InputError
from mpacopf.inputs.objects import keep_inputs
from mpacopf.inputs.problem import Problem, named_files, read_problem
from mpacopf.inputs.settings.config import dump_settings, load_settings
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.io.files import CONFIG, SUMMARY
from mpacopf.results.io.folder import ResultFolder, new_folder
from mpacopf.results.io.writer import TableWriter, write_convergence
from mpacopf.results.summary import Summary, read_summary
from mpacopf.study.options import Options
from mpacopf.study.resumption import fingerprint, require_same
from mpacopf.study.run_state import RunState

FINISHED = ("converged", "infeasible")  # resuming would change nothing


class Opening(NamedTuple):
    """What every rank needs to know at the start."""

    outline: Problem  # without time series
    path: Path
    manifest: dict[str, Any] | None  # of the checkpoint to continue
    finished: Summary | None  # if there is nothing left to resume


class RootIO:
    def __init__(self, settings: Settings, options: Options) -> None:
        self._settings, self._options = settings, options
        self.problem: Problem
        self.folder: ResultFolder | None = None
        self.writer: TableWriter | None = None

    def open(self) -> Opening:
        settings, options = self._settings, self._options
        if options.resume and (options.overwrite or settings.output.dir is None):
            raise InputError("--resume needs --out DIR, and does not go with --overwrite")
        problem = self.problem = read_problem(settings)
        path = Path(settings.output.dir or new_folder(problem.network.name))
        folder = self.folder = ResultFolder(path, options.overwrite, named_files(settings).values())
        manifest, finished = self._resume(folder) if options.resume else (None, None)
        if not (options.resume or options.overwrite):
            folder.require_unused()
        outline = replace(problem, horizon=problem.horizon.holding(range(0)))
        return Opening(outline, path, manifest, finished)

    def _resume(self, folder: ResultFolder) -> tuple[dict[str, Any] | None, Summary | None]:
        """With neither a checkpoint nor a result, the run starts afresh."""
        present = fingerprint(self._settings, self.problem.hashes)
        manifest = read_manifest(folder.checkpoint)
        summary = read_summary(folder.path) if (folder.path / SUMMARY).exists() else None
        if summary and (manifest is None or summary.status in FINISHED):
            stored = fingerprint(load_settings(folder.path / CONFIG), summary.input_hashes)
            if summary.load_scale is not None and present["profile.scale"] == "auto":
                stored["profile.scale"] = "auto"
            require_same(stored, present, folder.path)
            if summary.status not in FINISHED:
                return None, None
            folder.drop_checkpoint()  # a kill just after the summary leaves one
            return None, summary
        if manifest:
            require_same(manifest["about"]["inputs"], present, folder.path)
            require_whole(folder.checkpoint, manifest)
        return manifest, None

    def begin(self, state: RunState, is_resumed: bool) -> None:
        """The point of no return: everything has been read and checked."""
        assert self.folder
        if is_resumed:
            self.folder.withdraw_result()
        else:
            self.folder.clear()
        self.writer = TableWriter(self.folder.path, self._settings.output.format, state.position)
        as_used = keep_inputs(self._as_used(state.load_scale), self.folder.path)
        self.folder.write(CONFIG, dump_settings(as_used))

    def _as_used(self, load_scale: float | None) -> Settings:
        """Without the folder, so that passing it back repeats the run elsewhere."""
        settings = self._settings
        update = {
            "output": settings.output.model_copy(update={"dir": None}),
            "profile": settings.profile.model_copy(
                update={"scale": load_scale or settings.profile.scale}
            ),
        }
        return settings.model_copy(update=update)

    def close_tables(self, history: list[dict[str, float]]) -> None:
        assert self.folder and self.writer
        self.writer.close(resumable=True)  # until the summary is there, a kill can still come
        write_convergence(self.folder.path, history)
        self.folder.sync_tables()

    def publish(self, summary: Summary) -> None:
        assert self.folder
        self.folder.write(SUMMARY, summary.to_json())
        if summary.status in FINISHED or not self.folder.has_checkpoint():
            self.folder.drop_checkpoint()

    def has_checkpoint(self) -> bool:
        return self.folder is not None and self.folder.has_checkpoint()

    def release(self) -> None:
        if self.folder:
            self.folder.release()
