"""From the assessment's settings and a study's data to the model that is fitted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.age_structured.biology import Biology, by_age_and_year, check_names
from procedures.age_structured.model import MEAN_RECRUITMENT, Curve, Model, Sample, Source, Total, at_rows
from procedures.conventions import Settings
from procedures.errors import SettingError, nearest_or_choices
from procedures.observations import AgeSample, Available, Observations, Survey
from procedures.series import Series, in_years, ordered_sum

CATCH_SD, INDEX_SD, CATCHABILITY_SD = 0.05, 0.3, 0.2
POOLED = "pooled"
_FORMS = ("logistic", "domed", "all", "maturity")
Gear = tuple[str, str]  # "fleet" or "index", and its name


@dataclass(frozen=True)
class Design:
    """Which data are fitted, and with which curves. Making one checks the settings against the study."""

    settings: Settings
    fleets: dict[str, tuple[str, ...]]  # each of the assessment's fleets, and the study's fleets in it
    surveys: tuple[Survey, ...]
    samples: dict[Gear, list[AgeSample]]
    owner: dict[Gear, Gear]  # whose curve each gear uses
    forms: dict[Gear, Any]  # of those owners

    @classmethod
    def of(cls, settings: Settings, available: Available, biology: Biology) -> "Design":
        fleets = _fleets(settings, available)
        names = [survey.name for survey in available.surveys]
        check_names(settings, "indices", names, "index")
        surveys = tuple(
            each for each in available.surveys if settings["indices"] is None or each.name in settings["indices"]
        )
        if not surveys:
            cure = "Add an index to the study, and leave it in `indices`"
            raise SettingError("indices", "the assessment has no index of abundance to fit", cure)
        samples: dict[Gear, list[AgeSample]] = {("fleet", name): [] for name in fleets}
        samples |= {("index", each.name): [] for each in surveys}
        for sample in available.age_samples:
            fleet = next((name for name, members in fleets.items() if sample.source in members or not members), "")
            samples.get(("fleet", fleet) if sample.of_fleet else ("index", sample.source), []).append(sample)
        for key, known, what in (
            ("catch_sd", list(fleets), "fleet"),
            ("catch_weight", available.fleets, "fleet"),
            *(
                (key, names, "index")
                for key in ("index_sd", "index_timing", "index_weight", "catchability_prior", "catchability_sd")
            ),
            ("sample_size", [sample.name for sample in available.age_samples], "age composition"),
            *((key, [name for _, name in samples], "fleet or index") for key in ("selectivity", "inflection_prior")),
        ):
            check_names(settings, key, known, what)
        for key in ("catch_weight", "index_weight"):
            biology.weight_in(settings, key, list(settings[key] or ()))
        design = cls(settings, fleets, surveys, samples, *_curve_owners(settings, samples, surveys))
        design._curves(biology)
        for sample in (each for listed in samples.values() for each in listed):
            if sample.plus_group is not None and sample.plus_group < biology.ages[-1]:
                cause = f"its last age is {biology.ages[-1]:g}, and that of {sample.name} is {sample.plus_group}"
                raise SettingError("weight", cause, "Give the assessment fewer ages, or check `first_age`")
        return design

    def _curves(self, biology: Biology) -> dict[Gear, Curve]:
        curves, place = {}, MEAN_RECRUITMENT + 1
        with_prior = {self.owner.get(("index", name)) for name in self.settings["catchability_prior"] or ()}
        for gear, form in self.forms.items():
            if form in ("logistic", "domed"):
                rising = _own(self.settings["inflection_prior"], gear[1], biology.age_at_half_maturity)
                falling = _own(self.settings["descending_prior"], gear[1], (rising + 3 * biology.ages[-1]) / 4)
                curves[gear] = Curve(
                    (rising, falling) if form == "domed" else (rising,), place, is_scaled=gear in with_prior
                )
                place = curves[gear].places.stop
                continue
            key = f"selectivity.{gear[1]}"
            table = 1.0 if form == "all" else form
            values = (
                biology.maturity if form == "maturity" else by_age_and_year(table, key, biology.ages, biology.years)
            )
            if not values.any(0).all():
                raise SettingError(key, "this selects no fish", "Give a positive value at some age")
            curves[gear] = Curve(table=values / values.max(0) if form == "maturity" else values)
        return curves

    def timing(self, survey: Survey) -> float:
        return _own(self.settings["index_timing"], survey.name, survey.timing)

    def model(self, seen: Observations, biology: Biology, peeled: int = 0) -> Model:
        """For the years of `biology`, without the last `peeled` years of each series."""
        years, last_catch_year = biology.years, seen.last_data_year - peeled
        curves = self._curves(biology)
        curve_of = {gear: list(curves).index(owner) for gear, owner in self.owner.items()}
        catches = {name: self._catch(seen, members) for name, members in self.fleets.items()}
        catch = np.array([_placed(each.window(), each.years, years, peeled) for each in catches.values()])
        if years[-1] > last_catch_year:
            self._assume_later_catches(seen, catch, years, last_catch_year)
        weights = [biology.weight_in(self.settings, "catch_weight", members) for members in self.fleets.values()]

        sources: list[Source] = []

        def add(gear: Gear, fleet: int | None, timing: float, total: Total) -> None:
            """One source holds the total and an age sample that is taken with it. Further samples have their own."""
            curve, unused = curve_of[gear], [total]
            samples = self._samples(seen, gear, biology, peeled, list(curves.values())[curve])
            for own_timing, sample in samples:
                if own_timing is not None:
                    sources.append(_source(gear[1], curve, None, own_timing, None, sample))
                    continue
                if fleet is not None:
                    sample = sample._replace(size=sample.size * (catch[fleet] > 0))
                sources.append(_source(gear[1], curve, fleet, timing, unused.pop() if unused else None, sample))
            sources.extend(_source(gear[1], curve, fleet, timing, each, None) for each in unused)

        for fleet, name in enumerate(self.fleets):
            logs = np.log(np.where(catch[fleet] > 0, catch[fleet], np.nan))
            sd = _own(self.settings["catch_sd"], name, CATCH_SD)
            add(("fleet", name), fleet, 0.0, _total(logs, sd, weights[fleet], None))
        first_q = max((curve.places.stop for curve in curves.values() if curve.points), default=MEAN_RECRUITMENT + 1)
        for place, survey in enumerate(self.surveys, first_q):
            index, sd = seen.index(survey.name), _own(self.settings["index_sd"], survey.name, INDEX_SD)
            logs = _placed(index.logs(), index.years, years, peeled)
            add(
                ("index", survey.name),
                None,
                self.timing(survey),
                _total(logs, sd, self._counted(survey, biology), place),
            )
        return Model(
            ages=biology.ages,
            natural_mortality=biology.natural_mortality,
            catch=catch,
            catch_weight=np.array(weights),
            curves=tuple(curves.values()),
            fleet_curves=tuple(curve_of["fleet", name] for name in self.fleets),
            sources=tuple(source for source in sources if len(source.rows)),
            common_count=first_q + len(self.surveys),
            recruitment_sd=self.settings["recruitment_sd"],
            first_year_f=self.settings["first_year_f"],
            catchability_priors=tuple(
                (place, np.log(median), _own(self.settings["catchability_sd"], survey.name, CATCHABILITY_SD))
                for place, survey in enumerate(self.surveys, first_q)
                if (median := _own(self.settings["catchability_prior"], survey.name, None))
            ),
        )

    def last_year(self, seen: Observations) -> int:
        """That of the model, which runs on past the catches to the latest survey or sample that could be in."""
        return max(seen.last_data_year, *(year for year, _ in self._latest(seen)))

    def _latest(self, seen: Observations) -> Iterator[tuple[int, bool]]:
        """The last year of each index and age sample, and whether it is taken after that year's fishing has begun."""
        timings = {survey.name: self.timing(survey) for survey in self.surveys}
        for name, timing in timings.items():
            yield seen.index(name).last_year, timing > 0
        for sample in (each for listed in self.samples.values() for each in listed):
            timing = timings.get(sample.source, 0.0) if sample.timing is None else sample.timing
            is_of_catch = sample.of_fleet and sample.timing is None
            yield seen.age_composition(sample.name).last_year, is_of_catch or timing > 0

    def _catch(self, seen: Observations, members: Sequence[str]) -> Series:
        if len(self.fleets) == 1:
            return seen.catch
        return Series(seen.catch.years, ordered_sum(np.array([seen.fleet_catch(name).values for name in members])))

    def _assume_later_catches(self, seen: Observations, catch: np.ndarray, years: np.ndarray, last: int) -> None:
        """Each year after the last catch takes its TAC, which the fleets share as in the last year that had a catch."""
        known = catch[:, years <= last]
        latest = len(known[0]) - 1 - np.argmax(ordered_sum(known)[::-1] > 0, axis=0)
        shares = np.take_along_axis(known, latest[None, None], 1)[:, 0]
        for row in np.flatnonzero(years > last):
            total = seen.catch_to_date.at(min(years[row], seen.year - 1))
            if years[row] == seen.year:  # a procedure that sets only effort has no provisional TAC
                total = np.where(
                    np.isnan(seen.provisional_tac), total, seen.catch_under(seen.provisional_tac, seen.year)
                )
            catch[:, row] = total * shares / ordered_sum(shares)
        if (self.last_year(seen), True) not in self._latest(seen):
            catch[:, -1] = 0  # the surveys come before any of it

    def _counted(self, survey: Survey, biology: Biology) -> np.ndarray:
        """What one selected fish adds to an index."""
        weight = biology.weight_in(self.settings, "index_weight", [survey.name])
        counted = {"biomass": weight, "numbers": np.ones(weight.shape), "spawning_biomass": biology.spawning_weight}
        first, last = survey.ages or (0, np.inf)
        return counted[survey.measures] * ((biology.ages >= first) & (biology.ages <= last))[:, None, None]

    def _samples(
        self, seen: Observations, gear: Gear, biology: Biology, peeled: int, curve: Curve
    ) -> list[tuple[float | None, Sample]]:
        """Each age sample of a gear, with any timing of its own."""
        read = [(each, self._sample(seen, each, biology, peeled, curve)) for each in self.samples[gear]]
        apart = [(each.timing, sample) for each, sample in read]
        if gear[0] == "index" or len(self.fleets[gear[1]]) < 2 or all(each.timing is not None for each, _ in read):
            return apart
        # The ages of pooled fleets are added as numbers in the catch, so a small fleet counts for little.
        landed = [(each, sample) for each, sample in read if each.timing is None]
        numbers, size = np.zeros(landed[0][1].shares.shape), np.zeros(landed[0][1].size.shape)
        is_read = np.ones(numbers.shape, bool)
        for each, sample in landed:
            catch = seen.fleet_catch(each.source)
            catch_by_year = np.nan_to_num(_placed(catch.window(), catch.years, biology.years, peeled))
            mean_weight = ordered_sum(sample.shares * biology.weight_in(self.settings, "catch_weight", [each.source]))
            numbers += sample.shares * catch_by_year / np.where(mean_weight > 0, mean_weight, np.inf)
            size, is_read = size + sample.size, is_read & sample.is_read
        pooled = _as_sample(np.where(is_read, numbers, np.nan), size, landed[0][1].pooled)
        return [(None, pooled), *(pair for pair in apart if pair[0] is not None)]

    def _sample(self, seen: Observations, design: AgeSample, biology: Biology, peeled: int, curve: Curve) -> Sample:
        composition, ages = seen.age_composition(design.name), biology.ages
        by_bin = _placed(composition.counts.transpose(1, 2, 0), composition.years, biology.years, peeled)
        counts = np.full((len(ages), len(biology.years), len(seen.replicates)), np.nan)
        for row, age in enumerate(ages):  # older fish join the plus group, and younger ones are left out
            bins = composition.bins >= age if age == ages[-1] else composition.bins == age
            if bins.any():
                counts[row] = ordered_sum(by_bin[:, bins].swapaxes(0, 1))
        first, last = np.searchsorted(ages, design.ages[0]), np.searchsorted(ages, design.ages[1], "right")
        runs = (slice(0, first + 1), slice(last - 1, len(ages))) if design.pool_tails else ()
        if design.pool_tails:  # a survey at age has no bins beyond its plus group, and no younger fish in its first
            counts[last:] = np.nan_to_num(counts[last:])
        else:
            counts[:first], counts[last:] = np.nan, np.nan
        if curve.table is not None:  # an age that the gear cannot catch was misread
            counts = np.where(curve.table > 0, counts, np.nan)
        size = _own(self.settings["sample_size"], design.name, design.size)
        return _as_sample(counts, size, tuple(run for run in runs if run.stop - run.start > 1))


