"""Whole runs beside those of release 1.0.0, on the New England week with default settings.

python -m benchmarks.release [--repeats N] week | paper | networks | small

It takes the release from this checkout's git history, and runs it in the same environment.
"""

import io
import os
import statistics
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import click

from benchmarks import table
from benchmarks.process import Timed, solve

RELEASE = "10efef4"
ROOT = Path(__file__).parents[1]
NETWORKS = (
    ("pglib_opf_case2000_goc", 48),
    ("pglib_opf_case2383wp_k", 96),
    ("pglib_opf_case2869_pegase", 48),
    ("case2869pegase", 96),
    ("pglib_opf_case4020_goc", 48),
)


class Pair(NamedTuple):
    release: Path
    repeats: int

    def compare(self, label: str, *arguments: object, ranks: int = 1, cold: bool = False) -> float:
        """Prints a row, and returns how many times faster we are. The two take turns."""
        rounds = [
            [_solve_in(tree, arguments, ranks, cold) for tree in (self.release, ROOT)]
            for _ in range(self.repeats)
        ]
        old, new = (sorted(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
        old, new = old[len(old) // 2], new[len(new) // 2]
        costs = old.summary["objective"], new.summary["objective"]
        table.row(
            label, old.outcome, f"{old.seconds:.2f}", f"{old.gib:.2f}", new.outcome,
            f"{new.seconds:.2f}", f"{new.gib:.2f}", f"{old.seconds / new.seconds:.2f}",
            f"{costs[1] / costs[0] - 1:.0e}" if all(costs) else "",
        )  # fmt: skip
        return old.seconds / new.seconds


def _solve_in(tree: Path, arguments: tuple, ranks: int = 1, cold: bool = False) -> Timed:
    profile = ROOT / "profiles" / "new-england.csv"
    with tempfile.TemporaryDirectory() as cache:
        variables = {"PYTHONPATH": str(tree), "PYTHONSAFEPATH": "1"}
        with mock.patch.dict(os.environ, variables | ({"MPACOPF_CACHE": cache} if cold else {})):
            return solve(*arguments, "--profile", profile, ranks=ranks)


@click.group(chain=True)
@click.option("--repeats", default=1, help="The median run counts.")
@click.pass_context
def main(context: click.Context, repeats: int) -> None:
    release = Path(context.with_resource(tempfile.TemporaryDirectory()))
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
    for tree in (release, ROOT):  # fills the compile caches
        _solve_in(tree, ("case30", "--periods", 12, "--ramp", 0.15))
    context.obj = Pair(release, repeats)
    table.header(
        "run", "1.0.0: iterations", "s", "GiB", "now: iterations", "s", "GiB", "times faster",
        "cost gap",
    )  # fmt: skip


@main.command()
@click.pass_obj
def week(pair: Pair) -> None:
    """The main job, on all cores."""
    pair.compare("case9241pegase, 168 periods", "case9241pegase", "--periods", 168)


@main.command()
@click.option("--max-iterations", default=1000)
@click.pass_obj
def paper(pair: Pair, max_iterations: int) -> None:
    """The paper's scheme on two ranks."""
    flags = "case9241pegase", "--config", "paper", "--max-iterations", max_iterations
    pair.compare("case9241pegase with `--config paper`, 2 ranks", *flags, ranks=2)


@main.command()
@click.pass_obj
def networks(pair: Pair) -> None:
    ratios = [pair.compare(f"{case}, {n} periods", case, "--periods", n) for case, n in NETWORKS]
    table.row("their geometric mean", *[""] * 6, f"{statistics.geometric_mean(ratios):.2f}", "")


@main.command()
@click.pass_obj
def small(pair: Pair) -> None:
    """Start-up."""
    day = "case9", "--periods", 24
    pair._replace(repeats=5 * pair.repeats).compare("case9, 24 periods", *day)
    pair.compare("the same with an empty compile cache", *day, cold=True)


if __name__ == "__main__":
    main()
