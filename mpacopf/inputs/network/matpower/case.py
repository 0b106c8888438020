"""A MATPOWER case as its file gives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mpacopf.arrays import Floats, Ints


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
    lines: Mapping[str, Ints] = field(default_factory=dict)  # table -> each row's line in the file
    pglib: bool = False  # the header says that the data follow PGLib's model
    notes: tuple[str, ...] = ()  # what the reader passed over or converted
