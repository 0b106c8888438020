"""The commands as functions."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpacopf.acopf import Extension

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from mpacopf.results.result import Result
    from mpacopf.results.verification.verdict import Verdict

_KEYS = {
    "case": "case",
    "periods": "horizon.periods",
    "step_minutes": "horizon.step_minutes",
    "profile": "profile.file",
    "ramp": "ramp.percent_per_minute",
    "line_limits": "network.line_limits",
    "controls": "controls.enabled",
    "commit": "commitment.enabled",
    "soft_limits": "soft_limits.enabled",
    "secure": "security.contingencies",
    "scheme": "solver.scheme",
    "backend": "solver.backend",
    "tol": "solver.tol",
    "max_iterations": "solver.max_iterations",
    "time_limit": "solver.time_limit",
    "threads": "solver.threads",
    "warm_start": "solver.warm_start",
    "out": "output.dir",
}


def keyed(flags: Mapping[str, object]) -> dict[str, object]:
    """The flags that were given, under their YAML keys."""
    return {_KEYS[name]: value for name, value in flags.items() if value is not None}


def solve(
    case: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    periods: int | None = None,
    step_minutes: float | None = None,
    profile: "str | PathLike[str] | DataFrame | Series | Sequence[float] | None" = None,
    ramp: float | None = None,
    line_limits: bool | None = None,
    controls: bool | None = None,
    commit: bool | None = None,
    soft_limits: bool | None = None,
    secure: "str | PathLike[str] | DataFrame | None" = None,
    scheme: str | None = None,
    backend: str | None = None,
    tol: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    warm_start: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    config: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    extend: Extension | None = None,
    overwrite: bool = False,
    resume: bool = False,
    quiet: bool = True,
    check: bool = True,
) -> "Result":
    """Solve a case over a load profile, write a result folder, and return its tables.

    The arguments are the flags of `mpacopf solve`. Under an MPI launcher, call it on every rank.

    Args:
        case: a file, a case's name, a dict as PYPOWER has it, or a pandapower network.
        profile: a file, a DataFrame or Series, or a list of numbers.
        secure: the outages to survive: "branches", "generators", "all", a file or a DataFrame.
        settings: any other keys, as {"profile.scale": 0.9}. They rank below the arguments. A key
            that takes a table's file also takes a DataFrame.
        extend: called as extend(model, period) on each period's Pyomo model, to add constraints
            or costs. It needs backend="pyomo" or scheme="monolithic".
        check: raise unless the run converged. With False, look at `Result.status` yourself.

    Raises:
        InputError: for a bad setting or file.
        OutputError: if the folder is taken or cannot be written.
        InfeasibleError, NotConvergedError: with `check`. Their `result` is what was written.
    """
    flags = keyed({name: value for name, value in locals().items() if name in _KEYS})
    from mpacopf.errors import InfeasibleError, NotConvergedError, in_python_terms
    from mpacopf.inputs.objects import ObjectFiles
    from mpacopf.inputs.settings.config import load_settings
    from mpacopf.launch import connect
    from mpacopf.results.result import load_result
    from mpacopf.results.summary import describe
    from mpacopf.study.options import Options
    from mpacopf.study.run import run_study

    with in_python_terms(), ObjectFiles() as files:
        comm, flags = connect(), {**(settings or {}), **flags}
        source = None if config is None else fspath(config)
        chosen = comm.on_root(lambda: load_settings(source, (), files.flags(flags)))
        summary, folder = run_study(comm, chosen, Options(overwrite, resume, quiet, extend))
        result = load_result(folder)
        if check and summary.exit_code:
            failure = InfeasibleError if summary.status == "infeasible" else NotConvergedError
            raise failure(describe(summary, folder), result)
        return result


def verify(
    folder: str | PathLike[str],
    *,
    against: str | PathLike[str] | None = None,
    tolerances: Mapping[str, float] | None = None,
    case: str | PathLike[str] | None = None,
    profile: str | PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
) -> "Verdict":
    """Check a result against its inputs, as `mpacopf verify` does, and return the verdict.

    A result that does not hold raises nothing. Its verdict is false, and lists the failures.

    Args:
        folder: a result folder, or a Result.
        against: another result, to compare with.
        tolerances: for that comparison, by column, as {"pg_mw": 1}.
        case: where the case is now, if it moved.
        profile: where the profile is now, if it moved.
        settings: where other inputs are now, as {"storage.file": path}.

    Raises:
        InputError: if the result or one of its inputs cannot be read.
    """
    from mpacopf.errors import InputError, in_python_terms
    from mpacopf.inputs.objects import ObjectFiles
    from mpacopf.inputs.settings.keys import names_a_file
    from mpacopf.results.verification.verdict import verify_result
    from mpacopf.security.api import power_flows

    if tolerances and against is None:
        raise InputError("`tolerances` apply to `against`; give both.")
    other = None if against is None else Path(against)
    with in_python_terms(), ObjectFiles() as files:
        moved = files.flags({**(settings or {}), **keyed({"case": case, "profile": profile})})
        for key in moved:
            if not names_a_file(key):
                raise InputError(f"{key}: here, only a key that names a file can be set.")
        return verify_result(Path(folder), other, tolerances, (), moved, power_flows)
