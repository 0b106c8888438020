"""`mpacopf sweep`"""

import shutil
import signal

import pytest

from mpacopf.shipped import shipped_folder
from tests.processes.running import (
    command,
    contents,
    finish,
    only_error,
    rows,
    run,
    started,
    summary,
    wait_for,
)

STUDY = """
settings:
  horizon: {periods: 3}
grid:
  case: [absent.m, "=1+1.m"]
  profile.scale: [1, 5]
"""


@pytest.fixture
def sweep(tmp_path):
    shutil.copy(shipped_folder("cases") / "case9.m", tmp_path / "=1+1.m")
    (tmp_path / "study.yaml").write_text(STUDY)
    return ["sweep", tmp_path / "study.yaml", "--out", tmp_path / "out"]


def statuses(tmp_path):
    return [row["status"] for row in rows(tmp_path / "out/results.csv")]


def test_it_goes_on_past_failures_and_text_stays_text(sweep, here, uninterrupted, tmp_path):
    assert here(*sweep).exit_code == 3
    assert statuses(tmp_path) == ["error", "error", "converged", "infeasible"]
    missing, _, solved, infeasible = rows(tmp_path / "out/results.csv")
    assert "absent.m" in missing["message"]
    assert solved["case"] == "'=1+1.m"
    assert (infeasible["objective"], "MW" in infeasible["message"]) == ("", True)
    alone = summary(uninterrupted(["case9", "--periods", "3"]))
    assert float(solved["objective"]) == pytest.approx(alone["objective"], rel=1e-9)


def test_a_restart_leaves_finished_runs_even_if_the_grid_has_grown(sweep, here, tmp_path):
    here(*sweep)
    folder = tmp_path / "out" / rows(tmp_path / "out/results.csv")[2]["folder"]
    before = contents(folder)
    shutil.copy(tmp_path / "=1+1.m", tmp_path / "absent.m")
    (tmp_path / "study.yaml").write_text(STUDY.replace("[1, 5]", "[0.9, 1]"))
    assert here(*sweep).exit_code == 0
    assert statuses(tmp_path) == ["converged"] * 4
    assert contents(folder) == before


def test_a_result_of_other_settings_is_not_passed_off(sweep, here, tmp_path):
    assert here(*sweep, "--index", 3).exit_code == 0
    (tmp_path / "study.yaml").write_text(STUDY.replace("periods: 3", "periods: 4"))
    assert "horizon.periods" in here(*sweep, "--index", 3).stderr
    assert statuses(tmp_path) == ["pending", "pending", "error", "pending"]
    assert here(*sweep, "--index", 3, "--overwrite").exit_code == 0
    assert statuses(tmp_path)[2] == "converged"


def test_a_defect_in_one_run_is_recorded(sweep, here, tmp_path, monkeypatch):
    monkeypatch.setattr("mpacopf.study.run.screen", lambda *_: 1 / 0)
    assert here(*sweep).exit_code == 1
    assert "ZeroDivisionError" in rows(tmp_path / "out/results.csv")[3]["message"]


def test_on_two_ranks(sweep, tmp_path):
    assert run(command(*sweep, ranks=2)).returncode == 3
    assert statuses(tmp_path) == ["error", "error", "converged", "infeasible"]
    assert summary(tmp_path / "out" / rows(tmp_path / "out/results.csv")[2]["folder"])["ranks"] == 2


def test_a_signal_stops_the_whole_sweep(sweep, tmp_path):
    (tmp_path / "study.yaml").write_text(
        "settings: {case: case9, solver: {scheme: jacobi, tol: 1e-12, adaptive: false}}\n"
        "grid: {solver.max_iterations: [1, 1000000, 2]}"
    )
    with started(command(*sweep)) as process:
        wait_for(process, "1/3")
        process.send_signal(signal.SIGTERM)
        assert finish(process).returncode == 5
    assert statuses(tmp_path)[::2] == ["iteration_limit", "pending"]


def test_list_and_index(sweep, here, tmp_path):
    lines = here(*sweep, "--list").stdout.splitlines()
    assert [line.split("\t")[0] for line in lines] == ["1", "2", "3", "4"]
    assert "1 to 4" in only_error(here(*sweep, "--index", 0))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "no grid"),
        ("format_version: 2\nnew: 1", "line 1: format_version is 2"),
        ("gird: {}", "unknown key gird"),
        ("grid: [1]", "key: value"),
        ("grid:\n  case: case9", "line 2: under grid, case needs a list"),
        ("grid: {case: [a, a]}", "twice"),
        ("grid: {output.dir: [a]}", "--out"),
        ("settings: {case: [a]}", "move it under grid"),
        ("grid:\n  case: [case9]\n  solver.tol: [1e-3, -1]", "line 3: run 2: solver.tol"),
        ("grid:\n  case: [case9]\n  solver:\n    tool: [1]", "line 4: run 1: unknown key"),
        (f"grid: {{a: {list(range(101))}, b: {list(range(100))}}}", "10,100 runs"),
    ],
)
def test_a_bad_file_is_refused_before_any_run(text, expected, sweep, here, tmp_path):
    (tmp_path / "study.yaml").write_text(text)
    done = here(*sweep)
    assert (done.exit_code, expected in only_error(done)) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()
