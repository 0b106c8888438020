"""summary.json, and the closing words of a solve."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, make_dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpacopf.errors import InputError
from mpacopf.inputs.validation import counted
from mpacopf.results.catalogue import DEVICES
from mpacopf.results.spec import Device

SUMMARY = "summary.json"
FORMAT_VERSION = 1  # of the whole folder; raised only when an older reader would misread it
EXIT_CODES = {
    "converged": 0,
    "iteration_limit": 3,
    "time_limit": 3,
    "failed": 3,
    "infeasible": 4,
    "interrupted": 5,
}


@dataclass(frozen=True, kw_only=True)
class _RunSummary:
    """The keys of the summary that belong to no device."""

    format_version: int = FORMAT_VERSION
    status: str
    message: str = ""
    objective: float | None = None
    added_cost: float | None = None
    uncoupled_objective: float | None = None
    ramping_cost: float | None = None
    iterations: int = 0
    newton_steps: int = 0
    primal_residual: float | None = None
    dual_residual: float | None = None
    max_ramp_violation_mw: float | None = None
    max_balance_violation_mw: float | None = None
    case: str = ""
    periods: int = 0
    step_minutes: float = 60.0
    load_scale: float | None = None
    scheme: str = ""
    backend: str = ""
    tol: float | None = None
    seconds: float = 0.0
    ranks: int = 1
    threads: int = 1
    rank_imbalance: float | None = None
    timings: Mapping[str, float | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    versions: Mapping[str, str | None] = field(default_factory=dict)
    input_hashes: dict[str, str] = field(default_factory=dict)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.status]

    def to_json(self) -> str:
        return strict_json(asdict(self))


if TYPE_CHECKING:

    class Summary(_RunSummary):
        def __init__(self, **figures: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...

else:
    Summary = make_dataclass(
        "Summary",
        [(t.name, t.kind | None, t.kind()) for device in DEVICES for t in device.totals]
        + [(f.name, f.kind | None, None) for device in DEVICES for f in device.figures],
        bases=(_RunSummary,),
        frozen=True,
        kw_only=True,
    )
    Summary.__module__ = __name__  # for pickle
    Summary.__doc__ = "What a run found: the keys of summary.json, with None for its null."


def strict_json(value: object) -> str:
    """JSON that any parser reads: NaN and infinity become null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value  # a numpy scalar
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_summary(folder: str | PathLike[str]) -> Summary:
    path = Path(folder) / SUMMARY
    if not path.parent.is_dir():
        raise InputError("no such folder. Give the folder that `mpacopf solve` wrote.", folder)
    if not path.is_file():
        raise InputError(
            f"holds no result: it has no {SUMMARY}. A run writes that file last, so this one may "
            "still be running or have been killed; `mpacopf solve --resume` continues it.",
            folder,
        )
    try:
        stored = json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error.msg}.", path, error.lineno) from error
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot be read: {error}.", path) from error
    return _summary_from(stored, path)


def _summary_from(stored: object, path: Path) -> Summary:
    if not isinstance(stored, dict) or not isinstance(stored.get("format_version"), int):
        raise InputError("is not an mpacopf summary: it has no format_version.", path)
    if stored["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"has format version {stored['format_version']}, and this mpacopf reads up to "
            f"{FORMAT_VERSION}. Upgrade mpacopf.",
            path,
        )
    if str(stored.get("status")) not in EXIT_CODES:
        raise InputError(f"has the unknown status {stored.get('status')!r}.", path)
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(Summary).validate_python(stored)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(f"{error['loc'][0]}: {error['msg'].lower()}.", path) from failure


def describe(summary: Summary, folder: str | PathLike[str] | None) -> str:
    """A few lines: the verdict, the key figures, anything not to be missed, and the files."""
    lines = [verdict(summary)]
    if summary.status != "converged":
        lines += [f"  {line}" for line in summary.message.splitlines()]
    figures = key_figures(summary) | ({} if folder is None else {"files": str(folder)})
    lines += [f"  {label:<17}{text}" for label, text in figures.items()]
    lines += [f"warning: {warning}" for warning in cautions(summary)]
    return "\n".join(lines)


def verdict(summary: Summary) -> str:
    return (
        f"{summary.status}: {summary.case}, {counted(summary.periods, 'period')} of "
        f"{summary.step_minutes:g} min, {counted(summary.iterations, 'iteration')}"
        + ("; limits are broken" if summary.violations else "")
    )


def key_figures(summary: Summary) -> dict[str, str]:
    figures = {}
    if _known(summary.objective):
        label = "" if summary.status == "converged" else " (the last iterate, not a solution)"
        figures["cost"] = f"{summary.objective:,.2f}{label}"
        figures.update(_coupling_figures(summary))
    violations = (
        ("balance", summary.max_balance_violation_mw),
        ("ramp", summary.max_ramp_violation_mw),
    )
    if worst := [f"{kind} {size:.2g} MW" for kind, size in violations if size is not None]:
        figures["worst violation"] = ", ".join(worst)
    for device in DEVICES:
        for figure in device.summary_keys:
            figures |= figure.shown(summary) if figure.shown else {}
    workers = f"{counted(summary.ranks, 'rank')} of {counted(summary.threads, 'thread')}"
    figures["time"] = f"{summary.seconds:.1f} s on {workers}"
    return figures


def _coupling_figures(summary: Summary) -> dict[str, str]:
    binding = counted(summary.binding_ramps, "binding ramp limit")
    if summary.ramping_cost is None or not _known(summary.ramping_cost):
        return {"ramps": binding}
    cost = round(summary.ramping_cost, 2) + 0.0
    share = f" ({100 * cost / abs(summary.objective):.2g} %)" if cost and summary.objective else ""
    return {"ramping cost": f"{cost:,.2f}{share}, {binding}"}


def cautions(summary: Summary) -> list[str]:
    """What makes even a converged result differ from the study that was asked for."""
    found = [warning for device in DEVICES for warning in warnings_of(device, summary)]
    if summary.load_scale is not None and summary.load_scale != 1:
        found.append(f"the load was scaled by {summary.load_scale:.4g}")
    return found


def warnings_of(device: Device, summary: Summary) -> list[str]:
    stated = ((figure.warning, getattr(summary, figure.name)) for figure in device.summary_keys)
    return [warning(value) for warning, value in stated if warning and _plain(value)]


def _known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
