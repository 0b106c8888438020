"""Seeded random studies: a verdict every time, and none that Ipopt refutes.

python -m benchmarks.campaign [--first N] [--count N] [--ipopt-every N] [--ipopt-seconds S]
"""

import re
import statistics
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks import table
from benchmarks.ipopt import IpoptRun, solve_with_ipopt
from benchmarks.random_studies import write_study
from mpacopf.acopf.screening import screen
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.grid.horizon import Horizon
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from mpacopf.results.summary import Summary
from mpacopf.study.options import Options
from mpacopf.study.run import run_study

MOST_ITERATIONS = 200


class Trial(NamedTuple):
    seed: int
    summary: Summary
    peer: IpoptRun | None

    @property
    def gap(self) -> float | None:
        """Of the cost, above Ipopt's."""
        if self.peer and self.peer.solved and self.summary.status == "converged":
            return self.summary.objective / self.peer.objective - 1
        return None

    @property
    def fault(self) -> str:
        if self.summary.status not in ("converged", "infeasible"):
            return "no verdict"
        is_refuted = self.summary.status == "infeasible" and self.peer and self.peer.solved
        return "refuted" if is_refuted else ""


def solve(study: Path, out: Path, flags: dict[str, Any] | None = None) -> Summary:
    fixed = {"output.dir": str(out), "solver.max_iterations": MOST_ITERATIONS, "solver.threads": 1}
    settings = load_settings(study, flags=fixed | (flags or {}))
    return run_study(Communicator(), settings, Options(quiet=True))[0]


def try_study(seed: int, folder: Path, compares_cost: bool, seconds: float) -> Trial:
    """Ipopt gets every `infeasible` but those that a sum proves."""
    study = write_study(seed, folder)
    summary, peer = solve(study, folder / "out"), None
    if seconds and (compares_cost or summary.status == "infeasible"):
        problem = read_problem(load_settings(study))
        if not screen(problem.network, problem.horizon):
            horizon = _blamed(problem.horizon, summary.message)
            peer = solve_with_ipopt(problem.network, horizon, time_limit=seconds)
    return Trial(seed, summary, peer)


def _blamed(horizon: Horizon, message: str) -> Horizon:
    """A period that is said to have no solution by itself, or else the whole horizon."""
    if found := re.match(r"No solution in period (\d+)", message):
        return replace(
            horizon, periods=range(int(found[1]) - 1, int(found[1])), final_energy="free"
        )
    return horizon


@click.command()
@click.option("--first", default=0)
@click.option("--count", default=1000)
@click.option("--ipopt-every", default=25, help="Compare the cost of one study in this many.")
@click.option("--ipopt-seconds", default=60.0, help="Its time limit. 0 leaves it out.")
def main(first: int, count: int, ipopt_every: int, ipopt_seconds: float) -> None:
    """A row for each study that Ipopt saw, or that took over 80 iterations. Exits 1 on a fault."""
    table.header("seed", "status", "iterations", "Ipopt", "its iterations", "cost gap", "fault")
    trials = []
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as folder:
            trial = try_study(seed, Path(folder), seed % ipopt_every == 0, ipopt_seconds)
        trials.append(trial)
        if trial.peer or trial.fault or trial.summary.iterations > 80:
            peer = (trial.peer.status, trial.peer.iterations) if trial.peer else ("", "")
            gap = "" if trial.gap is None else f"{trial.gap:.0e}"
            table.row(seed, trial.summary.status, trial.summary.iterations, *peer, gap, trial.fault)
    iterations = [trial.summary.iterations for trial in trials]
    print(f"\n{dict(Counter(str(trial.summary.status) for trial in trials))}")
    print(f"iterations: median {statistics.median(iterations)}, most {max(iterations)}")
    raise SystemExit(any(trial.fault for trial in trials))


if __name__ == "__main__":
    main()
