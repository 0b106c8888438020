"""How far a point is from holding: the worst violation of each kind, and where it is."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import isfinite

from mpacopf.results.catalogue import DEVICES
from mpacopf.results.devices.ramps import RAMP_KINDS

NETWORK_TOL = 1e-5  # per unit, or radians
ROUNDING = 1e-10  # per unit; what a trip through MW in a file may add


@dataclass(frozen=True)
class Violation:
    kind: str
    per_unit: float  # 0 where the limit holds; infinite for a value that is not a number
    unit: str
    unit_scale: float  # one per unit, in `unit`
    where: str  # such as "bus 14"
    period: int  # from 1

    @property
    def size(self) -> float:
        return self.per_unit * self.unit_scale

    def tolerance(self, coupling_tol: float) -> float:
        is_coupling = any(self.kind in device.coupling_kinds for device in DEVICES)
        return coupling_tol if is_coupling else NETWORK_TOL

    def holds(self, coupling_tol: float) -> bool:
        return self.per_unit <= self.tolerance(coupling_tol) + ROUNDING

    def __str__(self) -> str:
        size = f"off by {self.size:.3g} {self.unit}" if isfinite(self.size) else "not a number"
        return f"{self.kind}: {size} at {self.where} in period {self.period}"


@dataclass(frozen=True)
class Check:
    violations: dict[str, Violation] = field(default_factory=dict)  # by kind

    @staticmethod
    def of(violations: Iterable[Violation]) -> "Check":
        """The worst of each kind; the earliest among equals, however the periods were split."""
        worst: dict[str, Violation] = {}
        for new in violations:
            old = worst.setdefault(new.kind, new)
            if (new.per_unit, -new.period) > (old.per_unit, -old.period):
                worst[new.kind] = new
        return Check(worst)

    @staticmethod
    def worst(checks: Iterable["Check"]) -> "Check":
        return Check.of(found for check in checks for found in check.violations.values())

    def broken(self, coupling_tol: float) -> list[Violation]:
        """The violations past their tolerance, the furthest past first."""
        broken = [found for found in self.violations.values() if not found.holds(coupling_tol)]
        return sorted(broken, key=lambda found: -found.per_unit / found.tolerance(coupling_tol))

    def failures(self, coupling_tol: float) -> list[str]:
        """Empty when the point holds."""
        return [str(found) for found in self.broken(coupling_tol)]

    @property
    def max_balance_violation_mw(self) -> float:
        """In MW or Mvar, whichever is larger."""
        return self._largest(("P balance", "Q balance"))

    @property
    def max_ramp_violation_mw(self) -> float:
        return self._largest(RAMP_KINDS)

    def _largest(self, kinds: tuple[str, ...]) -> float:
        return max((self.violations[k].size for k in kinds if k in self.violations), default=0.0)
