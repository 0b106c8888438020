"""The report: digest the tables, lay out sections of charts, and draw them two ways."""

from pathlib import Path

from mpacopf.atomic import replace_file
from mpacopf.results.charts import Drawing, Section
from mpacopf.results.io.files import writing
from mpacopf.results.io.origin import Origin
from mpacopf.results.report.page import page
from mpacopf.results.report.reading import read_digest
from mpacopf.results.report.sections import sections
from mpacopf.results.summary import Summary


def write_report(
    folder: Path,
    summary: Summary,
    origin: Origin | None,
    path: Path,
    static_format: str | None,
    period: int | None = None,
) -> list[Path]:
    """The page, then the folder of static figures. Without `origin` the page says less."""
    content = sections(read_digest(folder, summary, origin, period))
    _write(path, page(summary, content).encode("utf-8", "replace"))
    if static_format is None or not (drawn := _drawings(content)):
        return [path]
    from mpacopf.results.report.static import figure_bytes

    figures = path.with_name(f"{path.stem}_figures")
    with writing(figures):
        figures.mkdir(exist_ok=True)
    for name, drawing in drawn.items():
        _write(figures / f"{name}.{static_format}", figure_bytes(drawing, static_format))
    return [path, figures]


def drawings(
    folder: Path, summary: Summary, origin: Origin | None, period: int | None = None
) -> dict[str, Drawing]:
    """Everything that the report draws, by name. `period` is that of the map."""
    return _drawings(sections(read_digest(folder, summary, origin, period)))


def _drawings(content: list[Section]) -> dict[str, Drawing]:
    items = (item for section in content for item in section.items)
    return {item.name: item for item in items if isinstance(item, Drawing)}


def _write(path: Path, content: bytes) -> None:
    with writing(path):
        replace_file(path.resolve(), content)  # through a link, not over it
