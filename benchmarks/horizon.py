"""Whole horizons. Each command prints a table of docs/performance.md.

python -m benchmarks.horizon [--profile FILE] COMMAND
"""

import csv
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np

from benchmarks import table
from benchmarks.process import run, solve
from mpacopf.inputs.problem import Problem, read_problem
from mpacopf.inputs.settings.config import load_settings

HEADLINE = "case9241pegase"
JACOBI_ALLOWANCE = 6  # times our own run
Profile = str | None


@click.group()
@click.option("--profile", help="Default: the shipped week.")
@click.pass_context
def main(context: click.Context, profile: Profile) -> None:
    context.obj = profile
    solve("case9", "--periods", 2)  # fills the compile cache


def flags(profile: Profile, ramp: float = 0.33, limits: bool = True) -> list[object]:
    chosen = ["--profile", profile] if profile else []
    return [*chosen, "--ramp", ramp, "--line-limits" if limits else "--no-line-limits"]


def problem_of(case: str, profile: Profile, periods: int, limits: bool) -> Problem:
    keys = {"profile.file": profile, "horizon.periods": periods, "network.line_limits": limits}
    return read_problem(load_settings(flags={"case": case, **keys}))


@main.command()
@click.option("--jacobi/--no-jacobi", default=False, help="Also Algorithm 2, at equal tolerance.")
@click.option("--ramp", "ramps", type=float, multiple=True, default=(0.33, 0.5))
@click.option("--limits", "limit_choices", type=bool, multiple=True, default=(True, False))
@click.pass_obj
def week(profile: Profile, jacobi: bool, ramps: tuple, limit_choices: tuple) -> None:
    """The headline run, beside its uncoupled solves."""
    table.header(
        "limits", "ramp", "iterations", "s", "GiB", "cost", "binding", "uncoupled warm s",
        "uncoupled cold s", *(("jacobi iterations", "jacobi s") if jacobi else ()),
    )  # fmt: skip
    for limits in limit_choices:
        cold = _cold_solves(profile, limits)
        for ramp in ramps:
            ours = solve(HEADLINE, *flags(profile, ramp, limits))
            rival = "--scheme", "jacobi", "--time-limit", round(JACOBI_ALLOWANCE * ours.seconds)
            theirs = jacobi and solve(HEADLINE, *flags(profile, ramp, limits), *rival)
            table.row(
                "on" if limits else "off", ramp, ours.outcome, f"{ours.seconds:.1f}",
                f"{ours.gib:.2f}", f"{ours.summary['objective']:,.1f}",
                ours.summary["binding_ramps"], f"{ours.first_iteration_seconds:.1f}", f"{cold:.1f}",
                *((theirs.outcome, f"{theirs.seconds:.0f}") if theirs else ()),
            )  # fmt: skip


def _cold_solves(profile: Profile, limits: bool) -> float:
    """Algorithm 2's first iteration is a cold solve of every period, with next to no penalty."""
    one = "--scheme", "jacobi", "--max-iterations", 1
    return solve(HEADLINE, *flags(profile, limits=limits), *one).first_iteration_seconds


@main.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
def references(folder: Path) -> None:
    """FOLDER has references.csv, with costs from Ipopt on the whole horizon, and profiles/."""
    table.header(
        "case", "periods", "ramp", "limits", "cost gap", "ramps, MW", "at 1e-7, MW", "iterations",
        "jacobi",
    )  # fmt: skip
    for row in csv.DictReader((folder / "references.csv").read_text().splitlines()):
        ramp, limits = float(row["ramp_percent_per_minute"]), row["line_limits"] == "on"
        study = [row["case"], "--periods", row["periods"]]
        study += flags(str(folder / "profiles" / row["profile"]), ramp, limits)
        ours, tight = solve(*study), solve(*study, "--tol", 1e-7)
        jacobi = solve(*study, "--scheme", "jacobi", "--max-iterations", 300)
        table.row(
            row["case"], row["periods"], ramp, row["line_limits"],
            f"{ours.summary['objective'] / float(row['cost']) - 1:.0e}",
            *(f"{each.summary['max_ramp_violation_mw']:.0e}" for each in (ours, tight)),
            ours.outcome + ("" if tight.summary["status"] == "converged" else " (not at 1e-7)"),
            jacobi.outcome,
        )  # fmt: skip


