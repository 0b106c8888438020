"""The sections on the run itself."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.results.charts import (
    BLUE,
    INK,
    PALETTE,
    Chart,
    Items,
    Listing,
    Trace,
)
from mpacopf.results.digest import Digest
from mpacopf.results.spec import Table


def convergence(found: Digest) -> Items:
    table = found.tables.get("convergence")
    if table is None or len(table["iteration"]) < 2:
        return
    x = np.arange(len(table["iteration"]), dtype=float) + table["iteration"][0]
    yield from _residuals(table, x, found.summary.tol)
    cost = [Trace("cost", table["objective"], BLUE)]
    yield Chart("objective", "Cost", "iteration", "currency", x, cost, False).condensed()


def _residuals(table: Table, x: Floats, tol: float | None) -> Items:
    primal, dual = table["primal_residual"], table["dual_residual"]
    values = np.concatenate([primal, dual, [tol or 1.0]])
    floor = 10 ** (np.floor(np.log10(values[values > 0].min())) - 1)
    # Left out of a log axis, a last residual of 0 would look like no convergence.
    title = f"Residuals, with 0 drawn at {floor:.0e}" if (values == 0).any() else "Residuals"
    traces = [
        Trace(label, np.maximum(residual, floor), colour)
        for label, residual, colour in (
            ("primal: ramps and energy links", primal, BLUE),
            ("dual: optimality", dual, PALETTE[4]),
        )
        if np.isfinite(residual).any()
    ]
    if traces and tol:
        traces.append(Trace("tolerance", np.full(len(x), tol), INK, "dashed"))
    if traces:
        yield Chart("residuals", title, "iteration", "", x, traces, False, True).condensed()


def run(found: Digest) -> Items:
    summary = found.summary
    yield from summary.notes
    rows = [("scheme", summary.scheme), ("back end", summary.backend)]
    rows += [("tolerance, per unit", f"{summary.tol:g}")] if summary.tol else []
    rows += [(f"{name} version", str(version)) for name, version in summary.versions.items()]
    rows += [(f"SHA-256 of {role}", str(digest)) for role, digest in summary.input_hashes.items()]
    yield Listing("", (), rows)
