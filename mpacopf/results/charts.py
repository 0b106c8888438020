"""What a report shows, apart from how it is drawn. All text here is plain, never markup."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Floats

Style = Literal["line", "dashed", "stacked", "band"]
MAX_POINTS = 1500  # a series; a year of hours becomes blocks of six
LISTED = 12  # rows in a listing

# Paul Tol's "muted" and "light" schemes, which readers with colour blindness can tell apart.
PALETTE = (
    "#332288", "#88ccee", "#44aa99", "#ddcc77", "#cc6677", "#117733", "#77aadd", "#bbcc33",
    "#ee8866", "#aa4499",
)  # fmt: skip
INK, GREY, ALARM = "#1c2430", "#b6bcc6", "#c62828"
BLUE, PALE_BLUE, PALER_BLUE = "#1f5fa8", "#9cc0e6", "#dce9f6"


@dataclass(frozen=True)
class Trace:
    label: str
    values: Floats
    colour: str
    style: Style = "line"
    lower: Floats | None = None  # a band's other edge


@dataclass(frozen=True)
class Chart:
    name: str  # of the static file
    title: str
    x_label: str
    y_label: str
    x: Floats
    traces: Sequence[Trace]
    stepped: bool = True  # a value holds for its whole period
    log: bool = False
    times: Sequence[str] = ()  # one for each x

    def condensed(self) -> "Chart":
        """At most MAX_POINTS points a trace: means of blocks, but a band keeps its extremes."""
        size = -(-len(self.x) // MAX_POINTS)
        if size <= 1:
            return self
        starts = np.arange(0, len(self.x), size)
        counts = np.diff(starts, append=len(self.x))

        def mean(values: Floats) -> Floats:
            return np.asarray(np.add.reduceat(values, starts) / counts)

        traces = [
            replace(trace, values=mean(trace.values))
            if trace.lower is None
            else replace(
                trace,
                values=np.maximum.reduceat(trace.values, starts),
                lower=np.minimum.reduceat(trace.lower, starts),
            )
            for trace in self.traces
        ]
        title = f"{self.title} (in blocks of {size})"
        return replace(self, title=title, x=mean(self.x), traces=traces, times=self.times[::size])

    def layers(self) -> list[tuple[Trace, Floats, Floats]]:
        """The two edges of each filled area. Stacks rise from zero, and negative values hang."""
        above, below = np.zeros(len(self.x)), np.zeros(len(self.x))
        layers = []
        for trace in self.traces:
            if trace.lower is not None:
                layers.append((trace, trace.lower, trace.values))
            elif trace.style == "stacked":
                rise, fall = np.fmax(trace.values, 0), np.fmin(trace.values, 0)
                if rise.any() or not fall.any():
                    layers.append((trace, above, above + rise))
                if fall.any():
                    layers.append((trace, below, below + fall))
                above, below = above + rise, below + fall
        return layers

    def outline(self, values: Floats) -> tuple[Floats, Floats]:
        """The points to join: as steps, both ends of each period."""
        if not self.stepped:
            return self.x, values
        half = (self.x[1] - self.x[0]) / 2 if len(self.x) > 1 else 0.5
        edges = np.append(self.x - half, self.x[-1] + half)
        return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


@dataclass(frozen=True)
class Listing:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


Item = Chart | Listing | str  # a string is a paragraph
Items = Iterator[Item]


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]


def number(value: float) -> str:
    """Three or four digits, for a sentence or a listing."""
    if not np.isfinite(value):
        return "-"
    if abs(value) < 10:
        return f"{value:#.3g}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.1f}"
