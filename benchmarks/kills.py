"""Kill runs at random moments, resume them, and compare with runs that were left alone.

    python benchmarks/kills.py --kills 60

A checkpoint is saved at every iteration, so that many kills land while one is being written.
"""

import argparse
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import cycle, islice, product
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from mpacopf.cli import main as main_command

# Open MPI refuses root, and more ranks than cores, unless told.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
_CASE = ["case118", "--periods", "24", "--ramp", "0.1"]
_ROLLING = ["--set", "horizon.window=8", "--set", "horizon.overlap=2"]
STUDIES = {
    "accelerated": _CASE,
    "jacobi": [*_CASE, "--config", "paper-118"],
    "rolling, csv": [*_CASE, *_ROLLING],
    "rolling, parquet": [*_CASE, *_ROLLING, "--set", "output.format=parquet"],
}
RANKS = ((1, 1), (2, 3), (2, 1))  # before and after the kill
TOLERANCE = 1e-6
_TIMEOUT = 240


class Study(NamedTuple):
    arguments: list[str]
    cost: float


class Outcome(NamedTuple):
    left: str  # what the kill left in the folder
    error: float  # of the final cost, relative


def find_mpiexec() -> str | None:
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def start(arguments: list[str], out: Path, ranks: int) -> subprocess.Popen[str]:
    """Returns once the inputs are read and the folder is taken."""
    launcher = [str(find_mpiexec()), "-n", str(ranks)] if ranks > 1 else []
    words = [*launcher, sys.executable, "-m", "mpacopf", "solve", *arguments, "--out", str(out)]
    process = subprocess.Popen(
        [*words, "--resume", "--set", "checkpoint.interval=0"],
        env=os.environ | MPI_ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert process.stderr
    process.stderr.readline()
    return process


def finish(process: subprocess.Popen[str], out: Path) -> float:
    _, log = process.communicate(timeout=_TIMEOUT)
    assert process.returncode == 0, log
    return checked_cost(out)


def checked_cost(out: Path) -> float:
    require_verified(out)
    return float(json.loads((out / "summary.json").read_text())["objective"])


def require_verified(out: Path) -> None:
    done = CliRunner().invoke(main_command, ["verify", str(out)])
    assert done.exit_code == 0, done.output


def leaves(pid: int) -> list[int]:
    """The ranks under a launcher that we started, or the process itself. Needs Linux's /proc."""
    children = []
    for path in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += path.read_text().split()
    return [leaf for child in children for leaf in leaves(int(child))] or [pid]


def what_is_left(out: Path, study: Study) -> str:
    """A folder that says `converged` has to be whole and right."""
    if not (out / "summary.json").exists():
        return "a checkpoint" if (out / "checkpoint/manifest.json").exists() else "nothing"
    status = json.loads((out / "summary.json").read_text())["status"]
    if status == "converged":
        assert abs(checked_cost(out) / study.cost - 1) < TOLERANCE
    else:
        assert status == "interrupted"
        assert (out / "checkpoint/manifest.json").exists()
    return str(status)


def kill_and_resume(
    study: Study, out: Path, number: int, delay: float, ranks: tuple[int, int]
) -> Outcome:
    process = start(study.arguments, out, ranks[0])
    time.sleep(delay)
    for pid in leaves(process.pid):
        with suppress(ProcessLookupError):
            os.kill(pid, number)
    process.communicate(timeout=_TIMEOUT)
    left = what_is_left(out, study)
    cost = finish(start(study.arguments, out, ranks[1]), out)
    return Outcome(left, abs(cost / study.cost - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, outcomes, references = random.Random(options.seed), [], {}
    trials = cycle(product(RANKS, STUDIES, (signal.SIGKILL, signal.SIGTERM)))
    with tempfile.TemporaryDirectory() as scratch:
        for name, arguments in STUDIES.items():
            out = Path(scratch, name)
            cost = finish(start(arguments, out, 1), out)
            summary = json.loads((out / "summary.json").read_text())
            seconds = summary["seconds"] - summary["timings"]["read"]
            references[name] = Study(arguments, cost), seconds
        for index, (ranks, name, number) in enumerate(islice(trials, options.kills)):
            study, seconds = references[name]
            out, delay = Path(scratch, str(index)), chance.uniform(0, seconds)
            outcome = kill_and_resume(study, out, number, delay, ranks)
            outcomes.append((number.name, outcome))
            print(f"{name}, ranks {ranks}, {number.name} at {delay:.2f} s: {outcome}", flush=True)
    for (name, left), count in sorted(Counter((n, o.left) for n, o in outcomes).items()):
        print(f"{name} left {left}: {count}")
    worst = max(outcome.error for _, outcome in outcomes)
    print(f"largest relative difference in cost: {worst:.1e}")
    sys.exit(worst > TOLERANCE)


if __name__ == "__main__":
    main()
