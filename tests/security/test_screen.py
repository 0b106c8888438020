from dataclasses import replace

import numpy as np
import pytest

from mpacopf.grid.network import Capability
from mpacopf.grid.outages import Outage
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.security import screen as screen_module
from mpacopf.security.findings import (
    DIVERGED,
    ISLANDED,
    P_BALANCE,
    RATING,
    SECURE,
    VIOLATED,
    VOLTAGE,
)
from mpacopf.security.screen import LIMIT_TOLERANCE
from tests.security.oracle import after_outage
from tests.security.points import changed, point_of, screen_of, solved

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
EVERY = slice(None)


def compare(case, outages=None, stride=1):
    """Against PYPOWER. Returns how many buses were at a reactive limit after each outage."""
    point = point_of(case)
    network, screen = point.network, screen_of(point, outages)
    found = screen.run(screen.prepare(point), range(0, len(screen.outages), stride))
    limited = []
    for at, index in enumerate(found.outage):
        _, branches, units = screen.outages[index]
        expected = after_outage(case, network.branches.row[branches], network.generators.row[units])
        if expected == "islanded":
            assert found.outcome[at] == ISLANDED
        elif expected == "unsolved":
            assert found.outcome[at] in (DIVERGED, VIOLATED)
        else:
            require_same_state(case, point, screen.state(point, index), expected)
            require_same_findings(network, found, at, expected)
            limited.append(expected.limited)
    return limited


def require_same_state(case, point, state, expected):
    buses, units = point.network.buses, point.network.generators
    reference = buses.references[0]
    turned = expected.voltage * np.exp(1j * (point.va - np.angle(expected.voltage))[reference])
    assert state.vm * np.exp(1j * state.va) == pytest.approx(turned, abs=2e-6)
    assert state.pg * case.base_mva == pytest.approx(expected.pg[units.row - 1], abs=1e-3)
    bus_qg = np.bincount(units.bus, state.qg, len(buses)) * case.base_mva
    assert bus_qg == pytest.approx(expected.bus_qg, abs=1e-2)


def require_same_findings(network, found, at, expected):
    vm, buses = abs(expected.voltage), network.buses
    flow, rating = expected.mva[network.branches.row - 1] / 100, network.branches.rating
    assert (found.min_vm[at], found.max_vm[at]) == pytest.approx((vm.min(), vm.max()), abs=2e-6)
    assert found.max_loading[at] == pytest.approx((flow / rating).max(), abs=1e-5)
    past = np.maximum(vm - buses.vmax, buses.vmin - vm)
    broken = {(RATING, i): flow[i] for i in np.flatnonzero(flow > rating + LIMIT_TOLERANCE)}
    broken |= {(VOLTAGE, i): vm[i] for i in np.flatnonzero(past > LIMIT_TOLERANCE)}
    listed, own = found.violations, found.violations.outage == found.outage[at]
    keys = zip(listed.kind[own], listed.element[own], strict=True)
    assert dict(zip(keys, listed.value[own], strict=True)) == pytest.approx(broken, abs=1e-5)
    assert found.outcome[at] == (VIOLATED if broken else SECURE)


def test_agrees_with_pypower_where_no_reactive_limit_is_reached():
    limited = compare(changed(solved("case9"), "gen", EVERY, [c.QMIN, c.QMAX], [-np.inf, np.inf]))
    assert limited == [0] * 9


@pytest.mark.parametrize(("name", "stride"), [("case39", 3), ("case24_ieee_rts", 4)])
def test_agrees_with_pypower_where_reactive_limits_are_reached(name, stride):
    assert max(compare(solved(name), stride=stride)) >= 2


def test_a_bus_returns_to_voltage_control():
    """All buses start at a limit, and a neighbour that stops holding its voltage frees some."""
    case = solved("case30")
    case = changed(case, "gen", EVERY, c.QMAX, case.gen[:, c.QG] + [50, 0.1, 0.1, 0.1, 0.1, 0.1])
    case = changed(case, "gen", slice(1, None), c.QMIN, case.gen[1:, c.QG] - 0.1)
    assert len(set(compare(case, stride=5))) > 1


def test_agrees_with_pypower_on_several_elements_at_once_and_a_phase_shifter():
    case = changed(solved("case24_ieee_rts"), "branch", 6, c.SHIFT, 3.0)
    outages = [Outage("twins", (24, 25)), Outage("mixed", (6, 11), (8, 9)), Outage("none")]
    assert len(compare(case, outages)) == 3


def test_an_outage_whose_switching_cycles_is_solved_at_the_second_attempt():
    case = solved("case30")
    case = changed(case, "gen", EVERY, [c.QMIN, c.QMAX], case.gen[:, [c.QG]] + [-2, 2])
    outages = [Outage("hard", (35,))]
    screen = screen_of(point_of(case), outages)
    assert screen.run(screen.prepare(point_of(case))).steps[0] > 15
    assert len(compare(case, outages)) == 1


