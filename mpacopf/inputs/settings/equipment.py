"""The settings of the network and of the devices on it."""

from typing import Literal

from mpacopf.inputs.settings.fields import Number, Section, key, path_key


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


class StorageSettings(Section):
    file: str | None = path_key("Storage units, in place of the case's own.")
    final_energy: Literal["free", "fixed", "cyclic"] = key(
        "free", "The energy after the last period: any, a target, or that before the first."
    )
    exclusive: bool = key(
        False, "Forbid charging and discharging at once, even where wasting energy pays."
    )


class SheddingSettings(Section):
    price: Number | None = key(
        None, "Price of load not served. Null: no shedding.", "currency per MWh", gt=0, le=10**12
    )
