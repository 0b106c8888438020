"""How far the search for one window's schedule has come. It is plain data, for checkpoints."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mpacopf.arrays import Bools, Floats

Rows = list[str]  # a schedule, as a string of 0 and 1 for each period


@dataclass
class SearchState:
    first: int  # the window's first period
    initial_hours: list[str]  # before it; as text, because JSON has no infinity
    schedule: Rows
    # What the next AC solve is: a trial with elastic limits, the relaxation in which free units
    # have no minimum, or the study as it was given.
    stage: Literal["trial", "relaxation", "final"] = "trial"
    gap: float | None = 0.0  # of the integer program that proposed `schedule`
    tried: list[str] = field(default_factory=list)  # digests
    best: dict[str, Any] | None = None
    cuts: list[Any] = field(default_factory=list)
    penalised: list[int] = field(default_factory=list)  # periods that had a penalty in some trial
    impossible: str = ""  # why no schedule can balance the power, if none can
    earlier_gaps: list[float | None] = field(default_factory=list)  # of the windows before
    trials: int = 0  # in all windows

    @property
    def on(self) -> Bools:
        return np.array([np.frombuffer(row.encode(), "S1") == b"1" for row in self.schedule])

    @property
    def hours_before(self) -> Floats:
        return np.array(self.initial_hours, float)


def as_rows(on: Bools) -> Rows:
    return [np.where(row, b"1", b"0").tobytes().decode() for row in on]
