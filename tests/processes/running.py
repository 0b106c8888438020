"""Start mpacopf as a user does, alone or under mpiexec."""

import csv
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from benchmarks.kills import MPI_ENVIRONMENT, find_mpiexec

TIMEOUT = 240  # for a hang; the first run also compiles
ENVIRONMENT = os.environ | MPI_ENVIRONMENT

# Ramps bind in all of these, so the ranks have to agree on something.
ACCELERATED = ["case118", "--periods", "12", "--ramp", "0.1"]
JACOBI = [*ACCELERATED, "--config", "paper-118", "--tol", "1e-4"]
ROLLING = [*ACCELERATED, "--set", "horizon.window=5", "--set", "horizon.overlap=2"]
# Fixed weights this small keep the scheme far from its tolerance.
ENDLESS = [
    *["case9", "--periods", "8", "--scheme", "jacobi", "--tol", "1e-12", "--ramp", "0.045"],
    *["--set", "solver.adaptive=false", "--set", "solver.rho0=1e-9", "--max-iterations", "1000000"],
]


def mpiexec():
    return find_mpiexec() or pytest.skip("no mpiexec beside Python or on PATH")


@cache
def is_hydra():
    """MPICH's launcher, which passes on every signal and then waits."""
    return (
        "HYDRA" in subprocess.run([mpiexec(), "--version"], capture_output=True, text=True).stdout
    )


def command(*arguments, ranks=1, first=None):
    """`first` is Python that each rank runs before the command."""
    launcher = [mpiexec(), "-n", str(ranks)] if ranks > 1 else []
    entry = ["-c", f"{first}\nfrom mpacopf.cli import main\nmain()"] if first else ["-m", "mpacopf"]
    return [*launcher, sys.executable, *entry, *map(str, arguments)]


@contextmanager
def started(words, environment=None, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    variables = ENVIRONMENT | (environment or {})
    with subprocess.Popen(words, env=variables, text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process):
    stdout, stderr = process.communicate(timeout=TIMEOUT)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(words, **options):
    with started(words, **options) as process:
        return finish(process)


def solve(study, out, *more, code=0, **how):
    done = run(command("solve", *study, "--out", out, *more, **how))
    assert done.returncode == code, done.stderr
    return done


def wait_for(process, text):
    assert any(text in line for line in process.stderr), f"the run ended before {text!r}"


def only_error(done):
    """The one message of a run that was refused."""
    (message,) = (line for line in done.stderr.splitlines() if line.lower().startswith("error:"))
    assert "Traceback" not in done.stderr
    return message


def unprivileged(words):
    """Root ignores file modes, unless it gives up the right to."""
    if os.geteuid():
        return words
    rights = "-dac_override,-dac_read_search"
    prefix = ["setpriv", f"--bounding-set={rights}", f"--inh-caps={rights}"]
    if not shutil.which("setpriv") or run([*prefix, "true"]).returncode:
        pytest.skip("running as root, and setpriv cannot drop its rights")
    return [*prefix, *words]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return [float(row[name] or "nan") for row in rows(path)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
