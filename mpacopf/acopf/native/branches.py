"""Branches and shunts, in the arrays that the flow kernels read."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpacopf.acopf.native.builder import Assembly
from mpacopf.acopf.native.controls import split_branches
from mpacopf.acopf.native.flows import ANGLE_MAX, ANGLE_MIN, FROM_RATING, TO_RATING, Grid
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.controls import SHUNT
from mpacopf.grid.network import Branches, Network
from mpacopf.grid.state import NetworkState
from mpacopf.nlp.pattern import indices, locate
from mpacopf.nlp.simd import aligned_zeros

_OUT_OF_REACH = 1e3  # per unit, or radians


class Limits(NamedTuple):
    """Each limit of the kernels, as the case knows it."""

    branch: Ints
    kind: Ints
    stiffness: Floats  # the size of its gradient


def build_grid(network: Network, assembly: Assembly) -> tuple[Grid, Limits]:
    (branches, origin), place, pattern = split_branches(network), assembly.place, assembly.pattern
    ends = np.column_stack([place[branches.from_bus], place[branches.to_bus]])
    turned = ends[:, 0] > ends[:, 1]
    ends.sort(axis=1)
    order = np.lexsort(ends.T[::-1])
    coefficients = aligned_zeros(12 * len(branches))
    coefficients[:] = _coefficients(branches, turned)[order].ravel()
    shunts = np.zeros((len(place), 2))
    fixed = network.controls.placed(SHUNT, 0.0, network.buses.bs)
    shunts[place[: len(network.buses)]] = np.column_stack([network.buses.gs, -fixed])
    limits = _limit_table(branches, turned)[order]
    position, kinds = np.nonzero(np.isfinite(limits))
    grid = Grid(
        shunts=shunts,
        diagonals=indices(16 * pattern.start[:-1]),
        ends=indices(ends[order]),
        links=locate(pattern, 4 * ends[order, 0], 4 * ends[order, 1]),
        coefficients=coefficients,
        first_limit=indices(np.searchsorted(position, np.arange(len(branches) + 1))),
        limit_kinds=indices(kinds),
        limit_values=limits[position, kinds],
    )
    branch = order[position]
    stiffness = np.where(kinds < ANGLE_MIN, 1 / np.hypot(branches.r, branches.x)[branch], 1.0)
    return grid, Limits(origin[branch], kinds ^ turned[branch], stiffness)


def grid_in_state(network: Network, assembly: Assembly, state: NetworkState) -> Grid:
    """Every state has the network's own inequalities. One that it drops moves out of reach."""
    branches, kept = state.branches(network.branches), {}
    for name, sign in (("rating", 1), ("angle_min", -1), ("angle_max", 1)):
        own, has_row = getattr(branches, name), np.isfinite(getattr(network.branches, name))
        kept[name] = np.where(has_row & np.isinf(own), sign * _OUT_OF_REACH, own)
    return build_grid(replace(network, branches=replace(branches, **kept)), assembly)[0]


def _coefficients(branches: Branches, turned: np.ndarray) -> Floats:
    """MATPOWER's branch model: an ideal transformer at the from end, then a pi section."""
    series = 1 / (branches.r + 1j * branches.x)
    ratio = branches.tap * np.exp(1j * branches.shift)
    ytt = series + 0.5j * branches.b
    admittances = np.array([ytt / branches.tap**2, -series / ratio.conj(), -series / ratio, ytt])
    yff, yft, ytf, ytt = np.where(turned, admittances[::-1], admittances)
    own = [yff.real, -yff.imag, ytt.real, -ytt.imag]
    cosine = [yft.real, -yft.imag, ytf.real, -ytf.imag]
    sine = [yft.imag, yft.real, -ytf.imag, -ytf.real]
    return np.column_stack(own + cosine + sine)


def _limit_table(branches: Branches, turned: np.ndarray) -> Floats:
    table = np.empty((len(branches), 4))
    table[:, FROM_RATING] = table[:, TO_RATING] = branches.rating
    table[:, ANGLE_MIN] = np.where(turned, -branches.angle_max, branches.angle_min)
    table[:, ANGLE_MAX] = np.where(turned, -branches.angle_min, branches.angle_max)
    return table
