import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import mpacopf
from mpacopf.cli import main
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from mpacopf.security import analysis
from mpacopf.security.stored import Request
from tests.processes.running import command, contents, only_error, rows, run
from tests.security.oracle import after_outage

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
PAGE = Path(__file__).parents[2] / "docs" / "security.md"
FILES = ("contingencies.csv", "contingency_violations.csv")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    battery, wind = folder / "battery.csv", folder / "wind.csv"
    battery.write_text("bus,energy,energy_rating,charge_rating,discharge_rating\n5,40,60,20,20\n")
    wind.write_text("period,gen 3\n1,270\n2,60\n3,270\n")
    settings = {"storage.file": battery, "generators.available": wind}
    return mpacopf.solve("case9", periods=3, settings=settings, out=folder / "day").folder


@pytest.fixture
def day(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "day")


def here(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def test_the_files_agree_with_pypower_on_the_exported_period(day):
    """The period has a battery at work and a unit at the wind that is available."""
    done = here("contingencies", day, "--period", 2, "--set", "security.rating_factor=0.4")
    assert done.exit_code == 0 and "Worst outages" in done.stdout
    here("export", day, "--period", 2)
    case, found = read_case(day / "period_2.m"), rows(day / FILES[0])
    names = [f"branch {i}" for i in range(1, 10)] + ["gen 1", "gen 2", "gen 3"]
    assert [(row["period"], row["contingency"]) for row in found] == [("2", n) for n in names]
    overloads, rating = {}, 0.4 * case.branch[:, c.RATE_B]
    for row in found:
        kind, number = row["contingency"].split()
        expected = after_outage(case, **{"gens" if kind == "gen" else "branches": [int(number)]})
        if expected == "islanded":
            assert list(row.values())[2:] == ["islanded", "", "", ""]
            continue
        vm = abs(expected.voltage)
        numbers = 100 * (expected.mva / rating).max(), vm.min(), vm.max()
        assert list(map(float, list(row.values())[3:])) == pytest.approx(numbers, rel=1e-5)
        for index in np.flatnonzero(expected.mva > rating):
            overloads[row["contingency"], str(index + 1)] = expected.mva[index] - rating[index]
    listed = [row for row in rows(day / FILES[1]) if row["kind"] == "rating"]
    amounts = {(row["contingency"], row["id"]): float(row["amount"]) for row in listed}
    assert overloads and amounts == pytest.approx(overloads, abs=1e-3)


def test_strict_fails_on_a_violation_but_not_on_islanding(day, tmp_path):
    assert here("contingencies", day, "--set", "security.rating_factor=0.1").exit_code == 0
    assert (
        here("contingencies", day, "--set", "security.rating_factor=0.1", "--strict").exit_code == 4
    )
    (tmp_path / "radial.Ctgs").write_text("1\n")
    assert here("contingencies", day, "--list", tmp_path / "radial.Ctgs", "--strict").exit_code == 0
    assert [row["outcome"] for row in rows(day / FILES[0])] == ["islanded"] * 3
    assert rows(day / FILES[1]) == []
    assert here("verify", day).exit_code == 0


def test_names_stay_text(day, tmp_path):
    listed = tmp_path / "list.csv"
    listed.write_text('name,kind,id\n"=SUM(1,2)",branch,2\n"Süd ""A""",gen,1\nNA,gen,2\n', "utf-8")
    found = mpacopf.contingencies(
        day, listed, periods=[1], settings={"security.rating_factor": 0.1}
    )
    assert found.outcomes["contingency"].tolist() == ["'=SUM(1,2)", 'Süd "A"', "NA"]
    assert set(found.violations["contingency"]) == set(found.outcomes["contingency"])
    assert found.counts == {"secure": 0, "violated": 3, "islanded": 0, "diverged": 0}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--period", 4], "has periods 1 to 3, so no period 4"),
        (["--period", 0], "no period 0"),
        (["--threads", 0], "threads must be from 1"),
        (["--list", "branchs"], "A list is branches, generators, all or a file"),
        (["--set", "security.rating=d"], "security.rating"),
        (["--set", "ramp.percent_per_minute=1"], "cannot be set here"),
        (["--case", "case118"], "input"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(day, words, cause):
    here("contingencies", day)
    before = contents(day)
    done = here("contingencies", day, *words)
    assert done.exit_code == 2 and cause in done.stderr
    assert contents(day) == before


def test_a_failure_half_way_keeps_the_earlier_files(day, monkeypatch):
    here("contingencies", day, "--list", "generators")
    buses = day / "buses.csv"
    buses.write_text("".join(buses.read_text().splitlines(keepends=True)[:-1]))
    before = contents(day)
    monkeypatch.setattr(analysis, "TASKS_A_THREAD", 1)
    with pytest.raises(mpacopf.InputError, match="period 3: the row of bus 9 is missing"):
        mpacopf.contingencies(day, threads=1)
    with pytest.raises(mpacopf.MpacopfError, match="stopped by a signal"):
        analysis.screen_result(Communicator(), Request(day), 1, signalled=lambda: True)
    assert contents(day) == before


def test_a_list_in_the_folder_is_not_replaced(day):
    (day / FILES[0]).write_text("name,kind,id\nA,branch,2\n")
    before = contents(day)
    with pytest.raises(mpacopf.OutputError, match="Rename it"):
        mpacopf.contingencies(day, day / FILES[0])
    assert contents(day) == before


def test_threads_and_ranks_write_the_same_bytes(day, monkeypatch):
    tight = ["--set", "security.rating_factor=0.4"]
    here("contingencies", day, "--threads", 1, *tight)
    expected = contents(day)
    monkeypatch.setattr(analysis, "OUTAGES_A_TASK", 1)
    here("contingencies", day, "--threads", 3, *tight)
    assert contents(day) == expected
    (day / FILES[0]).unlink()
    done = run(command("contingencies", day, "--strict", *tight, ranks=2))
    assert done.returncode == 4 and done.stdout.count("Worst outages") == 1
    assert contents(day) == expected


def test_ranks_report_a_bad_list_once(day, tmp_path):
    (tmp_path / "bad.Ctgs").write_text("2\n10\n")
    done = run(command("contingencies", day, "--list", tmp_path / "bad.Ctgs", ranks=2))
    assert done.returncode == 2 and "bad.Ctgs, line 2: the case has no branch 10" in only_error(
        done
    )


def test_the_page_s_examples_run(day, monkeypatch):
    monkeypatch.chdir(day.parent)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL))
    assert here(*blocks["sh"].splitlines()[1].split()[1:]).exit_code == 0
    exec(blocks["python"], {})
    Path("list.csv").write_text(blocks["csv"])
    found = mpacopf.contingencies("day", "list.csv", periods=[1]).outcomes
    assert found["contingency"].tolist() == ["West tower", "Mill"]
    assert found["outcome"][0] == "islanded"
