"""The HTML page. It holds its own script and style, and forbids the browser any request."""

from collections.abc import Iterator, Sequence
from html import escape

from plotly.offline import get_plotlyjs

from mpacopf.results.charts import Drawing, Item, Section
from mpacopf.results.report.interactive import plotly_figure
from mpacopf.results.summary import Summary, cautions, key_figures, verdict

POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
MEANINGS = {
    "converged": "Every period is solved, and the point passed an independent check.",
    "iteration_limit": "Not a solution: the run stopped at its iteration limit.",
    "time_limit": "Not a solution: the run stopped at its time limit.",
    "failed": "Not a solution: the solver failed.",
    "infeasible": "No solution was found: the study is locally infeasible.",
    "interrupted": "Not a solution: the run was interrupted.",
}
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1080px;
       margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin: 0; }
h2 { font-size: 1.2rem; margin: 2rem 0 .3rem; border-bottom: 1px solid #d5d9e0; }
h3 { font-size: 1rem; margin: 1rem 0 .2rem; }
p { margin: .4rem 0; }
header, .caution { padding: .6rem 1rem; border-left: 6px solid #c62828; background: #fdeeee; }
header.converged { border-color: #2e7d32; background: #edf7ee; }
.caution { border-color: #c77700; background: #fff5e0; }
pre { white-space: pre-wrap; margin: .4rem 0; }
dl { display: flex; flex-wrap: wrap; gap: .5rem 1.6rem; margin: 1rem 0; }
dt { color: #566070; font-size: .85rem; }
dd { margin: 0; font-size: .9rem; font-weight: 600; }
nav a { margin-right: 1rem; color: #1f5fa8; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: .15rem .7rem; border-bottom: 1px solid #e6e9ee; text-align: right; }
th:first-child, td:first-child, .plain td { text-align: left; }
.scroll { overflow-x: auto; }
"""
CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
}


def page(summary: Summary, sections: Sequence[Section]) -> str:
    links = "".join(f'<a href="#s{n}">{escape(s.title)}</a> ' for n, s in enumerate(sections))
    body = [*_headline(summary), f"<nav>{links}</nav>"]
    for number, section in enumerate(sections):
        body += [f'<h2 id="s{number}">{escape(section.title)}</h2>', *map(_item, section.items)]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(verdict(summary))}</title>",
            f"<style>{STYLE}</style>\n<script>{get_plotlyjs()}</script>\n</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )


def _headline(summary: Summary) -> Iterator[str]:
    yield f'<header class="{summary.status}"><h1>{escape(verdict(summary))}</h1>'
    yield f"<p>{MEANINGS[summary.status]}</p>"
    if summary.status != "converged" and summary.message:
        yield f"<pre>{escape(summary.message)}</pre>"
    yield "</header>"
    yield from (f'<p class="caution">Warning: {escape(text)}.</p>' for text in cautions(summary))
    figures = key_figures(summary).items()
    terms = (f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in figures)
    yield f"<dl>{''.join(terms)}</dl>"


def _item(item: Item) -> str:
    if isinstance(item, str):
        return f"<p>{escape(item)}</p>"
    title = f"<h3>{escape(item.title)}</h3>" if item.title else ""
    if isinstance(item, Drawing):
        figure = plotly_figure(item)
        options = {"full_html": False, "include_plotlyjs": False, "default_height": "auto"}
        return title + str(figure.to_html(CONFIG, div_id=item.name, **options))
    rows = [_row("th", item.columns)] if item.columns else []
    rows += [_row("td", row) for row in item.rows]
    style = "scroll" if item.columns else "scroll plain"
    return f'{title}<div class="{style}"><table>{"".join(rows)}</table></div>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
