"""What the studies that are started from other tools' files have in common."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from mse.numbers import printable

PROJECTION_YEARS = 30
REPLICATES = 200


def write_toml(path: Path, comments: list[str], content: Mapping[str, Any]) -> None:
    """Write a file for people to edit, with its comments first."""
    lines = [f"# {line}" for text in comments for line in textwrap.wrap(printable(text), 100)]
    path.write_text("\n".join([*lines, "", tomli_w.dumps(content)]), encoding="utf-8", newline="\n")


def starter_study(
    title: str, operating_model: Mapping[str, Any], last_historical_year: int, index: str | None
) -> dict[str, Any]:
    """A study of a few rules that need no tuning, so that it runs at once."""
    procedures: dict[str, Any] = {
        "Fmsy": {"rule": "true_f", "f": "Fmsy"},
        "average_catch": {"rule": "AvC"},
        "recent_catch": {"rule": "CC1"},
    }
    if index is not None:
        procedures["index_slope"] = {"rule": "Islope1", "index": index}
        procedures["index_target"] = {"rule": "Itarget1", "index": index}
    return {
        "title": title,
        "last_year": last_historical_year + PROJECTION_YEARS,
        "replicates": REPLICATES,
        "seed": 1,
        "management": {"interval": 3, "data_lag": 1},
        "operating_models": {"base": operating_model},
        "procedures": procedures,
    }
