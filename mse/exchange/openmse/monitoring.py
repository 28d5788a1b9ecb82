"""An OM's observation and implementation errors, and its settings for a run. A range gives its middle."""

import math
from typing import Any

from mse.exchange.openmse.slots import FLEET, Slots
from operating_models.settings.observations import LARGEST_SAMPLE

# What procedures may be told of the truth: the slots with the CV of its bias, and of its noise.
_ESTIMATES = {
    "natural_mortality": ("Mbiascv", ""),
    "depletion": ("Dbiascv", "Dobs"),
    "fmsy_over_m": ("FMSY_Mbiascv", ""),
    "bmsy_over_k": ("BMSY_B0biascv", ""),
}
_OF_GROWTH = {
    "asymptotic_length": ("Linfbiascv", ""),
    "growth_rate": ("Kbiascv", ""),
    "length_at_50_maturity": ("LenMbiascv", ""),
    "length_at_95_maturity": ("LenMbiascv", ""),
}


def _log_sd(slots: Slots, slot: str) -> float:
    return round(math.sqrt(math.log1p(min(abs(slots.middle(slot, 0)), 100) ** 2)), 4)


def _error(slots: Slots, bias: str, noise: str) -> dict[str, float]:
    error = {"bias_sd": _log_sd(slots, bias), "sd": _log_sd(slots, noise)}
    return {key: value for key, value in error.items() if value}


def series(slots: Slots, *, has_lengths: bool) -> dict[str, Any]:
    """Keys of the model file. openMSE simulates its index of total biomass, and its samples, in every year."""
    start = {"simulate_from": slots.years.start}
    low, high = slots.ends("beta", 1)
    index = {"sd": _log_sd(slots, "Iobs"), "hyperstability": round(math.sqrt(max(low * high, 0)), 3) or 1.0, **start}
    samples = {}
    for by, slot in (("age", "CAA"), ("length", "CAL"))[: 1 + has_lengths]:
        slots.values(f"{slot}_nsamp")
        if size := min(round(slots.middle(f"{slot}_ESS", 0)), LARGEST_SAMPLE):
            samples[f"{by}s"] = {"source": FLEET, "by": by, "sample_size": max(size, 1)}
    return {"indices": {"biomass": index}, "compositions": samples}


def fishing_power(slots: Slots) -> dict[str, Any]:
    """Keys of the model file, for a fleet that fished in the last year."""
    power = {"creep": slots.middle("qinc", 0) / 100, "sd": _log_sd(slots, "qcv")}
    return {"fleets": {FLEET: {"effort": power}}} if any(power.values()) else {}


def study_keys(slots: Slots, *, has_lengths: bool) -> dict[str, Any]:
    taken, used = (
        {"bias": slots.middle(f"{what}Frac", 1) or 1.0, "sd": _log_sd(slots, f"{what}SD")} for what in ("TAC", "TAE")
    )
    estimates = _ESTIMATES | (_OF_GROWTH if has_lengths else {})
    errors = {
        "catch_error": _error(slots, "Cbiascv", "Cobs"),
        "implementation_error": taken if taken != {"bias": 1, "sd": 0} else {},
        "effort_error": used if used != taken else {},
        "estimates": {name: _error(slots, *pair) for name, pair in estimates.items()},
    }
    return {
        "last_year": slots.years[-1] + slots.count("proyears", 1, 500, default=50),
        "replicates": max(slots.count("nsim", 1, 100_000, default=48), 2),
        "management": {"interval": slots.count("interval", 1, 50, default=1), "data_lag": 1},
        "operating_models": {"base": {key: error for key, error in errors.items() if error}},
    }


ASSUMED = (
    "Where openMSE draws an observation or implementation error's size from a range, every replicate here takes its "
    "middle. CVs become SDs on the log scale."
)


def unused_note(slots: Slots) -> list[str]:
    unused = slots.unused()
    return [f"These slots are set, and are not used: {', '.join(unused[:80])}."] * bool(unused)