@main.command()
@click.option("--only", default="", help="Only the cases with this text in their name.")
@click.pass_obj
def ipopt(profile: Profile, only: str) -> None:
    """Our whole process against Ipopt's solver call alone."""
    table.header(
        "case", "periods", "s", "GiB", "Ipopt s", "no evaluations", "GiB", "ratio", "cost gap"
    )
    for case, periods, limits in (
        ("case118", 168, False),
        ("pglib_opf_case1354_pegase", 24, True),
        ("case1354pegase", 168, False),
    ):
        if only not in case:
            continue
        ours = solve(case, "--periods", periods, *flags(profile, limits=limits))
        chosen = ["--profile", profile] if profile else []
        command = sys.executable, "-m", "benchmarks.horizon", *chosen, "peer", case, periods, limits
        _, gib, output = run(*command)
        peer = json.loads(output)
        table.row(
            case, periods, f"{ours.seconds:.1f}", f"{ours.gib:.2f}", f"{peer['seconds']:.1f}",
            f"{peer['seconds_without_evaluations']:.1f}", f"{gib:.2f}",
            f"{peer['seconds'] / ours.seconds:.0f}",
            f"{ours.summary['objective'] / peer['objective'] - 1:.0e}",
        )  # fmt: skip


@main.command(hidden=True)
@click.argument("case")
@click.argument("periods", type=int)
@click.argument("limits", type=bool)
@click.pass_obj
def peer(profile: Profile, case: str, periods: int, limits: bool) -> None:
    from benchmarks.ipopt import solve_with_ipopt

    problem = problem_of(case, profile, periods, limits)
    print(json.dumps(vars(solve_with_ipopt(problem.network, problem.horizon))))


@main.command()
@click.pass_obj
def cores(profile: Profile) -> None:
    """Two separate runs at once show what the machine's second core is worth."""
    table.header("ranks", "threads", "iterations", "s", "speed-up", "GiB a rank", "imbalance")
    alone = None
    for ranks, threads in ((1, 1), (1, 2), (2, 1)):
        ours = solve(HEADLINE, *flags(profile), "--threads", threads, ranks=ranks)
        alone = alone or ours.seconds
        table.row(
            ranks, threads, ours.outcome, f"{ours.seconds:.1f}", f"{alone / ours.seconds:.2f}",
            f"{ours.gib:.2f}", f"{ours.summary['rank_imbalance'] or 1:.2f}",
        )  # fmt: skip
    with ThreadPoolExecutor(2) as pool:
        pair = [pool.submit(solve, HEADLINE, *flags(profile), "--threads", 1) for _ in range(2)]
    seconds = np.mean([each.result().seconds for each in pair])
    print(f"\ntwo separate runs at once: {seconds:.1f} s, a speed-up of {2 * alone / seconds:.2f}")


@main.command()
def growth() -> None:
    """On the shipped week, which repeats."""
    table.header("case", "periods", "iterations", "s", "GiB")
    rolling = "--set", "horizon.window=168", "--set", "horizon.overlap=24"
    for case, periods, more in (
        *(("case118", periods, ()) for periods in (168, 1680, 8760)),
        *(("case118", periods, rolling) for periods in (1680, 8760)),
        *(("case1354pegase", periods, ()) for periods in (168, 1680)),
    ):
        ours = solve(case, "--periods", periods, *more)
        name = case + ", rolling weeks" * bool(more)
        table.row(name, periods, ours.outcome, f"{ours.seconds:.1f}", f"{ours.gib:.2f}")


