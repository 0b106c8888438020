"""Progress on stderr: one live line on a terminal, a line an iteration in a log."""

import os
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

_ERASE_LINE = "\r\x1b[K"


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._line = quiet, ""
        self._is_live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self.doing("starting")

    def say(self, text: str) -> None:
        self._write(f"{_ERASE_LINE}{text}\n{self._line}" if self._is_live else f"{text}\n")

    def doing(self, text: str) -> None:
        if self._is_live:
            self._line = text[: shutil.get_terminal_size().columns - 1]  # so that it does not wrap
            self._write(_ERASE_LINE + self._line)

    def _write(self, text: str) -> None:
        if not self._quiet:
            with suppress(OSError):  # a log that cannot be written must not cost the run
                print(text, end="", file=sys.stderr, flush=True)

    def iteration(self, row: Mapping[str, Any]) -> None:
        line = (
            "iteration {iteration:4d}  cost {objective:,.2f}  primal {primal_residual:.1e}  "
            "dual {dual_residual:.1e}  blocks {blocks_solved:d}  {seconds:.1f} s"
        ).format_map(row)
        (self.doing if self._is_live else self.say)(line)

    def close(self) -> None:
        self.doing("")
