"""One offline HTML page of text, tables and figures. The same input gives the same bytes."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.files.csv_writer import csv_text
from mse.files.display import counted, format_cell, format_exact, format_number, format_percent, is_number
from mse.reports.style import figure_bytes, unwritable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_SVG = 250_000  # bytes; a figure with more marks than this is smaller and quicker as PNG


@dataclass(frozen=True)
class PageTable:
    """Numbers are rounded for display, and keep every digit in the table's CSV download."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass(frozen=True)
class PageFigure:
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class PageCode:
    """A command or a piece of a file, shown as typed."""

    text: str


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[str | PageTable | PageFigure | PageCode]


def write_page(
    path: str | PathLike[str],
    *,
    title: str,
    lead: str,
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
) -> None:
    """Write a page that opens with `lead`, its answer in plain words."""
    write_template(path, "page.html", title=title, lead=lead, sections=sections, warnings=warnings)


def write_template(path: str | PathLike[str], template: str, **content: Any) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=format_cell,
        number=format_number,
        exact=format_exact,
        counted=counted,
        percent=format_percent,
        image_address=_image_address,
        csv_address=_csv_address,
    )
    environment.globals.update(format_number=format_number)
    environment.tests.update(numeric=is_number)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(template).render(content)
    Path(path).write_text(page, encoding="utf-8", newline="\n")


def _image_address(figure: "Figure") -> str:
    svg = figure_bytes(figure, "svg")
    if len(svg) <= _LARGEST_SVG or unwritable(figure):
        return _address("image/svg+xml", svg)
    return _address("image/png", figure_bytes(figure, "png"))


def _csv_address(table: PageTable) -> str:
    return _address("text/csv;charset=utf-8", csv_text(table.columns, table.rows).encode("utf-8"))


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode('ascii')}"
