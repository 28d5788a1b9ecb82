"""A grid of operating models repeats each note many times, which would bury the others."""

import re
from collections.abc import Sequence

from mse.files.display import listed
from mse.statistics.cautions.evidence import MOST_NAMED

_MOST_ALIKE = 3


def merged(notes: Sequence[str], models: Sequence[str]) -> list[str]:
    """Notes that open with "In MODEL, " are joined where they are equal, and cut short where only figures differ."""
    kinds: dict[str, dict[str, list[str]]] = {}  # by wording without figures, then by wording: the models
    longest_first = sorted(models, key=len, reverse=True)
    for note in notes:
        model = next((name for name in longest_first if note.startswith(f"In {name}, ")), None)
        text = note if model is None else note.removeprefix(f"In {model}, ")
        kind = text if model is None else re.sub(r"\b\d[\d.,]*", "", text)
        kinds.setdefault(kind, {}).setdefault(text, []).extend([] if model is None else [model])
    found = []
    for wordings in kinds.values():
        alike = list(wordings.items())
        found += [f"In {listed(names, MOST_NAMED)}, {text}" if names else text for text, names in alike[:_MOST_ALIKE]]
        if rest := list(dict.fromkeys(name for _, names in alike[_MOST_ALIKE:] for name in names)):
            found[-1] += f" The same holds, with other figures, in {listed(rest, MOST_NAMED)}."
    return found
