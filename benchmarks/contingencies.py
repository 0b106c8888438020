"""Time `mpacopf contingencies` beside lightsim2grid's contingency analysis, each on one thread.

    python -m benchmarks.contingencies [CASE ...] [--periods N] [--sample 1000]

Both take the branch outages of one solved horizon, from its voltages, to a mismatch of 1e-6 per
unit. Times are CPU seconds per outage that splits nothing. mpacopf's is that of the whole command,
with start-up, reading and writing, and with shared pick-up and reactive limits. lightsim2grid's
is that of its `compute` and `compute_flows` alone, with KLU and neither of those. It keeps every
outage's voltages, so it gets evenly spaced outages of the first period, as many as --sample.
"""

import argparse
import csv
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.process import run
from benchmarks.secure import cpu_seconds
from benchmarks.table import header, row
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from mpacopf.security.power_flow import TOLERANCE

PERIODS = {"case1354pegase": 24, "case2869pegase": 12, "case9241pegase": 2}
MPACOPF = (sys.executable, "-m", "mpacopf")


def time_mpacopf(folder: Path) -> tuple[float, float, list[str]]:
    """Seconds, GiB, and the outcome of each power flow."""
    screen = *MPACOPF, "contingencies", folder, "--threads", 1, "--quiet", "--list"
    run(*screen, "generators", "--period", 1)  # so that the kernel is compiled
    (folder / "contingencies.csv").unlink()
    before = cpu_seconds()
    gib, seconds = run(*screen, "branches")[1], cpu_seconds() - before
    with (folder / "contingencies.csv").open(newline="") as file:
        outcomes = [line["outcome"] for line in csv.DictReader(file)]
    return seconds, gib, [outcome for outcome in outcomes if outcome != "islanded"]


def time_lightsim(folder: Path, sample: int) -> tuple[float, int, int]:
    """Seconds, the power flows that it tried, and those that converged."""
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_matpower

    run(*MPACOPF, "export", folder, "--period", 1)
    case = read_case(folder / "period_1.m")
    tables = {"baseMVA": case.base_mva, "bus": case.bus, "gen": case.gen, "branch": case.branch}
    with warnings.catch_warnings(action="ignore"):
        analysis = ContingencyAnalysisCPP(init_from_matpower(tables))
    analysis.change_algorithm(AlgorithmType.NRSing_KLU)
    analysis.nb_thread = 1
    spaced = np.unique(np.linspace(0, len(case.branch) - 1, sample).astype(int))
    analysis.add_multiple_n1(spaced.tolist())
    voltage = case.bus[:, c.VM] * np.exp(1j * np.radians(case.bus[:, c.VA]))
    started = time.process_time()
    analysis.compute(voltage, 10, TOLERANCE * case.base_mva)
    analysis.compute_flows()
    return time.process_time() - started, analysis.nb_solved(), analysis.nb_converged()


def compare(case: str, periods: int, sample: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(*MPACOPF, "solve", case, "--periods", periods, "--out", folder, "--quiet")
        seconds, gib, outcomes = time_mpacopf(folder)
        their_seconds, tried, converged = time_lightsim(folder, sample)
    ours, theirs = 1e3 * seconds / len(outcomes), 1e3 * their_seconds / tried
    row(
        case,
        periods,
        f"{len(outcomes):,} ({outcomes.count('diverged')})",
        f"{seconds:.1f}",
        f"{gib:.2f}",
        f"{ours:.3f}",
        f"{tried:,} ({tried - converged})",
        f"{theirs:.3f}",
        f"{theirs / ours:.1f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(PERIODS))
    parser.add_argument("--periods", type=int, help="by default, fewer for a larger case")
    parser.add_argument("--sample", type=int, default=1000)
    arguments = parser.parse_args()
    header(
        "case", "periods", "power flows (diverged)", "seconds", "GiB", "ms each",
        "lightsim2grid's flows (diverged)", "ms each", "ratio",
    )  # fmt: skip
    for case in arguments.cases:
        compare(case, arguments.periods or PERIODS.get(case, 24), arguments.sample)


if __name__ == "__main__":
    main()
