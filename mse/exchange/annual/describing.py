"""From what a file says to the description of an assessment."""

from dataclasses import replace

import numpy as np

from mse.exchange.annual.curves import female_fraction, recruitment
from mse.exchange.annual.fleets import as_fleet
from mse.exchange.annual.history import RECENT_YEARS, History
from mse.exchange.annual.stock import Gear, Stock, safe_names
from mse.exchange.annual.surveys import as_index, usable_surveys
from mse.exchange.annual.uncertainty import draw_final_state
from mse.exchange.choices import Choices
from mse.exchange.description import Assessment, Catch, Draws, Fleet, Group, NextYear, Structure

MOST_FLEETS = 40
_CATCHES_DIFFER = 0.1
_LEAST_NOISE = 0.01  # in ln N; less is rounding


def describe(stock: Stock, choices: Choices) -> Assessment:
    history = History.of(stock)
    gears = fishing_gears(history)
    if not (history.natural_mortality > 0).all():
        raise stock.error("natural mortality is 0 at some age", "Give a positive value at every age")
    years, (draws, _, sexes, _) = len(history.years), history.numbers.shape
    curve, parameters = recruitment(history, choices)
    drawn_fleets = [as_fleet(gear, history) for gear in gears]
    fleets = [_first_draw(fleet) for fleet in drawn_fleets]
    if len(fleets) > 1:  # as these assessments' own reference points have it
        fleets = [replace(fleet, relative_f=fleet.f[-RECENT_YEARS:].mean(0)) for fleet in fleets]
        if not any(np.any(fleet.relative_f) for fleet in fleets):
            raise stock.error(f"no fleet fished in the last {RECENT_YEARS} years, so their shares are unknown")
        stock.assumptions.append(f"The fleets keep their relative F of the last {RECENT_YEARS} years.")
    if not any(fleet.catch.any() for fleet in fleets) or not all((fleet.catch >= 0).all() for fleet in fleets):
        raise stock.error("its catches are missing, negative or all 0")
    biology = {
        "natural_mortality": history.biology(stock.natural_mortality)[:, :, None],
        "weight": history.biology(stock.weight)[:, :, None],
        "spawning_weight": history.spawning_output[:, :, None],
    }
    spawners = history.spawning_biomass if stock.spawning_biomass is None else _own_spawners(history)
    uncertainty = None
    if draws > 1:
        uncertainty = _iterations(history, drawn_fleets, biology, parameters)
    elif stock.covariance is not None:
        kept = [[gear.name for gear in _named(stock.gears)].index(gear.name) for gear in gears]
        uncertainty = draw_final_state(replace(stock.covariance, f=stock.covariance.f[kept]), history, fleets)
    indices = [as_index(survey, history) for survey in usable_surveys(history, [gear.name for gear in gears])]
    note_spawning(history)
    _note_reported_catch(history, fleets)
    _note_sex_ratio(history)
    if not stock.states_projection:
        stock.assumptions.append(
            f"The projection takes the mean biology and selectivity of the last {RECENT_YEARS} years with a catch."
            + f" Only {history.years.stop} has the file's own." * history.has_next_year
        )
    return Assessment(
        source=stock.source,
        years=history.years,
        structure=Structure(
            ages=stock.ages,
            groups=(Group("female", "female"), Group("male", "male")) if sexes == 2 else (Group("all"),),
            spawning_time=history.spawning_time,
            female_fraction=female_fraction(history) if sexes == 2 else None,
        ),
        numbers=history.numbers[0, :years, None],
        natural_mortality=biology["natural_mortality"][0],
        weight=biology["weight"][0],
        spawning_output=history.spawning_output[0],
        recruitment=curve,
        fleets=fleets,
        indices=indices,
        spawning_biomass=spawners[0, :years],
        total_biomass=None if stock.total_biomass is None else stock.total_biomass[history.rows()],
        reported_catch=None if stock.reported_catch is None else stock.reported_catch[history.rows()],
        gives_every_number=True,
        gives_f=True,
        next_year=_next_year(history, gears, spawners),
        survival_sd=_survival_sd(history),
        survival_drift=float(np.expm1(np.nanmax(np.abs(history.survival_residuals), initial=0).clip(max=50))),
        f_ages=chosen_f_ages(stock, choices),
        draws=uncertainty,
        follows_ices=stock.follows_ices,
        model_keys=stock.model_keys,
        study_keys=stock.study_keys,
        assumptions=stock.assumptions,
        notes=stock.notes,
    )


def _named(gears: list[Gear]) -> list[Gear]:
    names = safe_names((gear.name for gear in gears), "fleet")
    return [replace(gear, name=name) for gear, name in zip(gears, names, strict=True)]


def fishing_gears(history: History) -> list[Gear]:
    """With safe names, and without those that never fished."""
    stock, gears = history.stock, []
    if len(stock.gears) > MOST_FLEETS:
        raise stock.error(f"it has {len(stock.gears)} fleets, and the limit is {MOST_FLEETS}", "Join some of them")
    for gear in _named(stock.gears):
        if gear.f is None or history.past(gear.f).any():
            gears.append(gear)
        else:
            stock.notes.append(f"Fleet {gear.name} caught nothing in these years, and is left out.")
    return gears


def chosen_f_ages(stock: Stock, choices: Choices) -> range | None:
    ages = range(choices.f_ages[0], choices.f_ages[1] + 1) if choices.f_ages else stock.f_ages
    is_within = bool(ages and ages[0] in stock.ages and ages[-1] in stock.ages)
    if choices.f_ages and not is_within:
        raise stock.error("--f-ages is outside its ages", f"Choose from {stock.ages[0]} to {stock.ages[-1]}")
    return ages if is_within else None


