"""A schedule that the user gives, and the spinning reserve."""

import numpy as np
import pytest

from mpacopf.inputs.network.matpower import read_case
from tests.commitment.small import UNITS, System, hourly_costs, schedule, status_file
from tests.study.studies import JACOBI, output, run_command

ON = (1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 0)
GIVEN = System(load=(0.45, 0.8, 1.15, 0.6)).having(generators__status=status_file(ON))
HOW = {
    "native": {},
    "pyomo": {"backend": "pyomo"},
    "monolithic": {"scheme": "monolithic"},
    "jacobi": {"scheme": "jacobi", "settings": JACOBI},
}


@pytest.fixture(scope="module")
def running_cost():
    return sum(costs[on] for costs, on in zip(hourly_costs(GIVEN), ON, strict=True))


@pytest.mark.parametrize("how", HOW)
def test_a_unit_that_is_off_makes_and_costs_nothing(how, running_cost, tmp_path):
    result = GIVEN.solve(tmp_path, commit=False, **HOW[how])
    switching = UNITS[1].startup + UNITS[2].startup + UNITS[2].shutdown
    assert result.objective == pytest.approx(running_cost + switching, rel=1e-4)
    assert result.summary.switching_cost == switching
    assert result.summary.schedule is None
    assert list(result.commitment) == ["period", "gen", "on"]
    assert np.array_equal(schedule(result), ON)
    assert (result.dispatch[result.commitment.on == 0][["pg_mw", "qg_mvar"]] == 0).all().all()
    run_command("verify", result.folder)


def test_a_start_costs_the_same_in_a_short_period(running_cost, tmp_path):
    result = GIVEN.solve(tmp_path, commit=False, step_minutes=15)
    assert result.objective == pytest.approx(running_cost / 4 + 435, rel=1e-5)
    assert result.summary.ramping_cost == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"commitment__file": "gen,initial_hours\n1,-8\n3,2\n"},
        {"ramp__initial": "gen,pg_mw\n1,0\n3,20\n"},
    ],
)
def test_a_given_first_state_prices_the_first_switches(settings, tmp_path):
    result = GIVEN.having(**settings).solve(tmp_path, commit=False)
    assert result.periods.switching_cost[0] == UNITS[0].startup + UNITS[2].shutdown


@pytest.mark.parametrize(("mw_per_min", "first_mw"), [(0.25, 40), (0.75, 45)])
def test_a_unit_starts_to_and_stops_from_its_minimum_or_its_ramp(mw_per_min, first_mw, tmp_path):
    cheap = UNITS[1]._replace(pmin=40, price=1)
    system = System((UNITS[0], cheap), load=(0.5, 0.8, 0.8, 0.8, 0.5)).having(
        generators__status=status_file([(1, 0), (1, 1), (1, 1), (1, 1), (1, 0)]),
        ramp__file=f"gen,mw_per_min\n2,{mw_per_min}\n",
    )
    expected = [0, first_mw, first_mw + 60 * mw_per_min, first_mw, 0]
    assert output(system.solve(tmp_path, commit=False), 2) == pytest.approx(expected, abs=0.02)


def test_export_takes_a_unit_that_is_off_out_of_service(tmp_path):
    result = System().solve(tmp_path)
    run_command("export", result.folder, "--period", 2, "--out", tmp_path / "second.m")
    assert (
        list(read_case(tmp_path / "second.m").gen[:, 7]) == list(schedule(result)[1]) == [1, 1, 0]
    )


@pytest.mark.parametrize("how", ["native", "pyomo", "monolithic"])
def test_a_reserve_that_binds_sheds_load_and_has_its_price(how, tmp_path):
    system = System(load=(1.0, 1.25)).having(shedding__price=100, commitment__reserve_percent=16)
    result = system.solve(tmp_path, commit=False, **HOW[how])
    assert result.periods.generation_mw[1] == pytest.approx(290 - 40, abs=1e-3)
    assert result.reserve.headroom_mw[1] == pytest.approx(40, abs=1e-3)
    more = system.having(commitment__reserve_percent=16.2).solve(tmp_path / "more", commit=False)
    per_mw = (more.objective - result.objective) / 0.5
    assert list(result.reserve.price) == pytest.approx([0, per_mw], abs=0.1)
    run_command("verify", result.folder)
