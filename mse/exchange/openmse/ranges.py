"""An OM without `cpars`. Each slot is a uniform range, and becomes a key of the model file with the same range."""

from dataclasses import dataclass
from typing import Any

from mse.exchange.description import Source
from mse.exchange.openmse import monitoring
from mse.exchange.openmse.slots import FLEET, Slots
from mse.exchange.starter_study import merged

_SELECTIVITY, _DISCARDS = f"fleets.{FLEET}.selectivity", f"fleets.{FLEET}.discards"
# Each slot's key, and its value if it is empty.
_STOCK: dict[str, tuple[str, float | None]] = {
    "M": ("natural_mortality", None),
    "D": ("depletion", None),
    "R0": ("recruitment.r0", 1000.0),
    "h": ("recruitment.steepness", None),
    "Perr": ("recruitment.sigma", None),
    "AC": ("recruitment.autocorrelation", 0.0),
    "Linf": ("growth.asymptotic_length", None),
    "K": ("growth.growth_rate", None),
    "t0": ("growth.age_at_zero_length", 0.0),
    "LenCV": ("lengths.cv", 0.1),
    "a": ("weight.coefficient", None),
    "b": ("weight.exponent", None),
    "L50": ("maturity.inflection_point", None),
    "L50_95": ("maturity.distance_to_95", None),
    "Esd": ("catch.effort.sd", 0.0),
    "L5": (f"{_SELECTIVITY}.point_5", None),
    "LFS": (f"{_SELECTIVITY}.point_100", None),
    "Vmaxlen": (f"{_SELECTIVITY}.at_asymptotic_length", 1.0),
}
_RETENTION = {
    "LR5": (f"{_DISCARDS}.retention.point_5", 0.0),
    "LFR": (f"{_DISCARDS}.retention.point_100", None),
    "Rmaxlen": (f"{_DISCARDS}.retention.at_asymptotic_length", 1.0),
}
_DISCARDING = {"DR": (f"{_DISCARDS}.share", 0.0), "Fdisc": (f"{_DISCARDS}.mortality", 0.0)}


@dataclass(frozen=True)
class Ranges:
    """A stock that no data were fitted to, so there is nothing to replay."""

    source: Source
    years: range
    slots: list[tuple[str, str, float, float]]  # each with its key in the model file, and the ends of its range
    model_keys: dict[str, Any]
    study_keys: dict[str, Any]
    assumptions: list[str]
    notes: list[str]

    def slot_of(self, key: str) -> str:
        return next((slot for slot, own, *_ in self.slots if own == key), key)


def read_ranges(slots: Slots) -> Ranges:
    has_discards = slots.has_retention or slots.ends("DR", 0)[1] > 0
    wanted = _STOCK | (_RETENTION if slots.has_retention else {}) | (_DISCARDING if has_discards else {})
    rows = [(slot, key, *slots.ends(slot, default)) for slot, (key, default) in wanted.items()]
    slots.used.update(_RETENTION, _DISCARDING)  # which do nothing if nothing is thrown back
    keys: dict[str, Any] = {key: _uniform(low, high) for _, key, low, high in rows}
    keys |= {"recruitment.curve": slots.curve, "maturity.by": "length", "catch.effort.by_year": _effort(slots)}
    if slots.is_relative:
        curves = [_SELECTIVITY, *[f"{_DISCARDS}.retention"] * slots.has_retention]
        keys |= {f"{curve}.relative_to_maturity": True for curve in curves}
    model: dict[str, Any] = {
        "title": slots.texts.get("Name", "")[:200] or "openMSE operating model",
        "description": f"Imported from {slots.source.file.name}.",
        "first_age": slots.ages[0],
        "last_age": slots.ages[-1],
    }
    for key, value in keys.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        model = merged(model, value)
    model, study = (
        merged(model, monitoring.series(slots, has_lengths=True)),
        monitoring.study_keys(slots, has_lengths=True),
    )
    model = merged(model, {"catch": {"largest_f": min(slots.middle("maxF", 3) or 3, 20)}})
    if slots.effort_bounds()[1][-1] > 0:
        model = merged(model, monitoring.fishing_power(slots))
    assumptions = [
        f"The stock-recruit curve is the file's own {slots.curve.replace('_', '-').title()} curve.",
        "There are no real catches. Each replicate draws its own values and effort, and its catchability is solved "
        "to give its depletion. Procedures see the catches that its effort took.",
        "The stock has one area. Selectivity and retention are multiplied together by length, where openMSE "
        "multiplies them by age.",
        monitoring.ASSUMED,
    ]
    notes = ["DLMtool's operating model has no plus group. Here the oldest age is one."] * slots.first_age
    return Ranges(slots.source, slots.years, rows, model, study, assumptions, notes + monitoring.unused_note(slots))


def _uniform(low: float, high: float) -> float | dict[str, float]:
    return float(low) if low == high else {"low": float(low), "high": float(high)}


def _effort(slots: Slots) -> dict[str, Any]:
    years, (positions, *bounds) = slots.years, slots.effort_bounds()
    levels = [_uniform(*(float(f"{end:.6g}") for end in ends)) for ends in zip(*bounds, strict=True)]
    by_year = {str(years[int(position)]): level for position, level in zip(positions, levels, strict=True)}
    return by_year | {str(years[-1]): levels[-1]}
