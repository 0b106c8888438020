"""Progress on stderr: one live line on a terminal, a line an iteration in a log."""

import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, None
        if not quiet and sys.stderr.isatty():
            from rich.console import Console
            from rich.status import Status

            self._live = Status("starting", console=Console(stderr=True))
            self._live.start()
            self._live.console.show_cursor()  # a killed run could not bring it back

    def say(self, text: str) -> None:
        if self._live is not None:
            self._live.console.print(text, markup=False, highlight=False, emoji=False)
        elif not self._quiet:
            with suppress(OSError):  # a log that cannot be written must not cost the run
                print(text, file=sys.stderr, flush=True)

    def doing(self, text: str) -> None:
        if self._live is not None:
            self._live.update(text)

    def iteration(self, row: Mapping[str, Any]) -> None:
        line = (
            "iteration {iteration:4d}  cost {objective:,.2f}  primal {primal_residual:.1e}  "
            "dual {dual_residual:.1e}  blocks {blocks_solved:d}  {seconds:.1f} s"
        ).format_map(row)
        (self.say if self._live is None else self.doing)(line)

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()
