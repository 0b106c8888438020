"""How far a run has come, and what its windows add up to. A checkpoint keeps it, as JSON."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from mpacopf.acopf.coupling.families import FAMILIES
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.settings.series import HorizonSettings
from mpacopf.results.devices.network import PRICE_PARTS
from mpacopf.results.tables import Totals, summed
from mpacopf.results.verification.violations import Check, Violation
from mpacopf.study.output import Written


@dataclass
class RunState:
    done: int = 0  # periods
    totals: Totals = field(default_factory=lambda: summed([]))
    check: Check = field(default_factory=Check)
    history: list[dict[str, float]] = field(default_factory=list)
    added_cost: float = 0.0  # by an extension
    is_extended: bool = False
    uncoupled_objective: float = math.nan
    ending: dict[str, list[float]] = field(default_factory=dict)  # of the last period done
    position: dict[str, int] | None = None  # of the tables
    left_out: list[str] = field(default_factory=list)  # groups of columns that they began without
    load_scale: float | None = None
    decisions: dict[str, dict[str, Any]] = field(default_factory=dict)  # by outer loop
    decided_from: int | None = None  # the first period of the window that those are for

    def next_window(
        self, network: Network, horizon: Horizon, rolling: HorizonSettings
    ) -> tuple[Network, Horizon]:
        """It starts from the last period done. Only the last window has the final energy."""
        periods = horizon.periods[self.done :][: rolling.window]
        if periods.stop < horizon.periods.stop:
            horizon = replace(horizon, final_energy="free")
        for family in FAMILIES if self.done else ():
            if leaving := self.ending.get(family.leaving):
                network, horizon = family.continued(network, horizon, np.array(leaving))
        return network, replace(horizon, periods=periods)

    def enter(self, written: Written, done: int) -> None:
        self.done, self.totals = done, summed([self.totals, written.totals])
        self.check = Check.worst([self.check, written.check])
        self.ending = {name: values.tolist() for name, values in written.ending.items()}

    def continued(self, row: dict[str, float]) -> dict[str, float]:
        """A solve's row of convergence.csv, counted on from the solves before it."""
        last = self.history[-1] if self.history else {}
        return row | {name: row[name] + last.get(name, 0) for name in ("iteration", "seconds")}

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        found = dict(stored)
        found["check"] = Check.of(Violation(**v) for v in stored["check"]["violations"].values())
        if "ending" not in found:  # release 1.0.0
            found["ending"] = {"pg": found.pop("pg") or [], "energy_end": found.pop("energy") or []}
            found["left_out"] = [PRICE_PARTS] if found["position"] else []
        return cls(**found)
