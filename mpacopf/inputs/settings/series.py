"""The settings of the horizon and of its time series."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key

MAX_PERIODS = 1_000_000  # a year of 5-minute steps is 105,120
SHIPPED_PROFILES = ("new-england",)  # the names of files in profiles/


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
        None, "The column, or in long form the zone, to use. Null: found by name.", min_length=1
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


class GeneratorSettings(Section):
    available: str | None = path_key("Available power by period, in MW.")
    minimum: str | None = path_key("Minimum output by period, in MW.")
    cost: str | None = path_key("Linear cost by period, in currency per MWh.")
    cost_file: str | None = path_key("Cost curves by unit, as a CSV or a MATPOWER case.")
