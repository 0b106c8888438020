"""Cases on which a solver can stop at the wrong point, or give up though there is a solution."""

from dataclasses import replace

import numpy as np
import pytest

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case

CASE30_COST = 576.8923  # MATPOWER's published optimum
CASE9_COST = 5296.6862

TWO_BUSES = """function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 1 1 1.1 0.9; 2 1 100 0 0 0 1 1 0 1 1 1.1 0.9];
mpc.gen = [{units}];
mpc.branch = [1 2 {r} 0.05 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [{costs}];
"""


def solve(case, folder, multipliers=(1,), **options):
    path = folder / "case.m"
    path.write_text(case) if isinstance(case, str) else write_case(case, path)
    (folder / "load.csv").write_text("\n".join(["multiplier", *map(str, multipliers)]))
    return mpacopf.solve(path, profile=folder / "load.csv", out=folder / "out", **options)


def with_backstops(case, price, buses):
    units, costs = np.zeros((len(buses), case.gen.shape[1])), np.zeros((len(buses), 7))
    units[:, 0], units[:, 5:9], costs[:] = buses, (1, 100, 1, 500), (2, 0, 0, 3, 0, price, 0)
    return replace(case, gen=np.vstack([case.gen, units]), gencost=np.vstack([case.gencost, costs]))


@pytest.mark.parametrize(
    "how", [{}, {"backend": "pyomo"}, {"scheme": "monolithic"}, {"config": "jacobi"}]
)
@pytest.mark.parametrize("curvature", [0.05, 1e-4])
def test_twins_with_concave_costs_do_not_share_the_load(curvature, how, tmp_path):
    """Over a lossless line, the cheapest dispatch has one unit carry all 100 MW."""
    case = TWO_BUSES.format(
        units="1 0 0 99 -99 1 100 1 120 0;" * 2, r=0, costs=f"2 0 0 3 {-curvature} 30 0;" * 2
    )
    result = solve(case, tmp_path, (1, 1), ramp=10, **how)
    assert result.objective == pytest.approx(2 * (3000 - curvature * 100**2), rel=5e-6)
    assert mpacopf.verify(result.folder).holds


@pytest.mark.parametrize("price", [1e4, 1e9])
def test_dear_idle_units_change_neither_cost_nor_prices(price, tmp_path):
    case = read_case(find_case("case30"))
    (tmp_path / "plain").mkdir()
    plain = solve(case, tmp_path / "plain")
    backed = solve(with_backstops(case, price, case.bus[case.bus[:, 2] > 0, 0]), tmp_path)
    assert backed.objective == pytest.approx(CASE30_COST, rel=5e-6)
    np.testing.assert_allclose(backed.buses.lmp_p, plain.buses.lmp_p, rtol=1e-4)


def test_a_dear_unit_sets_the_price_only_in_the_hour_that_needs_it(tmp_path):
    case = TWO_BUSES.format(
        units="1 0 0 99 -99 1 100 1 120 0; 2 0 0 0 0 1 100 1 500 0",
        r=0,
        costs="2 0 0 2 30 0; 2 0 0 2 1e9 0",
    )
    result = solve(case, tmp_path, (1, 1.5, 0.5), ramp=10)
    np.testing.assert_allclose(result.buses.query("bus == 2").lmp_p, [30, 1e9, 30], rtol=1e-5)


def test_a_surplus_that_the_lines_can_waste_is_feasible(tmp_path):
    """The minimum output is 25 % above the load, so it is also the optimal one."""
    case = TWO_BUSES.format(
        units="1 0 0 300 -300 1 100 1 200 125; 2 0 0 300 -300 1 100 1 0 0",
        r=0.1,
        costs="2 0 0 2 30 0;" * 2,
    )
    assert solve(case, tmp_path).objective == pytest.approx(125 * 30, rel=5e-6)


@pytest.mark.parametrize("reactance", [1e-7, 1e-8, 1e-9])
def test_closed_switches_change_no_cost_and_stay_in_the_results(reactance, tmp_path):
    """Each load of case9 moves to a new bus behind a switch."""
    case = read_case(find_case("case9"))
    loaded, bus = np.flatnonzero(case.bus[:, 2]), case.bus.copy()
    added, switches = bus[loaded], np.zeros((len(loaded), case.branch.shape[1]))
    added[:, 0], bus[loaded, 2:4] = added[:, 0] + 100, 0
    switches[:, 0], switches[:, 1] = bus[loaded, 0], added[:, 0]
    switches[:, 3], switches[:, 10] = reactance, 1
    case = replace(case, bus=np.vstack([bus, added]), branch=np.vstack([case.branch, switches]))
    result = solve(case, tmp_path, settings={"output.branches": True})
    assert result.objective == pytest.approx(CASE9_COST, rel=5e-6)
    assert (len(result.buses), len(result.branches)) == (12, 12)
