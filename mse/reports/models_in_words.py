"""A sentence on what each operating model is, from the study as it was run."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from mse.files.display import format_exact, listed

_SAID_APART = ("title", "description", "changes", "model_weight", "model_set", "like", "model", "units")
_LONGEST_VALUE = 30  # letters
_MOST_DIFFERENCES = 4


def describe_models(models: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Each is set against the model above that it is most like."""
    sentences: dict[str, str] = {}
    settings = {
        name: dict(_leaves({k: v for k, v in each.items() if k not in _SAID_APART})) for name, each in models.items()
    }
    for name, model in models.items():
        differences = {other: _differences(settings[name], settings[other]) for other in list(sentences)[:50]}
        base = min(differences, key=lambda other: len(differences[other]), default=None)
        own = [
            model[key]
            for key in ("title", "description")
            if model.get(key) and not any(models[other].get(key) == model[key] for other in differences)
        ]
        parts = own or ([] if base else [_outline(model)])
        if base:
            parts.append(
                f"As {base}, but with {listed(differences[base], _MOST_DIFFERENCES)}"
                if differences[base]
                else f"The stock of {base}"
            )
        parts += map(_change, model.get("changes", []))
        sentences[name] = " ".join(f"{part.rstrip('.')}." for part in parts)
    return sentences


def _outline(model: Mapping[str, Any]) -> str:
    values = {
        "natural mortality": model.get("natural_mortality"),
        "steepness": model.get("recruitment", {}).get("steepness"),
        "a present depletion of": model.get("depletion"),
    }
    known = [f"{name} {format_exact(value)}" for name, value in values.items() if isinstance(value, int | float)]
    ages = f"{model.get('first_age', 1)} to {model.get('last_age')}+"
    fleets, areas = model.get("fleets", {"one fleet": {}}), list(model.get("areas", ()))
    where = f" in the areas {listed(areas)}" if len(areas) > 1 else ""
    text = f"A stock of ages {ages}{where}, fished by {listed(list(fleets))}"
    text += f", with {listed(known)}" if known else ""
    discarding = [name for name, fleet in fleets.items() if fleet.get("discards")]
    return f"{text}. Part of the catch of {listed(discarding)} is discarded" if discarding else text


def _change(change: Mapping[str, Any]) -> str:
    year = change["year"]
    start = f"From a year between {year['low']} and {year['high']}" if isinstance(year, Mapping) else f"From {year}"
    factors = " and ".join(map(format_exact, change.get("regimes") or [change["factor"]]))
    course = {
        "step": f"is multiplied by {factors}",
        "ramp": f"moves to {factors} times its value over {change.get('duration')} years",
        "pulse": f"is multiplied by {factors} for {change.get('duration')} years",
        "markov": f"switches at random between {'' if change.get('regimes') else '1 and '}{factors} times its value",
    }
    return f"{start}, {change['quantity'].replace('_', ' ')} {course[change.get('shape', 'step')]}"


def _leaves(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _leaves(value, f"{path}{key}.") if isinstance(value, Mapping) else [(f"{path}{key}", value)]


def _differences(own: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    found = []
    for key, value in own.items():
        if other.get(key) != value:
            text = json.dumps(value, ensure_ascii=False)
            found.append(f"{key} = {text}" if len(text) <= _LONGEST_VALUE else f"another {key}")
    replaced = {key.rsplit(".", depth)[0] for key in own.keys() - other.keys() for depth in (0, 1, 2)}
    return found + [f"no {key}" for key in other if key not in own and not {key, key.rpartition(".")[0]} & replaced]
