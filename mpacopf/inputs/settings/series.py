"""The settings of the horizon and of its time series."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key

MAX_PERIODS = 1_000_000  # a year of 5-minute steps is 105,120
SHIPPED_PROFILES = ("new-england",)  # the names of files in profiles/
_TIME_COLUMNS = (
    "The columns that give the time, as `Date,Hour`. `none` takes the rows in order, and `across` "
    "takes a row as a day."
)
_TIME_ZONE = "The zone of times that have none, as `UTC`, `UTC+1` or `Europe/Berlin`."
_UNIT = "The unit of the values, as `kW`, `MWh`, `10 MW`, `multiplier` or `%`."
_BY_FILE = "`a.csv: X; b.csv: Y` sets it file by file."


def _text_key(meaning: str) -> Any:
    return key(None, meaning, min_length=1)


class HorizonSettings(Section):
    periods: Count | None = key(
        None, "Length of the horizon. Null: all of the profile.", "periods", ge=1, le=MAX_PERIODS
    )
    step_minutes: Number | None = key(
        None,
        "Length of a period. Null: from the profile's time stamps, else 60.",
        "minutes",
        ge=0.01,
        le=525_600,
    )
    window: Count | None = key(
        None,
        "Solve a rolling horizon, this many periods at a time. Null: all at once.",
        "periods",
        ge=1,
        le=MAX_PERIODS,
    )
    overlap: Count = key(
        0, "The end of each window that the next solves again.", "periods", ge=0, le=MAX_PERIODS
    )

    @model_validator(mode="after")
    def _overlap_fits(self) -> Self:
        if self.overlap and self.window is None:
            raise ValueError("horizon.overlap needs horizon.window")
        if self.window is not None and self.overlap >= self.window:
            raise ValueError(
                f"horizon.overlap ({self.overlap}) must be less than horizon.window ({self.window})"
            )
        return self


class ProfileSettings(Section):
    file: str | None = path_key(
        "Load profile: CSV, xlsx, `.Pd`, or the name `new-england`. Null: the synthetic week."
    )
    column: str | None = key(
        None,
        "The column, or in long form the label, to use; `A,B` adds two up. "
        "Null: found by its name and values.",
        min_length=1,
    )
    level: Literal["auto", "system", "area", "zone", "bus"] = key(
        "auto", "What columns named by numbers stand for. `system` adds the columns up."
    )
    start: Count | str | None = key(
        None, "Where to start: a time such as `2021-11-07 06:00`, or a period of the file, from 1."
    )
    normalize: Literal["auto", "peak", "first", "none"] = key(
        "auto",
        "Divide by the file's peak, by the first period, or by nothing. "
        "`auto`: `peak` for system and area MW, `none` for multipliers and bus MW.",
    )
    scale: Annotated[Number, Field(gt=0, le=1000)] | Literal["auto"] = key(
        1.0,
        "Multiplies every load. `auto`: the largest scale up to 1 that every period can serve.",
    )
    interpolate: bool = key(
        False, "Fill gaps in time and missing values linearly, and average repeated times."
    )
    date_order: Literal["auto", "day_first", "month_first"] = key(
        "auto", "How to read 01/02/2024. `auto` refuses a file that does not settle it."
    )
    decimal: Literal["auto", "point", "comma"] = key(
        "auto", "The decimal mark. `auto` refuses a file that does not settle it."
    )
    sheet: str | None = key(
        None, "The sheet of an xlsx profile. Null: the only one that holds a table.", min_length=1
    )
    time_columns: str | None = _text_key(f"{_TIME_COLUMNS} Null: found by their names and values.")
    time_zone: str | None = _text_key(f"{_TIME_ZONE} Null: as the file says.")
    unit: str | None = _text_key(f"{_UNIT} Null: as the file says.")


class GeneratorSettings(Section):
    available: str | list[str] | None = path_key(
        "Available power by period, in MW. One or more files."
    )
    minimum: str | list[str] | None = path_key(
        "Minimum output by period, in MW. One or more files."
    )
    cost: str | list[str] | None = path_key(
        "Linear cost by period, in currency per MWh. One or more files."
    )
    status: str | list[str] | None = path_key(
        "Which units are on (1) and off (0), by period. One or more files."
    )
    in_service: str | None = _text_key(
        "Units to put in service although the case has them out: rows or names, as `7,*_WIND_*`."
    )
    cost_file: str | None = path_key("Cost curves by unit, as a CSV or a MATPOWER case.")
    feeds: str | None = _text_key(
        f"The generator that a column feeds: `COLUMN=GEN,...`. {_BY_FILE}"
    )
    column: str | None = _text_key(f"In long form, the column of values. {_BY_FILE}")
    sheet: str | None = _text_key(f"The sheet of an xlsx series. {_BY_FILE}")
    time_columns: str | None = _text_key(f"{_TIME_COLUMNS} {_BY_FILE}")
    time_zone: str | None = _text_key(f"{_TIME_ZONE} {_BY_FILE}")
    unit: str | None = _text_key(f"{_UNIT} {_BY_FILE}")

    def options(self, kind: str, profile: ProfileSettings) -> list["FileOptions"]:
        """One for each file of a series."""
        paths = getattr(self, kind) or []
        return [
            FileOptions(Path(path), profile, self)
            for path in ([paths] if isinstance(paths, str) else paths)
        ]


@dataclass(frozen=True)
class FileOptions:
    """The settings that apply to one time series: the profile, or else a generator series."""

    path: Path
    profile: ProfileSettings
    generators: GeneratorSettings | None = None
    is_whole: bool = False  # each of its periods will be one of the horizon

    def get(self, name: str) -> str | None:
        if self.generators is None:
            value: str | None = getattr(self.profile, name)
            return value
        entries = self._entries(name)
        return entries.get(self.path.name, entries.get(""))

    def feeds(self) -> list[tuple[str, str]]:
        """Pairs of a column and a generator."""
        pairs = (pair.rpartition("=") for pair in (self.get("feeds") or "").split(","))
        return [(column.strip(), gen.strip()) for column, _, gen in pairs if column]

    def fix(self, name: str, value: str) -> str:
        """The flag that sets this for this file, and leaves every other file as it is."""
        if self.generators is None:
            return f"--set profile.{name}={shlex.quote(value)}"
        own = self.path.name if len(self.generators.files()) > 1 else ""
        entries = (self._entries(name) | {own: value}).items()
        text = "; ".join(f"{file}: {value}" if file else value for file, value in entries)
        return f"--set generators.{name}={shlex.quote(text)}"

    def _entries(self, name: str) -> dict[str, str]:
        """By file name, from `wind.csv: kW; MW`. The entry for all other files has an empty one."""
        files = (
            {Path(path).name for path in self.generators.files().values()}
            if self.generators
            else ()
        )
        entries: dict[str, str] = {}
        for entry in filter(str.strip, (getattr(self.generators, name) or "").split(";")):
            file, _, value = (part.strip() for part in entry.partition(":"))
            entries |= {file: value} if file in files else {"": entry.strip()}
        return entries
