"""Costs that ExaModelsPower and ProxAL publish, and prices from Ipopt and from differences."""

from dataclasses import replace

import numpy as np
import pytest

import mpacopf
from tests.acopf.reference_studies import FIVE_STEPS, case_of
from tests.study.studies import Study, column, run_command

PJM = {
    "case": "pglib_opf_case5_pjm",
    "profile.file": column("multiplier", FIVE_STEPS),
    "ramp.percent_per_minute": 10 / 60,
}
PROXAL = {"profile.file": column("multiplier", [1, 1.08199882]), "ramp.percent_per_minute": 50 / 60}
# Settings, and how exact the cost is. The paper's tolerance lets a ramp be 0.1 MW over its limit.
SCHEMES = {
    "accelerated": ({}, 1e-5),
    "jacobi": ({"solver.scheme": "jacobi", "solver.tol": 1e-3}, 1e-4),
}


def solve(folder, settings):
    return mpacopf.solve(config=Study(settings).write(folder), out=folder / "out")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_five_periods_with_ten_binding_ramps(tmp_path, scheme):
    settings, accuracy = SCHEMES[scheme]
    result = solve(tmp_path, PJM | settings)
    assert result.objective == pytest.approx(78491.042, rel=accuracy)
    assert result.summary.binding_ramps == len(result.ramps) == 10
    run_command("verify", result.folder)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_two_periods_of_case9(tmp_path, scheme):
    result = solve(tmp_path, PROXAL | SCHEMES[scheme][0])
    assert result.objective == pytest.approx(11258.3161, rel=1e-5)


def test_five_periods_with_two_batteries(tmp_path):
    case = case_of("pglib_opf_case5_pjm")
    case.gen[1, 0] = 2
    unit = [0, 0, 1, 200, 100, 72, 0.9, 0.85, 1000, -1000, 1000, 0.1, 0.01, 0, 0, 1]
    case = replace(case, storage=np.array([[2, *unit], [4, *unit]], dtype=float))
    result = solve(tmp_path, PJM | {"case": case})
    assert result.objective == pytest.approx(68782.0125, rel=1e-5)
    run_command("verify", result.folder)


def test_prices_are_those_of_ipopt(tmp_path):
    prices = solve(tmp_path, PJM).buses.query("period <= 2").lmp_p
    ipopt = [23.985, 43.324, 50.317, 69.884, 10.0, 10.026, 10.146, 10.142, 10.116, 10.0]
    assert prices.tolist() == pytest.approx(ipopt, abs=2e-3)


@pytest.mark.parametrize("minutes", [60, 15])
def test_prices_are_the_slope_of_the_cost_where_ramps_bind(tmp_path, minutes):
    step, buses = 0.05, (2, 3, 4)
    loads = np.outer(FIVE_STEPS, [300, 300, 400, 98.61, 98.61, 131.47])
    heading = ",".join(f"{kind}_{bus}" for kind in ("pd", "qd") for bus in buses)

    def solve_with(change):
        profile = column(heading, [",".join(map(str, row)) for row in (loads + change).tolist()])
        timing = {"horizon.step_minutes": minutes, "ramp.percent_per_minute": 10 / minutes}
        config = Study(PJM | timing | {"profile.file": profile}).write(tmp_path)
        return mpacopf.solve(config=config, tol=1e-7, out=tmp_path / "out", overwrite=True)

    tables = solve_with(0).tables()
    assert {2, 4} <= set(tables["ramps"].period)
    for period, position in [(1, 2), (2, 0), (3, 1), (4, 2), (4, 5)]:
        change = np.zeros_like(loads)
        change[period - 1, position] = step
        rise = solve_with(change).objective - solve_with(-change).objective
        at_bus = tables["buses"].set_index(["period", "bus"]).loc[period, buses[position % 3]]
        price = at_bus.lmp_p if position < 3 else at_bus.lmp_q
        assert price == pytest.approx(rise / (2 * step * minutes / 60), abs=0.02)


def test_ramp_prices_are_what_wider_limits_save(tmp_path):
    """Every limit is a share of the same percentage, so all of them widen in proportion."""
    costs = [
        solve(tmp_path / str(share), PJM | {"ramp.percent_per_minute": share * 10 / 60}).objective
        for share in (0.999, 1.001)
    ]
    ramps = solve(tmp_path, PJM).ramps
    saving = (costs[0] - costs[1]) / 0.002
    assert (ramps.price * ramps.limit_mw).sum() == pytest.approx(saving, rel=2e-3)
