"""The look that the experiments' figures share."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpacopf.experiments.plan import Row, column

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


@contextmanager
def panels(path: Path, title: str, count: int = 1) -> Iterator[list[Any]]:
    """Axes side by side, saved with the first one's legend below them."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    row = [figure.add_subplot(1, count, number + 1) for number in range(count)]
    yield row
    for axes in row:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = row[0].get_legend_handles_labels()
    columns = 4 if len(labels) == 4 else 3
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    figure.suptitle(title)
    figure.savefig(path, dpi=130)


def draw_residuals(path: Path, title: str, runs: Mapping[str, Sequence[Row]], tol: float) -> None:
    labels = {
        "primal_residual": r"primal residual $\|Ax-b\|_\infty$ (per unit)",
        "dual_residual": "dual residual (scaled cost per unit)",
    }
    with panels(path, title, 2) as row:
        for axes, (name, label) in zip(row, labels.items(), strict=True):
            for (run, rows), colour in zip(runs.items(), COLOURS, strict=False):
                points = column(rows, "iteration"), column(rows, name)
                axes.plot(*points, ".-", color=colour, label=run, markersize=3, linewidth=1.2)
                _mark_zeros(axes, *points, colour)
            axes.axhline(tol, color="grey", linestyle=":")
            axes.set_yscale("log", nonpositive="mask")
            axes.set(xlabel="iteration", ylabel=label)
            axes.locator_params(axis="x", integer=True)


def _mark_zeros(axes: Any, steps: list[float], values: list[float], colour: str) -> None:
    """A logarithmic axis has no zero, so those points sit on its floor."""
    if zeros := [step for step, value in zip(steps, values, strict=True) if value == 0]:
        floor = axes.get_xaxis_transform()
        axes.plot(zeros, [0.02] * len(zeros), "v", color=colour, markersize=4, transform=floor)
        axes.text(zeros[-1], 0.01, "  zero", color=colour, fontsize=9, transform=floor)
