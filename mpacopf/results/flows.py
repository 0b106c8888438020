"""The flows and loads at a point, in plain complex arithmetic that the solver does not use."""

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats
from mpacopf.grid.network import Branches, DcLines, Network
from mpacopf.grid.solution import PeriodSolution

Complexes = NDArray[np.complex128]


class BranchModel:
    """An ideal transformer at the from end, in series with a pi section."""

    def __init__(self, branches: Branches) -> None:
        self._from_bus, self._to_bus = branches.from_bus, branches.to_bus
        self._series = 1 / (branches.r + 1j * branches.x)
        self._half_charging = 0.5j * branches.b
        self._inverse_ratio = np.exp(-1j * branches.shift) / branches.tap

    def flows(self, vm: Floats, va: Floats) -> tuple[Complexes, Complexes]:
        """The complex power that enters each branch at its from end and at its to end."""
        voltage = vm * np.exp(1j * va)
        near, far = voltage[self._from_bus] * self._inverse_ratio, voltage[self._to_bus]
        current = self._series * (near - far)
        return (
            near * np.conj(self._half_charging * near + current),
            far * np.conj(self._half_charging * far - current),
        )


def net_load(network: Network, point: PeriodSolution, pd: Floats, qd: Floats) -> Complexes:
    """Each bus's demand, less what is shed and what storage and DC lines inject."""
    load = pd - point.shed + 1j * (qd - shed_reactive(point.shed, pd, qd))
    lines = network.dc_lines
    np.subtract.at(load, network.storage.bus, point.ps + 1j * point.qs)
    np.subtract.at(load, lines.from_bus, -point.dc_pf + 1j * point.dc_qf)
    np.subtract.at(load, lines.to_bus, delivered(lines, point.dc_pf) + 1j * point.dc_qt)
    return np.asarray(load)


def shed_reactive(shed: Floats, pd: Floats, qd: Floats) -> Floats:
    """The reactive load that goes with the active load shed."""
    return np.asarray(shed * np.divide(qd, pd, out=np.zeros(len(pd)), where=pd > 0))


def delivered(lines: DcLines, sent: Floats) -> Floats:
    return sent - lines.loss0 - lines.loss1 * sent
