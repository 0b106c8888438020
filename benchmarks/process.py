"""Time `mpacopf solve` as a whole process, start-up and output included."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple


class Timed(NamedTuple):
    seconds: float
    gib: float  # the peak resident memory of the largest process
    summary: dict[str, Any]
    first_iteration_seconds: float

    @property
    def outcome(self) -> str:
        status = self.summary["status"]
        return f"{self.summary['iterations']}" + ("" if status == "converged" else f" ({status})")


def run(*command: object) -> tuple[float, float, str]:
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    assert process.stdout
    output = process.stdout.read()
    usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - started, usage.ru_maxrss / 2**20, output


def solve(*arguments: object, ranks: int = 1) -> Timed:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    launcher = [shutil.which("mpiexec", path=path), "-n", ranks] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        command = sys.executable, "-m", "mpacopf", "solve", *arguments
        seconds, gib, output = run(*launcher, *command, "--out", folder, "--quiet", "--json")
        rows = Path(folder, "convergence.csv").read_text().splitlines()[1:]
    return Timed(seconds, gib, json.loads(output), float(rows[0].split(",")[-1]) if rows else 0.0)