@main.command()
@click.pass_obj
def large(profile: Profile) -> None:
    """A day of each, with the time of one period's Newton step for each thousand buses."""
    table.header("case", "iterations", "s", "GiB", "ms a step and 1,000 buses")
    for case in ("case2869pegase", HEADLINE, "case_ACTIVSg10k", "case_ACTIVSg25k"):
        ours = solve(case, "--periods", 24, *flags(profile))
        work = ours.summary["newton_steps"] * len(problem_of(case, None, 1, True).network.buses)
        pace = 1e6 * ours.summary["timings"]["solve"] / max(work, 1)
        table.row(case, ours.outcome, f"{ours.seconds:.1f}", f"{ours.gib:.2f}", f"{pace:.2f}")


@main.command()
@click.pass_obj
def hard(profile: Profile) -> None:
    """Days with many saddle points."""
    table.header("case", "iterations", "s")
    for case in ("pglib_opf_case1803_snem", "pglib_opf_case5658_epigrids", "case13659pegase"):
        ours = solve(case, "--periods", 24, *flags(profile))
        table.row(case, ours.outcome, f"{ours.seconds:.1f}")


@main.command()
@click.pass_obj
def others(profile: Profile) -> None:
    """Start-up, batteries, and the time to a verdict."""
    table.header("run", "iterations", "s")
    helps = [run(sys.executable, "-m", "mpacopf", "--help")[0] for _ in range(5)]
    table.row("--help", "", f"{np.median(helps):.2f}")
    with tempfile.TemporaryDirectory() as folder:
        batteries = _write_batteries(Path(folder, "batteries.csv"))
        for label, *study in (
            ("case9, a day", "case9", "--periods", 24),
            ("case1354pegase", "case1354pegase"),
            ("the same, 20 batteries", "case1354pegase", "--set", f"storage.file={batteries}"),
            ("case9 at 3 times its load", "case9", "--set", "profile.scale=3"),
            ("case118 at ramp 0.01", "case118", "--ramp", 0.01),
            ("case9241pegase", HEADLINE),
            ("case9241pegase at 1.2 times its load", HEADLINE, "--set", "profile.scale=1.2"),
        ):
            ours = solve(*flags(profile), *study)
            table.row(label, ours.outcome, f"{ours.seconds:.1f}")


def _write_batteries(path: Path) -> Path:
    """100 MW and 400 MWh at each of the 20 largest loads; lossless enough to be used."""
    buses = problem_of("case1354pegase", None, 1, True).network.buses
    header = "storage_bus,energy,energy_rating,charge_rating,discharge_rating,thermal_rating,"
    header += "charge_efficiency,discharge_efficiency,qmin,qmax"
    largest = buses.number[np.argsort(-buses.pd)[:20]]
    rows = [f"{bus},200,400,100,100,120,0.995,0.995,-50,50" for bus in largest]
    path.write_text("\n".join([header, *rows]))
    return path


@main.command()
@click.pass_obj
def techniques(profile: Profile) -> None:
    """case1354pegase x 24 without line limits, with one technique off at a time."""
    from mpacopf.decomposition.accelerated.scheme import Techniques
    from mpacopf.decomposition.parallel.communicator import Communicator
    from mpacopf.study.options import Options
    from mpacopf.study.run import run_study

    keys = {"case": "case1354pegase", "horizon.periods": 24, "profile.file": profile}
    keys |= {"network.line_limits": False, "solver.threads": 1, "solver.max_iterations": 500}
    table.header("without", "status", "iterations", "Newton steps", "solve s", "cost")
    for off in ((), ("chains",), ("working_set",), ("second_order",), ("second_order", "anderson")):
        with tempfile.TemporaryDirectory() as folder:
            settings = load_settings(flags=keys | {"output.dir": folder})
            options = Options(techniques=Techniques(**dict.fromkeys(off, False)))
            summary = run_study(Communicator(), settings, options)[0]
        table.row(
            ", ".join(off) or "nothing", summary.status, summary.iterations, summary.newton_steps,
            f"{summary.timings['solve']:.2f}", f"{summary.objective:,.2f}",
        )  # fmt: skip


if __name__ == "__main__":
    main()
