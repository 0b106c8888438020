"""Whatever goes wrong, the run ends, with one message and no false result."""

import json
import shutil
import signal
from pathlib import Path

import pytest

import mpacopf
from tests.processes.running import (
    ACCELERATED,
    ENDLESS,
    command,
    finish,
    only_error,
    run,
    solve,
    started,
    summary,
    unprivileged,
    wait_for,
)


def on_rank_1(module, target, action):
    return f"""
import os, signal
from mpacopf.launch import find_launcher
from mpacopf.{module} import {target.partition(".")[0]}
def fault(*_):
    {action}
if find_launcher().task == 1:
    {target} = fault
"""


@pytest.mark.parametrize(
    "place",
    [("acopf.native.block", "NativeBlock.solve"), ("decomposition.coupling", "Coupling.total")],
    ids=["in a block", "between two messages"],
)
def test_an_exception_on_one_rank_ends_all(place, tmp_path):
    first = on_rank_1(*place, "raise ZeroDivisionError('planted')")
    done = solve(ENDLESS, tmp_path, ranks=2, first=first, code=1)
    assert done.stderr.count("error: unexpected, on rank 1") == 1
    assert done.stderr.count("ZeroDivisionError: planted") == 1
    assert not (tmp_path / "summary.json").exists()


def test_a_killed_rank_ends_the_job(uninterrupted, here, tmp_path):
    first = on_rank_1("study.output", "Output.write", "os.kill(os.getpid(), signal.SIGKILL)")
    words = ["solve", *ACCELERATED, "--out", tmp_path, "--set", "checkpoint.interval=0"]
    assert run(command(*words, ranks=2, first=first)).returncode != 0
    assert not (tmp_path / "summary.json").exists()
    assert "resuming" in here(*words, "--resume").stderr
    expected = summary(uninterrupted(ACCELERATED))["objective"]
    assert summary(tmp_path)["objective"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("ranks", "interval", "named"),
    [(1, 300, "buses.csv"), (2, 300, "buses.csv"), (2, 0, "checkpoint")],
)
def test_a_full_disk(ranks, interval, named, uninterrupted, here, tmp_path):
    """A limit on file size fails a write halfway, as a full disk does. MPI starts before it."""
    uninterrupted(ACCELERATED)  # so that the solver is compiled
    full = """
import resource
from mpacopf.launch import connect
connect()
resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))
"""
    every = ["--set", f"checkpoint.interval={interval}"]
    message = only_error(solve(ACCELERATED, tmp_path, *every, ranks=ranks, first=full, code=2))
    assert "cannot write" in message
    assert named in message
    assert not (tmp_path / "summary.json").exists()
    assert here("solve", *ACCELERATED, "--out", tmp_path, "--resume").exit_code == 0
    assert here("verify", tmp_path).exit_code == 0


@pytest.mark.parametrize(("ranks", "inside"), [(1, "."), (2, "new")])
def test_an_unwritable_folder_is_found_before_solving(ranks, inside, tmp_path):
    (tmp_path / ".mpacopf.lock").touch()
    tmp_path.chmod(0o555)
    done = run(unprivileged(command("solve", *ENDLESS, "--out", tmp_path / inside, ranks=ranks)))
    tmp_path.chmod(0o755)
    assert done.returncode == 2
    assert f"cannot write {tmp_path}" in only_error(done)
    assert "iteration" not in done.stderr


def test_a_read_only_install_and_home(tmp_path):
    install, home, scratch = tmp_path / "install", tmp_path / "home", tmp_path / "scratch"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(mpacopf.__file__).parent, install / "mpacopf", ignore=ignore)
    home.mkdir()
    scratch.mkdir()
    locked = [home, install, *(path for path in install.rglob("*") if path.is_dir())]
    places = {"HOME": str(home), "TMPDIR": str(scratch), "XDG_CACHE_HOME": "", "MPACOPF_CACHE": ""}
    try:
        for path in locked:
            path.chmod(0o555)
        done = run(unprivileged(command("doctor", "--json")), environment=places, cwd=install)
    finally:
        for path in locked:
            path.chmod(0o755)
    assert Path(json.loads(done.stdout)["cache"]).is_relative_to(scratch)
    assert not list(install.rglob("__pycache__"))


def test_a_second_run_at_one_folder_is_refused(here, tmp_path):
    with started(command("solve", *ENDLESS, "--out", tmp_path)) as first:
        wait_for(first, "iteration")
        for flags in ([], ["--resume"], ["--overwrite"]):
            second = here("solve", *ENDLESS, "--out", tmp_path, *flags)
            assert second.exit_code == 2
            assert "another run is writing" in only_error(second)
        first.send_signal(signal.SIGTERM)
        assert finish(first).returncode == 5


def test_a_users_own_files_survive(here, tmp_path):
    words = ["solve", "case9", "--periods", 1, "--out", tmp_path]
    (tmp_path / "checkpoint").mkdir()
    for name in ("buses.csv", "checkpoint/weights.npz"):
        (tmp_path / name).write_text("mine")
    assert "buses.csv" in only_error(here(*words))
    (tmp_path / "buses.csv").unlink()
    assert here(*words).exit_code == 0
    assert (tmp_path / "checkpoint/weights.npz").read_text() == "mine"
