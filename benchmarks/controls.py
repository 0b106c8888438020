"""What --controls and --soft-limits cost in time, and that soft limits change no feasible answer.

python -m benchmarks.controls speed [CASE] [--periods N] [--repeats N]
python -m benchmarks.controls feasible [--studies N]
"""

import resource
import sys
import tempfile
from pathlib import Path

import click

import mpacopf
from benchmarks import process, table
from benchmarks.random_studies import write_study

# A stated price has the elastic problem solved at once.
_STATED = {"soft_limits.p_balance": 1e6}
_RUNS = {
    "plain": (),
    "`--controls`": ("--controls",),
    "`--soft-limits`": ("--soft-limits",),
    "`--soft-limits` with a stated price": ("--soft-limits", "--set", "soft_limits.p_balance=1000"),
}
_SAME_COST = 1e-5


@click.group()
def main() -> None:
    pass


@main.command()
@click.argument("case", default="case1354pegase")
@click.option("--periods", default=168)
@click.option("--repeats", default=3, help="The fastest run counts.")
def speed(case: str, periods: int, repeats: int) -> None:
    """The whole command on one thread, beside the plain run."""
    study = case, "--profile", "new-england", "--periods", periods, "--threads", 1
    process.solve(case, "--periods", 1, "--controls")  # compiles
    table.header("run", "iterations", "cost", "s", "over plain", "CPU s", "over plain")
    plain = None
    for name, flags in _RUNS.items():
        used = _cpu_seconds()
        runs = [process.solve(*study, *flags) for _ in range(repeats)]
        best = min(runs, key=lambda run: run.seconds)
        times = best.seconds, (_cpu_seconds() - used) / repeats
        plain = plain or times
        cells = (c for t, p in zip(times, plain, strict=True) for c in (f"{t:.1f}", f"{t / p:.2f}"))
        table.row(name, best.outcome, f"{best.summary['objective']:,.2f}", *cells)


@main.command()
@click.option("--studies", default=200)
def feasible(studies: int) -> None:
    """Random studies with and without soft limits. Exits with 1 if the defaults change one."""
    changes: dict[str, list[tuple[float, int]]] = {"default": [], "stated": []}
    for seed in range(studies):
        with tempfile.TemporaryDirectory() as name:
            study = {"config": write_study(seed, Path(name)), "check": False}
            plain = mpacopf.solve(**study, out=Path(name, "plain"))
            for prices, found in changes.items() if plain.status == "converged" else ():
                settings = _STATED if prices == "stated" else {}
                out = Path(name, prices)
                soft = mpacopf.solve(**study, soft_limits=True, settings=settings, out=out)
                is_clean = soft.status == "converged" and not soft.summary.violations
                found.append((abs(soft.objective / plain.objective - 1) if is_clean else 1.0, seed))
    table.header("prices", "feasible studies", "seeds that differ", "largest change in the others")
    for prices, found in changes.items():
        differing = [seed for change, seed in found if change > _SAME_COST]
        largest = max(change for change, _ in found if change <= _SAME_COST)
        table.row(prices, len(found), ", ".join(map(str, differing)) or "none", f"{largest:.0e}")
    sys.exit(any(change > _SAME_COST for change, _ in changes["default"]))


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
