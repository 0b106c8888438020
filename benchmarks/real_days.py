"""An ordinary day on stock networks, with --commit --controls --soft-limits.

python -m benchmarks.real_days [CASE]... [--all] [--max-buses N]
python -m benchmarks.real_days --rts-gmlc FOLDER
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

import mpacopf
from benchmarks import table
from benchmarks.pglib import BASELINE

# The first day of the New England week has no solution on these without the three flags.
_NEED_THE_FLAGS = ["case_ACTIVSg200"] + [
    f"pglib_opf_case{name}"
    for name in (
        "162_ieee_dtc", "179_goc", "200_activ", "1888_rte", "2736sp_k", "2737sop_k", "2746wp_k",
        "2746wop_k", "3022_goc", "3375wp_k", "6495_rte", "6515_rte",
    )
]  # fmt: skip
_DAY = "--profile", "new-england", "--periods", "24", "--commit", "--controls", "--soft-limits"
_UNITS = {"voltage": "pu", "rating": "MVA", "angle": "degrees", "q_balance": "Mvar"}
_MOST_IMBALANCE = 1e-3  # of the energy
_EXAMPLE = Path(__file__).parents[1] / "examples" / "rts-gmlc.yaml"


@click.command()
@click.argument("cases", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Every typical PGLib case.")
@click.option("--max-buses", default=10_000, help="With --all.")
@click.option("--rts-gmlc", type=click.Path(exists=True), help="A clone: run the example's week.")
@click.option("--time-limit", default=900, help="Seconds, for each case.")
def main(
    cases: tuple[str, ...], every: bool, max_buses: int, rts_gmlc: str | None, time_limit: int
) -> None:
    """A row a case. Exits with 1 unless all converge and verify, with their power in balance."""
    typical = [
        name for name, (size, _) in BASELINE.items() if "__" not in name and size <= max_buses
    ]
    table.header(
        "case", "status", "verifies", "s", "CPU s", "schedules", "gap", "unit-hours off",
        "cost less penalties", "imbalance", "violations that remain",
    )  # fmt: skip
    if rts_gmlc:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "RTS-GMLC").symlink_to(Path(rts_gmlc).absolute())
            sys.exit(not _run("RTS-GMLC", "--config", shutil.copy(_EXAMPLE, folder)))
    day = *_DAY, "--time-limit", str(time_limit)
    passed = [_run(case, case, *day) for case in cases or (typical if every else _NEED_THE_FLAGS)]
    sys.exit(not all(passed))


def _run(name: str, *arguments: str) -> bool:
    name = name.removeprefix("pglib_opf_")
    with tempfile.TemporaryDirectory() as folder:
        started, used = time.perf_counter(), _cpu_seconds()
        solved = _mpacopf("solve", *arguments, "--out", folder)
        times = f"{time.perf_counter() - started:.0f}", f"{_cpu_seconds() - used:.0f}"
        if solved.returncode:
            table.row(name, f"**exit {solved.returncode}**", "", *times, *[""] * 6)
            print(solved.stdout[-2000:], solved.stderr[-500:], file=sys.stderr)
            return False
        result, verifies = mpacopf.load_result(folder), not _mpacopf("verify", folder).returncode
        summary, (imbalance, violations) = result.summary, _violations(result)
        table.row(
            name,
            summary.status,
            "yes" if verifies else "**no**",
            *times,
            summary.commitment_trials,
            "" if summary.commitment_gap is None else f"{summary.commitment_gap:.2%}",
            f"{1 - result.commitment['on'].mean():.0%}",
            f"{summary.objective - summary.penalty_cost:,.0f}",
            f"{imbalance:.4%}",
            violations,
        )
    return verifies and imbalance < _MOST_IMBALANCE


def _violations(result: mpacopf.Result) -> tuple[float, str]:
    """The active imbalance as a share of the energy, and the count and the worst of each kind."""
    if "violations" not in result.table_names or result.violations.empty:
        return 0.0, "none"
    rows = result.violations
    imbalance = rows.amount[rows.kind == "p_balance"].sum() / result.periods.load_mw.sum()
    kinds = (
        f"{len(own)} {kind}, up to {own.amount.max():.3g} {_UNITS.get(kind, 'MW')} at "
        f"{own.id[own.amount.idxmax()]}"
        for kind, own in rows.groupby("kind")
    )
    return imbalance, "; ".join(kinds)


def _mpacopf(*arguments: str) -> subprocess.CompletedProcess:
    command = [sys.executable, "-m", "mpacopf", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
