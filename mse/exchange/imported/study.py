"""The study that an import starts. A stock of the kind that ICES advises on gets the ICES rule."""

from pathlib import Path
from typing import Any, NamedTuple

from mse.exchange.description import Assessment
from mse.exchange.imported.indices import continues, noise, sampling_interval
from mse.exchange.imported.replay import Replay
from mse.exchange.imported.unfitted import Unfitted
from mse.exchange.openmse.ranges import Ranges
from mse.exchange.starter_study import FollowedIndex, merged, starter_study, write_toml

_ICES_YEARS = 20
_TRIGGER_OVER_LIMIT = 1.4
_REPLACE = "A starting point: put your own procedures and objectives in place of these."


class _Rule(NamedTuple):
    f_target: float | str
    blim: float
    origin: str  # of both, in words


def write_study(assessment: Assessment, replay: Replay, path: Path) -> None:
    years, index = assessment.years, _best_index(assessment)
    for name in list(assessment.model_keys.get("indices", ()))[:1]:  # one that is simulated in every year
        index = FollowedIndex(name, 1, [*years])
    study, comments = starter_study("Imported assessment", {"model": "model.toml"}, years[-1], index), [_REPLACE]
    if replay.f_proxy is not None:
        f, name = min((float(replay.msy.fmsy), "Fmsy"), (replay.f_proxy, "F35%"))
        origin = f"f_target is the model's {name}, the lower of Fmsy and F35%, and blim the lowest spawning biomass"
        catch = float(replay.series["catch"][len(years) - 1])
        rule = _Rule(_rounded(f), float(replay.series["spawning_biomass"][: len(years)].min()), origin)
        has_samples = all(fleet.age_samples and continues(fleet.age_samples, years) for fleet in assessment.fleets)
        study, comments = _under_ices_advice(study, rule, years, catch, is_assessed=has_samples and index is not None)
    write_toml(path, comments, merged(study, assessment.study_keys))


def write_study_of_a_fit(unfitted: Unfitted, path: Path) -> None:
    model = {"model": "model.toml", "replicates_from": "normal"}
    study = starter_study("Imported assessment data", model, unfitted.years[-1], None)
    origin = "f_target is F35%, and blim the lowest spawning biomass in a rough cohort analysis"
    rule = _Rule("F35", unfitted.rough.lowest_spawning_biomass, origin)
    is_assessed = unfitted.has_age_samples and any(continues(survey, unfitted.years) for survey in unfitted.surveys)
    study, comments = _under_ices_advice(study, rule, unfitted.years, unfitted.catch[-1], is_assessed=is_assessed)
    write_toml(path, comments, study)


def write_study_of_ranges(ranges: Ranges, path: Path) -> None:
    last = ranges.years[-1]
    index = FollowedIndex(next(iter(ranges.model_keys["indices"])), 1, [*ranges.years])
    study = starter_study("Imported operating model", {"model": "model.toml"}, last, index)
    write_toml(path, [_REPLACE], merged(study, ranges.study_keys))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _under_ices_advice(
    study: dict[str, Any], rule: _Rule, years: range, last_catch: float, *, is_assessed: bool
) -> tuple[dict[str, Any], list[str]]:
    """The study and its comments. `is_assessed` says that the model has the data for an assessment in the loop."""
    blim = _rounded(rule.blim)
    advice = {"rule": "ices_advice", "f_target": rule.f_target, "btrigger": _rounded(_TRIGGER_OVER_LIMIT * blim)}
    estimators: dict[str, dict[str, Any]] = {
        "ices_assessed": {"name": "catch_at_age", "biology_from": "base"},
        "ices_shortcut": {"name": "shortcut", "quantities": ["numbers_at_age"], "biology_from": "base"},
    }
    procedures = {
        name: {"estimator": estimator, **advice, "blim": blim}
        for name, estimator in estimators.items()
        if is_assessed or estimator["name"] == "shortcut"
    }
    further = {
        "title": f"{study['title']} under the ICES advice rule",
        "last_year": years.stop + _ICES_YEARS,
        "management": {"interval": 1, "data_lag": 2, "agreed_catches": {str(years.stop): _rounded(last_catch)}},
        "operating_models": {"base": {"estimates": {"numbers_at_age": {"sd": 0.15, "autocorrelation": 0.6}}}},
        "statistics": {
            "Prob3": {"limit": blim, "relative_to": "absolute", "last_years": 10},
            "mean_catch": {},
            "AAV": {},
            "PGK": {},
        },
        "objectives": [{"name": "Precautionary", "statistic": "Prob3", "at_most": 0.05}],
    }
    comments = [
        f"{_REPLACE} The rule's values are placeholders for the stock's agreed ones: {rule.origin}, with btrigger "
        f"{_TRIGGER_OVER_LIMIT} times it. So are the catch of {years.stop}, which repeats the last, and the errors of "
        "the shortcut."
    ]
    study = merged(study, further) | {"procedures": procedures | {"Fmsy": study["procedures"]["Fmsy"]}}
    return study | {"description": comments[0].removeprefix(_REPLACE).strip()}, comments


def _best_index(assessment: Assessment) -> FollowedIndex | None:
    """The continuing index of older fish that tells the most in a year."""
    usable = [
        index
        for index in assessment.indices
        if continues(index, assessment.years) and (index.selectivity is None or index.selectivity[-1, ..., 2:].any())
    ]
    best = min(usable, key=lambda index: noise(index)[0] ** 2 * sampling_interval(index), default=None)
    return FollowedIndex(best.name, sampling_interval(best), best.years.tolist()) if best else None
