"""Taps, shifts and shunts, against Ipopt at fixed values and against the Pyomo model."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mpacopf
from benchmarks.ipopt import solve_with_ipopt
from mpacopf.cli import main
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from tests.acopf.reference_studies import case_of, horizon_of, network_of
from tests.study.studies import JACOBI, Study, column, run_command, run_on_ranks
from tests.study.test_soft_limits import two_buses

HEADER = "kind,id,min,max,step,max_change\n"
LOAD = (0.6, 0.9, 1.15, 0.8)


def steerable():
    """case9 with a tap, a transformer that also shifts, a reactor and a congested branch."""
    case = case_of("case9")
    bus, branch = case.bus.copy(), case.branch.copy()
    branch[1, c.TAP], branch[7, [c.TAP, c.SHIFT]], branch[7, c.RATE_A] = 1.05, (0.97, 4), 60
    branch[7, [c.ANGMIN, c.ANGMAX]], bus[8, c.BS], bus[4, c.BS] = (-9, 9), -30, 60
    return replace(case, bus=bus, branch=branch)


def solve(folder, settings, load=LOAD, **how):
    given = {"case": steerable(), "profile.file": column("multiplier", load), **settings}
    return mpacopf.solve(config=Study(given).write(folder), out=folder / "out", **how)


def values(result, kind, label):
    return result.controls.query(f"kind == '{kind}' and id == {label}").value.to_numpy()


def ipopt_cost(case, settings):
    """With each (kind, id) fixed at its value in the case's own tables."""
    bus, branch = case.bus.copy(), case.branch.copy()
    places = {"tap": (branch, c.TAP), "shift": (branch, c.SHIFT), "shunt": (bus, c.BS)}
    for (kind, label), value in settings.items():
        places[kind][0][label - 1, places[kind][1]] = value
    network = network_of(replace(case, bus=bus, branch=branch))
    run = solve_with_ipopt(network, horizon_of(network))
    return run.objective if run.solved else np.inf


def test_no_small_move_of_a_control_saves_anything(tmp_path):
    result = solve(tmp_path, {}, (1,), controls=True)
    found = {(row.kind, row.id): row.value for row in result.controls.itertuples()}
    ranges = {
        ("tap", 2): (0.9, 1.1),
        ("tap", 8): (0.9, 1.1),
        ("shift", 8): (-30, 30),
        ("shunt", 5): (0, 60),
        ("shunt", 9): (-30, 0),
    }
    assert list(found) == list(ranges)
    assert result.objective == pytest.approx(ipopt_cost(steerable(), found), rel=1e-7)
    assert result.objective < ipopt_cost(steerable(), {}) - 5
    for (key, (low, high)), sign in product(ranges.items(), (-1, 1)):
        moved = np.clip(found[key] + sign * 0.05 * (high - low), low, high)
        assert ipopt_cost(steerable(), found | {key: moved}) > result.objective * (1 - 2e-6)


SLOW = {
    "controls.enabled": True,
    "controls.file": HEADER + "tap,2,0.95,1.1,,0.002\nshift,8,-10,10,,0.2\nshunt,7,0,20,,\n",
}


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("controls"), SLOW)


def test_largest_changes_bind_as_in_the_monolithic_model(slow, tmp_path):
    whole = solve(tmp_path, SLOW, scheme="monolithic")
    assert abs(np.diff(values(slow, "shift", 8))).max() == pytest.approx(0.2, abs=0.006)
    assert slow.objective == pytest.approx(whole.objective, rel=1e-6)
    assert slow.controls.value.to_numpy() == pytest.approx(whole.controls.value, abs=0.05)
    assert slow.buses.lmp_p.to_numpy() == pytest.approx(whole.buses.lmp_p, abs=0.01)
    for result in (slow, whole):
        run_command("verify", result.folder)


@pytest.mark.parametrize("how", [{"backend": "pyomo", "tol": 1e-5}, {"scheme": "jacobi"}], ids=str)
def test_the_other_ways_to_solve_agree(how, tmp_path):
    settings = SLOW | JACOBI | {"ramp.percent_per_minute": 5}
    expected = solve(tmp_path / "native", settings, LOAD[1:3])
    result = solve(tmp_path, settings, LOAD[1:3], **how)
    assert result.objective == pytest.approx(expected.objective, rel=1e-4)
    assert abs(np.diff(values(result, "shift", 8))).max() <= 0.206


def test_a_control_with_no_effect_stays_at_the_cases_value(tmp_path):
    case = two_buses()
    case.branch[0, [c.TAP, c.SHIFT]] = 1.02, 7
    result = solve(tmp_path, {"case": case}, (1, 0.9), controls=True)
    assert result.controls.value.to_numpy() == pytest.approx([1.02, 7] * 2, abs=0.01)
    assert result.objective == pytest.approx(1900, rel=1e-8)


def test_the_pull_is_no_cost_of_ramping(tmp_path):
    result = solve(tmp_path, {"ramp.percent_per_minute": 5}, controls=True)
    assert result.summary.ramping_cost == pytest.approx(0, abs=1e-4)


STEPS = {"controls.file": HEADER + "tap,2,0.9,1.1,0.0125,0.03\nshunt,5,0,65,20,\nshift,8,-9,9,,1\n"}


def assert_in_steps(result):
    taps = (values(result, "tap", 2) - 0.9) / 0.0125
    assert taps == pytest.approx(taps.round(), abs=1e-9)
    assert abs(np.diff(taps)).max() <= 2 + 1e-9
    assert set(values(result, "shunt", 5)) <= {0, 20, 40, 60}
    assert abs(np.diff(values(result, "shift", 8))).max() <= 1.006
    run_command("verify", result.folder)


