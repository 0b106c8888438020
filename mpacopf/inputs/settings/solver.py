"""The settings of the solver."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key
from mpacopf.tuning import ABOVE, AT_LEAST, Tuning


def _tuning(name: str, meaning: str, unit: str = "") -> Any:
    """A key with the default and the range of a field of `Tuning`."""
    return key(getattr(Tuning, name), meaning, unit, gt=ABOVE.get(name), ge=AT_LEAST.get(name))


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
    adaptive: bool = _tuning(
        "adaptive", "Tune the parameters (Algorithm 2) or hold them (Algorithm 1)."
    )
    rho0: Number = _tuning("rho0", "Initial penalty rho on the coupling.")
    theta: Number | None = _tuning("theta", "Initial penalty on the slack z. Null: 1 / tol^2.")
    tau_x: Number | None = _tuning("tau_x", "Initial proximal weight on x. Null: kappa_x rho.")
    kappa_x: Number = _tuning("kappa_x", "tau_x over rho.")
    kappa_x_max: Number | None = _tuning(
        "kappa_x_max", "tau_x grows to at most this times rho. Null: twice the periods, less 1."
    )
    kappa_z: Number = _tuning("kappa_z", "tau_z over rho.")
    omega: Number = _tuning("omega", "rho grows to at most omega theta.")
    zeta: Number = _tuning("zeta", "The relative rise of the Lyapunov function that raises tau_x.")
    nu_x: Number = _tuning("nu_x", "Factor by which tau_x grows.")
    nu_rho: Number = _tuning("nu_rho", "Factor by which rho grows or shrinks.")
    nu_theta: Number = _tuning("nu_theta", "Factor by which theta grows.")
    chi: Number = _tuning("chi", "The ratio between the two residuals that changes rho.")
    psi_max: Count = _tuning(
        "psi_max", "How often rho may shrink. Never, in `linearized`.", "times"
    )
    objective_scale: Annotated[Number, Field(gt=0)] | Literal["auto"] = key(
        1e-3, "Multiplies the cost inside the scheme. `auto` derives it from the case's prices."
    )

    @property
    def has_papers_tuning(self) -> bool:
        return self.scheme == "jacobi" and self.kappa_x_max is None
