"""A result folder, read back as DataFrames."""

import warnings
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpacopf.errors import InputError, in_python_terms
from mpacopf.results.catalogue import all_specs
from mpacopf.results.io.files import table_path
from mpacopf.results.summary import Summary, cautions, key_figures, read_summary, verdict

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

    from mpacopf.results.io.origin import Origin

TITLE_PIXELS = 60


class Result:
    """A run's summary and tables. Each table is an attribute, read when first used and then kept.

    Asking for a table that the run did not write raises InputError; `table_names` lists those
    it did.
    """

    def __init__(self, folder: Path, summary: Summary) -> None:
        self.folder, self._absolute = folder, folder.absolute()
        self.summary = summary
        paths = {name: table_path(folder, name) for name in all_specs()}
        self._paths = {name: path.absolute() for name, path in paths.items() if path}
        self._frames: dict[str, DataFrame] = {}
        self._drawn: dict[int | None, dict[str, Any]] = {}

    @property
    def status(self) -> str:
        return self.summary.status

    @property
    def objective(self) -> float | None:
        return self.summary.objective

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(self._paths)

    def __getattr__(self, name: str) -> "DataFrame":
        if name not in all_specs():
            raise AttributeError(f"a Result has no attribute {name!r}")
        return self._table(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *all_specs()]

    def tables(self) -> "dict[str, DataFrame]":
        """Every table, read now. After this the result no longer needs its folder."""
        return {name: self._table(name) for name in self._paths}

    @property
    def plot_names(self) -> tuple[str, ...]:
        """The charts that `plot` can draw of this result."""
        return tuple(self._drawings(None))

    def plot(self, name: str = "dispatch", period: int | None = None) -> "Figure":
        """One of the report's charts, as a Plotly figure.

        Args:
            name: one of `plot_names`.
            period: for the map, from 1. By default it shows the most congested period.
        """
        from mpacopf.results.report.interactive import plotly_figure

        if period is not None and period not in range(1, self.summary.periods + 1):
            raise InputError(f"has periods 1 to {self.summary.periods}, not {period}.", self.folder)
        if name not in (drawn := self._drawings(period)):
            raise InputError(f"has no chart {name!r}. Its charts: {', '.join(drawn)}.", self.folder)
        figure = plotly_figure(drawn[name])
        # The page sets the title above the chart. Plotly reads tags and $ signs in any text.
        title = escape(drawn[name].title, quote=False).replace("$", "&#36;")
        place = {"x": 0, "y": 1, "yanchor": "top", "pad": {"t": 10, "l": 10}}
        height = (figure.layout.height or 400) + TITLE_PIXELS
        return figure.update_layout(title={"text": title, **place}, margin_t=90, height=height)

    def _drawings(self, period: int | None) -> dict[str, Any]:
        from mpacopf.results.report import drawings

        if period not in self._drawn:
            self._drawn[period] = drawings(self._absolute, self.summary, self._origin, period)
        return self._drawn[period]

    @cached_property
    def _origin(self) -> "Origin | None":
        from mpacopf.results.io.origin import read_origin

        try:
            return read_origin(self._absolute, self.summary).require_unchanged()
        except InputError as error:
            cause = str(error).splitlines()[0]
            warnings.warn(f"plotting from the result's own files alone: {cause}", stacklevel=5)
            return None

    def _table(self, name: str) -> "DataFrame":
        from mpacopf.results.io.reader import read_table

        if name not in self._paths:
            present = ", ".join(self._paths) or "none"
            raise InputError(
                f"this {self.status} result has no {name} table. Its tables: {present}.",
                self.folder,
            )
        if name not in self._frames:
            self._frames[name] = read_table(self._paths[name]).to_pandas()
        return self._frames[name]

    def __repr__(self) -> str:
        return f"<Result {self.status}, objective {self.objective}, in {self.folder}>"

    def __fspath__(self) -> str:
        """So that a result can stand wherever its folder can."""
        return str(self._absolute)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        summary = self.summary
        rows = key_figures(summary) | {"tables": ", ".join(self._paths), "files": str(self.folder)}
        remarks = summary.message.splitlines() if summary.status != "converged" else []
        remarks += [f"warning: {warning}" for warning in cautions(summary)]
        parts = [
            _element("strong", verdict(summary)),
            *(_element("p", remark) for remark in remarks),
            "<table>",
            *(f"<tr>{_element('th', k)}{_element('td', v)}</tr>" for k, v in rows.items()),
            "</table><details><summary>How the inputs were read</summary><ul>",
            *(_element("li", note) for note in summary.notes),
            "</ul></details>",
        ]
        # Without these classes, a notebook takes text between two $ signs for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _element(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{escape(text)}</{tag}>'


def load_result(folder: str | PathLike[str]) -> Result:
    """Open the folder that a solve wrote. Raises InputError if it holds no result."""
    with in_python_terms():
        return Result(Path(folder), read_summary(folder))
