"""Every setting, with its unit, range and default. docs/settings.md is generated from this."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mpacopf.inputs.settings.commitment import CommitmentSettings
from mpacopf.inputs.settings.controls import ControlSettings
from mpacopf.inputs.settings.equipment import (
    NetworkSettings,
    RampSettings,
    SheddingSettings,
    StorageSettings,
)
from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key
from mpacopf.inputs.settings.security import SecuritySettings
from mpacopf.inputs.settings.series import GeneratorSettings, HorizonSettings, ProfileSettings
from mpacopf.inputs.settings.soft_limits import SoftLimitSettings
from mpacopf.inputs.settings.solver import SolverSettings

FORMAT_VERSION = 1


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
    commitment: CommitmentSettings = Field(default_factory=CommitmentSettings)
    storage: StorageSettings = Field(default_factory=StorageSettings)
    shedding: SheddingSettings = Field(default_factory=SheddingSettings)
    controls: ControlSettings = Field(default_factory=ControlSettings)
    soft_limits: SoftLimitSettings = Field(default_factory=SoftLimitSettings)
    security: SecuritySettings = Field(default_factory=SecuritySettings)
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