def test_a_branch_too_short_for_single_precision():
    point = point_of(solved("case9"))
    branches = point.network.branches
    states = []
    for reactance in (1e-5, 1e-8):
        x = np.where(branches.row == 4, reactance, branches.x)  # from generator bus 3 to bus 6
        vm, va = point.vm.copy(), point.va.copy()
        vm[2], va[2] = vm[5], va[5]
        network = replace(point.network, branches=replace(branches, x=x))
        short = replace(point, network=network, vm=vm, va=va)
        states.append(screen_of(short).state(short, 1))
    assert states[1].vm == pytest.approx(states[0].vm, abs=1e-4)


def test_a_load_that_one_line_cannot_carry_diverges():
    """Bus 5 hangs on x = 0.17 without branch 2, so it can draw at most V^2 / 2x, about 350 MW."""
    case = changed(solved("case9"), "bus", 4, c.PD, 380)
    point = point_of(changed(case, "gen", EVERY, c.PMAX, 900))
    screen = screen_of(point)
    found = screen.run(screen.prepare(point), [1, 5])
    assert found.outcome[0] == DIVERGED and found.outcome[1] != DIVERGED
    assert np.isnan(found.min_vm[0]) and 1 not in found.violations.outage
    assert screen.state(point, 1) is None


def test_units_without_room_leave_a_violation():
    case = solved("case9")
    point = point_of(changed(case, "gen", EVERY, c.PMAX, case.gen[:, c.PG] + 20))
    screen = screen_of(point, [Outage("gen 3", generators=(2,))])
    found = screen.run(screen.prepare(point))
    (lacking,) = found.violations.value[found.violations.kind == P_BALANCE]
    assert found.outcome[0] == VIOLATED
    assert 100 * lacking == pytest.approx(case.gen[2, c.PG] - 40, abs=3)  # the losses change
    assert screen.state(point, 0).pg == pytest.approx([*point.network.generators.pmax[:2], 0])


def test_the_loss_of_the_only_unit_is_never_secure():
    case = solved("case9")
    point = point_of(changed(case, "gen", [1, 2], c.GEN_STATUS, 0))
    screen = screen_of(point, [Outage("gen 1", generators=(0,)), Outage("none")])
    found = screen.run(screen.prepare(point))
    assert SECURE not in found.outcome


def test_each_island_balances_itself():
    case = solved("case9")
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, 0], gen[:, 0], branch[:, :2] = bus[:, 0] + 9, gen[:, 0] + 9, branch[:, :2] + 9
    tables = {"bus": bus, "gen": gen, "branch": branch}
    both = replace(case, **{n: np.vstack([getattr(case, n), t]) for n, t in tables.items()})
    point = point_of(both)
    state = screen_of(point, [Outage("two", (1,), (5,))]).state(point, 0)
    expected = after_outage(case, branches=[2]), after_outage(case, gens=[3])
    assert state.vm == pytest.approx(np.concatenate([abs(e.voltage) for e in expected]), abs=2e-6)
    assert 100 * state.pg == pytest.approx(np.concatenate([e.pg for e in expected]), abs=1e-3)


def test_a_period_brings_its_own_taps_shunts_and_units():
    case = solved("case39")
    later = changed(changed(case, "branch", 20, c.TAP, 1.05), "bus", 3, c.BS, 40)
    later = changed(later, "gen", 7, [c.PG, c.QG, c.QMAX, c.QMIN, c.PMAX, c.PMIN], 0)
    later = changed(later, "gen", [0, 1], c.PMAX, 1500)
    point = point_of(later)
    state = screen_of(point_of(case)).state(point, 7)
    require_same_state(later, point, state, after_outage(later, branches=[8]))


def test_a_capability_curve_narrows_the_reactive_limits():
    point = point_of(solved("case9"))
    free = screen_of(point).state(point, 5).qg[1]
    limit = (free + point.qg[1]) / 2
    curve = Capability(*map(np.atleast_1d, (1, 0.6, 0.8, 0.6 * point.pg[1] + 0.8 * limit)))
    units = replace(point.network.generators, capability=curve)
    point = replace(point, network=replace(point.network, generators=units))
    assert free > limit + 0.01
    assert screen_of(point).state(point, 5).qg[1] == pytest.approx(limit, abs=1e-6)


def test_an_outage_gives_the_same_bits_in_any_company(monkeypatch):
    point = point_of(solved("case39"))
    screen = screen_of(point)
    together = screen.run(screen.prepare(point))
    monkeypatch.setattr(screen_module, "_FIRST_CAPACITY", 1)
    screen = screen_of(point)
    alone = [screen.run(screen.prepare(point), [index]) for index in together.outage[::-1]][::-1]
    np.testing.assert_array_equal(together.min_vm, [found.min_vm[0] for found in alone])
    values = np.concatenate([found.violations.value for found in alone])
    assert len(values) > 20
    np.testing.assert_array_equal(together.violations.value, values)
