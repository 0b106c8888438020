"""Signals, the time limit, and what a terminal shows."""

import os
import pty
import signal
from contextlib import suppress

import pytest

from benchmarks.kills import Study, kill_and_resume
from tests.processes.running import (
    ACCELERATED,
    ENDLESS,
    JACOBI,
    column,
    command,
    finish,
    is_hydra,
    mpiexec,
    solve,
    started,
    summary,
    wait_for,
)


def assert_goes_on(here, folder):
    done = summary(folder)["iterations"]
    before = column(folder / "convergence.csv", "seconds")
    resumed = here("solve", *ENDLESS, "--out", folder, "--resume", "--max-iterations", done + 2)
    assert resumed.exit_code == 3
    assert column(folder / "convergence.csv", "seconds")[:-2] == before


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGUSR1"])
def test_a_signal_leaves_a_checkpoint(name, ranks, here, tmp_path):
    if ranks > 1 and name != "SIGUSR1" and not is_hydra():
        pytest.skip(f"this launcher takes {name} as an order to kill its ranks")
    with started(command("solve", *ENDLESS, "--out", tmp_path, ranks=ranks)) as process:
        wait_for(process, "iteration    3")
        process.send_signal(getattr(signal, name))
        done = finish(process)
    assert done.returncode == 5, done.stderr
    assert done.stdout.count("Pass --resume") == 1
    assert summary(tmp_path)["status"] == "interrupted"
    assert_goes_on(here, tmp_path)


def test_a_signal_to_one_rank_stops_all(here, tmp_path):
    alarm = """
import os, signal
from mpacopf.launch import find_launcher
from mpacopf.decomposition.paper.jacobi import Jacobi
step = Jacobi.step
if find_launcher().task == 1:
    Jacobi.step = lambda self: os.kill(os.getpid(), signal.SIGTERM) or step(self)
"""
    solve(ENDLESS, tmp_path, ranks=2, first=alarm, code=5)
    assert_goes_on(here, tmp_path)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_time_limit_leaves_a_checkpoint_and_the_last_iterate(ranks, here, tmp_path):
    solve(ENDLESS, tmp_path, "--time-limit", 0.5, ranks=ranks, code=3)
    assert summary(tmp_path)["status"] == "time_limit"
    assert set(column(tmp_path / "dispatch.csv", "period")) == set(range(1, 9))
    assert_goes_on(here, tmp_path)


@pytest.mark.parametrize(
    ("study", "name", "ranks"),
    [(ACCELERATED, "SIGKILL", (1, 1)), (JACOBI, "SIGKILL", (2, 3)), (JACOBI, "SIGTERM", (2, 3))],
)
def test_a_killed_run_resumes_to_the_same_cost(study, name, ranks, uninterrupted, tmp_path):
    if max(ranks) > 1:
        mpiexec()
    cost = summary(uninterrupted(study))["objective"]
    outcome = kill_and_resume(Study(study, cost), tmp_path, getattr(signal, name), 0.1, ranks)
    assert outcome.error < 1e-7


def test_a_terminal_gets_one_live_line_and_keeps_its_cursor(tmp_path):
    ours, theirs = pty.openpty()
    words, shown = command("solve", *ENDLESS, "--out", tmp_path, "--time-limit", 200), b""
    with started(words, {"TERM": "xterm"}, stderr=theirs) as process:
        os.close(theirs)
        with suppress(OSError):
            while shown.count(b"iteration") < 3:
                shown += os.read(ours, 4096)
    os.close(ours)
    live = shown[shown.index(b"iteration") :]
    assert process.returncode == -signal.SIGKILL
    assert b"\n" not in live
    assert b"\x1b[?25l" not in shown  # a killed run could not show the cursor again
