"""One solved period, in the units and the order of the Network.

Prices are currency per unit and hour. A limit's price is what one more unit of it would save.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

from mpacopf.arrays import Floats


@dataclass(frozen=True)
class PeriodSolution:
    """What the devices and the coupling families add is read by name too, as in `point.dc_pf`."""

    period: int
    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats
    lmp_p: Floats
    lmp_q: Floats
    mu_sf: Floats  # of each branch's rating, at the from end
    mu_st: Floats
    mu_angle_min: Floats  # per radian
    mu_angle_max: Floats
    added: Mapping[str, Floats]

    @classmethod
    def of(cls, period: int, quantities: Mapping[str, Floats]) -> Self:
        added = dict(quantities)
        own = {field.name: added.pop(field.name) for field in fields(cls)[1:-1]}
        return cls(period, **own, added=added)

    def updated(self, **quantities: Floats) -> Self:
        own = {field.name: getattr(self, field.name) for field in fields(self)[1:-1]}
        return self.of(self.period, {**own, **self.added, **quantities})

    def __getattr__(self, name: str) -> Floats:
        try:
            values: Floats = vars(self)["added"][name]
        except KeyError:
            raise AttributeError(name) from None
        return values
