"""Which buses, areas or zones a profile's column names stand for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.network import Buses
from mpacopf.inputs.series.headings import LEVELS
from mpacopf.inputs.series.readings import Source
from mpacopf.inputs.tabular.names import UNITS, whole_number, words
from mpacopf.inputs.tabular.table import Table
from mpacopf.inputs.validation import listing

REACTIVE_WORDS = {"q", "qd", "mvar", "kvar"}
_AMOUNT_WORDS = {"p", "pd", "pu", "%", "multiplier", *REACTIVE_WORDS, *UNITS}


class Place(NamedTuple):
    level: str | None  # None for a bare number
    number: int
    reactive: bool


def parse_place(name: str) -> Place | None:
    """`5`, `bus 5`, `Area_2`, `qd_5` or `bus 5 load (MW)`."""
    if (number := whole_number(name)) is not None:
        return Place(None, number, False)
    parts = words(name)
    numbers = [word for word in parts if word.isdigit() and len(word) < 16]
    levels = [LEVELS[word] for word in parts if word in LEVELS]
    others = {word for word in parts if word not in (*numbers, *LEVELS, *_AMOUNT_WORDS)}
    if len(numbers) != 1 or len(levels) > 1 or others - ({"load", "demand"} if levels else set()):
        return None
    reactive = not REACTIVE_WORDS.isdisjoint(parts)
    return Place(levels[0] if levels else None, int(numbers[0]), reactive)


@dataclass(frozen=True)
class Geography:
    buses: Buses
    case_buses: Floats  # every bus number in the file's order, in service or not

    def known(self, level: str) -> set[int]:
        numbers = {"bus": self.case_buses, "area": self.buses.area, "zone": self.buses.zone}[level]
        return set(np.asarray(numbers, dtype=np.int64).tolist())

    def loaded(self, level: str) -> set[int]:
        numbers = self.buses.number if level == "bus" else getattr(self.buses, level)
        return set(numbers[self.buses.pd != 0].tolist())

    def level_of(self, places: dict[Source, Place], setting: str, table: Table) -> str:
        """Checks that the case has each of the places, and that none is given twice."""
        level = self._level([*places.values()], setting, table)
        known, seen = self.known(level), set()
        for source, place in places.items():
            if place.number not in known:
                raise table.error(
                    f"the case has no {level} {place.number}; correct the file, or if these are "
                    "parts of the system's load, add them up with --set profile.level=system",
                    source.row,
                )
            if place[1:] in seen:
                raise table.error(f"{level} {place.number} has two columns; keep one")
            if place.reactive and level != "bus":
                raise table.error(f"reactive load is given by bus, not by {level}")
            seen.add(place[1:])
        return level

    def _level(self, places: list[Place], setting: str, table: Table) -> str:
        """What the names say, else the setting, else what the numbers fit."""
        stated = {place.level for place in places if place.level}
        if len(stated) > 1:
            raise table.error(f"mixes columns for {' and '.join(sorted(stated))}; use one kind")
        if stated or setting != "auto":
            return stated.pop() if stated else setting
        numbers = {place.number for place in places}
        inside = [level for level in ("area", "zone", "bus") if numbers <= self.known(level)]
        covering = [level for level in inside if numbers >= self.loaded(level)]
        if covering and ("bus" not in inside or covering == ["bus"] or len(numbers) > 100):
            return "bus" if "bus" in covering else covering[0]
        counts_from_one = numbers == set(range(1, len(numbers) + 1))
        if not inside or (inside == ["bus"] and not counts_from_one):
            return "bus"  # an unknown number is reported as a bus
        if "bus" not in inside:
            return inside[0]
        raise table.error(
            f"columns {listing(sorted(numbers))} could be buses, areas or zones; say which with "
            "--set profile.level=bus, area or zone, or add them up with profile.level=system"
        )
