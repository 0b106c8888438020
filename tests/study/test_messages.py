"""What a run tells its user: the log, and advice that can be followed."""

import re

import pytest

import mpacopf
from mpacopf.inputs.settings.config import load_settings
from mpacopf.launch import connect
from mpacopf.study.options import Options
from mpacopf.study.run import run_study
from tests.results.solved import run


def test_verbose_logs_each_stage_for_that_run_only(tmp_path):
    words = "solve", "case9", "--periods", 2, "--quiet", "--overwrite", "--out", tmp_path
    log = run(*words, "--verbose").stderr
    for text in (
        "rank 0 mpacopf.study.run: solving periods 1 to 2",
        "write took",
        "period 2: solved",
    ):
        assert text in log
    assert run(*words).stderr == ""


@pytest.mark.parametrize(
    "flags", [{}, {"solver.backend": "pyomo"}, {"solver.scheme": "monolithic"}], ids=str
)
def test_a_signal_advises_resuming_only_if_it_leaves_a_checkpoint(flags, tmp_path):
    study = {"case": "case9", "horizon.periods": 8, "ramp.percent_per_minute": 0.045}
    settings = load_settings(flags=study | flags | {"output.dir": str(tmp_path)})
    summary, _ = run_study(connect(), settings, Options(signalled=lambda: True))
    assert summary.status == "interrupted"
    assert ("--resume" in summary.message) == (tmp_path / "checkpoint/manifest.json").exists()


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"periods": 8, "ramp": 0.045, "max_iterations": 1}, "resume=True"),
        ({"periods": 8, "ramp": 0.001}, "`ramp`"),
        ({"periods": 1, "settings": {"profile.scale": 4}}, "soft_limits"),
        ({"resume": True, "overwrite": True}, "overwrite=True"),
        ({"secure": "branches", "scheme": "jacobi"}, "`secure`"),
    ],
)
def test_python_exceptions_name_no_flag(arguments, advice, tmp_path):
    with pytest.raises(mpacopf.MpacopfError) as caught:
        mpacopf.solve("case9", out=tmp_path / "r", **arguments)
    assert advice in str(caught.value) and not re.search(r"(?<!\w)--[a-z]", str(caught.value))
