"""Shells, limits and folders as clusters have them."""

import csv
import errno
import json
import os
import shutil
import subprocess
import sys

import pytest

from mpacopf import InputError
from mpacopf.inputs import memory
from mpacopf.launch import Launcher, find_launcher
from mpacopf.shipped import shipped_folder
from tests.processes.running import command, contents, only_error, rows, run, summary

# What `srun -n 8 --pty bash` leaves to the commands typed into that shell.
PTY_SHELL = {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "40123"}
PMI = {"PMI_SIZE": "8", "PMI_RANK": "0"}


def set_all(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("more", [{}, PMI, {"PMIX_RANK": "0"}])
def test_the_shell_of_srun_pty_is_one_process(more, here, monkeypatch, tmp_path):
    set_all(monkeypatch, PTY_SHELL | more)
    found = json.loads(here("doctor", "--json").stdout)
    assert (found["launcher"], found["ranks"]) == (None, 1)
    assert found["threads"] == found["nodes"][0]["cores"]
    assert here("solve", "case9", "--periods", 2, "--out", tmp_path).exit_code == 0
    assert summary(tmp_path)["ranks"] == 1


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"SLURM_TASK_PID": str(os.getpid())}, Launcher("srun", 8, 0)),
        ({"SLURM_PROCID": "3"}, Launcher("srun", 8, 3)),
        (PMI | {"MPI_LOCALNRANKS": "8"}, Launcher("mpiexec or srun", 8, 0)),
        ({"MPACOPF_MPI": "on"}, Launcher("srun", 8, 0)),
    ],
    ids=["srun's first task", "another of its tasks", "mpiexec", "the override"],
)
def test_a_launcher_started_from_that_shell_still_counts(more, expected):
    assert find_launcher(PTY_SHELL | more) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_script_that_srun_starts_from_that_shell_is_a_task():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as script:
        task = {"SLURM_TASK_PID": str(script.pid)}
        assert find_launcher(PTY_SHELL | task) == Launcher("srun", 8, 0)


def test_the_override_runs_any_task_alone(here, monkeypatch):
    set_all(monkeypatch, {"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "0", "MPACOPF_MPI": "off"})
    assert json.loads(here("doctor", "--json").stdout)["ranks"] == 1
    monkeypatch.setenv("MPACOPF_MPI", "perhaps")
    assert "auto, on or off" in only_error(here("doctor"))


@pytest.mark.parametrize("task", [0, 1])
def test_mpi4pys_warning_about_the_launcher_gives_way_to_one_message(task):
    launcher = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": str(task)}
    done = run(command("doctor"), environment=launcher)
    assert "suspicious" not in done.stderr
    assert (done.returncode, done.stderr.count("MPACOPF_MPI=off")) == (2, 1 - task)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_under_ulimit_v_what_fits_runs_and_the_rest_is_refused(uninterrupted, tmp_path):
    uninterrupted(["case9", "--periods", "3"])  # so that the solver is compiled
    limited = ["sh", "-c", 'ulimit -v 900000 && exec "$@"', "sh"]
    solve = [*limited, *command("solve", "case1354pegase", "--out", tmp_path, "--periods")]
    assert "`ulimit -v` allows 879 MiB" in only_error(run([*solve, "168"]))
    assert run([*solve, "2"]).returncode == 0


def test_ranks_share_the_memory_but_not_the_address_space(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 8 * 2**30)
    monkeypatch.setattr(memory, "address_space_limit", lambda: 2 * 2**30)
    memory.require_memory(2**30, processes=8)
    with pytest.raises(InputError, match=r"9\.0 GiB of memory"):
        memory.require_memory(2**30, processes=9)


def test_overwrite_removes_what_was_derived_from_the_old_result(here, tmp_path):
    solve = ["solve", "case9", "--out", tmp_path, "--overwrite", "--periods"]
    here(*solve, 3)
    for period in (1, 3):
        assert here("export", tmp_path, "--period", period).exit_code == 0
    (tmp_path / "period_notes.m").write_text("mine")
    solve[1] = tmp_path / "period_1.m"
    assert here(*solve, 2).exit_code == 0
    assert sorted(path.name for path in tmp_path.glob("*.m")) == ["period_1.m", "period_notes.m"]


@pytest.mark.parametrize("name", ["a;=1+1", "a\t@b", "a;=1+1;b", 'a;"=1+1'])
def test_no_separator_makes_a_formula_of_a_sweeps_text(name, here, tmp_path):
    shutil.copy(shipped_folder("cases") / "case9.m", tmp_path / f"{name}.m")
    study = {"settings": {"horizon.periods": 1}, "grid": {"case": [f"{name}.m"]}}
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    assert here("sweep", tmp_path / "study.yaml", "--out", tmp_path / "out").exit_code == 0
    (row,) = rows(tmp_path / "out/results.csv")
    assert row["case"].replace("'", "") == f"{name}.m"
    lines = (tmp_path / "out/results.csv").read_text().splitlines()
    for separator in ",;\t":
        cells = [cell for line in csv.reader(lines, delimiter=separator) for cell in line]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@pytest.mark.parametrize("writes_that_fit", [0, 2])
def test_a_report_on_a_full_disk_leaves_no_cut_file(writes_that_fit, here, monkeypatch, tmp_path):
    here("solve", "case9", "--periods", 2, "--out", tmp_path)
    before = contents(tmp_path)

    def sync(_):
        if len([*tmp_path.glob("*.html"), *tmp_path.rglob("*.svg")]) >= writes_that_fit:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    assert "No space left" in only_error(here("report", tmp_path, "--figures", "svg"))
    new = [content for path, content in contents(tmp_path).items() if path not in before]
    assert len(new) == writes_that_fit
    assert all(content.rstrip().endswith((b"</html>", b"</svg>")) for content in new)
