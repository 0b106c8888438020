"""What release 1.0.0 offered and wrote. If one fails, mend the code and leave format_1/ alone."""

import json
import runpy
import shutil
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import mpacopf
from mpacopf.inputs.settings.config import load_settings
from tests.processes.running import summary

STORED = Path(__file__).parent / "format_1"
STOPPED = (
    "accelerated", "jacobi", "two-level-admm", "linearized", "monolithic", "pyomo", "rolling",
    "devices",
)  # fmt: skip


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_every_public_name_argument_and_flag_remains():
    present = runpy.run_path(str(STORED / "surface.py"))["surface"]()
    present += [f"mpacopf.Result.{name}" for name in dir(mpacopf.load_result(STORED / "finished"))]
    assert set(json.loads((STORED / "surface.json").read_text())) - set(present) == set()
    assert {"Result", "load_result", "solve"} <= set(dir(mpacopf))


def test_every_setting_remains_with_its_default():
    """config.yaml has every key, and the study's own file only those off their defaults."""
    assert load_settings(STORED / "backstop/config.yaml") == load_settings(STORED / "backstop.yaml")


@pytest.mark.parametrize("name", STOPPED)
def test_a_checkpoint_resumes(name, stored, uninterrupted, here):
    study, out = ["--config", str(STORED / f"{name}.yaml")], stored / name
    done = here("solve", *study, "--out", out, "--resume")
    assert done.exit_code == 0, done.output
    assert "resuming from the checkpoint" in done.stderr
    expected = summary(uninterrupted(study))["objective"]
    assert summary(out)["objective"] == pytest.approx(expected, rel=1e-6)
    assert here("verify", out).exit_code == 0


def test_a_result_opens_whole(stored, here):
    folder = stored / "finished"
    result = mpacopf.load_result(folder)
    assert summary(folder).items() <= asdict(result.summary).items()
    assert set(result.table_names) == {path.stem for path in folder.glob("*.csv")}
    for name, table in result.tables().items():
        pd.testing.assert_frame_equal(table, pd.read_csv(folder / f"{name}.csv"), check_dtype=False)
    for command in (["verify"], ["export", "--period", 3], ["report", "--figures", "none"]):
        done = here(*command, folder)
        assert done.exit_code == 0 and "warning" not in done.stderr, done.output
    assert "22.78 MWh of load was shed" in (folder / "report.html").read_text()
    assert (
        here("solve", "--config", folder / "config.yaml", "--out", folder, "--resume").exit_code
        == 0
    )
    assert summary(folder) == summary(STORED / "finished")


def test_its_configuration_gives_the_same_result_with_every_column(stored, here):
    old, new = stored / "finished", stored / "new"
    done = here("solve", "--config", old / "config.yaml", "--warm-start", old, "--out", new)
    assert done.exit_code == 0
    assert set(summary(old)) <= set(summary(new))
    assert summary(new)["objective"] == pytest.approx(summary(old)["objective"], rel=1e-6)
    for path in old.glob("*.csv"):
        before, after = (list(pd.read_csv(folder / path.name)) for folder in (old, new))
        assert after[: len(before)] == before


def test_verify_catches_a_result_that_dear_idle_units_spoiled(here):
    """Its three backstop units, at 1e9 a MWh, kept that release from reaching the optimum."""
    done = here("verify", STORED / "backstop", "--json")
    found = json.loads(done.stdout)
    assert done.exit_code == 3 and [text[:10] for text in found["failures"]] == ["optimality"]
