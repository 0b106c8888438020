"""A solver process that never ends, against the time limit and signals."""

import json
import os
import signal
import tempfile
from dataclasses import replace
from itertools import count

import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

from mpacopf.acopf.native.block import NativeBlock
from mpacopf.cli import main
from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.paper.jacobi import Jacobi
from mpacopf.decomposition.pyomo import stopping
from mpacopf.decomposition.pyomo.solver import solve_model

STUDY = ["solve", "case9", "--periods", "2", "--ramp", "0.02"]
WAYS = {
    "back end": ["--backend", "pyomo"],
    "monolithic": ["--scheme", "monolithic"],
    "rescue": ["--scheme", "jacobi"],
}


@pytest.fixture
def hang(tmp_path, monkeypatch):
    """Puts an `ipopt` on PATH that notes its process id, does something, and sleeps."""
    script = tmp_path / "bin" / "ipopt"
    script.parent.mkdir()
    monkeypatch.setenv("PATH", f"{script.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0.2)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def install(action=""):
        script.write_text(
            '#!/bin/sh\ncase "$1" in -*) echo Ipopt 3.14.0; exit;; esac\n'
            f"echo $$ > {tmp_path}/pid\n{action}\nexec sleep 600\n"
        )
        script.chmod(0o755)

    handlers = {number: signal.getsignal(number) for number in signal.valid_signals()}
    yield install
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):  # a stopped run ignores them
        signal.signal(number, handlers[number])


def solve(folder, *words):
    done = CliRunner().invoke(main, [*STUDY, "--out", str(folder), *words], catch_exceptions=False)
    return done.exit_code, json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("code", "status"), [(3, "time_limit"), (5, "interrupted")])
def test_the_solvers_process_is_ended(way, code, status, hang, monkeypatch, tmp_path):
    native = NativeBlock.solve
    monkeypatch.setattr(
        NativeBlock, "solve", lambda *a: replace(native(*a), status=BlockStatus.FAILED)
    )
    if status == "interrupted":
        hang("kill -TERM $PPID")
    else:  # the clock passes the limit once the solver runs, however slow the machine is
        hang()
        late = "mpacopf.study.checkpointer.Checkpointer._is_late"
        monkeypatch.setattr(late, lambda _: (tmp_path / "pid").exists())
    exit_code, summary = solve(tmp_path / "out", *WAYS[way])
    assert (exit_code, summary["status"], summary["objective"]) == (code, status, None)
    assert "--resume" not in summary["message"]
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert not list(tmp_path.glob("*.nl"))


@pytest.mark.parametrize("way", ["back end", "monolithic"])
def test_the_time_limit_ends_the_building_of_the_models(way, hang, monkeypatch, tmp_path):
    hang()
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0)
    exit_code, summary = solve(tmp_path / "out", *WAYS[way], "--time-limit", "1e-9")
    assert (exit_code, summary["status"]) == (3, "time_limit")
    assert not (tmp_path / "pid").exists()


def test_a_stop_ends_the_writing_of_a_model(hang, monkeypatch, tmp_path):
    hang()
    monkeypatch.setattr(stopping, "GRACE_SECONDS", 0)
    model, looks = pyo.ConcreteModel(), count()
    model.x = pyo.Var(range(100), initialize=0)
    model.floor = pyo.Constraint(range(100), rule=lambda m, i: m.x[i] ** 3 >= 1)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    with stopping.stop_when(lambda: next(looks) >= 50):
        assert solve_model(model).status is BlockStatus.FAILED
    assert not [*tmp_path.glob("pid"), *tmp_path.glob("*.nl")]


def test_the_back_end_resumes_after_its_last_whole_iteration(hang, monkeypatch, tmp_path):
    words, step, steps = ["--backend", "pyomo", "--scheme", "jacobi"], Jacobi.step, []

    def hang_in_the_third(self):
        steps.append(None)
        if len(steps) == 3:
            hang("kill -TERM $PPID")
        return step(self)

    monkeypatch.setattr(Jacobi, "step", hang_in_the_third)
    exit_code, summary = solve(tmp_path / "out", *words)
    assert (exit_code, summary["iterations"], "--resume" in summary["message"]) == (5, 2, True)
    (tmp_path / "bin" / "ipopt").unlink()
    _, summary = solve(tmp_path / "out", *words, "--resume", "--max-iterations", "3")
    assert (summary["iterations"], len(steps)) == (3, 4)