def _own(setting: Any, name: str, default: Any) -> Any:
    """A setting that is one value for all, or a table by name."""
    return setting.get(name, default) if isinstance(setting, Mapping) else default if setting is None else setting


def _placed(values: np.ndarray, years: np.ndarray, wanted: np.ndarray, peeled: int) -> np.ndarray:
    kept = max(len(years) - peeled, 0)
    return in_years(values[:kept], years[:kept], wanted)


def _total(logs: np.ndarray, sd: float, weight: np.ndarray, catchability: int | None) -> Total:
    return Total(np.nan_to_num(logs), ~np.isnan(logs) / sd**2, weight, catchability)


def _as_sample(counts: np.ndarray, size: Any, pooled: tuple[slice, ...]) -> Sample:
    known = np.nan_to_num(counts)
    fish = ordered_sum(known)
    is_read = ~np.isnan(counts) | (fish == 0)  # a year without a sample must still have predicted shares
    return Sample(known / np.where(fish > 0, fish, 1.0), np.where(fish > 0, size, 0.0), is_read, pooled)


def _source(
    name: str, curve: int, fleet: int | None, timing: float, total: Total | None, ages: Sample | None
) -> Source:
    """Keeps only the years in which some replicate has data."""
    weights = ([total.precision] if total else []) + ([ages.size] if ages else [])
    rows = np.flatnonzero(np.any(weights, axis=(0, 2)))
    if total:
        total = Total(total.logs[rows], total.precision[rows], at_rows(total.weight, rows), total.catchability)
    if ages:
        ages = Sample(ages.shares.take(rows, 1), ages.size[rows], ages.is_read.take(rows, 1), ages.pooled)
    return Source(name, curve, fleet, timing, rows, total, ages)


