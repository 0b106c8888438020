"""The parts of a price, against shift and loss factors from PYPOWER's derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.api import dSbr_dV, dSbus_dV, makeYbus

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case


def solve(case, folder):
    write_case(case, folder / "network.m")
    (folder / "load.csv").write_text("period,multiplier\n1,1\n")
    flags = {"profile": folder / "load.csv", "out": folder / "out"}
    return mpacopf.solve(folder / "network.m", settings={"output.branches": True}, **flags)


def test_congestion_is_each_limits_price_times_its_shift_factor(tmp_path):
    case = read_case(find_case("case9"))
    case.branch[7, 5], case.branch[2, 5] = 55, 45  # ratings
    case.branch[4, 8:10] = 1.03, 2  # a tap and a phase shift
    result = solve(case, tmp_path)
    buses, lines = result.buses, result.branches
    bus, branch = case.bus.copy(), case.branch.copy()
    bus[:, 0] -= 1
    branch[:, :2] -= 1
    ybus, yf, yt = makeYbus(100, bus, branch)
    voltage = (buses.vm_pu * np.exp(1j * np.radians(buses.va_deg))).to_numpy()
    by_angle = dSbus_dV(ybus, voltage)[1].toarray()[:, 1:]  # bus 1 is the reference
    from_end, _, to_end, _, sf, st = dSbr_dV(branch, yf, yt, voltage)
    angles = np.linalg.inv(by_angle.real[1:])  # for a unit of power into each bus
    congestion = 0
    for flow, slope, price in ((sf, from_end, lines.mu_sf), (st, to_end, lines.mu_st)):
        shift_factors = ((flow.conj() / abs(flow))[:, None] * slope.toarray()[:, 1:]).real @ angles
        congestion -= price.to_numpy() @ shift_factors
    assert abs(congestion).max() > 1
    assert_allclose(buses.lmp_congestion, [0, *congestion], atol=2e-4)

    energy = buses.lmp_p[0]
    slack = -(energy * by_angle.real[0] + buses.lmp_q.to_numpy() @ by_angle.imag) @ angles
    assert_allclose(buses.lmp_energy, energy)
    assert_allclose(buses.lmp_losses, [0, *(slack - energy)], atol=2e-4)
    assert_allclose(buses.lmp_energy + buses.lmp_losses + buses.lmp_congestion, buses.lmp_p)


def test_each_island_has_its_own_energy_price_and_no_limit_means_no_congestion(tmp_path):
    case = read_case(find_case("case9"))
    case.branch[[2, 7], 10] = 0  # buses 1, 4, 5 and 9 are now apart from the rest
    case.bus[1, 1] = 3
    buses = solve(case, tmp_path).buses.set_index("bus")
    assert list(buses.lmp_energy[[4, 9, 3, 7]]) == list(buses.lmp_p[[1, 1, 2, 2]])
    assert buses.lmp_p[1] != pytest.approx(buses.lmp_p[2], abs=5)
    assert not buses.lmp_congestion.any() and buses.lmp_losses[9] > 0.1
