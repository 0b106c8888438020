"""Time `mpacopf solve --secure`, as a whole process.

    python -m benchmarks.secure ipopt [NAME ...]   beside Ipopt on the whole problem, on one thread
    python -m benchmarks.secure days [NAME ...]    days of large networks, with --soft-limits

Ipopt's time is that of its solver call alone, at tolerances that match ours. Both are CPU seconds.
"""

import argparse
import csv
import json
import resource
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.process import run
from benchmarks.table import header, row
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings

MPACOPF = (sys.executable, "-m", "mpacopf")
# The case, the hours of the New England week, the mode, and the factor on RATE_A.
STUDIES = {
    "case5": ("pglib_opf_case5_pjm", 24, "corrective", 1.0),
    "case5-preventive": ("pglib_opf_case5_pjm", 24, "preventive", 1.0),
    "case39": ("case39", 6, "corrective", 1.1),
    "case39-preventive": ("case39", 6, "preventive", 1.25),
    "case39-day": ("case39", 24, "corrective", 1.25),  # at 1.1, Ipopt finds no solution
}
DAYS = {"pglib_opf_case1354_pegase": "branches", "case_ACTIVSg500": "contab_ACTIVSg500.m"}


def cpu_seconds() -> float:
    """Of the processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def solve(folder: str, *arguments: object) -> tuple[float, float, float, dict[str, Any]]:
    """Seconds, CPU seconds, GiB and the summary."""
    before = cpu_seconds()
    seconds, gib, output = run(*MPACOPF, "solve", *arguments, "--out", folder, "--quiet", "--json")
    return seconds, cpu_seconds() - before, gib, json.loads(output)


def beside_ipopt(name: str) -> None:
    from benchmarks.ipopt_secure import solve_secure  # only this part needs casadi

    case, periods, mode, factor = STUDIES[name]
    keys = {"mode": mode, "rating": "a", "rating_factor": factor}
    settings = [word for key in keys for word in ("--set", f"security.{key}={keys[key]}")]
    study = case, "--periods", periods, "--profile", "new-england", "--secure", "branches"
    with tempfile.TemporaryDirectory() as folder:
        _, cpu, _, summary = solve(folder, *study, *settings, "--threads", 1)
        problem = read_problem(load_settings(Path(folder, "config.yaml")))
    peer = solve_secure(problem.network, problem.horizon, matched=True)
    secured = summary["outages"] - summary["islanded_outages"]
    both_solved = peer.solved and summary["status"] == "converged"
    row(
        name,
        f"{summary['added_states']} of {periods * secured}",
        f"{summary['objective'] / peer.objective - 1:+.1e}" if both_solved else "not solved",
        f"{cpu:.1f}",
        f"{peer.cpu_seconds:.1f}",
        f"{peer.cpu_seconds / cpu:.1f}",
    )


def day(case: str) -> None:
    outages = DAYS[case] if DAYS[case] == "branches" else find_case(case).with_name(DAYS[case])
    with tempfile.TemporaryDirectory() as folder:
        seconds, cpu, gib, summary = solve(
            folder, case, "--periods", 24, "--secure", outages, "--soft-limits"
        )
        verdict = run(*MPACOPF, "verify", folder, "--json")[2]
        with Path(folder, "violations.csv").open(newline="") as file:
            broken = {(r["period"], r["contingency"], r["kind"]) for r in csv.DictReader(file)}
    periods = Counter(name or "the intact network" for _, name in {item[:2] for item in broken})
    row(
        case,
        summary["status"] + ("" if json.loads(verdict)["holds"] else ", fails to verify"),
        f"{seconds:.0f}",
        f"{cpu:.0f}",
        f"{gib:.1f}",
        summary["added_states"],
        f"{summary['violated_outages']} ({summary['unoptimised_outages']})",
        ", ".join(sorted({kind for *_, kind in broken})),
        ", ".join(f"{name} ({count})" for name, count in periods.most_common(8)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["ipopt", "days"])
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:  # so that the kernels are compiled
        solve(folder, "case9", "--periods", 1, "--secure", "all", "--soft-limits")
    if arguments.part == "ipopt":
        header("study", "states added", "cost over Ipopt's", "CPU s", "Ipopt's CPU s", "ratio")
        for name in arguments.names or STUDIES:
            beside_ipopt(name)
        return
    header(
        "case", "status", "seconds", "CPU s", "GiB", "states added",
        "violated outage-periods (not optimised)", "kinds", "violated most (periods)",
    )  # fmt: skip
    for case in arguments.names or DAYS:
        day(case)


if __name__ == "__main__":
    main()
