"""Knows a format by its content, and calls its reader."""

from pathlib import Path

from mse.exchange.choices import Choices
from mse.exchange.description import Assessment
from mse.exchange.stock_synthesis.assessment import read_run


def read_assessment(source: Path, choices: Choices) -> Assessment:
    return read_run(source, choices)
