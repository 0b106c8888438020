"""What a report shows, apart from how it is drawn. All text here is plain, never markup."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints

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


class Clock(NamedTuple):
    start: np.datetime64  # of period 1
    step_minutes: float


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
    times: Sequence[str] = ()  # a name for each x
    clock: Clock | None = None  # turns x, the number of a period, into a time on the axis

    def on_axis(self, x: Floats) -> np.ndarray:
        if self.clock is None:
            return x
        seconds = np.round((x - 0.5) * 60 * self.clock.step_minutes)
        return np.asarray(self.clock.start + seconds.astype("timedelta64[s]"))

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

    def outline(self, values: Floats) -> tuple[np.ndarray, Floats]:
        """The points to join: as steps, both ends of each period."""
        if not self.stepped:
            return self.x, values
        half = (self.x[1] - self.x[0]) / 2 if len(self.x) > 1 else 0.5
        edges = np.append(self.x - half, self.x[-1] + half)
        return self.on_axis(np.repeat(edges, 2)[1:-1]), np.repeat(values, 2)


class MapLines(NamedTuple):
    """Branches that are drawn alike."""

    label: str
    colour: str
    width: float
    ends: Ints  # rows of two indices of buses
    texts: Sequence[str]  # to show on hovering


@dataclass(frozen=True)
class NetworkMap:
    name: str
    title: str
    places: Floats  # a row of x and y for each bus
    labels: Sequence[str]
    texts: Sequence[str]
    prices: Floats
    has_generator: Bools
    lines: Sequence[MapLines]  # the last is on top


@dataclass(frozen=True)
class Listing:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


Drawing = Chart | NetworkMap
Item = Drawing | Listing | str  # a string is a paragraph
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
