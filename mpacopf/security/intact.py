"""A solved period before any outage, as its caller states it and as the kernels read it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Branches, Network
from mpacopf.grid.outages import UNLIMITED_RANGE
from mpacopf.nlp.pattern import indices
from mpacopf.security.structure import Structure

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class OperatingPoint:
    """Per unit, in the order of the network."""

    # The period's own: its taps, shifts, shunts and units' bounds. A unit that is off has all
    # four bounds at 0. The equipment is that of the network that was analysed.
    network: Network
    load: Complexes  # of each bus, net of what the devices inject
    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats


class Units(NamedTuple):
    pg: Floats
    share: Floats  # Pmax - Pmin
    room_up: Floats
    room_down: Floats
    qmin: Floats
    qmax: Floats


class Intact(NamedTuple):
    """In the kernels' order of buses and units."""

    admittance: Complexes  # the entries of the bus admittance matrix
    branch_admittance: Complexes  # branches x 4, as `Structure.entries`
    voltage: Complexes
    power: Complexes  # what each bus sends into the network at that voltage
    load: Complexes
    units: Units
    regulated: Ints  # the buses with a unit
    vmin: Floats
    vmax: Floats


def intact_state(structure: Structure, point: OperatingPoint) -> Intact:
    buses, order = point.network.buses, structure.bus
    branch_admittance = _branch_admittances(point.network.branches)
    admittance = np.zeros(len(structure.admittance.column), complex)
    admittance[structure.diagonal] = (buses.gs + 1j * buses.bs)[order]
    np.add.at(admittance, structure.entries.ravel(), branch_admittance.ravel())
    voltage = (point.vm * np.exp(1j * point.va))[order]
    start, column = structure.admittance
    current = np.add.reduceat(admittance * voltage[column], start[:-1])
    units = Units(*(values[structure.unit] for values in unit_limits(point)))
    return Intact(
        admittance=admittance,
        branch_admittance=branch_admittance,
        voltage=voltage,
        power=voltage * current.conj(),
        load=point.load[order].astype(complex),
        units=units,
        regulated=indices(np.unique(structure.unit_bus)),
        vmin=buses.vmin[order],
        vmax=buses.vmax[order],
    )


def unit_limits(point: OperatingPoint) -> Units:
    """In the network's order. A load of constant power factor stays as it is."""
    units, pg = point.network.generators, point.pg
    is_load = ~np.isnan(units.q_per_p)
    qmin, qmax = _reactive_limits(point)
    return Units(
        pg=pg,
        share=np.where(is_load, 0.0, np.minimum(units.pmax - units.pmin, UNLIMITED_RANGE)),
        room_up=(units.pmax - pg).clip(min=0),
        room_down=(pg - units.pmin).clip(min=0),
        qmin=np.where(is_load, point.qg, qmin),
        qmax=np.where(is_load, point.qg, qmax),
    )


def _reactive_limits(point: OperatingPoint) -> tuple[Floats, Floats]:
    """A capability curve counts at the unit's output before the outage."""
    units = point.network.generators
    curve, qmin, qmax = units.capability, units.qmin.copy(), units.qmax.copy()
    room = curve.limit - curve.p * point.pg[curve.unit]
    for side, tighten, limit in ((curve.q > 0, np.minimum, qmax), (curve.q < 0, np.maximum, qmin)):
        tighten.at(limit, curve.unit[side], room[side] / curve.q[side])
    running = units.qmin < units.qmax
    qmin, qmax = np.where(running, qmin, units.qmin), np.where(running, qmax, units.qmax)
    return np.minimum(qmin, qmax), qmax


def _branch_admittances(branches: Branches) -> Complexes:
    series = 1 / (branches.r + 1j * branches.x)
    own = series + 0.5j * branches.b
    ratio = branches.tap * np.exp(1j * branches.shift)
    return np.column_stack([own / branches.tap**2, -series / ratio.conj(), -series / ratio, own])
