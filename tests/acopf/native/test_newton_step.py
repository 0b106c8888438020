"""The whole Newton step against finite differences, with controls and soft limits.

Along a Newton step every residual of the barrier problem falls at the rate of its own size.
"""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.grid.controls import SHIFT, SHUNT, TAP, Controls
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.grid.state import NetworkState
from mpacopf.nlp.iterate import centred_point
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.program import Point
from tests.acopf.native.test_derivatives import random_network
from tests.acopf.reference_studies import horizon_of

MU = 0.3


def with_random_controls(rng, network):
    branches, buses = network.branches, network.buses
    values = {TAP: branches.tap, SHIFT: branches.shift, SHUNT: buses.bs}
    chosen = [(kind, k) for kind, own in values.items() for k in range(len(own))]
    chosen = [pair for pair in chosen if rng.random() < 0.5]
    kind, element = np.array(chosen, int).reshape(-1, 2).T
    target, ones = np.array([values[k][e] for k, e in chosen]), np.ones(len(chosen))
    ranges = target - 0.1, target + 0.2, np.inf * ones
    return replace(network, controls=Controls(kind, element, element + 1, *ranges, target, ones))


def residuals(system, program, point):
    system.evaluate(program, point._replace(s=point.s.copy()))  # which may move the slacks
    system.linearise(program, point)
    work = system.work
    return np.concatenate([work.residual, work.rows, work.h - point.s, point.s * point.z - MU])


@given(st.integers(0, 2**32), st.integers(2, 6), st.booleans(), st.booleans())
def test_every_residual_falls_along_the_step(seed, buses, has_slacks, has_outage):
    rng = np.random.default_rng(seed)
    network = with_random_controls(rng, random_network(rng, buses, 0))
    rating = rng.uniform(0.01, 0.3) * network.branches.rating  # so that many are overloaded
    network = replace(network, branches=replace(network.branches, rating=rating))
    prices = np.where(rng.random(6) < 0.8, rng.uniform(1, 5, 6), np.inf)
    horizon = horizon_of(network, (1.0, 0.9), 0.2, soft=SoftLimits(*prices))
    model = AcopfModel(network, horizon, Layout(network, horizon, has_slacks), 1000.0)
    if has_outage and len(network.branches) >= buses:  # the last branch is then in no tree
        model = model.in_state(NetworkState((len(network.branches) - 1,)))
    system, program = NewtonSystem(model), model.program(horizon, 1)
    start = model.cold_start(horizon, 1)
    point = centred_point(system, program, start + rng.normal(0, 0.05, len(start)), MU, 0.1)
    point.z[:] *= rng.uniform(0.5, 2, len(point.z))
    system.evaluate(program, point)

    here = residuals(system, program, point)
    system.factorise(program, 0.0)
    system.solve(program, point, MU)
    step = system.step.copy()
    length = 1e-6 / max(abs(step.v).max(), 1.0)
    ahead, behind = (
        residuals(system, program, Point(*(a + h * b for a, b in zip(point, step, strict=True))))
        for h in (length, -length)
    )
    size = max(abs(part).max() for part in step)
    assert_allclose((ahead - behind) / (2 * length), -here, rtol=1e-4, atol=1e-5 * size)
