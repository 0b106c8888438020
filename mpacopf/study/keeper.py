"""When a run stops early, and the checkpoints that let it go on."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mpacopf.decomposition import checkpoint
from mpacopf.decomposition.scheme import Status
from mpacopf.decomposition.world import World
from mpacopf.inputs.settings import Settings
from mpacopf.study.window import DecomposedWindow


@dataclass
class Keeper:
    """Methods are collective. Between two windows of a rolling horizon, `window` is None."""

    world: World
    settings: Settings
    folder: Path
    started: float
    signalled: Callable[[], bool]
    about: Callable[[], dict[str, Any]]  # what the study keeps besides the window; rank 0 is asked
    _last_saved: float = field(default_factory=time.perf_counter)

    def poll(self, window: DecomposedWindow | None) -> Status | None:
        """Agree on whether to stop. If not, save a checkpoint if one is due."""
        now, limit = time.perf_counter(), self.settings.solver.time_limit or math.inf
        signalled, late, due = self.world.max(
            self.signalled(),
            now - self.started >= limit,
            now - self._last_saved >= self.settings.checkpoint.interval,
        )
        if signalled or late:
            return Status.INTERRUPTED if signalled else Status.TIME_LIMIT
        if due:
            self.save(window)
        return None

    def save(self, window: DecomposedWindow | None) -> None:
        about = self.world.on_first(self.about) | {"blocks": window and window.signature}
        run, first = (window.run, self._first_block(window)) if window else (None, 0)
        checkpoint.save(self.world, self.folder, about, run, first)
        self._last_saved = time.perf_counter()

    def restore(self, manifest: dict[str, Any], window: DecomposedWindow) -> None:
        exact = self.world.max(manifest["about"]["blocks"] != window.signature) == [0]
        checkpoint.restore(self.folder, manifest, window.run, self._first_block(window), exact)

    def _first_block(self, window: DecomposedWindow) -> int:
        return self.world.share(len(window.piece.horizon.periods)).start
