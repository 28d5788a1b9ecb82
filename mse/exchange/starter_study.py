"""What the studies that are started from other tools' files have in common."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from mse.files.display import printable

PROJECTION_YEARS = 30
REPLICATES = 200
_NAMED = ("operating_models", "procedures", "fleets", "indices")  # each member gets a heading


class FollowedIndex(NamedTuple):
    name: str
    every: int  # years between its simulated values
    years: list[int]  # of its real values

    def window(self, last_historical_year: int) -> int:
        """Years that hold the three values that a slope needs, across any samples that were missed of late."""
        sampled = self.years[-3:]
        due = range(sampled[-1], last_historical_year + 4 * self.every, self.every)
        sampled += [year for year in due if year > last_historical_year]
        return max(5, *(later - earlier for earlier, later in zip(sampled, sampled[3:], strict=False)))


def write_toml(path: Path, comments: list[str], content: Mapping[str, Any]) -> None:
    """Write a file for people to edit, with its comments first."""
    lines = [f"# {line}" for text in comments for line in textwrap.wrap(printable(text), 100)]
    path.write_text("\n".join([*lines, "", *_table(content, ()), ""]), encoding="utf-8", newline="\n")


def merged(content: Mapping[str, Any], further: Mapping[str, Any]) -> dict[str, Any]:
    """`content` with the `further` keys, at any depth."""
    both = {
        key for key, value in further.items() if isinstance(value, Mapping) and isinstance(content.get(key), Mapping)
    }
    return {**content, **further} | {key: merged(content[key], further[key]) for key in both}


def _table(content: Mapping[str, Any], path: tuple[str, ...]) -> list[str]:
    """tomli_w gives every table a heading, but a distribution or a file reads better on one line."""
    lines, tables = [], []
    for key, value in content.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            for member in value:
                tables += ["", f"[[{'.'.join(map(_key, (*path, key)))}]]", *(_pair(*item) for item in member.items())]
            continue
        flat = not isinstance(value, Mapping) or not any(isinstance(v, Mapping) for v in value.values())
        line = _pair(key, value) if flat else ""
        if value == {} and not path:  # a heading alone turns some features on
            tables += ["", f"[{_key(key)}]"] * (key not in (*_NAMED, "compositions"))
            continue
        if isinstance(value, Mapping) and (not 0 < len(line) <= 100 or not path or path[-1] in _NAMED):
            tables += _table(value, (*path, key))
        else:
            lines.append(line)
    heading = ["", f"[{'.'.join(map(_key, path))}]"] if path and lines else []
    return heading + lines + tables


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _pair(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{_key(key)} = {{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        return f"{_key(key)} = [{', '.join(_pair('x', each).removeprefix('x = ') for each in value)}]"
    return tomli_w.dumps({key: value}).rstrip("\n")


def starter_study(
    title: str, operating_model: Mapping[str, Any], last_historical_year: int, index: FollowedIndex | None
) -> dict[str, Any]:
    """A study of a few rules that need no tuning, so that it runs at once."""
    procedures: dict[str, Any] = {
        "Fmsy": {"rule": "true_f", "f": "Fmsy"},
        "average_catch": {"rule": "AvC"},
        "recent_catch": {"rule": "CC1"},
    }
    if index is not None:
        name, window = index.name, index.window(last_historical_year)
        procedures["index_slope"] = {"rule": "Islope1", "index": name, "years": window}
        procedures["index_target"] = {"rule": "Itarget1", "index": name, "years": window}
    return {
        "title": title,
        "last_year": last_historical_year + PROJECTION_YEARS,
        "replicates": REPLICATES,
        "seed": 1,
        "management": {"interval": 3, "data_lag": 1},
        "operating_models": {"base": operating_model},
        "procedures": procedures,
    }
