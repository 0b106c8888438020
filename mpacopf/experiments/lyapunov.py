"""The role of the proximal term: Algorithm 1 with fixed parameters and three values of tau_x."""

from itertools import pairwise

from mpacopf.experiments.figures import COLOURS, panels
from mpacopf.experiments.plan import Plan, Row, column
from mpacopf.experiments.trial import Trial, run_here

_FIXED = {
    "solver.adaptive": False,
    "solver.theta": 1e6,
    "solver.rho0": 1.0,
    "solver.tol": 1e-12,  # so that no run stops early
}
_ROUNDING = 1e-9  # a smaller relative rise is the block solver's own error


def run(plan: Plan) -> None:
    trials: dict[int, Trial] = {}
    for tau_x in (0, 1, 2):
        keys = {"solver.tau_x": tau_x, "solver.max_iterations": 20 if plan.quick else 100}
        trials[tau_x] = run_here(plan, _FIXED | keys)
        plan.say(f"tau_x {tau_x}: {trials[tau_x]}")
    plan.write("lyapunov.csv", [_outcome(tau_x, trial) for tau_x, trial in trials.items()])
    plan.write("lyapunov-iterations.csv", [row for t in trials.values() for row in t.history])
    _draw(plan, trials)


def _outcome(tau_x: int, trial: Trial) -> Row:
    phi = column(trial.history, "lyapunov")
    rises = sum(after - before > _ROUNDING * abs(before) for before, after in pairwise(phi))
    ends = {"first_lyapunov": phi[0], "last_lyapunov": phi[-1]}
    return {"tau_x": tau_x, **trial.outcome(), **ends, "rises": rises}


def _draw(plan: Plan, trials: dict[int, Trial]) -> None:
    least = min(min(column(trial.history, "lyapunov")) for trial in trials.values())
    title = rf"case118, {plan.periods} periods, $\theta=10^6$, $\rho=1$"
    with panels(plan.out / "lyapunov.png", title, 2) as (left, right):
        for (tau_x, trial), colour in zip(trials.items(), COLOURS, strict=False):
            steps, phi = column(trial.history, "iteration"), column(trial.history, "lyapunov")
            above = [(value - least) / abs(least) for value in phi]
            left.plot(steps, above, color=colour, label=rf"$\tau_x={tau_x}$")
            right.plot(steps, column(trial.history, "primal_residual"), color=colour)
        left.set_ylabel(r"Lyapunov function $(\Phi^k-\Phi_{\min})\,/\,\Phi_{\min}$")
        right.set_ylabel(r"primal residual $\|Ax-b\|_\infty$ (per unit)")
        for axes in (left, right):
            axes.set_yscale("log", nonpositive="mask")
            axes.set_xlabel("iteration")
            axes.locator_params(axis="x", integer=True)
