"""A chart as a plotly figure."""

from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mpacopf.arrays import Floats
from mpacopf.results.charts import INK, Chart, Trace

GRID = "#e6e9ee"


def plotly_figure(chart: Chart) -> go.Figure:
    """Shapes are drawn as steps, and unseen traces carry the hover text: one value a period."""
    data = [_time_hover(chart)] if chart.times else []
    for trace, lower, upper in chart.layers():
        fill = {"fill": "tonexty", "fillcolor": trace.colour}
        data += [_drawn(chart, trace, lower, 0), _drawn(chart, trace, upper, 0) | fill]
    for trace in chart.traces:
        if trace.style in ("line", "dashed"):
            data.append(_drawn(chart, trace, trace.values, 1.2 if trace.style == "dashed" else 1.8))
        data += [_hover(chart, trace), _legend_entry(trace)]
    return go.Figure([go.Scatter(**trace) for trace in data], _layout(chart))


def _text(plain: str) -> str:
    """plotly reads tags, entities and $mathematics$ in any text."""
    return escape(plain, quote=False).replace("$", "&#36;")


def _short(values: Floats) -> np.ndarray:
    return values.astype(np.float32)


def _drawn(chart: Chart, trace: Trace, values: Floats, width: float) -> dict[str, Any]:
    x, y = chart.outline(values)
    dash = "dash" if trace.style == "dashed" else "solid"
    return {
        "x": _short(x),
        "y": _short(y) if chart.stepped else y,
        "mode": "lines" if chart.stepped or dash == "dash" or len(x) > 60 else "lines+markers",
        "line": {"color": trace.colour, "width": width, "dash": dash},
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _hover(chart: Chart, trace: Trace) -> dict[str, Any]:
    number = ".3g" if chart.log else ",.6~r" if chart.stepped else ",.10~r"
    band = {} if trace.lower is None else {"customdata": _short(trace.lower)}
    return band | {
        "x": _short(chart.x),
        "y": _short(trace.values) if chart.stepped else trace.values,
        "name": _text(trace.label),
        "mode": "lines",
        "line": {"color": trace.colour, "width": 8},
        "opacity": 0,
        "hovertemplate": f"%{{customdata:{number}}} to " * bool(band) + f"%{{y:{number}}}",
        "showlegend": False,
    }


def _time_hover(chart: Chart) -> dict[str, Any]:
    return {
        "x": _short(chart.x),
        "y": _short(chart.traces[0].values),
        "text": [_text(time.replace("T", " ")) for time in chart.times],
        "mode": "none",
        "hovertemplate": "%{text}<extra></extra>",
        "showlegend": False,
    }


def _legend_entry(trace: Trace) -> dict[str, Any]:
    width = {"line": 2, "dashed": 1.2}.get(trace.style, 10)
    dash = "dash" if trace.style == "dashed" else "solid"
    return {
        "x": [None],
        "y": [None],
        "name": _text(trace.label),
        "mode": "lines",
        "line": {"color": trace.colour, "width": width, "dash": dash},
    }


def _layout(chart: Chart) -> dict[str, Any]:
    axis = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "ticklabelstandoff": 4}
    scale = (
        {"type": "log", "exponentformat": "power", "dtick": 1}
        if chart.log
        else {"tickformat": ",~r"}
    )
    return {
        "template": "none",
        "height": 300 + 10 * len(chart.traces),  # a long legend wraps
        "margin": {"l": 70, "r": 10, "t": 10, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
            "itemclick": False,
            "itemdoubleclick": False,
        },
        "xaxis": axis
        | {"title": {"text": _text(chart.x_label)}, "dtick": 1 if len(chart.x) < 15 else None},
        "yaxis": axis | scale | {"title": {"text": _text(chart.y_label), "standoff": 12}},
    }
