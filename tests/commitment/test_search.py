"""--commit with the rest of the tool."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mpacopf
from mpacopf.cli import main
from tests.commitment.small import (
    DAY,
    UNITS,
    System,
    Unit,
    keeps_minimum_times,
    schedule,
    status_file,
)
from tests.study.studies import column, run_command, run_on_ranks

SLOW = System().having(
    commitment__file="gen,min_up_hours,min_down_hours\n2,2,2\n3,3,1\n", ramp__percent_per_minute=1.2
)
ROLLING = SLOW.having(horizon__window=3, horizon__overlap=2)


@pytest.fixture(scope="module")
def committed(tmp_path_factory):
    return SLOW.solve(tmp_path_factory.mktemp("committed"))


@pytest.fixture(scope="module")
def rolled(tmp_path_factory):
    return ROLLING.solve(tmp_path_factory.mktemp("rolled"))


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def assert_same(result, expected):
    assert np.array_equal(schedule(result), schedule(expected))
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)
    assert set(result.periods) - {"penalty_cost"} == set(expected.periods)
    run_command("verify", result.folder)


def test_the_summary_and_the_report_say_what_the_schedule_is(committed):
    summary = json.loads((committed.folder / "summary.json").read_text())
    assert summary["schedule"] == "heuristic"
    assert 0 <= summary["commitment_gap"] <= 1e-3
    assert "violations" not in committed.table_names
    run_command("report", committed.folder)
    page = (committed.folder / "report.html").read_text()
    starts = (np.diff(schedule(committed), axis=0) > 0).sum()
    assert "by a heuristic" in page
    assert f"there are {starts} start" in page


def test_its_table_gives_the_same_run_and_the_same_prices(committed, tmp_path):
    given = SLOW.having(generators__status=str(committed.folder / "commitment.csv"))
    result = given.solve(tmp_path, commit=False)
    assert_same(result, committed)
    assert list(result.buses.lmp_p) == pytest.approx(list(committed.buses.lmp_p), abs=0.01)


@pytest.mark.parametrize(
    "how", [{"backend": "pyomo"}, {"scheme": "monolithic"}, {"soft_limits": True}]
)
def test_other_ways_to_solve_agree(how, committed, tmp_path):
    assert_same(SLOW.solve(tmp_path, **how), committed)


def test_rules_and_costs_carry_across_windows(rolled, committed):
    on = schedule(rolled)
    assert keeps_minimum_times(on[:, 1], 2, 2) and keeps_minimum_times(on[:, 2], 3, 1)
    assert np.diff(on, axis=0).any()
    assert rolled.objective >= committed.objective * (1 - 1e-5)
    run_command("verify", rolled.folder)


def test_a_minimum_time_outlasts_a_window_with_no_overlap(tmp_path):
    system = System(load=(0.5, 0.85, 0.5, 0.5, 0.5, 0.5)).having(
        horizon__window=1, commitment__file="gen,min_up_hours,must_run\n1,,1\n2,3,\n3,3,\n"
    )
    assert list(schedule(system.solve(tmp_path))[:, 1:].sum(axis=1)) == [0, 1, 1, 1, 0, 0]


def test_two_ranks_find_the_same(rolled, tmp_path):
    study = ROLLING.write(tmp_path)
    run_on_ranks(
        2, "-m", "mpacopf", "solve", "--config", study, "--commit", "--out", tmp_path / "out"
    )
    assert_same(mpacopf.load_result(tmp_path / "out"), rolled)


def test_it_resumes_from_every_step(tmp_path):
    system = System(load=DAY[:3], reactance=0.22, mvar=95).having(horizon__window=2)
    for _runs in range(200):
        result = system.solve(tmp_path, resume=True, time_limit=1e-6, check=False)
        if result.status != "time_limit":
            break
    assert _runs >= 3
    assert_same(result, system.solve(tmp_path / "whole"))


def test_units_that_are_not_free_keep_their_state(tmp_path):
    condenser, load = Unit(3, 0, 0, 500, 0), Unit(2, -10, 0, 500, 50, mvar=0)
    units = *UNITS, condenser, load, Unit(2, 5, 40, 900, 90), Unit(1, 5, 40, 900, 90)
    system = System(units, DAY[:3]).having(
        generators__available=column("6", [40, 30, 40]), generators__status=column("7", [0, 1, 0])
    )
    on = schedule(system.solve(tmp_path))
    assert on[:, 3:6].all()
    assert list(on[:, 6]) == [0, 1, 0]


@pytest.mark.parametrize("soft_limits", [False, True])
def test_outages_keep_a_unit_on_only_where_they_need_it(soft_limits, tmp_path):
    """Without the line from bus 1 to bus 2, all that unit 1 makes is on a line of 70 MVA."""
    units = UNITS[0]._replace(pmin=20), UNITS[2]
    system = System(units, (0.3, 0.55, 0.3), rating=70).having(
        security__contingencies="branches", commitment__reserve_percent=1
    )
    result = system.solve(tmp_path, soft_limits=soft_limits)
    assert schedule(result).tolist() == [[1, 0], [1, 1], [1, 0]]
    run_command("verify", result.folder)
    assert not schedule(System(units, system.load, rating=70).solve(tmp_path / "plain"))[:, 1].any()


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (System(load=(0.5, 1.6)), "load exceeds generating capacity in period 2"),
        (System(UNITS[:1], (0.3, 0.65), rating=40), "No schedule can help"),
        (System(UNITS[:2], (0.5, 0.05)), "No schedule balances the power"),
    ],
)
def test_what_no_schedule_can_mend_is_infeasible(system, cause, tmp_path):
    with pytest.raises(mpacopf.InfeasibleError, match=cause) as caught:
        system.solve(tmp_path)
    assert "soft_limits=True" in str(caught.value)
    soft = system.solve(tmp_path / "soft", soft_limits=True)
    assert set(soft.violations.period) == {2}


def test_a_search_that_is_cut_short_is_not_called_infeasible(tmp_path, monkeypatch):
    from mpacopf.commitment.integer_program import IntegerProgram, Proposal

    only_the_first = Proposal(np.array([[True, False, False]]), 0.0, 0.0, np.zeros(1))
    monkeypatch.setattr(IntegerProgram, "solve", lambda *_, **__: only_the_first)
    result = System(load=(0.9,)).solve(tmp_path, check=False)
    assert result.status == "failed"
    assert "one may exist" in result.summary.message


def test_the_schemes_of_the_paper_are_refused(tmp_path):
    with pytest.raises(mpacopf.InputError, match=r"commit=True .* generators\.status"):
        System().solve(tmp_path, scheme="jacobi")


@pytest.mark.parametrize(
    ("period", "gen", "on", "failure"),
    [
        (3, 2, 0, "generator P"),
        (1, 2, 1, "generator P"),
        (2, 1, 2, "on is 2"),
        (2, 1, None, "missing"),
    ],
)
def test_verify_finds_a_changed_schedule(period, gen, on, failure, committed, tmp_path):
    folder, table = shutil.copytree(committed.folder, tmp_path / "out"), committed.commitment.copy()
    row = table.index[(table.period == period) & (table.gen == gen)]
    table.loc[row, "on"] = on or 0
    table.drop(row if on is None else []).to_csv(folder / "commitment.csv", index=False)
    found = invoke("verify", folder)
    assert found.exit_code == 3
    assert failure in found.output.partition("FAILED")[2]


@pytest.mark.parametrize(
    ("rule", "failure"),
    [
        ("gen,min_up_hours\n3,3\n", "minimum up time: off by 2 h at gen 3 in period 4"),
        (
            "gen,min_down_hours,initial_hours\n2,4,-2\n",
            "down time: off by 1 h at gen 2 in period 2",
        ),
        ("gen,must_run\n3,1\n", "gen 3: on is 0, but recomputes to 1"),
    ],
)
def test_verify_holds_the_schedule_to_the_rules(rule, failure, tmp_path):
    result = System(load=DAY[:4]).having(commitment__file="gen,must_run\n1,1\n").solve(tmp_path)
    (tmp_path / "commitment.file.csv").write_text(rule)
    assert failure in invoke("verify", result.folder).output


@pytest.mark.parametrize(
    ("system", "named", "not_named"),
    [
        (System(load=(0.3,)), "--commit", "shedding.price"),
        (System(UNITS[:1], (0.65,), rating=40), "shedding.price", "--commit"),
        (
            System(load=(1,)).having(generators__status=status_file([(1, 0, 0)])),
            "more units",
            "--controls",
        ),
    ],
)
def test_an_infeasible_message_names_what_fits(system, named, not_named, tmp_path):
    found = invoke("solve", "--config", system.write(tmp_path), "--out", tmp_path / "out")
    assert found.exit_code == 4
    assert named in found.output and "--soft-limits" in found.output
    assert not_named not in found.output


def test_a_reserve_beyond_the_units_is_named(tmp_path):
    """200 MW of reserve and 90 MW of minimum outputs leave nothing of 290 MW; 120 % is 40 more."""
    system = System(load=(1,)).having(commitment__reserve_percent=120)
    with pytest.raises(mpacopf.InfeasibleError, match=r"40\.0 MW of reserve is missing"):
        system.solve(tmp_path, commit=False)


def test_a_voltage_that_cannot_be_held_names_the_controls(tmp_path):
    study = System(UNITS[:1], (0.4,)).write(tmp_path)
    case = tmp_path / "triangle.m"
    case.write_text(case.read_text().replace("150 30.0 0 0", "150 30.0 0 150"))
    assert "--controls" in invoke("solve", "--config", study, "--out", tmp_path / "out").output
    run_command("solve", "--config", study, "--controls", "--out", tmp_path / "moved")


def test_rules_may_be_a_data_frame(committed, tmp_path):
    rules = pd.DataFrame({"gen": [2, 3], "min_up_hours": [2, 3], "min_down_hours": [2, 1]})
    assert_same(SLOW.solve(tmp_path, settings={"commitment.file": rules}), committed)
