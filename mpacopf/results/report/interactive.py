"""A chart or a map as a plotly figure."""

from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mpacopf.arrays import Floats
from mpacopf.results.charts import INK, Chart, Drawing, MapLines, NetworkMap, Trace

GRID = "#e6e9ee"
FONT = {"family": "system-ui, sans-serif", "size": 13, "color": INK}
LEGEND = {
    "orientation": "h",
    "y": 1.02,
    "yanchor": "bottom",
    "traceorder": "normal",
    "itemclick": False,
    "itemdoubleclick": False,
}


def plotly_figure(drawing: Drawing) -> go.Figure:
    return _chart_figure(drawing) if isinstance(drawing, Chart) else _map_figure(drawing)


def _chart_figure(chart: Chart) -> go.Figure:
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
    return escape(plain, quote=False).replace("$", "&#36;").replace("\n", "<br>")


def _short(values: np.ndarray) -> np.ndarray:
    return np.datetime_as_string(values) if values.dtype.kind == "M" else values.astype(np.float32)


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
        "x": _short(chart.on_axis(chart.x)),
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
        "x": _short(chart.on_axis(chart.x)),
        "y": _short(chart.traces[0].values),
        "text": [_text(time) for time in chart.times],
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
    # A period is hovered over at its middle, so its own name stands in for that time.
    across = (
        {"type": "date", "hoverformat": " "}
        if chart.clock
        else {"dtick": 1 if len(chart.x) < 15 else None}
    )
    return {
        "template": "none",
        "height": 300 + 10 * len(chart.traces),  # a long legend wraps
        "margin": {"l": 70, "r": 10, "t": 10, "b": 45},
        "font": FONT,
        "hovermode": "x unified",
        "hoverdistance": -1,  # anywhere in a period, however wide it is drawn
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
        "legend": LEGEND,
        "xaxis": axis | across | {"title": {"text": _text(chart.x_label)}},
        "yaxis": axis | scale | {"title": {"text": _text(chart.y_label), "standoff": 12}},
    }


def _map_figure(drawing: NetworkMap) -> go.Figure:
    data = [trace for lines in drawing.lines for trace in _map_lines(drawing.places, lines)]
    hidden = {"visible": False}
    layout = {
        "template": "none",
        "height": 640 if len(drawing.places) > 20 else 400,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": FONT,
        "hovermode": "closest",
        "showlegend": True,
        "legend": LEGEND,
        "xaxis": hidden,
        "yaxis": hidden | {"scaleanchor": "x"},
    }
    return go.Figure([go.Scatter(**trace) for trace in (*data, _map_buses(drawing))], layout)


def _map_lines(places: Floats, lines: MapLines) -> list[dict[str, Any]]:
    """The lines, parted by gaps, and an unseen marker on each to carry its hover text."""
    ends = places[lines.ends]
    x, y = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T
    middle_x, middle_y = ends.mean(axis=1).T
    line = {"color": lines.colour, "width": lines.width}
    drawn = {"name": lines.label, "mode": "lines", "line": line, "hoverinfo": "skip"}
    hover = {
        "text": [_text(text) for text in lines.texts],
        "mode": "markers",
        "marker": {"color": lines.colour, "opacity": 0},
        "hoverinfo": "text",
        "showlegend": False,
    }
    return [
        drawn | {"x": _short(x), "y": _short(y)},
        hover | {"x": _short(middle_x), "y": _short(middle_y)},
    ]


def _map_buses(drawing: NetworkMap) -> dict[str, Any]:
    return {
        "x": _short(drawing.places[:, 0]),
        "y": _short(drawing.places[:, 1]),
        "mode": "markers+text",
        "text": drawing.labels,
        "textposition": "top right",
        "textfont": {"size": 11},
        "hovertext": [_text(text) for text in drawing.texts],
        "hoverinfo": "text",
        "showlegend": False,
        "marker": {
            "size": 15 if len(drawing.places) < 60 else 10,
            "symbol": np.where(drawing.has_generator, "square", "circle").tolist(),
            "color": drawing.prices,
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": "price per MWh", "side": "right"}, "thickness": 14},
            "line": {"color": "white", "width": 1},
        },
    }
