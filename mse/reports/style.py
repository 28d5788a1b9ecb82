"""The look that all Matplotlib figures share."""

import warnings
from io import BytesIO
from typing import TYPE_CHECKING, Any

from mse.files.display import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common form of colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#1B2733", "#F0E442"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)
GREY = "#66727E"
GRID = "#E3E7EB"
FORMATS = ("png", "svg", "pdf")


def new_figure(
    rows: int = 1, columns: int = 1, width: float = 8.0, height: float = 4.0, **subplot_options: Any
) -> tuple["Figure", Any]:
    """A figure of `width` by `height` inches, and its (rows, columns) array of axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **subplot_options)
    for panel in axes.flat:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.spines[["left", "bottom"]].set_color(GREY)
        panel.tick_params(color=GREY, labelsize=9, length=3)
        panel.grid(color=GRID, linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def panels(titles: list[str], columns: int = 3, height: float = 2.3) -> tuple["Figure", list[Any]]:
    """A titled panel for each of `titles`."""
    from matplotlib.ticker import MaxNLocator

    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure, axes = new_figure(rows, columns, width=9.0, height=height * rows + 0.3)
    for panel in axes.flat[len(titles) :]:
        panel.remove()
    for panel, title in zip(axes.flat, titles, strict=False):
        panel.set_title(plain(title), fontsize=10, loc="left")
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:g}")
    return figure, list(axes.flat[: len(titles)])


def plain(text: object) -> str:
    """A user's text, such that Matplotlib neither reads it as mathematics nor drops it from a legend."""
    safe = printable(str(text)).replace("$", r"\$")
    return f"\u200b{safe}" if safe.startswith("_") else safe


def figure_bytes(figure: "Figure", file_format: str, dpi: int = 150) -> bytes:
    """The figure as PNG, SVG or PDF. The same figure always gives the same bytes."""
    import matplotlib

    undated = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
    buffer = BytesIO()
    settings: Any = {"svg.hashsalt": "mse", "svg.fonttype": "none", "pdf.fonttype": 42}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if file_format == "svg":  # its text stays text, and the reader's fonts supply the letters
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=undated[file_format])
    return buffer.getvalue()