def _fleets(settings: Settings, available: Available) -> dict[str, tuple[str, ...]]:
    given = settings["fleets"]
    if given == POOLED or (given is None and not available.fleets):
        return {POOLED: available.fleets}
    groups = given if isinstance(given, Mapping) else {name: (name,) for name in given or available.fleets}
    named = [name for members in groups.values() for name in members]
    check_names({"fleets": named}, "fleets", available.fleets, "fleet")
    if sorted(named) != sorted(available.fleets) or not all(groups.values()):
        cure = f'Name each of {", ".join(available.fleets)} once, or give "{POOLED}"'
        raise SettingError("fleets", "the assessment needs the whole catch", cure)
    return {name: tuple(members) for name, members in groups.items()}


def _curve_owners(
    settings: Settings, samples: Mapping[Gear, Sequence[AgeSample]], surveys: Sequence[Survey]
) -> tuple[dict[Gear, Gear], dict[Gear, Any]]:
    """Whose curve each gear uses, and the form of each owner's. A name that is a fleet's means the fleet."""
    given = settings["selectivity"]
    named = {gear[1]: gear for gear in reversed(list(samples))}
    forms: dict[Gear, Any] = {}
    for gear in samples:
        kind, name = gear
        usual = given if kind == "fleet" and isinstance(given, str) else "logistic"
        if any(("index", each.name) == gear and each.measures == "spawning_biomass" for each in surveys):
            usual = usual if samples[gear] else "all"
        forms[gear] = name if named[name] != gear else given.get(name, usual) if isinstance(given, Mapping) else usual

    def is_borrowed(gear: Gear) -> bool:
        return isinstance(forms[gear], str) and forms[gear] not in _FORMS

    owner = {}
    for gear in samples:
        chain = [gear]
        while is_borrowed(chain[-1]):
            key, lender = f"selectivity.{chain[-1][1]}", forms[chain[-1]]
            if lender not in named:
                raise SettingError(
                    key, f"'{lender}' is no form, fleet or index", nearest_or_choices(lender, [*_FORMS, *named])
                )
            if named[lender] in chain:
                raise SettingError(key, "the curves refer to each other in a circle", "Give one of them a form")
            chain.append(named[lender])
        owner[gear] = chain[-1]
    forms = {gear: form for gear, form in forms.items() if owner[gear] == gear}
    for (kind, name), form in forms.items():
        if form in ("logistic", "domed") and not any(samples[gear] for gear in owner if owner[gear] == (kind, name)):
            cure = (
                f'Add an age composition with source = "{name}", or set selectivity.{name} to another '
                'fleet or index, "all", "maturity", or a list by age'
            )
            raise SettingError("selectivity", f"the {kind} '{name}' has no age sample to fit its curve to", cure)
    return owner, forms
