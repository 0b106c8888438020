"""A chart as a matplotlib figure, sized for the width of a paper."""

import io
import warnings

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mpacopf.results.charts import Chart


def figure_bytes(chart: Chart, file_format: str) -> bytes:
    content = io.BytesIO()
    # A $ in a unit's name is not mathematics, and journals refuse Type 3 fonts.
    style = rc_context({"text.parse_math": False, "pdf.fonttype": 42, "font.size": 9})
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        _figure(chart).savefig(content, format=file_format, dpi=200)
    return content.getvalue()


def _figure(chart: Chart) -> Figure:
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
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    entries = handles | lines
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    return figure