def note_spawning(history: History) -> None:
    stock = history.stock
    for share, what in ((stock.f_before_spawning, "F"), (stock.m_before_spawning, "M")):
        if history.past(share).max() > 1:
            raise stock.error(f"the share of {what} before spawning is over 1", "Give it as a fraction")
    uneven = np.abs(history.biology(stock.f_before_spawning)[:, -1] - history.spawning_time)
    if (uneven * (history.spawning_output[:, -1] > 0) > 0.01).any():
        stock.notes.append(
            f"The share of F before spawning differs by age or year, and the model has one, "
            f"{history.spawning_time:.3g}. The history is exact. The projection makes up the difference at recent F, "
            "so it is not exact at other F."
        )


def _note_reported_catch(history: History, fleets: list[Fleet]) -> None:
    if history.stock.reported_catch is None:
        return
    reported, fitted = history.stock.reported_catch[history.rows()], sum(fleet.catch for fleet in fleets) + np.zeros(1)
    ratio = reported[reported > 0].sum() / max(fitted[reported > 0].sum(), 1e-150)
    if ratio and abs(ratio - 1) > _CATCHES_DIFFER:
        history.stock.notes.append(
            f"The reported catch is {ratio:.3g} times the one that the estimates give, in all. TACs, and the catches "
            "that procedures see, are on the scale of the estimates. time_series.csv has both."
        )


def _note_sex_ratio(history: History) -> None:
    recruits = history.numbers[:, : len(history.years), :, 0]
    females = recruits[..., 0] / recruits.sum(-1)
    if np.ptp(females) > _LEAST_NOISE:
        history.stock.notes.append(
            f"{females.min():.0%} to {females.max():.0%} of the file's recruits are female. In their first year the "
            f"model has {female_fraction(history):.0%}; older fish are as in the file."
        )


def _own_spawners(history: History) -> np.ndarray:
    assert history.stock.spawning_biomass is not None
    spawners = history.stock.spawning_biomass[None, history.rows(with_next=True)]
    if not (spawners[:, : len(history.years)] > 0).all():
        raise history.stock.error("its spawning biomass is not positive in every year")
    return spawners


def _first_draw(fleet: Fleet) -> Fleet:
    def first(part: Catch) -> Catch:
        return Catch(part.biomass[0], part.selectivity[0], part.weight[0])

    return replace(fleet, f=fleet.f[0], dead=first(fleet.dead), landed=fleet.landed and first(fleet.landed))


def _iterations(
    history: History, fleets: list[Fleet], biology: dict[str, np.ndarray], parameters: dict[str, np.ndarray]
) -> Draws:
    count, years = len(history.numbers), len(history.years)
    schedules = biology | {f"fleets.{one.name}.{key}": x for one in fleets for key, x in one.schedules().items()}
    numbers = np.full((count, years + 1, 1, *history.numbers.shape[2:]), np.nan)
    numbers[:, : history.numbers.shape[1], 0] = history.numbers
    if not history.has_next_year and history.numbers.shape[2] == 2:
        numbers[:, -1, 0] = history.survivors
    numbers[:, -1, ..., 0] = np.where(numbers[:, -1, ..., 0] > 0, numbers[:, -1, ..., 0], np.nan)
    return Draws(
        origin=f"the file's {count:,} draws, each with its own history and curve",
        count=count,
        parameters=parameters,
        numbers=numbers,
        schedules={key: x for key, x in schedules.items() if not np.allclose(x, x[:1], rtol=1e-7, atol=1e-12)},
        catch=np.stack([np.broadcast_to(fleet.dead.biomass, (count, years, 1)) for fleet in fleets], axis=-1),
        f=np.stack([np.broadcast_to(fleet.f, (count, years, 1)) for fleet in fleets], axis=-1),
        spawning_biomass=history.spawning_biomass[:, :years],
        has_point_estimate=False,
    )


def _next_year(history: History, gears: list[Gear], spawners: np.ndarray) -> NextYear | None:
    if not history.has_next_year:
        if history.numbers.shape[2] == 1:
            return None
        # The model gives recruits one sex ratio, so the last ones' survivors are stated.
        return NextYear(history.survivors[:1], np.full(len(gears), np.nan), np.nan)
    numbers = history.numbers[0, -1].copy()
    numbers[:, 0] = numbers[:, 0] if (history.numbers[:, -1, :, 0] > 0).all() else np.nan
    f = np.array([history.past(gear.f, with_next=True)[0, -1].max() for gear in gears if gear.f is not None])
    return NextYear(numbers[None], f, float(spawners[0, -1]))


def _survival_sd(history: History) -> float | None:
    """The source's own, or else the spread of its numbers about their own F and M."""
    stock = history.stock
    if stock.survival_sd is not None:
        sd = float(np.sqrt(np.mean(stock.survival_sd**2)))
        if np.ptp(stock.survival_sd) > 0.1 * sd:
            least, most = stock.survival_sd.min(), stock.survival_sd.max()
            stock.notes.append(f"The noise in survival has SDs from {least:.2f} to {most:.2f}; here all have {sd:.2f}.")
        return sd if sd >= _LEAST_NOISE else None
    residuals = history.survival_residuals[..., :-1]  # a VPA's plus group follows a rule of its own
    residuals = residuals[np.isfinite(residuals)]
    # The median, so that a few odd cells of a deterministic model do not pass for noise.
    if not len(residuals) or np.median(np.abs(residuals)) < _LEAST_NOISE:
        return None
    sd = float(np.sqrt(np.mean(residuals**2)))
    stock.assumptions.append(
        f"The file's numbers stray from their own F and M with an SD of {sd:.2f}, which the projection takes as noise "
        "in survival. Smoothed estimates stray less than the stock does, so the assessment's own SD may be larger."
    )
    return sd
