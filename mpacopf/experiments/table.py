"""The paper's table: `jacobi` on three cases at two ramps, with sizes, times and memory."""

import hashlib

from mpacopf.errors import InputError, OutputError
from mpacopf.experiments.figures import draw_residuals
from mpacopf.experiments.plan import PAPER_PERIODS, Plan, Row, read_rows
from mpacopf.experiments.trial import Trial, run_apart, warm_up
from mpacopf.inputs.series.load import profile_path
from mpacopf.inputs.settings.config import load_settings

# From the table of Subramanyam et al., whose times are on 168 processes of Summit.
_PAPER_COLUMNS = ("paper_variables", "paper_constraints", "paper_iterations", "paper_seconds")
_PAPER = {
    ("case118", "0.33"): (66_810, 48_666, 24, 5.2),
    ("case118", "0.50"): (66_810, 48_666, 13, 3.9),
    ("case1354pegase", "0.33"): (1_181_779, 696_259, 60, 137.3),
    ("case1354pegase", "0.50"): (1_181_779, 696_259, 53, 119.7),
    ("case9241pegase", "0.33"): (3_235_756, 3_148_396, 67, 4755.5),
    ("case9241pegase", "0.50"): (3_235_756, 3_148_396, 59, 3511.9),
}
_TABLE, _CURVES = "table.csv", "table-iterations.csv"
_TOL = 1e-3  # as in the paper's configurations

Key = tuple[str, str]


def run(plan: Plan) -> None:
    """Writes after each row, and keeps the converged rows that the folder already has."""
    study = {"periods": str(plan.periods), "profile": _fingerprint(plan.profile)}
    rows, curves = _finished(plan, study)
    cases = plan.cases or [case for case, _ in _PAPER][: 1 if plan.quick else None]
    wanted = [key for key in _PAPER if key[0] in cases and key not in rows]
    plan.say(f"{len(rows)} rows already finished, {len(wanted)} to run")
    if wanted:
        warm_up()
    for key in wanted:
        trial = run_apart(plan, {"case": key[0], "ramp.percent_per_minute": key[1]})
        plan.say(f"{key[0]}, ramp {key[1]}: {trial}")
        names = {"case": key[0], "ramp": key[1]}
        rows[key] = names | study | _measured(trial) | _published(plan, key)
        curves[key] = [names | row for row in trial.history]
        plan.write(_CURVES, [row for key in _PAPER for row in curves.get(key, ())])
        plan.write(_TABLE, [rows[key] for key in _PAPER if key in rows])
    runs = {f"{key[0]}, ramp {key[1]}": curves[key] for key in _PAPER if key in curves}
    draw_residuals(plan.out / "table.png", f"jacobi, {plan.periods} periods", runs, _TOL)


def _fingerprint(profile: str | None) -> str:
    path = profile_path(load_settings(flags={"profile.file": profile}))
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if profile else "shipped"
    except OSError as error:
        raise InputError(f"cannot read the profile: {error.strerror}", profile) from error


def _finished(plan: Plan, study: Row) -> tuple[dict[Key, Row], dict[Key, list[Row]]]:
    earlier, points = read_rows(plan.out / _TABLE), read_rows(plan.out / _CURVES)
    if any(row.get(name) != value for row in earlier for name, value in study.items()):
        raise OutputError(
            f"{plan.out / _TABLE} is for another profile or horizon. Choose another --out."
        )
    rows = {_key(row): row for row in earlier if row.get("status") == "converged"}
    return rows, {key: [point for point in points if _key(point) == key] for key in rows}


def _key(row: Row) -> Key:
    return row.get("case", ""), row.get("ramp", "")


def _measured(trial: Trial) -> Row:
    """Sizes are those of the paper's formulation: pg, qg, vm, va and a slack for each ramp."""
    periods = trial.summary.periods
    ramps = trial.generators * (periods - 1)
    return {
        "variables": 2 * (trial.generators + trial.buses) * periods + ramps,
        "constraints": 2 * trial.buses * periods + ramps,
        **trial.outcome(),
        "seconds": round(trial.seconds, 2),
        "total_seconds": round(trial.summary.seconds, 2),
        "threads": trial.summary.threads,
        "peak_mib": trial.peak_mib,
    }


def _published(plan: Plan, key: Key) -> Row:
    if plan.periods != PAPER_PERIODS:
        return dict.fromkeys(_PAPER_COLUMNS)
    return dict(zip(_PAPER_COLUMNS, _PAPER[key], strict=True))
