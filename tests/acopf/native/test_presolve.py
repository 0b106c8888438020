from dataclasses import replace

import numpy as np
import pytest

from benchmarks.single import Single, network_of
from mpacopf.acopf.native.presolve import without_implied_angle_limits
from mpacopf.acopf.native.solution import unwrapped
from mpacopf.inputs.soft_limits import default_prices


def with_angle_limits(network, degrees):
    limit = np.full(len(network.branches), np.radians(degrees))
    return replace(network, branches=replace(network.branches, angle_min=-limit, angle_max=limit))


@pytest.mark.parametrize("degrees", [10, 20, 30])
def test_a_branch_at_a_dropped_angle_limit_is_overloaded(degrees):
    network = with_angle_limits(network_of("pglib_opf_case1354_pegase"), degrees)
    left = without_implied_angle_limits(network, Single("", network=network).horizon).branches
    lines, buses = network.branches, network.buses
    shares = np.random.default_rng(degrees).uniform(size=(200, len(buses))).round(1)
    vm = buses.vmin + shares * (buses.vmax - buses.vmin)
    for limit, kept in ((lines.angle_min, left.angle_min), (lines.angle_max, left.angle_max)):
        behind = vm[:, lines.from_bus] / lines.tap * np.exp(1j * (limit - lines.shift))
        at = vm[:, lines.to_bus]
        current = (at - behind) / (lines.r + 1j * lines.x) + 0.5j * lines.b * at
        dropped = np.isinf(kept)
        assert 0 < dropped.sum() < len(lines)
        assert (abs(at * current) > lines.rating)[:, dropped].all()


def test_a_rating_that_may_break_implies_nothing():
    network = with_angle_limits(network_of("case30"), 30)
    horizon = Single("", network=network).horizon
    horizon = replace(horizon, soft=default_prices(network, horizon))
    assert np.isfinite(without_implied_angle_limits(network, horizon).branches.angle_max).all()


def test_whole_turns_are_taken_off_the_angles():
    network, rng = network_of("case1354pegase"), np.random.default_rng(0)
    va = rng.uniform(-0.5, 0.5, len(network.buses))
    turns = rng.integers(-2, 3, len(va))
    turns[network.buses.references] = 0
    assert unwrapped(network, va + 2 * np.pi * turns) == pytest.approx(va)
