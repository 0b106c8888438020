"""What the finished windows of a run add up to. A checkpoint keeps it, as JSON."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.settings.series import HorizonSettings
from mpacopf.results.tables import Totals
from mpacopf.results.verification.check import Check, Violation
from mpacopf.study.output import Written


@dataclass
class Ledger:
    done: int = 0  # periods
    totals: Totals = field(default_factory=Totals)
    check: Check = field(default_factory=Check)
    history: list[dict[str, float]] = field(default_factory=list)
    added_cost: float = 0.0  # by an extension
    uncoupled_objective: float = math.nan
    pg: list[float] | None = None  # at the end of the last period done
    energy: list[float] | None = None
    position: dict[str, int] | None = None  # of the tables
    load_scale: float | None = None

    def next_window(
        self, network: Network, horizon: Horizon, rolling: HorizonSettings
    ) -> tuple[Network, Horizon]:
        """It starts from the last period done. Only the last window has the final energy."""
        periods = horizon.periods[self.done :][: rolling.window]
        if periods.stop < horizon.periods.stop:
            horizon = replace(horizon, final_energy="free")
        if self.done:
            energy = np.clip(np.array(self.energy), 0, network.storage.energy_rating)
            network = replace(network, storage=replace(network.storage, energy=energy))
            horizon = replace(horizon, initial_pg=np.array(self.pg))
        return network, replace(horizon, periods=periods)

    def enter(self, written: Written, done: int) -> None:
        self.done, self.totals = done, self.totals + written.totals
        self.check = Check.worst([self.check, written.check])
        self.pg, self.energy = (np.asarray(values).tolist() for values in written.ending)

    def continued(self, row: dict[str, float]) -> dict[str, float]:
        """A window's row of convergence.csv, counted on from the windows before it."""
        last = self.history[-1] if self.history else {}
        return row | {name: row[name] + last.get(name, 0) for name in ("iteration", "seconds")}

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        check = Check.of(Violation(**found) for found in stored["check"]["violations"].values())
        rebuilt: dict[str, Any] = {"totals": Totals(**stored["totals"]), "check": check}
        return cls(**stored | rebuilt)
