"""The residuals of the four schemes on case118, at a tight tolerance."""

from mpacopf.experiments.figures import draw_residuals
from mpacopf.experiments.plan import Plan
from mpacopf.experiments.trial import Trial, run_here

_SCHEMES = ("jacobi", "two-level-admm", "accelerated", "linearized")
_TOL = 1e-8


def run(plan: Plan) -> None:
    trials: dict[str, Trial] = {}
    for scheme in _SCHEMES:
        keys = {"solver.scheme": scheme, "solver.max_iterations": 30 if plan.quick else 100}
        trials[scheme] = run_here(plan, keys | {"solver.tol": _TOL})
        plan.say(f"{scheme}: {trials[scheme]}")
    plan.write(
        "comparison.csv",
        [
            {"scheme": scheme, **trial.outcome(), "newton_steps": trial.summary.newton_steps}
            for scheme, trial in trials.items()
        ],
    )
    runs = {scheme: trial.history for scheme, trial in trials.items()}
    plan.write(
        "comparison-iterations.csv",
        [{"scheme": scheme, **row} for scheme, rows in runs.items() for row in rows],
    )
    title = f"case118, {plan.periods} periods, ramp 0.33 % a minute"
    draw_residuals(plan.out / "comparison.png", title, runs, _TOL)
