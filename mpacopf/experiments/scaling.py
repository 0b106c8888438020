"""Time against ranks on case118: measured up to the cores at hand, and projected beyond them."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import MpacopfError
from mpacopf.experiments.figures import COLOURS, panels
from mpacopf.experiments.plan import Plan, Row, column
from mpacopf.experiments.trial import Trial, run_apart, run_here
from mpacopf.launch import usable_cores

_ONE_THREAD = {"solver.threads": 1}
_REPEATS = 5  # the fastest counts, since a run of one second is at the mercy of other work


def run(plan: Plan) -> None:
    alone, seconds = min((_record(plan) for _ in _repeats(plan)), key=lambda run: run[0].seconds)
    plan.say(f"1 rank: {alone}")
    serial = alone.seconds - seconds.sum()
    measured = [_row("measured", 1, alone.seconds), *_measure(plan)]
    counts = {plan.periods, 2 * plan.periods, *_doubling(plan.periods)}
    replayed = {ranks: replay(seconds, ranks) for ranks in sorted(counts)}
    projected = [
        _row("projected", ranks, serial + blocks) | {"block_seconds": blocks}
        for ranks, blocks in replayed.items()
    ]
    plan.write("scaling.csv", measured + projected)
    plan.write(
        "scaling-blocks.csv",
        [
            {"iteration": k + 1, "period": t + 1, "seconds": value}
            for (k, t), value in np.ndenumerate(seconds)
        ],
    )
    _draw(plan, measured, projected)


def _repeats(plan: Plan) -> range:
    return range(1 if plan.quick else _REPEATS)


def _record(plan: Plan) -> tuple[Trial, Floats]:
    """A run on one rank, with each block's seconds in each iteration."""
    recorded: list[Floats] = []
    return _converged(run_here(plan, _ONE_THREAD, recorded.append)), np.array(recorded)


def replay(seconds: Floats, ranks: int) -> float:
    """Each iteration, a row of `seconds`, lasts as long as the rank with the most work in it."""
    periods = seconds.shape[1]
    owner = np.arange(periods) * ranks // periods
    return float(sum(np.bincount(owner, row).max() for row in seconds))


def _doubling(limit: int) -> list[int]:
    return [2**power for power in range(limit.bit_length())]


def _measure(plan: Plan) -> list[Row]:
    """The environment's own mpiexec comes first, because it matches its mpi4py."""
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    mpiexec = shutil.which("mpiexec", path=places)
    if mpiexec is None:
        plan.say("no mpiexec, so only 1 rank is measured; the `mpi` extra installs one")
        return []
    most, rows = min(usable_cores(), 2 if plan.quick else plan.periods), []
    for ranks in sorted({most, *_doubling(most)} - {1}):
        launcher = [mpiexec, "-n", str(ranks)]
        trials = (_converged(run_apart(plan, _ONE_THREAD, launcher)) for _ in _repeats(plan))
        trial = min(trials, key=lambda each: each.seconds)
        plan.say(f"{trial.summary.ranks} ranks: {trial}")
        rows.append(_row("measured", trial.summary.ranks, trial.seconds))
    return rows


def _converged(trial: Trial) -> Trial:
    if trial.summary.exit_code:
        raise MpacopfError(f"there is no time to report: {trial}. {trial.summary.message}")
    return trial


def _row(kind: str, ranks: int, seconds: float) -> Row:
    return {"kind": kind, "ranks": ranks, "seconds": seconds}


def _draw(plan: Plan, measured: list[Row], projected: list[Row]) -> None:
    ranks, alone = column(projected, "ranks"), measured[0]["seconds"]
    title = f"jacobi on case118, {plan.periods} periods, ramp 0.33 % a minute"
    with panels(plan.out / "scaling.png", title) as (axes,):
        points = column(measured, "ranks"), column(measured, "seconds")
        axes.loglog(*points, "o", color=COLOURS[0], label="measured", zorder=3)
        labels = {"seconds": "projected", "block_seconds": "projected, blocks alone"}
        for (name, label), colour in zip(labels.items(), COLOURS[1:], strict=False):
            axes.loglog(ranks, column(projected, name), "--", color=colour, label=label)
        axes.loglog(ranks, [alone / n for n in ranks], ":", color="grey", label="linear")
        axes.set(xlabel="MPI ranks, one thread each", ylabel="time of the iterations (s)")
        axes.set_xticks(ranks, [f"{n:g}" for n in ranks], fontsize=9)
        axes.set_xticks([], minor=True)
