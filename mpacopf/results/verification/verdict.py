"""All that `verify` does with a folder, and its findings as data and as text."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from mpacopf.inputs.validation import counted
from mpacopf.results.io.origin import read_origin
from mpacopf.results.summary import read_summary
from mpacopf.results.verification.compare import Comparison, compare
from mpacopf.results.verification.outages import PowerFlowsOf
from mpacopf.results.verification.verify import NOT_COVERED, Verification, verify


@dataclass(frozen=True)
class Verdict:
    """Whether a result holds. It is true in a condition when it does.

    Attributes:
        status: the run's own. A run that did not converge is no solution even if its point holds.
        failures: a sentence for each check that failed.
        objective: the cost, recomputed from the tables.
        findings: what `mpacopf verify --json` prints.
        text: what `mpacopf verify` prints.
    """

    status: str
    failures: list[str]
    objective: float
    findings: dict[str, object] = field(repr=False)
    text: str = field(repr=False)

    @property
    def holds(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return self.text


def verify_result(
    folder: Path,
    against: Path | None = None,
    tolerances: Mapping[str, float] | None = None,
    assignments: Sequence[str] = (),
    flags: Mapping[str, object] | None = None,
    power_flows: PowerFlowsOf | None = None,
) -> Verdict:
    """`assignments` and `flags` say where inputs have moved to, as for `read_origin`."""
    summary = read_summary(folder)
    comparison = compare(folder, against, tolerances or {}) if against else None
    origin = read_origin(folder, summary, assignments, flags)
    problem, rolling = origin.problem, origin.settings.horizon
    kept = rolling.window and rolling.window - rolling.overlap
    tol = origin.settings.solver.tol
    found = verify(folder, summary, problem.network, problem.horizon, tol, kept, power_flows)
    failures = origin.changes + found.failures + (comparison.failures if comparison else [])
    facts = summary.status, failures, found, comparison
    return Verdict(
        summary.status, failures, found.cost, _findings(*facts), "\n".join(_lines(*facts))
    )


def _findings(
    status: str, failures: list[str], found: Verification, comparison: Comparison | None
) -> dict[str, object]:
    return {
        "format_version": 1,
        "holds": not failures,
        "status": status,
        "failures": failures,
        "periods": found.periods,
        "objective": found.cost,
        "violations": [
            {key: getattr(violation, key) for key in ("kind", "size", "unit", "where", "period")}
            | {"holds": violation.holds(found.coupling_tol)}
            for violation in found.check.violations.values()
        ],
        "optimality": asdict(found.optimality) | {"holds": found.optimality.holds},
        "differences": [
            asdict(difference) | {"holds": difference.holds}
            for difference in (comparison.differences if comparison else ())
        ],
    }


def _lines(
    status: str, failures: list[str], found: Verification, comparison: Comparison | None
) -> list[str]:
    lines = [_row("check", "worst", "allowed", "where")] if found.check.violations else []
    for worst in found.check.violations.values():
        allowed = worst.tolerance(found.coupling_tol) * worst.unit_scale
        where = f"{worst.where} in period {worst.period}" if worst.size else ""
        size = f"{worst.size:.2g} {worst.unit}"
        lines.append(_row(worst.kind, size, f"{allowed:.2g} {worst.unit}", where))
    if (optimality := found.optimality).gap is not None:
        gap, allowed_gap = (f"{x:.2g} of cost" for x in (optimality.gap, optimality.tolerance))
        lines.append(_row("optimality", gap, allowed_gap, optimality.where))
    elif lines:
        lines += ["", f"Optimality is not tested, because {optimality.why_not}."]
    if comparison:
        lines += ["", _row("compared", "difference", "allowed", "where")]
        lines += [
            _row(d.column, f"{d.size:.2g}", f"{d.tolerance:g}", d.where if d.size else "")
            for d in comparison.differences
        ]
    lines += ["", f"Not covered: {NOT_COVERED}."] if lines else []
    if status != "converged":
        lines.append(f"The run's status is {status}, so this is not a solution even if it holds.")
    if failures:
        return [*lines, "FAILED", *(f"  {failure}" for failure in failures)]
    return [*lines, f"OK: {counted(found.periods, 'period')} verified, cost {found.cost:,.2f}"]


def _row(name: str, size: str, allowed: str, where: str) -> str:
    return f"{name:<18}{size:<18}{allowed:<18}{where}".rstrip()
