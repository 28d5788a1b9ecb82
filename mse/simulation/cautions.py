"""Cautions that need the model itself. They are kept with the results as notes; see `mse.statistics.cautions`.

A check is a function from a `Trial` to finished sentences. Add it to `CHECKS`.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.files.display import format_exact, listed
from mse.simulation.assessment_cautions import assessment_cautions
from mse.study.candidate import Candidate
from mse.study.controls import control_cautions
from mse.study.study import Study
from mse.study.true_f import named_f, true_f_steps
from operating_models.compiling import Array, compiled, to_numpy
from operating_models.futures.future import Future
from operating_models.futures.weighting import weighted_draws
from operating_models.observation.calibration import calibrate, calibrated_series, index_jumps, zero_notes
from operating_models.parameters.biology import Biology
from operating_models.parameters.model import Model
from operating_models.population import curves
from operating_models.population.dynamics import local_f
from operating_models.population.reference_points import is_at_limit
from operating_models.settings.life_history import VonBertalanffy, WeightAtLength

_LARGE_INDEX_SD = 0.8
_FEW_DRAWS = 100
_UNFAIR = 4  # standard errors
_RECENT = 5  # years
_OTHER_CATCH = 1.5  # a factor, beyond the misfit of an assessment
_OTHER_SCALE = 0.05  # of F
_LOST_GROWTH = 0.05  # share of unfished spawning biomass
_YEARS_IN_PLUS_GROUP = np.arange(500)


@dataclass(frozen=True)
class Trial:
    name: str
    model: Model
    future: Future | None = None  # a few replicates; None for a model that has not been fitted yet
    procedures: Mapping[str, Candidate] = field(default_factory=dict)
    replicates: int = 1  # of the study


def plus_group_cuts_growth(trial: Trial) -> Iterator[str]:
    """A table of weights may already hold the plus group's mean, so only curves are judged."""
    settings = trial.model.settings
    if not isinstance(settings.growth, VonBertalanffy) or not isinstance(settings.weight, WeightAtLength):
        return
    mortality, output, lengths, exponent = to_numpy(_oldest_fish(trial.model, trial.model.central_values))
    alive = np.exp(-np.concatenate([[0], np.cumsum(mortality[:-1])]))
    in_plus_group = alive[-1] * output[-1] * np.exp(-mortality[-1] * _YEARS_IN_PLUS_GROUP)
    as_modelled = alive[:-1] @ output[:-1] + in_plus_group.sum()
    gained = in_plus_group * ((lengths / lengths[0]) ** exponent - 1)
    lost_from = np.cumsum(gained[::-1])[::-1] / (as_modelled + gained.sum())
    if lost_from[0] > _LOST_GROWTH:
        yield (
            f"In {trial.name}, fish stop growing in the plus group at age {settings.last_age}, at "
            f"{lengths[0] / lengths[-1]:.0%} of Linf. Unfished spawning biomass per recruit is {lost_from[0]:.0%} "
            "lower than if they grew on, which also moves B0, MSY and Fmsy. Raise last_age to about "
            f"{settings.last_age + np.argmax(lost_from < _LOST_GROWTH / 2)}."
        )


def fitted_f_has_another_scale(trial: Trial) -> Iterator[str]:
    """A fitted curve peaks at 1. An F that is set by SPR is on the assessment's own scale, and needs no caution."""
    future, settings = trial.future, trial.model.settings
    if future is None or settings.f_ages:
        return
    names = [name for name, each in trial.procedures.items() if each.forecasts and _fits_to_a_stated_f(each)]
    if not names:
        return
    curves = np.asarray(future.timeline.conditions(future.years.start).seasons[0].selectivity)
    by_age = curves.reshape(len(curves), -1, future.structure.age_count, curves.shape[-1]).mean(1)
    for fleet, peak in zip(settings.fleets, np.median(by_age.max(1), axis=-1), strict=True):
        if peak > 0 and abs(peak - 1) > _OTHER_SCALE:
            yield (
                f"In {trial.name}, the selectivity of {fleet} peaks at {peak:.2f}, and the assessment in "
                f"{listed(names, 4)} scales it to 1. So the rule's F is not the stock's F, nor a shortcut's. "
                "Give the operating model and the estimator the same f_ages."
            )
            return


def _fits_to_a_stated_f(candidate: Candidate) -> bool:
    procedure = candidate.build()
    assert procedure.estimator is not None
    estimator, steps = procedure.estimator, (procedure.estimator, *procedure.rules)
    stated = [step.settings.get(key) for step in steps for key in ("f_target", "fcap", "f_proxy")]
    is_stated = any(isinstance(f, int | float) for f in stated)
    return is_stated and estimator.name == "catch_at_age" and not estimator.settings["f_ages"]


