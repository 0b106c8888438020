"""The Python page and the example, run as they are written."""

import re
import runpy
import sys
from pathlib import Path

import pytest

import mpacopf
from tests.study.studies import output, run_command

ROOT = Path(__file__).parents[2]


def code_blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, text in code_blocks("python.md"):
        exec(text, names)
    assert names["prices"].shape == (24, 9)
    assert "MW" in capsys.readouterr().out
    assert (output(names["limited"], 2) + output(names["limited"], 3)).max() == pytest.approx(150)


def test_the_example_keeps_its_reserve_and_pays_its_carbon_price(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["custom_constraint.py", str(tmp_path / "out")])
    example = runpy.run_path(str(ROOT / "examples" / "custom_constraint.py"), run_name="__main__")
    result = example["result"]
    headroom = 250 + 300 - output(result, 1) - output(result, 2)
    assert headroom.min() == pytest.approx(340, abs=1e-4)
    carbon = 4 * output(result, 1)[2:].sum()
    assert result.objective == pytest.approx(result.periods.cost.sum() + carbon)
    run_command("verify", result.folder)

    config, out = result.folder / "config.yaml", tmp_path / "whole"
    whole = mpacopf.solve(config=config, scheme="monolithic", extend=example["extend"], out=out)
    assert result.objective == pytest.approx(whole.objective, rel=1e-5)
    run_command("verify", whole.folder)


def test_the_native_back_end_refuses_an_extension(tmp_path):
    with pytest.raises(mpacopf.InputError, match="backend='pyomo'"):
        mpacopf.solve("case9", periods=1, extend=lambda m, period: None, out=tmp_path / "out")


def test_a_run_that_stops_short_raises_unless_told_not_to(tmp_path, capsys):
    study = {"periods": 24, "ramp": 0.05, "max_iterations": 1, "out": tmp_path / "out"}
    with pytest.raises(mpacopf.NotConvergedError) as caught:
        mpacopf.solve("case9", **study)
    assert len(caught.value.result.periods) == 24
    with pytest.raises(mpacopf.OutputError):
        mpacopf.solve("case9", **study)
    assert mpacopf.solve("case9", **study, overwrite=True, check=False).status == "iteration_limit"
    assert capsys.readouterr() == ("", "")
