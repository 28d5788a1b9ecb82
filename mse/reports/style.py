"""The look that all Matplotlib figures share."""

import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import InputError
from mse.files.display import counted, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common form of colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#1B2733", "#F0E442"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)
GREY = "#66727E"
GRID = "#E3E7EB"
LETTERS_PER_INCH = 13  # of 9-point type, with room to spare
FORMATS = ("png", "svg", "pdf")


@cache
def _figure_class() -> type["Figure"]:
    from matplotlib.figure import Figure

    class ShownFigure(Figure):
        """Jupyter shows it even where pyplot has never been used."""

        def _repr_png_(self) -> bytes:
            return figure_bytes(self, "png", dpi=100)

        def __reduce__(self) -> tuple[Any, ...]:
            return object.__new__, (Figure,), self.__getstate__()

    return ShownFigure


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 8.0, height: float = 4.0, ax: Any = None, **subplot_options: Any
) -> tuple["Figure", Any]:
    """A figure of `width` by `height` inches, and its (rows, columns) array of axes; or else the caller's `ax`."""
    if ax is None:
        figure = _figure_class()(figsize=(width, height), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False, **subplot_options)
    else:
        given = np.ravel(ax)
        if len(given) != rows * columns:
            cause = f"this figure has {counted(rows * columns, 'panel')}, and ax has {len(given)}"
            raise InputError(cause, "Give an axes for each panel, or draw one procedure", place="ax")
        figure, axes = given[0].figure.figure, given.reshape(rows, columns)  # past any subfigure
    for panel in axes.flat:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(color=GREY, labelsize=9, length=3)
        panel.grid(color=GRID, linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def panels(titles: list[str], columns: int = 3, height: float = 2.3, ax: Any = None) -> tuple["Figure", list[Any]]:
    """A titled panel for each of `titles`."""
    from matplotlib.ticker import MaxNLocator

    columns = min(columns, len(titles)) if ax is None else len(titles)
    rows = -(-len(titles) // columns)
    figure, axes = new_figure(rows, columns, width=9.0, height=height * rows + 0.3, ax=ax)
    for panel in axes.flat[len(titles) :]:
        panel.remove()
    for panel, title in zip(axes.flat, titles, strict=False):
        panel.set_title(plain(title), fontsize=10, loc="left")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")
    return figure, list(axes.flat[: len(titles)])


def legend(figure: "Figure", handles: list[Any], labels: list[str], ax: Any = None) -> None:
    """Above the figure, or inside the first of the caller's axes."""
    if ax is not None:
        np.ravel(ax)[0].legend(handles, labels, frameon=False, fontsize=8)
        return
    fits = sum(len(label) + 7 for label in labels) <= LETTERS_PER_INCH * figure.get_figwidth()
    columns = max(len(labels), 1) if fits else math.ceil(len(labels) / 2)
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9)


def as_percent(value: float, _: Any = None) -> str:
    """A tick on an axis of probabilities."""
    return f"{round(100 * value, 8):g}%"


def wrapped(text: str, letters: int) -> str:
    return "\n".join(map(plain, textwrap.wrap(text, letters)))


def plain(text: object) -> str:
    """A user's text, such that Matplotlib neither reads it as mathematics nor drops it from a legend."""
    safe = printable(str(text)).replace("$", r"\$")
    return f"\u200b{safe}" if safe.startswith("_") else safe


@contextmanager
def quiet_about_fonts() -> Iterator[None]:
    """Matplotlib warns of each letter that its font lacks. In SVG the reader's fonts supply them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def unwritable(figure: "Figure") -> list[str]:
    """The figure's texts that have letters which Matplotlib's fonts lack."""
    from matplotlib import font_manager, rcParams
    from matplotlib.text import Text

    families = [font_manager.FontProperties(family=[family]) for family in rcParams["font.family"]]
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    return [
        text
        for text in (each.get_text() for each in figure.findobj(Text))
        if any(ord(letter) > 127 and not any(font.get_char_index(ord(letter)) for font in fonts) for letter in text)
    ]


def figure_bytes(figure: "Figure", file_format: str, dpi: int = 150) -> bytes:
    """The figure as PNG, SVG or PDF. The same figure always gives the same bytes."""
    import matplotlib

    undated = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
    buffer = BytesIO()
    settings: Any = {"svg.hashsalt": "mse", "svg.fonttype": "none", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), quiet_about_fonts():
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=undated[file_format])
    return buffer.getvalue()
