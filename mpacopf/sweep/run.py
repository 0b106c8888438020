"""The runs of a sweep, one after another, each on all ranks."""

import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from mpacopf.atomic import replace_file
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.errors import MpacopfError
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.summary import EXIT_CODES
from mpacopf.study.options import Options
from mpacopf.study.run import run_study
from mpacopf.sweep.plan import Plan, Point
from mpacopf.sweep.table import ERROR, write_table

_DEFECT, _INTERRUPTED = 1, EXIT_CODES["interrupted"]
_TABLE_SECONDS = 30.0


def run_sweep(
    comm: Communicator,
    plan: Plan,
    points: list[Point],
    out: Path,
    options: Options,
    say: Callable[[str], None],
) -> int:
    """Collective. Returns the exit code. Every run's settings are checked before the first."""
    all_settings = comm.on_root(lambda: [plan.settings(p, out / p.name) for p in points])
    tabulate = partial(comm.on_root, partial(write_table, plan, out))
    tabulate()
    codes, tabulated = set(), time.monotonic()
    for point, settings in zip(points, all_settings, strict=True):
        signalled, due = comm.max(
            options.signalled(), time.monotonic() - tabulated > _TABLE_SECONDS
        )
        if signalled:
            codes.add(_INTERRUPTED)
            break
        if due:
            tabulate()
            tabulated = time.monotonic()
        code, verdict = _run(comm, settings, out / point.name, options)
        codes.add(code)
        say(f"{point.index}/{len(plan.points)} {point}: {verdict}")
    tabulate()
    worst = (code for code in (_INTERRUPTED, _DEFECT) if code in codes)
    return next(worst, EXIT_CODES["failed"] if any(codes) else 0)


def _run(comm: Communicator, settings: Settings, folder: Path, options: Options) -> tuple[int, str]:
    """Resuming a finished run only checks that its inputs are the same."""
    try:
        summary, _ = run_study(comm, settings, options)
    except MpacopfError as error:
        code, problem = error.exit_code, str(error)
    except Exception:
        code, problem = _DEFECT, traceback.format_exc()
    else:
        comm.on_root(lambda: _record(folder, None))
        cost = f", cost {summary.objective:,.2f}" if summary.exit_code == 0 else ""
        return summary.exit_code, summary.status + cost
    comm.on_root(lambda: _record(folder, problem))
    return code, f"error: {problem}"


def _record(folder: Path, problem: str | None) -> None:
    with suppress(OSError):  # the folder may be the problem, and that has been said
        if problem is None:
            (folder / ERROR).unlink(missing_ok=True)
        else:
            folder.mkdir(exist_ok=True)
            replace_file(folder / ERROR, problem + "\n")
