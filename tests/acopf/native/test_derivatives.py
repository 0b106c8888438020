"""The native kernels' derivatives against central differences, on random networks."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.nlp.kkt import NewtonSystem, empty_point
from tests.acopf.reference_studies import case_of, horizon_of, network_of

CASE9 = case_of("case9")
STEP = 1e-6


def random_network(rng, buses, batteries):
    """A tree and some more branches, with parallel ones, taps, shifts and every kind of limit."""
    bus = np.tile(CASE9.bus[4], (buses, 1))
    bus[:, 0], bus[0, 1], bus[:, 4:6] = np.arange(buses) + 1, 3, rng.normal(0, 20, (buses, 2))
    pairs = [rng.permutation([i, rng.integers(i)]) for i in range(1, buses)]
    pairs += [rng.choice(buses, 2, replace=False) for _ in range(rng.integers(buses + 1))]
    count = len(pairs)
    branch = np.tile(CASE9.branch[0], (count, 1))
    branch[:, :2] = np.array(pairs) + 1
    branch[:, 2:5] = rng.uniform([0, 0.1, 0], [0.1, 0.5, 0.4], (count, 3))
    branch[:, 5] = rng.choice([0, 80, 300], count)
    branch[:, 8:10] = rng.uniform([0.9, -20], [1.1, 20], (count, 2))
    branch[:, 11], branch[:, 12] = rng.choice([-360, -20], count), rng.choice([360, 30], count)
    # A load with a power factor and a piecewise cost is in three rows, which takes a monomial.
    gen = CASE9.gen[:2].copy()
    gen[:, 0], gen[1, [3, 4, 8, 9]] = rng.integers(buses, size=2) + 1, [0, -10, 0, -40]
    gencost = np.array([[2, 0, 0, 2, 10, 0, 0, 0, 0, 0], [1, 0, 0, 3, -40, -900, -20, -600, 0, 0]])
    storage = np.tile(
        [0, 0, 0, 5, 50, 20, 20, 0.9, 0.9, 0, -9, 9, 0, 0, 1, 1, 1], (batteries, 1)
    ).reshape(batteries, 17)
    storage[:, 0] = rng.integers(buses, size=batteries) + 1
    storage[:, 9] = rng.choice([30, np.inf], batteries)
    storage[:, 12:14] = rng.uniform(0, 0.3, (batteries, 2))
    tables = {"bus": bus, "branch": branch, "gen": gen, "gencost": gencost, "storage": storage}
    return network_of(replace(CASE9, lines={}, **tables))


class Probe:
    """The model's functions of the nodes' slots, around a random point."""

    def __init__(self, seed, buses, batteries):
        rng = np.random.default_rng(seed)
        network = random_network(rng, buses, batteries)
        horizon = horizon_of(network)
        self.model = AcopfModel(network, horizon, Layout(network, horizon), 1.0)
        self.data, self.work = self.model.program(horizon, 0).data, NewtonSystem(self.model).work
        self.point, self.size = empty_point(self.model), self.model.first_eliminated
        self.point.v[:] = rng.normal(0, 0.5, len(self.point.v))
        self.point.v[4 * self.model.bus_nodes + 1] = rng.uniform(0.8, 1.2, buses)
        self.point.z[:] = rng.uniform(0.1, 2, len(self.point.z))
        self.work.reciprocal[:] = rng.uniform(0.1, 2, len(self.point.z))
        self.limits = slice(len(self.model.structure.bound_slots), None)
        self.is_variable = np.arange(self.size) % 4 < 2

    def rows(self):
        self.model.evaluate(self.data, self.point, self.work)
        return np.where(self.is_variable, 0, self.work.rows)

    def margins(self):
        self.rows()
        return self.work.h[self.limits].copy()

    def gradient(self):
        self.rows()
        self.work.residual[:] = self.work.blocks[:] = 0
        self.model.differentiate(self.point, self.work)
        return self.work.residual[: self.size].copy()

    def matrix(self):
        """The upper triangle, out of its blocks."""
        self.gradient()
        start, columns, *_ = self.model.pattern
        nodes = len(start) - 1
        dense = np.zeros((nodes, 4, nodes, 4))
        blocks = self.work.blocks[: 16 * len(columns)].reshape(-1, 4, 4)
        dense[np.repeat(np.arange(nodes), np.diff(start)), :, columns] = blocks
        return np.triu(dense.reshape(self.size, self.size))

    def differences(self, function):
        """A column a slot; zero for the multipliers."""
        slopes, v = np.zeros((len(function()), self.size)), self.point.v
        for slot in np.flatnonzero(self.is_variable):
            centre, v[slot] = v[slot], v[slot] + STEP
            above, v[slot] = function(), centre - STEP
            below, v[slot] = function(), centre
            slopes[:, slot] = (above - below) / (2 * STEP)
        return slopes


probes = st.builds(Probe, st.integers(0, 2**32), st.integers(2, 7), st.integers(0, 3))


@given(probes)
def test_the_gradient_of_the_lagrangian(probe):
    y, z = probe.point.v[: probe.size], probe.point.z[probe.limits]
    expected = y @ probe.differences(probe.rows) - z @ probe.differences(probe.margins)
    assert_allclose(probe.gradient(), expected, rtol=1e-6, atol=1e-5)


@given(probes)
def test_the_gradient_of_each_limit(probe):
    expected = probe.differences(probe.margins)
    probe.gradient()
    slots = (probe.model.structure.limit_nodes[:, :, None] + np.arange(2)).reshape(-1, 4)
    found = np.zeros_like(expected)
    np.put_along_axis(found, slots, probe.work.limit_gradients.reshape(-1, 4), axis=1)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-5)


@given(probes)
def test_the_blocks_hold_the_jacobian_the_hessian_and_the_condensed_limits(probe):
    jacobian, limits = probe.differences(probe.rows), probe.differences(probe.margins)
    weights = (probe.point.z * probe.work.reciprocal)[probe.limits]
    hessian = probe.differences(probe.gradient) + limits.T @ (weights[:, None] * limits)
    assert_allclose(probe.matrix(), np.triu(hessian + jacobian + jacobian.T), rtol=1e-6, atol=1e-4)
