"""A chart or a map as a matplotlib figure, sized for the width of a paper."""

import io
import warnings

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from mpacopf.results.charts import Chart, Drawing, NetworkMap


def figure_bytes(drawing: Drawing, file_format: str) -> bytes:
    content = io.BytesIO()
    # A $ in a unit's name is not mathematics, and journals refuse Type 3 fonts.
    style = rc_context({"text.parse_math": False, "pdf.fonttype": 42, "font.size": 9})
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = _chart_figure(drawing) if isinstance(drawing, Chart) else _map_figure(drawing)
        figure.savefig(content, format=file_format, dpi=200)
    return content.getvalue()


def _chart_figure(chart: Chart) -> Figure:
    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel=chart.x_label, ylabel=chart.y_label, title=chart.title)
    handles = {}
    for trace, lower, upper in chart.layers():
        x, y = chart.outline(lower)
        area = axes.fill_between(x, y, chart.outline(upper)[1], color=trace.colour, linewidth=0)
        handles[trace.label] = area
    lines = {
        trace.label: axes.plot(
            *chart.outline(trace.values),
            color=trace.colour,
            linestyle="--" if trace.style == "dashed" else "-",
            linewidth=1.1,
        )[0]
        for trace in chart.traces
        if trace.style in ("line", "dashed")
    }
    if chart.log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
    else:
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    if chart.clock:
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    entries = handles | lines
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _map_figure(drawing: NetworkMap) -> Figure:
    figure = Figure(figsize=(7, 4.8), layout="constrained")
    axes, places = figure.add_subplot(title=drawing.title), drawing.places
    for label, colour, width, ends, _ in drawing.lines:
        segments = list(places[ends])
        axes.add_collection(
            LineCollection(segments, colors=colour, linewidths=0.6 * width, label=label, zorder=1)
        )
    scale = Normalize()
    scale.autoscale(np.ma.masked_invalid(drawing.prices))
    size = 50 if len(places) < 60 else 18
    for marker, mine in (("s", drawing.has_generator), ("o", ~drawing.has_generator)):
        x, y = places[mine].T
        buses = axes.scatter(x, y, size, drawing.prices[mine], marker=marker, norm=scale)
    for label, place in zip(drawing.labels, places, strict=True):
        axes.annotate(label, place, (3, 3), textcoords="offset points", fontsize=6)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    figure.colorbar(buses, label="price per MWh", shrink=0.7, format=ScalarFormatter(False))
    if drawing.lines:
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
