"""A case in MATPOWER's tables, which is what the reader of every format returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from mpacopf.arrays import Floats, Ints


@dataclass(frozen=True)
class ControlRange:
    """How far the case lets a control move, in the units of the column that it moves."""

    kind: Literal["tap", "shift", "shunt"]  # a branch's ratio or angle, or a bus's whole Bs
    id: int  # the branch's row from 1, or the bus's number
    min: float
    max: float
    step: float = 0.0  # counted from `min`; 0 if it moves smoothly, or by `positions`
    positions: tuple[float, ...] = ()  # the values of a shunt whose blocks differ in size
    locked: bool = False  # the case has the control's automatic adjustment switched off


@dataclass(frozen=True, eq=False)
class Case:
    """Tables in MATPOWER's units and version 2 layout, with out-of-service rows and all columns.

    `gen` has at least 21 columns and `branch` 13: the reader fills in those that a file omits.
    """

    name: str
    path: Path
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats | None = None
    dcline: Floats | None = None
    dclinecost: Floats | None = None
    storage: Floats | None = None
    bus_names: tuple[str, ...] = ()  # one a row, or none at all
    gen_names: tuple[str, ...] = ()
    gen_fuels: tuple[str, ...] = ()
    lines: Mapping[str, Ints] = field(default_factory=dict)  # table -> each row's line in the file
    pglib: bool = False  # the header says that the data follow PGLib's model
    notes: tuple[str, ...] = ()  # what the reader passed over or converted
    format: str = "MATPOWER"
    # What that format calls each row: table -> column -> values, as {"gen": {"id": ...}}.
    identifiers: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    controls: tuple[ControlRange, ...] = ()

    def without_devices(self) -> "Case":
        """Only buses, generators and branches."""
        return replace(self, dcline=None, dclinecost=None, storage=None)
