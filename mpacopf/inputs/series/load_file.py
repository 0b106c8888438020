"""Read a load file: decide its form, and which of its columns count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.series.across import parts_of_a_day
from mpacopf.inputs.series.headings import KEY, LEVELS, LOAD, TOTAL, has, why_not_load
from mpacopf.inputs.series.places import REACTIVE_WORDS, Geography, Place, parse_place
from mpacopf.inputs.series.readings import Sheet, Source
from mpacopf.inputs.series.regular import regularize
from mpacopf.inputs.series.system_load import choose_load, parts_of_load, plausible_loads
from mpacopf.inputs.series.time_series import TimeSeries
from mpacopf.inputs.series.units import Unit, can_be_added
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.names import quoted, squashed, words
from mpacopf.inputs.tabular.stamps import DAY, HOUR

_ZONE_KEY = re.compile(r".*(zone|area|region|subba|location)(name|id)?")


@dataclass(frozen=True)
class Profile:
    series: TimeSeries  # as in the file
    units: list[Unit]  # one a column
    level: str  # system, area, zone or bus
    places: list[Place]  # one a column, unless the level is system
    source: str  # which columns, in words
    notes: list[str]


class LoadFile:
    def __init__(self, options: FileOptions, geography: Geography) -> None:
        self.options, self.level, self.geography = options, options.profile.level, geography
        self.sheet = Sheet(options, self.are_periods)
        self.table, self.wanted = self.sheet.table, options.profile.column

    def are_periods(self, count: int) -> bool:
        if self.level == "auto" and self.geography.known("bus") >= set(range(1, count + 1)):
            raise InputError(
                "this may be a row a day and a column an hour, or a column a bus; say which with "
                "--set profile.level=system (hours or periods) or bus",
                self.options.path,
            )
        return self.level in ("auto", "system")

    def profile(self) -> Profile:
        sheet, table = self.sheet, self.table
        headed = ((source, KEY.fullmatch(squashed(source.name))) for source in sheet.numeric)
        levels = {s: LEVELS[m[1]] for s, m in headed if m and m[1] in LEVELS and m[2] != "name"}
        finest = sorted(levels, key=lambda s: (levels[s] != "bus", -len({*table.column(s.column)})))
        if (keys := finest[:1] or sheet.label_columns()) and len(sheet.columns) > 1:
            return self.long(
                keys, [s for s in sheet.numeric if s not in levels], levels.get(keys[0])
            )
        if self.wanted is not None:
            columns = [Source(name, column) for column, name in enumerate(self.table.names)]
            return self.system(self.named(columns))
        # Numbers with text stuck to them are still the load, and an error.
        spoilt = [s for s in sheet.texts if {"load", "demand"} & {*words(s.name)[-2:]}]
        spoilt = [s for s in spoilt if re.match(r"\d", "".join(self.table.examples(s.column)))]
        self.refuse_daily_totals()
        return self.choose(sheet.numeric + spoilt, None)

    def refuse_daily_totals(self) -> None:
        """With a row a day, columns under unknown headings may be hours as well as zones."""
        sheet, timing = self.sheet, self.sheet.timing
        is_daily = timing is None or (timing.dated and not (timing.local % DAY).any())
        down = list(map(self.table.handle, sheet.time_columns))
        if (
            not (is_daily or squashed("".join(down)).endswith("day"))
            or self.options.get("time_columns") is not None
        ):
            return
        names = [s.name for s in sheet.numeric if not parse_place(s.name)]
        if times := parts_of_a_day(names):
            raise self.table.error(
                f"{quoted(times, 4)} may be times of day or separate series; say which with "
                f"{self.options.fix('time_columns', 'across')} (equal parts of each day) or "
                f"{self.options.fix('time_columns', ','.join(down) or 'none')} (a period a row)"
            )

    def named(self, sources: list[Source]) -> list[Source]:
        handles = [self.sheet.handle(source) for source in sources]
        chosen = [sources[i] for i in self.table.choose(handles, self.wanted or "")]
        labels = [source for source in sources if source.label is not None]
        self.sheet.mark(
            labels + self.sheet.numeric * (not labels), "ignored", "not named by profile.column"
        )
        self.sheet.mark(chosen, "load", "named by profile.column")
        return chosen

    def long(self, keys: list[Source], columns: list[Source], level: str | None) -> Profile:
        """`profile.column` may name the column of values, labels, or both."""
        labels = self.sheet.labels(keys)
        named = self.named(columns + labels) if self.wanted is not None else []
        values = [s for s in named if s.label is None][:1] or choose_load(self.sheet, columns)
        if picked := [s._replace(column=values[0].column) for s in named if s.label is not None]:
            return self.system(picked)
        labels = [label._replace(column=values[0].column) for label in labels]
        key = " ".join(squashed(source.name) for source in keys)
        zones = bool(_ZONE_KEY.fullmatch(key)) and len(keys) == 1
        if key == "name" and has(values[0].name, LOAD):  # whose load each row is
            zones = not any(why_not_load(s.name) or has(s.name, LOAD) for s in labels)
        reactive = [s for s in columns if REACTIVE_WORDS & {*words(s.name)}]
        return self.choose(labels, level, zones, reactive[:1])

    def choose(
        self,
        sources: list[Source],
        level: str | None,
        zones: bool = False,
        q: Sequence[Source] = (),
    ) -> Profile:
        places = {source: place for source in sources if (place := parse_place(source.name))}
        unnamed = [*places.values()] == [Place(None, 0, False)]  # as pandas saves a Series
        if self.level == "system":
            active = [s for s in sources if s not in places or not places[s].reactive]
            return self.system(parts_of_load(self.sheet, active, zones))
        if (places and not unnamed) or level == "bus":
            return self.by_place(sources, places, level, [*q])
        if self.level != "auto":
            plausible_loads(self.sheet, sources)
            raise self.table.error(
                f"profile.level is {self.level}, but no column is named by a {self.level}'s "
                f"number; name them like `{self.level} 1`"
            )
        if zones:
            return self.system(parts_of_load(self.sheet, sources, are_zones=True))
        return self.system(choose_load(self.sheet, sources))

    def by_place(
        self, sources: list[Source], places: dict[Source, Place], level: str | None, q: list[Source]
    ) -> Profile:
        sheet = self.sheet
        for source in (source for source in sources if source not in places):
            if not (reason := "a total" if has(source.name, TOTAL) else why_not_load(source.name)):
                raise self.table.error(
                    f"{quoted([sheet.handle(source)])} is not a bus number, area or zone as others "
                    "are; correct it, or choose the system's load with --set profile.column=NAME",
                    source.row,
                )
            sheet.mark([source], "ignored", reason)
        setting = level if level and self.level == "auto" else self.level
        level = self.geography.level_of(places, setting, self.table)
        sheet.mark(places, "load", f"has the number of the case's {level}")
        if q and level == "bus":  # a bus whose reactive cells are all empty keeps its power factor
            sheet.mark(q, "load", "the reactive load")
            buses = {
                s._replace(column=q[0].column): p._replace(reactive=True) for s, p in places.items()
            }
            given = [not np.isnan(values).all() for values in sheet.read([*buses]).values.T]
            places = places | {s: buses[s] for s, has in zip(buses, given, strict=True) if has}
        count = len({place.number for place in places.values()})
        source_text = f"{count} {level}{'' if count == 1 else 'es' if level == 'bus' else 's'}"
        series, units = self.series([*places], level), sheet.units_of([*places])
        return Profile(series, units, level, [*places.values()], source_text, self.table.notes)

    def system(self, sources: list[Source]) -> Profile:
        series, units = self.series(sources, "system"), self.sheet.units_of(sources)
        text = f"column {quoted(series.names)}" if series.names[0] else "bare numbers"
        if len(sources) > 1:
            text, hours = f"the sum of {quoted(series.names, most=4)}", (series.step or HOUR) / HOUR
            if not can_be_added(units):
                raise self.table.error(
                    f"{quoted(series.names)} may be in different units; give them one with "
                    "--set profile.unit=MW, or name what to add up with profile.column=A,B"
                )
            sizes = np.array([unit.megawatts(hours) for unit in units])
            total = series.values @ (sizes / sizes[0])
            series = replace(series, names=series.names[:1], values=total[:, None])
        return Profile(series, units[:1], "system", [], text, self.table.notes)

    def series(self, sources: list[Source], level: str) -> TimeSeries:
        readings = self.sheet.read(sources, percent=level != "bus")
        if level != "bus" and (level != "system" or len(sources) == 1):
            readings.refuse(readings.values < 0, "is negative; only a single bus's load may be")
        return replace(regularize(readings, self.table.notes), columns=self.sheet.report())
