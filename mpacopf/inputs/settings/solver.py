"""The settings of the solver."""

from typing import Literal

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key


class SolverSettings(Section):
    scheme: Literal["accelerated", "jacobi", "two-level-admm", "linearized", "monolithic"] = key(
        "accelerated", "How the periods are coordinated."
    )
    backend: Literal["native", "pyomo"] = key("native", "What solves one period.")
    tol: Number = key(1e-4, "Tolerance on the coupling.", "per unit", ge=1e-12, lt=1)
    max_iterations: Count = key(1000, "Stop after this many.", "iterations", ge=1, le=10**9)
    time_limit: Number | None = key(None, "Stop after this long. Null: never.", "seconds", gt=0)
    threads: Count | None = key(
        None,
        "Periods solved side by side in a rank. Null: the usable cores, or 1 under a launcher.",
        "threads",
        ge=1,
        le=4096,
    )
    warm_start: str | None = path_key("A result folder to start from.")
    adaptive: bool = key(True, "Tune the parameters (Algorithm 2) or hold them (Algorithm 1).")
    rho0: Number = key(1e-5, "Initial penalty rho on the coupling.", gt=0)
    theta: Number | None = key(None, "Initial penalty on the slack z. Null: 1 / tol^2.", gt=0)
    tau_x: Number | None = key(None, "Initial proximal weight on x. Null: kappa_x rho.", ge=0)
    kappa_x: Number = key(2.5, "tau_x over rho.", gt=0)
    kappa_z: Number = key(1 / 32, "tau_z over rho.", gt=0)
    omega: Number = key(32.0, "rho grows to at most omega theta.", gt=0)
    zeta: Number = key(1e-4, "The relative rise of the Lyapunov function that raises tau_x.", gt=0)
    nu_x: Number = key(2.0, "Factor by which tau_x grows.", gt=1)
    nu_rho: Number = key(2.0, "Factor by which rho grows or shrinks.", gt=1)
    nu_theta: Number = key(10.0, "Factor by which theta grows.", gt=1)
    chi: Number = key(10.0, "The ratio between the two residuals that changes rho.", gt=1)
    psi_max: Count = key(100, "How often rho may shrink. Never, in `linearized`.", "times", ge=0)
    objective_scale: Number = key(1e-3, "Multiplies the cost inside the scheme.", gt=0)
