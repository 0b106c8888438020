"""When a run stops early, and the checkpoints that let it go on."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpacopf.decomposition import checkpoint
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.scheme import Status
from mpacopf.inputs.settings.schema import Settings
from mpacopf.study.window import DecomposedWindow

logger = logging.getLogger(__name__)


@dataclass
class Checkpointer:
    """Methods are collective. Between two solves, `window` is None."""

    comm: Communicator
    settings: Settings
    folder: Path
    started: float
    signalled: Callable[[], bool]
    about: Callable[[], dict[str, Any]]  # what the study keeps besides the window; rank 0 is asked
    _last_saved: float = field(default_factory=time.perf_counter)

    def poll(self, window: DecomposedWindow | None) -> Status | None:
        """Agree on whether to stop. If not, save a checkpoint if one is due."""
        # A stop ends an iteration of the Pyomo back end halfway, when it is too late to save.
        is_pyomo = self.settings.solver.backend == "pyomo"
        interval = 0 if is_pyomo else self.settings.checkpoint.interval
        signalled, late, due = self.comm.max(
            self.signalled(), self._is_late(), time.perf_counter() - self._last_saved >= interval
        )
        if signalled or late:
            return Status.INTERRUPTED if signalled else Status.TIME_LIMIT
        if due:
            self.save(window)
        return None

    def reason_to_stop(self) -> Status | None:
        """This rank's own view, so not collective."""
        if self.signalled():
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if self._is_late() else None

    def should_stop(self) -> bool:
        return self.reason_to_stop() is not None

    def _is_late(self) -> bool:
        return time.perf_counter() - self.started >= (self.settings.solver.time_limit or math.inf)

    def save(self, window: DecomposedWindow | None) -> None:
        about = self.comm.on_root(self.about) | {"blocks": window and window.signature}
        run, first = (window.run, self._first_block(window)) if window else (None, 0)
        checkpoint.save(self.comm, self.folder, about, run, first)
        self._last_saved = time.perf_counter()
        logger.info("saved a checkpoint in %s", self.folder)

    def restore(self, manifest: dict[str, Any], window: DecomposedWindow) -> None:
        exact = self.comm.max(manifest["about"]["blocks"] != window.signature) == [0]
        checkpoint.restore(self.folder, manifest, window.run, self._first_block(window), exact)

    def _first_block(self, window: DecomposedWindow) -> int:
        return int(self.comm.table([len(window.plans)])[: self.comm.rank].sum())
