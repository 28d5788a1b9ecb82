"""Which controls a study's operating models can take, and what a reader must know of those that are used."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from mse.files.display import listed
from mse.study.candidate import Candidate
from mse.study.model_sets import StudyModel
from operating_models.parameters.model import Model
from procedures import Available


def for_controls(available: Available, models: Mapping[str, StudyModel]) -> Available:
    first, *others = (each.model.settings for each in models.values())
    has_areas = len(first.areas) > 1 and all(each.areas.keys() == first.areas.keys() for each in others)
    has_seasons = all(len(each.season_lengths) == len(first.season_lengths) for each in others)
    refusals: dict[str, tuple[str, str]] = {}
    for name, each in reversed(list(models.items())):
        if each.model.settings.growth is None:
            cause = f"this needs the lengths of the fish, and the operating model {name} has no growth"
            refusals |= dict.fromkeys(("size_limit", "gear"), (cause, "Give it growth, as a curve or a table"))
        for fleet, will_fish in _idle_fleets(each.model):
            refusals["effort" if will_fish else f"effort/{fleet}"] = (
                f"effort is relative to {each.model.years[-1]}, when the fleet {fleet} of {name} did not fish",
                f"Give its F at an effort of 1, as fleets.{fleet}.effort.reference_f",
            )
    areas, seasons = tuple(first.areas) if has_areas else (), len(first.season_lengths) * has_seasons
    return replace(available, areas=areas, seasons=seasons, refusals=refusals)


def _idle_fleets(model: Model) -> Iterator[tuple[str, bool]]:
    """Those with no F to measure effort by, and whether each has a part in a TAC. One with none stays idle."""
    data, drawn = model.data, model.settings.catch.effort
    last = data.fishing[-1].any((0, 1)) if data.f is None else data.f[-1].any((0, 1, 3))
    if drawn and drawn.by_year and drawn.by_year[max(drawn.by_year)] == 0:
        last = np.zeros_like(last)
    for (name, fleet), fished, share in zip(model.settings.fleets.items(), last, model.shares[:, 0], strict=True):
        if not fished and not (fleet.effort and fleet.effort.reference_f is not None):
            yield name, bool(share > 0 or isinstance(fleet.share, dict) or np.any(fleet.relative_f) or fleet.effort)


def control_cautions(models: Mapping[str, StudyModel], procedures: Mapping[str, Candidate]) -> Iterator[str]:
    if limited := [name for name, each in procedures.items() if "size_limit" in each.sets]:
        for label, each in models.items():
            fleets = each.model.settings.fleets.items()
            unstated = [n for n, f in fleets if f.discards is None or "mortality" not in f.discards.model_fields_set]
            if unstated:
                yield (
                    f"In {label}, every fish that {listed(unstated, 4)} must throw back under {listed(limited, 4)} "
                    f"dies, so a size limit saves none. Give fleets.{unstated[0]}.discards.mortality."
                )


def catch_beyond_the_tac(procedures: Mapping[str, Candidate], reading: Collection[str]) -> Iterator[str]:
    """An estimator's OFL, like the reported catch, is of all fleets."""
    by_fleets: dict[str, list[str]] = {}
    for name, each in procedures.items():
        if {"tac", "effort"} <= set(each.sets) and ((built := each.build()).estimator or name in reading):
            outside = [key.fleet for key in built.regulation.fixed if key.kind == "outside_tac"]
            if outside and "tac" in built.regulation.by_rule:
                by_fleets.setdefault(listed(outside, 4), []).append(name)
    for fleets, names in by_fleets.items():
        yield (
            f"The TAC of {listed(names, 4)} builds on a catch of all fleets, past or forecast, and does not cover "
            f"{fleets}, whose catch comes on top of it. So more is caught than the rule intends. Lower the rule's "
            "target to allow for that, or give management.last_tac if the rule only scales the previous TAC."
        )
