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
    # What the next AC solve is. The last two have the limits that the study has.
    #   relaxation: units are partly on, to guide the first schedule
    #   trial: a schedule
    #   proof: units are partly on, to show that no schedule can keep the limits
    #   final: the schedule that is kept
    stage: Literal["relaxation", "trial", "proof", "final"] = "relaxation"
    # Hard limits solve twice as fast, so these kinds hold until a relaxation or a trial fails.
    hard_kinds: list[str] = field(default_factory=list)
    gap: float | None = 0.0  # of the integer program that proposed `schedule`
    unavoidable: list[float] = field(default_factory=list)  # the relaxation's penalties, by period
    support: list[Any] = field(
        default_factory=list
    )  # period, unit, and the worth of its Mvar there
    cuts: list[Any] = field(default_factory=list)
    penalised: list[int] = field(default_factory=list)  # periods that had a penalty in some trial
    tried: list[str] = field(default_factory=list)  # digests of the schedules
    best: dict[str, Any] | None = None
    misses: int = 0  # trials since the last clear gain
    is_too_hard: bool = False  # the first integer program ran out of work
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
