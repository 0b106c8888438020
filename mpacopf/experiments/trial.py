"""One solve under the paper's settings, in this process or in one of its own."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from mpacopf.errors import InputError, MpacopfError
from mpacopf.experiments.plan import Plan, Row, read_rows
from mpacopf.results.io.files import SUMMARY
from mpacopf.results.summary import Summary, read_summary

if TYPE_CHECKING:
    from mpacopf.arrays import Floats


@dataclass(frozen=True)
class Trial:
    summary: Summary
    history: list[Row]  # convergence.csv
    generators: int
    buses: int
    peak_mib: float | None = None

    @property
    def seconds(self) -> float:
        """Of the iterations: without reading, compiling and writing."""
        return float(self.history[-1]["seconds"])

    def outcome(self) -> Row:
        names = ("status", "iterations", "objective", "primal_residual", "dual_residual")
        return {name: getattr(self.summary, name) for name in names}

    def __str__(self) -> str:
        return f"{self.summary.status}, {self.summary.iterations} iterations, {self.seconds:.1f} s"


def run_here(
    plan: Plan,
    keys: Mapping[str, object],
    block_seconds: "Callable[[Floats], None] | None" = None,
) -> Trial:
    """case118 at the paper's tighter ramp, unless `keys` says otherwise."""
    from mpacopf.decomposition.parallel.communicator import Communicator
    from mpacopf.inputs.settings.config import load_settings
    from mpacopf.study.options import Options
    from mpacopf.study.run import run_study

    with TemporaryDirectory() as scratch:
        config, flags = _settings(plan, keys, scratch)
        settings = load_settings(config, (), flags)
        _, folder = run_study(Communicator(), settings, Options(block_seconds=block_seconds))
        return _read(folder, None)


def run_apart(plan: Plan, keys: Mapping[str, object], launcher: Sequence[str] = ()) -> Trial:
    """The same, by `mpacopf solve` in a new process, whose peak memory is then known."""
    with TemporaryDirectory() as scratch:
        config, flags = _settings(plan, keys, scratch)
        command = [*launcher, sys.executable, "-m", "mpacopf", "solve", "--quiet"]
        command += ["--config", config, "--out", str(flags.pop("output.dir"))]
        if profile := flags.pop("profile.file"):
            command.append(f"--profile={profile}")
        command += [f"--set={key}={value}" for key, value in flags.items()]
        code, said, peak_mib = _call(command)
        if not Path(scratch, "result", SUMMARY).is_file():
            kind = InputError if code == InputError.exit_code else MpacopfError
            raise kind(said.strip().removeprefix("error: ") or f"the solve ended with code {code}")
        return _read(Path(scratch, "result"), peak_mib)


def warm_up() -> None:
    """Fill the compile cache, so that no measured run pays for it in time or memory."""
    run_apart(Plan(Path()), {"case": "case9", "horizon.periods": 1})


def _settings(plan: Plan, keys: Mapping[str, object], scratch: str) -> tuple[str, Row]:
    flags = {
        "case": "case118",
        "ramp.percent_per_minute": 0.33,
        "horizon.periods": plan.periods,
        "profile.file": plan.profile,
        "output.dir": str(Path(scratch, "result")),
        **keys,
    }
    return "paper-118" if flags["case"] == "case118" else "paper", flags


def _call(command: list[str]) -> tuple[int, str, float | None]:
    """The exit code, the output, and the peak resident memory where the system tells it."""
    with Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT) as process:
        assert process.stdout is not None
        said = process.stdout.read().decode(errors="replace")
        if not hasattr(os, "wait4"):
            return process.wait(), said, None
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    per_mib = 2**20 if sys.platform == "darwin" else 2**10
    return process.returncode, said, round(usage.ru_maxrss / per_mib)


def _read(folder: Path, peak_mib: float | None) -> Trial:
    summary, history = read_summary(folder), read_rows(folder / "convergence.csv")
    if not history:
        raise MpacopfError(f"{summary.case} is {summary.status} at the start. {summary.message}")
    generators, buses = (
        _count_rows(folder / name) // summary.periods for name in ("dispatch.csv", "buses.csv")
    )
    return Trial(summary, history, generators, buses, peak_mib)


def _count_rows(path: Path) -> int:
    if not path.is_file():
        return 0
    with path.open("rb") as file:
        return sum(1 for _ in file) - 1
