"""What a study's age-structured assessments lack, as far as its files can show."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.files.display import counted, listed
from mse.study.study import Study
from operating_models.futures.future import first_simulated_year
from operating_models.parameters.model import Model
from procedures import Procedure


def assessment_cautions(study: Study, procedures: Mapping[str, Procedure]) -> Iterator[str]:
    steps = {name: each.estimator for name, each in procedures.items() if each.estimator and each.forecasts}
    fitted = [name for name, step in steps.items() if step.name == "catch_at_age"]
    for label, each in study.models.items():
        settings = each.model.settings
        if other := [
            name for name, step in steps.items() if list(step.settings["f_ages"] or ()) != (settings.f_ages or [])
        ]:
            yield (
                f"{label} and the estimator of {listed(other, 4)} have different f_ages, so their values of F are on "
                "different scales. Give both the same."
            )
        seen, counted_by_tac = settings.catch.observed, settings.catch.tac_counts
        discarding = [name for name in fitted if study.procedures[name].has_tac_and_discards(settings)]
        if discarding and seen != counted_by_tac:
            yield (
                f'In {label}, the assessment of {listed(discarding, 4)} fits and advises a catch that counts "{seen}", '
                f'and the TAC counts "{counted_by_tac}". Give catch.observed and catch.tac_counts the same value.'
            )
    if resized := [
        name
        for name, each in procedures.items()
        if each.estimator
        and each.estimator.name == "shortcut"
        and each.regulation.sets_tac
        and each.regulation.sets & {"size_limit", "gear"}
    ]:
        yield (
            f"The shortcut in {listed(resized, 4)} knows the OFL and the catch's weights only of the fishery as it "
            "was. Under a size limit or a new gear its TAC gives another F than the rule intends."
        )
    if not fitted:
        return
    model, schedule = next(iter(study.models.values())).model, study.schedule
    ages = model.structure.age_count
    counts = {
        name: _years_sampled(model, name, schedule.first_decision_year - schedule.lag_of(name))
        for name, composition in model.settings.compositions.items()
        if composition.by == "age"
    }
    if few := [f"{name} ({counted(count, 'year')})" for name, count in counts.items() if count < ages]:
        yield (
            f"The first assessment in {listed(fitted, 4)} has fewer years of age samples than the stock's {ages} ages "
            f"in {listed(few, 4)}, so its priors count for more. A simulated series starts at its simulate_from."
        )


def _years_sampled(model: Model, name: str, last_year: int) -> int:
    if (real := model.data.compositions.get(name)) is not None:
        return int((~np.isnan(real).all(1) & (np.array(model.data.years) <= last_year)).sum())
    design = model.settings.compositions[name]
    first = first_simulated_year(model, design)
    return sum(design.is_due(year, first) for year in range(first, last_year + 1))