@compiled(static=1)
def _oldest_fish(model: Model, values: Array) -> tuple[Array, Array, Array, Array]:
    """M and spawning output by age, the lengths that the plus group would grow through, and the weight's exponent."""
    biology, ages = Biology(model, values, model.layout.period_of(model.years[-1])), model.structure.age_count
    cycles = model.settings.cycle_count
    growth = (biology.parameter(f"growth.{name}") for name in VonBertalanffy.model_fields)
    lengths = curves.von_bertalanffy((model.settings.last_age + _YEARS_IN_PLUS_GROUP) / cycles, *growth)
    exponent = biology.parameter("weight.exponent")
    return biology.natural_mortality[:ages] / cycles, biology.spawning_weight[:ages], lengths, exponent


def index_fits(future: Future) -> Iterator[tuple[str, float, float, int]]:
    """Each continuing index with real data: its catchability, its sd, and its worst year. Medians of replicates."""
    model = future.model
    for series in calibrated_series(model):
        if model.settings.indices[series.name].future:
            fit = calibrate(model, series.name, future.past.indices[:, series.row], age=series.age)
            given = np.asarray(future.timeline.conditions(model.years[-1]).catchability)[series.row]
            worst = model.years[fit.rows[np.abs(np.median(fit.residuals, axis=1)).argmax()]]
            yield series.label, float(np.median(fit.scale) * np.median(given)), float(np.median(fit.sd)), worst


def index_strays(trial: Trial) -> Iterator[str]:
    for name, _, sd, year in index_fits(trial.future) if trial.future and not trial.model.has_estimates else ():
        if sd > _LARGE_INDEX_SD:
            yield (
                f"In {trial.name}, the real values of {name} stray far from the stock (log-scale sd {sd:.2g}), most "
                f"of all in {year}. Check them, since they set the simulated index's scale and noise."
                + " To make the draws heed it, add it to conditioning.indices."
                * (trial.model.has_draws and not trial.model.settings.conditioning)
            )


def index_jumps_away(trial: Trial) -> Iterator[str]:
    for jump in index_jumps(trial.model, trial.future.past.indices) if trial.future else ():
        if jump.is_large:
            way = "below" if jump.factor < 1 else "above"
            yield (
                f"In {trial.name}, the simulated index {jump.label} jumps to {abs(jump.factor - 1):.0%} {way} its last "
                f"real values ({jump.years[0]}-{jump.years[-1]}), which lie to one side of the model. A rule will read "
                "the jump as a change in the stock. To take catchability from recent years, set "
                f"indices.{jump.name}.catchability_years = 3."
            )


def zeros_in_an_index(trial: Trial) -> list[str]:
    return zero_notes(trial.model)


def f_out_of_reach(trial: Trial) -> Iterator[str]:
    """Fmsy has a caution of its own, from every replicate."""
    if (future := trial.future) is None:
        return
    first = future.years.start - future.timeline.years.start
    for name, candidate in trial.procedures.items():
        for f in (step["f"] for step in true_f_steps(candidate.document.table) if candidate.perfect_information):
            if not isinstance(f, str) or f.lower() == "fmsy":
                continue
            if (at_limit := is_at_limit(named_f(future.timeline, f)[first:], future.structure)).any():
                yield (
                    f"In {trial.name}, no F up to catch.largest_f = {format_exact(future.structure.largest_f)} is {f}, "
                    f"in {at_limit.mean():.0%} of years. There {name} uses that limit, and not {f}. Raise it, or "
                    "choose another F."
                )


def draws_are_used_again(trial: Trial) -> Iterator[str]:
    if (draws := trial.model.data.draws) is not None and trial.replicates > draws.count:
        yield (
            f"In {trial.name}, {trial.replicates:,} replicates share {draws.count:,} draws, so draws are used again. "
            "The Monte Carlo errors leave out the luck of that sample of draws. Give more draws, if you have them."
        )


def draws_are_in_order(trial: Trial) -> Iterator[str]:
    """Replicates take them in turn, which is a fair sample only if they are shuffled."""
    if (draws := trial.model.data.draws) is None or draws.weights is not None:
        return
    for name, values in draws.parameters.items():
        used = values[np.arange(trial.replicates) % draws.count]
        if np.ptp(values) and abs(used.mean() - values.mean()) > _UNFAIR * values.std() / np.sqrt(len(used)):
            yield (
                f"In {trial.name}, replicates take the draws in turn, and their mean {name} is {used.mean():.4g}, "
                f"against {values.mean():.4g} over all draws. Shuffle the draws, or run a multiple of "
                f"{draws.count:,} replicates."
            )
            return


