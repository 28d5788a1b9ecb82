"""A chart with one small panel per procedure, described once and drawn by Matplotlib or by the page."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.reports.style import BLACK, BLUE, GREEN, GREY, ORANGE, VERMILION, YELLOW


@dataclass(frozen=True)
class Pen:
    mark: Literal["area", "line", "points"]
    colour: str
    label: str = ""  # in the legend; one without is left out of it
    opacity: float = 1.0
    width: float = 1.0  # of a line, in points
    dashed: bool = False


# The Kobe colours that the field knows, in shades that also differ in lightness.
QUADRANTS = {
    "green": (GREEN, "Neither overfished nor overfishing"),
    "yellow": (YELLOW, "Overfished only"),
    "orange": (ORANGE, "Overfishing only"),
    "red": ("#8F2400", "Both"),
}
PENS = {
    "outer": Pen("area", BLUE, "90% of futures", 0.16),
    "inner": Pen("area", BLUE, "50% of futures", 0.3),
    "single": Pen("line", BLACK, "Single futures", 0.55, 0.55),
    "median": Pen("line", BLUE, "Median", width=1.8),
    "past_spread": Pen("area", GREY, opacity=0.2),
    "past": Pen("line", GREY, "Past", width=1.5),
    "real": Pen("points", BLACK, "Real values", width=1.1),
    "decision": Pen("points", BLUE, "Decisions", 0.35),
    "limit": Pen("line", VERMILION, "Limit", dashed=True),
    "divide": Pen("line", GREY, width=0.6),
    "final": Pen("points", BLACK, "Single futures in the last year", 0.4),
    "track": Pen("line", BLUE, "Path of the medians", width=1.6),
    "end": Pen("points", BLUE, "Medians in the last year", width=2.4),
    **{name: Pen("area", colour, label) for name, (colour, label) in QUADRANTS.items()},
    **{f"pale_{name}": Pen("area", colour, opacity=0.25) for name, (colour, _) in QUADRANTS.items()},
}


@dataclass(frozen=True)
class Layer:
    pen: str  # a key of PENS
    x: np.ndarray
    y: np.ndarray
    base: np.ndarray | None = None  # the lower edge of an area


@dataclass(frozen=True)
class PanelChart:
    """All panels have the same axes, so that procedures can be compared by eye."""

    caption: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    tops: list[float]  # how far up each procedure's panel needs its axis to go
    background: list[Layer]  # the same in every panel
    panels: list[list[Layer]]  # one for each procedure of the run; an empty one is not drawn
    bottom: float = 0.0
    is_share: bool = False  # whether the vertical axis is in percent

    def y_range(self, shown: Iterable[int]) -> tuple[float, float]:
        return self.bottom, max(self.tops[procedure] for procedure in shown) or 1.0

    @property
    def legend(self) -> list[str]:
        used = {layer.pen for layers in (self.background, *self.panels) for layer in layers}
        return [name for name, pen in PENS.items() if name in used and pen.label]
