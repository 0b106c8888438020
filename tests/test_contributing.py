"""The worked example of CONTRIBUTING.md, applied to a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
RUN_COMMANDS = """
import shlex, sys
from click.testing import CliRunner
from mpacopf.cli import main
for command in sys.argv[1:]:
    done = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
"""


def apply_edits(folder):
    """Each edit has a file's name, lines to add, and lines that say where."""
    for block in re.findall(r"```diff\n(.*?)```", PAGE, re.DOTALL):
        for edit in block.split("+++ ")[1:]:
            name, *lines = edit.splitlines(keepends=True)
            path = folder / name.strip()
            text = path.read_text("utf-8") if path.exists() else ""
            before = "".join(line[1:] for line in lines if line[0] == " ")
            assert text.count(before) == 1, f"{path} has changed under the example:\n{before}"
            path.write_text(text.replace(before, "".join(line[1:] for line in lines)), "utf-8")


def with_a_condenser_at_every_bus(price):
    """The same device, from what the package already has."""
    case = read_case(find_case("case9"))
    units, rows = np.zeros((9, case.gen.shape[1])), np.tile([2.0, 0, 0, 3, 0, 0, 0], (21, 1))
    units[:, [0, 3, 5, 6, 7]] = [(bus, 1e4, 1, 100, 1) for bus in range(1, 10)]
    rows[-9:, 5] = price  # the costs of Q follow those of P
    return replace(case, gen=np.vstack([case.gen, units]), gencost=np.vstack([case.gencost, rows]))


def test_the_example_adds_a_device_that_every_command_knows(tmp_path):
    shutil.copytree(ROOT / "mpacopf", tmp_path / "mpacopf")
    for data in ("cases", "profiles", "configs"):
        (tmp_path / data).symlink_to(ROOT / data)
    apply_edits(tmp_path)
    solve, verify, report = re.findall(r"^mpacopf .*", PAGE, re.MULTILINE)
    commands = [
        *(solve, verify, f"{report} --figures none"),
        "mpacopf export day --period 1",
        "mpacopf contingencies day --period 1",
        f"{solve} --scheme monolithic --out whole",
        "mpacopf solve case9 --periods 3 --out plain",
        "mpacopf verify plain",
    ]
    done = subprocess.run(
        [sys.executable, "-c", RUN_COMMANDS, *commands],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    write_case(with_a_condenser_at_every_bus(0.01), tmp_path / "condensers.m")
    expected = mpacopf.solve(tmp_path / "condensers.m", periods=3, out=tmp_path / "expected")
    bought = expected.dispatch.query("gen > 3").qg_mvar.sum()
    assert bought > 10
    for folder in ("day", "whole"):
        summary = json.loads((tmp_path / folder / "summary.json").read_text())
        assert summary["objective"] == pytest.approx(expected.objective, rel=1e-7)
        assert summary["support_mvarh"] == pytest.approx(bought, abs=0.1)
    assert "Reactive power bought" in (tmp_path / "day/report.html").read_text("utf-8")
    assert "net of reactive support" in (tmp_path / "day/period_1.m").read_text()
    assert not (tmp_path / "plain/support.csv").exists()


def test_the_paths_on_the_page_exist():
    for path in re.findall(r"`([a-z_]+/[\w/.]*)`", PAGE):
        assert (ROOT / path).exists() or (ROOT / "mpacopf" / path).exists(), path
