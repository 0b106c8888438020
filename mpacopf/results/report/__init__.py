"""The report: digest the tables, lay out sections of charts, and draw them two ways."""

from pathlib import Path

from mpacopf.results.io.files import writing
from mpacopf.results.io.origin import Origin
from mpacopf.results.report.charts import Chart
from mpacopf.results.report.digest import digest
from mpacopf.results.report.page import page
from mpacopf.results.report.sections import sections
from mpacopf.results.summary import Summary


def write_report(
    folder: Path, summary: Summary, origin: Origin | None, path: Path, static_format: str | None
) -> list[Path]:
    """The page, then the folder of static figures. Without `origin` the page says less."""
    content = sections(digest(folder, summary, origin))
    with writing(path):
        path.write_text(page(summary, content), encoding="utf-8", errors="replace")
    charts = [item for section in content for item in section.items if isinstance(item, Chart)]
    if static_format is None or not charts:
        return [path]
    from mpacopf.results.report.static import save_figure

    figures = path.with_name(f"{path.stem}_figures")
    with writing(figures):
        figures.mkdir(exist_ok=True)
        for chart in charts:
            save_figure(chart, figures / f"{chart.name}.{static_format}")
    return [path, figures]