def history_is_not_as_given(trial: Trial) -> Iterator[str]:
    if (future := trial.future) is None:
        return
    data, largest = trial.model.data, future.structure.largest_f
    if data.effort and (at_limit := is_at_limit(local_f(future.past), future.structure).any((1, 2, 3))).any():
        yield (
            f"In {trial.name}, effort would take F past catch.largest_f = {format_exact(largest)} in "
            f"{at_limit.any(0).mean():.0%} of histories, so F does not follow it there. Raise that limit, or depletion."
        )
    if data.f is not None and (recorded := data.in_model_years(data.catch)[-_RECENT:].sum()) > 0:
        ratio = np.median(future.past.fleet_catch[-_RECENT:].sum((0, 1))) / recorded
        if not 1 / _OTHER_CATCH < ratio < _OTHER_CATCH:
            yield (
                f"In {trial.name}, the given F takes {ratio:.3g} times the recorded catch of the last years, so a TAC "
                "at that catch does not continue the history. Check catch.f, and the units of numbers and weight."
            )


def weighting_in_words(model: Model, seed: int) -> str:
    assert model.settings.conditioning is not None
    draws, indices = model.settings.conditioning.draws, listed(model.settings.conditioning.indices)
    effective = weighted_draws(model, seed).effective_count
    return f"Weighted by {indices}, {draws:,} draws are worth {effective:,.0f} effective ones"


def draws_are_weighted(trial: Trial) -> Iterator[str]:
    if trial.future and trial.model.settings.conditioning:
        seed = trial.future.streams.seed
        text = f"In {trial.name}, {weighting_in_words(trial.model, seed).replace('W', 'w', 1)}"
        if weighted_draws(trial.model, seed).effective_count < max(trial.replicates, _FEW_DRAWS):
            yield (
                f"{text}, so replicates share their histories. The Monte Carlo errors leave out the luck of that "
                "sample. Raise conditioning.draws, or fit the model."
            )


CHECKS: tuple[Callable[[Trial], Iterable[str]], ...] = (
    plus_group_cuts_growth,
    fitted_f_has_another_scale,
    f_out_of_reach,
    draws_are_used_again,
    draws_are_in_order,
    draws_are_weighted,
    history_is_not_as_given,
    index_strays,
    index_jumps_away,
    zeros_in_an_index,
)


def model_cautions(trial: Trial) -> list[str]:
    return [caution for check in CHECKS for caution in check(trial)]


def equilibrium_faults(name: str, future: Future | None) -> Iterator[str]:
    """For a model that is checked alone. In a study these are found from the results, over every replicate."""
    if future is not None and not (future.timeline.msy.b0 > 0).all():
        yield (
            f"In {name}, the stock cannot replace itself even with no fishing, so B0 and SSBmsy are 0 and Fmsy is "
            "undefined. Check natural mortality, growth and steepness."
        )
    if future is not None and is_at_limit(future.timeline.msy.fmsy, future.structure).any():
        yield f"In {name}, the yield still rises at catch.largest_f, which stands in for Fmsy."


def procedure_cautions(study: Study) -> list[str]:
    built = {name: each.build() for name, each in study.procedures.items()}
    lagging = [
        name for name, each in built.items() if "ices_msy" in (r.name for r in each.rules) and not each.forecasts
    ]
    of_assessments = [*assessment_cautions(study, built), *control_cautions(study.models, study.procedures)]
    if not lagging:
        return of_assessments
    return [
        *of_assessments,
        f"The rule ices_msy, in {listed(lagging, 4)}, has no forecast. It applies its F to the stock of the last data "
        "year, so the F that results lags behind the target while the stock changes. ICES projects the stock to the "
        "advice year, as the rule ices_advice does.",
    ]


def catch_in_other_terms(study: Study, reading: Collection[str]) -> Iterator[str]:
    """`reading` are the procedures whose advice rested on the reported catch. An assessment has its own caution."""
    words = {"landings": "landings", "dead": "dead fish", "caught": "all that is caught"}
    readers = {name: each for name, each in study.procedures.items() if name in reading}
    for label, each in study.models.items():
        settings, catch = each.model.settings, each.model.settings.catch
        names = [name for name, one in readers.items() if one.has_tac_and_discards(settings)]
        if catch.observed != catch.tac_counts and (names := [n for n in names if not readers[n].forecasts]):
            way = "looser" if catch.tac_counts == "landings" else "tighter"
            cure = f'catch.tac_counts = "{catch.observed}"'
            cure += f', or catch.observed = "{catch.tac_counts}"' * (catch.tac_counts != "caught")
            yield (
                f"In {label}, a TAC counts {words[catch.tac_counts]}, but the catch that {listed(names, 4)} can see is "
                f"of {words[catch.observed]}. A TAC set from that catch is {way} than the rule intends. Set {cure}."
            )
