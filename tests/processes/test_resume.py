"""Checkpoints: what continues them, and what they refuse."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mpacopf import load_result
from tests.processes.running import (
    ACCELERATED,
    JACOBI,
    ROLLING,
    column,
    contents,
    solve,
    summary,
)


@pytest.mark.parametrize("study", [ACCELERATED, JACOBI], ids=["accelerated", "jacobi"])
def test_two_ranks_resume_on_three_and_then_on_one(study, uninterrupted, here, tmp_path):
    solve(study, tmp_path, "--max-iterations", 2, ranks=2, code=3)
    done = solve(study, tmp_path, "--resume", "--max-iterations", 4, ranks=3, code=3)
    assert "after iteration 2" in done.stderr
    assert here("solve", *study, "--out", tmp_path, "--resume").exit_code == 0
    paths = (folder / "convergence.csv" for folder in (tmp_path, uninterrupted(study)))
    assert_allclose(*(column(path, "objective") for path in paths), rtol=1e-7)
    assert not (tmp_path / "checkpoint").exists()


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_rolling_horizon_resumes_wherever_it_stops(format, uninterrupted, here, tmp_path):
    """This time limit allows one step a run: an iteration, or the end of a window."""
    study = [*ROLLING, "--set", f"output.format={format}"]
    step = ["solve", *study, "--out", tmp_path, "--resume", "--time-limit", 1e-6]
    solve(study, tmp_path, "--time-limit", 1e-6, ranks=2, code=3)
    while len(load_result(tmp_path).periods) < 10:
        assert here(*step).exit_code == 3
    solve(study, tmp_path, "--resume", ranks=3)
    found, expected = load_result(tmp_path), load_result(uninterrupted(study))
    columns = ["period", "gen", "pg_mw"]
    pd.testing.assert_frame_equal(found.dispatch[columns], expected.dispatch[columns], atol=0.1)
    assert found.objective == pytest.approx(expected.objective, rel=1e-6)
    assert here("verify", tmp_path).exit_code == 0
    assert not list(tmp_path.glob("*.spool"))


def test_a_kill_just_before_the_summary_can_be_resumed(uninterrupted, here, tmp_path):
    study = [*ROLLING, "--set", "output.format=parquet"]
    kill = "import os\nfrom mpacopf.study.root_io import RootIO\n"
    kill += "RootIO.publish = lambda *_: os._exit(9)"
    solve(study, tmp_path, "--set", "checkpoint.interval=0", first=kill, code=9)
    assert "holds no result" in here("verify", tmp_path).stderr
    assert here("solve", *study, "--out", tmp_path, "--resume").exit_code == 0
    expected = summary(uninterrupted(study))["objective"]
    assert summary(tmp_path)["objective"] == pytest.approx(expected, rel=1e-6)


@pytest.fixture
def stopped(here, tmp_path):
    """The command that resumes a run stopped after two iterations."""
    (tmp_path / "load.csv").write_text("multiplier\n0.8\n0.9\n1.0\n")
    words = ["solve", "case118", "--profile", tmp_path / "load.csv", "--out", tmp_path / "out"]
    assert here(*words, "--max-iterations", 2, "--ramp", 0.15).exit_code == 3
    return [*words, "--ramp", 0.15, "--resume"]


def refusal(here, folder, *words):
    before = contents(folder)
    done = here(*words)
    assert done.exit_code == 2
    assert contents(folder) == before
    return done.stderr


def test_changed_inputs_are_refused_and_moved_ones_are_not(stopped, here, tmp_path):
    out = tmp_path / "out"
    assert "ramp.percent_per_minute" in refusal(here, out, *stopped, "--ramp", 0.2)
    assert "--resume" in refusal(here, out, *stopped[:-1])
    moved = (tmp_path / "load.csv").rename(tmp_path / "moved.csv")
    (tmp_path / "load.csv").write_text("multiplier\n0.8\n0.91\n1.0\n")
    assert "the profile file" in refusal(here, out, *stopped)
    assert here(*stopped, "--profile", moved).exit_code == 0
    assert "the profile file" in refusal(here, out, *stopped)
    finished = contents(out)
    assert here(*stopped, "--profile", moved).exit_code == 0
    assert contents(out) == finished


def flipped(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize("pattern", ["manifest.json", "*.npz"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-40], flipped, lambda _: b"[]"]
)
def test_a_damaged_checkpoint_is_refused(pattern, damage, stopped, here, tmp_path):
    (path,) = (tmp_path / "out/checkpoint").glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert f"{path}: the checkpoint is damaged" in refusal(here, tmp_path / "out", *stopped)
    assert here(*stopped[:-1], "--overwrite").exit_code == 0


def test_a_later_format_is_refused(stopped, here, tmp_path):
    (tmp_path / "out/checkpoint/manifest.json").write_text(json.dumps({"format_version": 99}))
    assert "later mpacopf" in refusal(here, tmp_path / "out", *stopped)
