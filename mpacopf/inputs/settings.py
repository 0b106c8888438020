"""Every setting, with its unit, range and default. docs/settings.md is generated from this."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

FORMAT_VERSION = 1
MAX_PERIODS = 1_000_000  # a year of 5-minute steps is 105,120


def _refuse_booleans(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("not a number")
    return value


Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Count = Annotated[int, BeforeValidator(_refuse_booleans)]


def key(default: object, meaning: str, unit: str = "", **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


def path_key(meaning: str) -> Any:
    """A key whose value is made absolute when it is loaded."""
    return key(None, meaning, "path", min_length=1)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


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
    file: str | None = path_key("Load profile: CSV, xlsx or `.Pd`. Null: the shipped week.")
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


class RampSettings(Section):
    percent_per_minute: Number = key(
        0.33, "Ramp limit of each generator, up and down.", "% of Pmax a minute", ge=0, le=10**6
    )
    source: Literal["percent", "case"] = key(
        "percent", "`case`: RAMP_30, else RAMP_10, else RAMP_AGC; no limit where all are 0."
    )
    file: str | None = path_key("Limits in MW a minute for the generators that it lists.")
    initial: str | None = path_key(
        "What the first period ramps from: `case`, a CSV of `gen,pg_mw`, or a result folder."
    )


class NetworkSettings(Section):
    line_limits: bool = key(True, "Enforce MVA ratings and angle differences.")
    dispatchable_loads: Literal["auto", "constant_power_factor", "ordinary"] = key(
        "auto", "What a generator with Pmin < 0 and Pmax = 0 is."
    )
    objective: Literal["cost", "losses"] = key("cost", "`losses` needs no cost table.")


class GeneratorSettings(Section):
    available: str | None = path_key("Available power by period, in MW.")
    minimum: str | None = path_key("Minimum output by period, in MW.")
    cost: str | None = path_key("Linear cost by period, in currency per MWh.")


class StorageSettings(Section):
    file: str | None = path_key("Storage units, in place of the case's own.")
    final_energy: Literal["free", "fixed", "cyclic"] = key(
        "free", "The energy after the last period: any, a target, or that before the first."
    )


class SheddingSettings(Section):
    price: Number | None = key(
        None, "Price of load not served. Null: no shedding.", "currency per MWh", gt=0, le=10**12
    )


class SolverSettings(Section):
    scheme: Literal["accelerated", "jacobi", "two-level-admm", "linearized", "monolithic"] = key(
        "accelerated", "How the periods are coordinated."
    )
    backend: Literal["native", "pyomo"] = key("native", "What solves one period.")
    tol: Number = key(1e-4, "Tolerance on the coupling.", "per unit", ge=1e-12, lt=1)
    max_iterations: Count = key(1000, "Stop after this many.", "iterations", ge=1, le=10**9)
    time_limit: Number | None = key(None, "Stop after this long. Null: never.", "seconds", gt=0)
    threads: Count | None = key(
        None,
        "Periods solved side by side in a rank. Null: the usable cores, or 1 under a launcher.",
        "threads",
        ge=1,
        le=4096,
    )
    warm_start: str | None = path_key("A result folder to start from.")
    adaptive: bool = key(True, "Tune the parameters (Algorithm 2) or hold them (Algorithm 1).")
    rho0: Number = key(1e-5, "Initial penalty rho on the coupling.", gt=0)
    theta: Number | None = key(None, "Initial penalty on the slack z. Null: 1 / tol^2.", gt=0)
    tau_x: Number | None = key(None, "Initial proximal weight on x. Null: kappa_x rho.", ge=0)
    kappa_x: Number = key(2.5, "tau_x over rho.", gt=0)
    kappa_z: Number = key(1 / 32, "tau_z over rho.", gt=0)
    omega: Number = key(32.0, "rho grows to at most omega theta.", gt=0)
    zeta: Number = key(1e-4, "The relative rise of the Lyapunov function that raises tau_x.", gt=0)
    nu_x: Number = key(2.0, "Factor by which tau_x grows.", gt=1)
    nu_rho: Number = key(2.0, "Factor by which rho grows or shrinks.", gt=1)
    nu_theta: Number = key(10.0, "Factor by which theta grows.", gt=1)
    chi: Number = key(10.0, "The ratio between the two residuals that changes rho.", gt=1)
    psi_max: Count = key(100, "How often rho may shrink. Never, in `linearized`.", "times", ge=0)
    objective_scale: Number = key(1e-3, "Multiplies the cost inside the scheme.", gt=0)


class OutputSettings(Section):
    dir: str | None = path_key("The result folder. Null: a new one under `results/`.")
    format: Literal["csv", "parquet"] = key("csv", "Format of the tables.")
    branches: bool = key(False, "Write branch flows and loading.")
    ramps: bool = key(True, "Write the binding ramp limits and their prices.")


class CheckpointSettings(Section):
    interval: Number = key(300.0, "Time between checkpoints.", "seconds", ge=0)


class Settings(Section):
    format_version: Count = key(FORMAT_VERSION, "Version of these keys.", ge=1, le=FORMAT_VERSION)
    case: str | None = key(None, "A MATPOWER file, or the name of a case.", min_length=1)
    horizon: HorizonSettings = Field(default_factory=HorizonSettings)
    profile: ProfileSettings = Field(default_factory=ProfileSettings)
    ramp: RampSettings = Field(default_factory=RampSettings)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    generators: GeneratorSettings = Field(default_factory=GeneratorSettings)
    storage: StorageSettings = Field(default_factory=StorageSettings)
    shedding: SheddingSettings = Field(default_factory=SheddingSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)
    checkpoint: CheckpointSettings = Field(default_factory=CheckpointSettings)

    @model_validator(mode="after")
    def _cyclic_needs_one_window(self) -> Self:
        if self.horizon.window is not None and self.storage.final_energy == "cyclic":
            raise ValueError(
                "storage.final_energy: cyclic links the last period to the first, so it cannot "
                "be used with horizon.window; use fixed"
            )
        return self
