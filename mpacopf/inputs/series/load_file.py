"""Read a load file: decide its form, and which of its columns count."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpacopf.inputs.series.places import (
    LEVEL_WORDS,
    REACTIVE_WORDS,
    Geography,
    Place,
    parse_place,
)
from mpacopf.inputs.series.readings import Readings, TimeTable
from mpacopf.inputs.series.regular import regularize
from mpacopf.inputs.series.system_column import (
    choose_load,
    find_named,
    find_total,
    is_named_total,
    no_such_column,
    plausible_loads,
)
from mpacopf.inputs.series.time_series import TimeSeries
from mpacopf.inputs.settings.series import ProfileSettings
from mpacopf.inputs.tabular.names import quoted, squashed, words
from mpacopf.inputs.tabular.stamps import DAY
from mpacopf.inputs.tabular.table import read_table

NUMBERED_KEY = rf"({'|'.join(LEVEL_WORDS)})(i|id|no|number|num)?"
ZONE_KEY = r".*(zone|area|region|subba|location)(name|id)?|name"


@dataclass(frozen=True)
class Profile:
    series: TimeSeries  # as in the file; its names carry the units
    level: str  # system, area, zone or bus
    places: list[Place]  # one a column, unless the level is system
    source: str  # which columns, in words
    notes: list[str]


def read_load_file(path: Path, settings: ProfileSettings, geography: Geography) -> Profile:
    table = read_table(path, settings.sheet, settings.decimal)
    return _LoadFile(TimeTable(table, settings.date_order), settings, geography).profile()


class _LoadFile:
    def __init__(self, sheet: TimeTable, settings: ProfileSettings, geography: Geography) -> None:
        self.sheet, self.table, self.settings = sheet, sheet.table, settings
        self.geography = geography

    def profile(self) -> Profile:
        key = self.key_column()
        return self.wide() if key is None else self.long(key)

    def key_column(self) -> int | None:
        """In long form, the column that says whose load each row is."""
        sheet, table = self.sheet, self.table
        numbered = [column for column in sheet.named(NUMBERED_KEY) if table.is_numeric(column)]
        if len(sheet.columns) < 2:
            return None
        if buses := [key for key in numbered if self.level_named_by(key) == "bus"]:
            return buses[0]
        if not (numbered or sheet.repeats_times()):
            return None
        texts = [column for column in sheet.columns if not table.is_numeric(column)]
        keys = numbered or sheet.named(ZONE_KEY) + texts
        labels = {key: len(set(table.column(key))) for key in keys}
        keys = numbered or [key for key in keys if labels[key] > 1]
        return max(keys, key=labels.__getitem__, default=None)

    def level_named_by(self, key: int) -> str | None:
        name = squashed(self.sheet.name(key))
        return next((level for word, level in LEVEL_WORDS.items() if name.startswith(word)), None)

    def wide(self) -> Profile:
        sheet, wanted = self.sheet, self.settings.column
        if wanted is not None:
            if (column := find_named(self.table.names, wanted)) is None:
                raise no_such_column(self.table, self.table.names, wanted)
            return self.system(sheet.wide([column], percent=True), 0)
        places = {column: parse_place(sheet.name(column)) for column in sheet.columns}
        located = {column: place for column, place in places.items() if place}
        unnamed = list(located.values()) == [Place(None, 0, False)]  # as pandas saves a Series
        if located and not unnamed and self.settings.level != "system":
            return self.wide_by_place(located)
        readings = sheet.wide(plausible_loads(self.table, sheet.columns), percent=True)
        self.require_level("system")
        if self.settings.level == "system":
            return self.system(readings, find_total(readings))
        return self.system(readings, choose_load(self.table, readings))

    def wide_by_place(self, located: dict[int, Place]) -> Profile:
        table, places = self.table, list(located.values())
        for column in set(self.sheet.columns) - located.keys():
            if table.is_numeric(column) and not is_named_total(table.names[column]):
                raise table.error(
                    f"column {quoted([table.names[column]])} is not a bus, area or zone as others "
                    "are; remove it, or choose one column with --set profile.column=NAME"
                )
        self.refuse_hours_across(places)
        level = self.geography.level_of(places, self.settings.level, table)
        self.geography.require_known(level, places, table, None)
        return self.by_place(self.sheet.wide(list(located), percent=level != "bus"), level, places)

    def refuse_hours_across(self, places: list[Place]) -> None:
        timing, hours = self.sheet.timing, 23 < len(places) < 26 and places[0].number < 2
        daily = timing is not None and timing.dated and not (timing.local % DAY).any()
        if hours and daily and places[0].level is None and self.settings.level == "auto":
            raise self.table.error(
                "this looks like a row a day and a column an hour; save it with a row an hour "
                "(if the columns are buses, use --set profile.level=bus)"
            )

    def long(self, key: int) -> Profile:
        sheet, table, wanted = self.sheet, self.table, self.settings.column
        others = [c for c in sheet.columns if c != key and c not in sheet.named(NUMBERED_KEY)]
        chosen = None if wanted is None else find_named(list(map(sheet.name, others)), wanted)
        active = self.value_column(others) if chosen is None else others[chosen]
        reactive = [c for c in others if REACTIVE_WORDS & set(words(sheet.name(c)))][:1]
        readings = sheet.long(key, active)
        labels = readings.names
        readings = replace(readings, names=[f"{label}, {sheet.name(active)}" for label in labels])
        if wanted is not None and chosen is None:
            if (column := find_named(labels, wanted)) is None:
                raise no_such_column(table, labels + list(map(sheet.name, others)), wanted)
            return self.system(readings.select([column]), 0)
        places = [parse_place(label) for label in labels]
        parts = [i for i, label in enumerate(labels) if not is_named_total(label)]
        numbered = parts and all(places[i] for i in parts)
        if self.settings.level != "system" and (numbered or self.level_named_by(key) == "bus"):
            return self.long_by_place(
                key, readings.select(parts), [labels[i] for i in parts], reactive
            )
        self.require_level("system")
        by_label = replace(readings, names=labels)
        if key in sheet.named(ZONE_KEY) or self.settings.level == "system":
            return self.system(readings, find_total(by_label))
        return self.system(readings, choose_load(table, by_label))

    def value_column(self, columns: list[int]) -> int:
        candidates = plausible_loads(self.table, columns)
        candidates = [c for c in candidates if not REACTIVE_WORDS & set(words(self.sheet.name(c)))]
        if len(candidates) == 1:
            return candidates[0]
        if not candidates:
            raise self.table.error("no column of active load; expected `period,bus,pd_mw`")
        return candidates[choose_load(self.table, self.sheet.wide(candidates))]

    def long_by_place(
        self, key: int, readings: Readings, labels: list[str], reactive: list[int]
    ) -> Profile:
        table, named = self.table, self.level_named_by(key)
        places = [place for place in map(parse_place, labels) if place]
        if len(places) < len(labels) or not places:
            label = next((label for label in labels if not parse_place(label)), table.rows[0][key])
            message = f"{quoted([label])} is not a bus number"
            raise table.error(message, table.column(key).index(label))
        setting = named if named and self.settings.level == "auto" else self.settings.level
        level = self.geography.level_of(places, setting, table)
        self.geography.require_known(level, places, table, key)
        if reactive and level == "bus":
            readings, places = self.with_reactive(readings, places, key, reactive[0])
        return self.by_place(readings, level, places)

    def with_reactive(
        self, active: Readings, places: list[Place], key: int, column: int
    ) -> tuple[Readings, list[Place]]:
        """A bus whose reactive cells are all empty keeps its power factor."""
        reactive = self.sheet.long(key, column)
        has_values = ~np.isnan(reactive.values).all(axis=0)
        given = {i: parse_place(reactive.names[i]) for i in np.flatnonzero(has_values).tolist()}
        buses = {i: replace(place, reactive=True) for i, place in given.items() if place}
        reactive = reactive.select(list(buses))
        both = replace(
            active,
            names=active.names + [f"{bus}, {self.sheet.name(column)}" for bus in reactive.names],
            values=np.hstack([active.values, reactive.values]),
            lines=np.hstack([active.lines, reactive.lines]),
        )
        return both, places + list(buses.values())

    def require_level(self, level: str) -> None:
        if self.settings.level not in ("auto", level):
            wanted = self.settings.level
            raise self.table.error(
                f"profile.level is {wanted}, but no column is named by a {wanted}'s number; "
                f"name them like `{wanted} 1`"
            )

    def by_place(self, readings: Readings, level: str, places: list[Place]) -> Profile:
        if level != "bus":
            self.refuse_negative(readings)
        count = len({place.number for place in places})
        source = f"{count} {level}{'' if count == 1 else 'es' if level == 'bus' else 's'}"
        return Profile(self.regular(readings), level, places, source, self.table.notes)

    def system(self, readings: Readings, column: int | None) -> Profile:
        """One column, or with None the sum of them all."""
        if column is not None and len(readings.names) > 1:
            unused = readings.names[:column] + readings.names[column + 1 :]
            self.table.notes.append(f"not used: {quoted(unused, most=8)}")
        if column is not None:
            readings = readings.select([column])
        series, names = self.regular(readings), readings.names
        if len(names) == 1:
            self.refuse_negative(readings)
            source = f"column {quoted(names)}" if names[0] else "bare numbers"
        else:
            series = replace(series, names=names[:1], values=series.values.sum(1, keepdims=True))
            source = f"the sum of {quoted(names, most=4)}"
        return Profile(series, "system", [], source, self.table.notes)

    def refuse_negative(self, readings: Readings) -> None:
        readings.refuse(readings.values < 0, "is negative; only the load of a single bus may be")

    def regular(self, readings: Readings) -> TimeSeries:
        return regularize(readings, self.settings.interpolate, self.table.notes)