@pytest.mark.parametrize("more", [{}, {"horizon.window": 2}, {"solver.scheme": "monolithic"}])
def test_steps_are_kept_within_and_between_windows(more, tmp_path):
    assert_in_steps(solve(tmp_path, STEPS | more))


def test_two_ranks_stop_and_resume_while_rounding(tmp_path):
    alone = solve(tmp_path, STEPS)
    study = {"config": str(tmp_path / "study.yaml"), "out": str(tmp_path / "ranks")}
    script = (
        f"import mpacopf; study = {study!r}; limit = 2\n"
        "while mpacopf.solve(**study, max_iterations=limit, resume=True, check=False)"
        ".status == 'iteration_limit': limit += 5\n"
        "assert limit > 2"
    )
    run_on_ranks(2, "-c", script)
    result = mpacopf.load_result(tmp_path / "ranks")
    assert result.objective == pytest.approx(alone.objective, rel=1e-6)
    assert_in_steps(result)


def behind_a_tap(vmin, vmax):
    """With no load the far bus is at 1 / tap."""
    case = two_buses(load=(0, 0), vmin=vmin, pmin=-1)
    case.bus[1, c.VMAX] = vmax
    return {"case": case, "controls.file": HEADER + "tap,1,0.9,1.1,0.05,\n"}


def test_a_nearest_step_that_fails_gives_way_to_the_next(tmp_path):
    result = solve(tmp_path, behind_a_tap(1.005, 1.06), (1,))
    assert values(result, "tap", 1).tolist() == [0.95]


def test_a_study_that_no_step_suits_is_not_called_infeasible(tmp_path):
    result = solve(tmp_path, behind_a_tap(1.01, 1.02), (1,), check=False)
    assert result.status == "failed"
    assert "smooth controls" in result.summary.message
    soft = solve(tmp_path / "soft", behind_a_tap(1.01, 1.02), (1,), soft_limits=True)
    assert soft.violations.amount.sum() == pytest.approx(0.01, abs=1e-5)
    run_command("verify", soft.folder)


def test_a_control_that_is_too_slow_is_named(tmp_path):
    case = two_buses(load=(10, 100), vmin=0.99)
    case.bus[1, c.VMAX] = 1.01
    settings = {"case": case, "controls.file": HEADER + "tap,1,0.8,1.2,,0.01\n"}
    with pytest.raises(mpacopf.InfeasibleError, match="the tap of branch 1 into period 2"):
        solve(tmp_path, settings, (0.1, 1))


def test_a_raw_case_moves_only_its_own_controls_in_their_steps(tmp_path):
    raw = Path(__file__).parents[1] / "inputs/network/cases/harbour.raw"
    result = solve(tmp_path, {"case": str(raw), "network.objective": "losses"}, (1,), controls=True)
    found = {
        row.kind + str(row.id) * (row.kind == "shunt"): row.value
        for row in result.controls.itertuples()
    }
    assert len(found) == len(result.controls) == 4
    assert np.isclose(found["tap"], np.linspace(207, 253, 17) / 230).any()
    assert -20 <= found["shift"] <= 15
    assert round(found["shunt50"], 9) in (0, 2, 7, 12)
    run_command("verify", result.folder)


@pytest.mark.parametrize(
    ("kind", "change", "expected"),
    [
        ("shunt", 1, "Q balance"),
        ("tap", 0.001, "tap step"),
        ("tap", 0.25, "tap range"),
        ("shift", 3, "shift change"),
    ],
)
def test_verify_catches_an_edited_value(kind, change, expected, tmp_path):
    result = solve(tmp_path, STEPS, (1, 1))
    table = result.controls
    table.loc[(table.kind == kind) & (table.period == 2), "value"] += change
    table.to_csv(result.folder / "controls.csv", index=False)
    outcome = CliRunner().invoke(main, ["verify", str(result.folder)])
    assert outcome.exit_code != 0
    assert f"{expected}: off by" in outcome.output


def test_the_export_holds_the_values_of_its_period(slow, tmp_path):
    run_command("export", slow.folder, "--period", 3, "--out", tmp_path / "third.m")
    case = read_case(tmp_path / "third.m")
    exported = case.branch[1, c.TAP], case.branch[7, c.SHIFT], case.bus[6, c.BS]
    keys = ("tap", 2), ("shift", 8), ("shunt", 7)
    assert exported == pytest.approx([values(slow, *key)[2] for key in keys])


def test_the_report_draws_the_controls_and_loads_branches_at_their_values(tmp_path):
    result = solve(tmp_path, {"output.branches": True}, controls=True)
    run_command("report", result.folder, "--figures", "none")
    page = (result.folder / "report.html").read_text()
    assert f"{values(result, 'shift', 8).max():,.4f}" in page
    assert f"{result.branches.query('branch == 2').loading_percent.max():.1f}" in page


def test_rounding_at_a_stiff_full_branch_is_not_taken_for_negative_curvature(tmp_path):
    """The case has a branch of 2.2e-4 per unit at its rating."""
    flags = {"solver.max_iterations": 80, "controls.enabled": True}
    study = {"profile": "new-england", "periods": 24, "settings": flags}
    day = mpacopf.solve("pglib_opf_case2869_pegase", **study, out=tmp_path / "day")
    assert day.status == "converged"
    assert day.summary.newton_steps < 100 * 24
