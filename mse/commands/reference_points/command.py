"""`mse reference-points`."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.commands.reference_points import curves, page
from mse.commands.reference_points.curves import Curves
from mse.commands.reference_points.settings import MOST_REPLICATES, MOST_VALUES, Simulation
from mse.errors import InputError, suggest, warn
from mse.progress import progress_bar
from mse.reports.data_frames import Tables, page_table, write_tables
from mse.reports.short_form import PrintsShort, ShortForm
from mse.simulation.simulator import simulating
from mse.study.documents.from_python import Given
from mse.study.documents.validation import validate
from mse.study.model_files.loading import blaming
from mse.study.study import Study, load_study
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.long_run import LongRun, Outcome
from operating_models.futures.replicates import OperatingModel

_UNSETTLED = 0.05  # the change in mean SSB, between the halves of the years kept, that earns a warning


@dataclass(frozen=True, repr=False)
class ReferencePoints(PrintsShort):
    values: dict[str, float]  # by name; NaN for a point that the grid does not reach
    answer: str
    warnings: list[str]
    tables: Tables  # DataFrames, by the names of their CSV files

    def _short_form(self) -> ShortForm:
        table = page_table(self.tables["reference_points"], "Reference points by simulation")
        return ShortForm(table, [self.answer, *self.warnings])

    def plot_yield_and_risk(self, *, ax: Any = None) -> Figure:
        return page.draw(self.tables["yield_and_risk"], self.values, ax)


def reference_points(
    study: Given,
    out: str | PathLike[str] | None = None,
    *,
    operating_model: str | None = None,
    blim: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
) -> ReferencePoints:
    """Fish one operating model at each F of a grid, and write Fmsy, its range, Flim and Fp05 to the folder `out`.

    The arguments replace those of the study's `[reference_points]` table.
    """
    loaded = load_study(study, replicates=replicates, seed=seed)
    settings, name = _read(loaded, operating_model, blim)
    with simulating(replace(loaded, models={name: loaded.models[name]}), out, 1, None) as (simulator, staging):
        with blaming(loaded.models[name].document):
            experiment = _Experiment(loaded, settings, simulator.prepared.operating_models[name])
        tables, notes = experiment.results(name)
        values = dict(zip(tables["reference_points"]["name"], tables["reference_points"]["value"], strict=True))
        answer = page.answer(name, tables["reference_points"], loaded.units)
        result = ReferencePoints(values, answer, notes + simulator.prepared.notes, tables)
        write_tables(staging, tables)
        page.write(staging / "report.html", loaded, settings, tables, values, answer, result.warnings)
    warn(*result.warnings)
    return result


def _read(study: Study, operating_model: str | None, blim: float | None) -> tuple[Simulation, str]:
    document, count = study.document, study.settings.replicates
    settings = validate(Simulation, study.settings.reference_points or {}, document, ["reference_points"])
    if blim is not None and not 0 < blim < np.inf:
        raise InputError(f"Blim cannot be {blim:g}", "Give a spawning biomass above 0", place="--blim")
    name = operating_model or settings.operating_model or next(iter(study.models))
    if name not in study.models:
        fault = f"there is no operating model '{name}'", suggest(name, study.models)
        if operating_model:
            raise InputError(*fault, place="--operating-model")
        raise document.error("reference_points.operating_model", *fault)
    if count > (most := min(MOST_REPLICATES, MOST_VALUES // settings.kept_years)):
        raise InputError(f"{count:,} replicates are too many for this command", f"Give --replicates {most} or fewer")
    return settings.model_copy(update={"blim": blim or settings.blim}), name


class _Experiment:
    def __init__(self, study: Study, settings: Simulation, stock: OperatingModel) -> None:
        self.settings, self.notes = settings, list[str]()
        count, seed, last_year = study.settings.replicates, study.settings.seed, stock.model.years[-1] + settings.years
        if stock.scenario.changes:
            self.notes.append("The operating model's changes are left out. These points hold for today's conditions.")
            stock = replace(stock, scenario=stock.scenario.model_copy(update={"changes": []}))
        blocks = [range(first, min(first + BLOCK, count)) for first in range(0, count, BLOCK)]
        self.futures = [Future(stock, block, last_year, seed, 1) for block in blocks]
        self._note_later_conditions()
        self.runs = [LongRun(future, settings.f_cv, settings.f_phi) for future in self.futures]
        self.weights = curves.resampling_weights(count, seed)
        self.blim = settings.blim or self._default_blim()
        self.bpa = self.blim * np.exp(1.645 * settings.biomass_sd)
        self.trigger = settings.btrigger or self.bpa

    def _note_later_conditions(self) -> None:
        """Of parameters that are given by year, such as the fleets' shares."""
        future = self.futures[0]
        first = future.years.start - future.timeline.years.start
        points = np.array([future.timeline.msy.msy, future.timeline.msy.fmsy])[:, first:]
        differs = ~np.isclose(points, points[:, :1], rtol=1e-3, equal_nan=True).all((0, 2))
        if differs.any():
            self.notes.append(
                f"The model's parameters change in {future.years[differs.argmax()]}, and MSY or Fmsy with them. "
                f"These points hold for the conditions of {future.years.start}."
            )

    def _default_blim(self) -> float:
        future = self.futures[0]
        today = future.timeline.conditions(future.years.start)
        if future.structure.recruitment_curve == "hockey_stick":
            what = "the break point of the hockey stick"
            values = np.asarray(today.r0) * np.asarray(today.spawners_per_recruit) / (5 * np.asarray(today.steepness))
        else:
            what, values = "the lowest historical SSB", future.past.spawning_biomass.min(0)
        self.notes.append(f"No Blim was given, so it is {what}. Flim and Fp05 rest on it: state it with --blim.")
        return float(np.median(values[: len(future.replicates)]))

    def at(self, f: float, **how: Any) -> Outcome:
        parts = zip(*(run.at(f, **how) for run in self.runs), strict=True)
        return Outcome(*(np.hstack([block[-self.settings.kept_years :] for block in blocks]) for blocks in parts))

    def _largest_f(self) -> float:
        """Raised by steps of a third until the stock is mostly below Blim, and the yield has fallen."""
        future, best = self.futures[0], 0.0
        limit = future.structure.largest_f
        f = float(np.nan_to_num(np.median(future.timeline.msy.fmsy[future.years.start - future.timeline.years.start])))
        f = min(max(f, 0.01), limit / 4)
        while f < limit:
            outcome = self.at(f, with_error=True)
            best = max(best, median := float(np.median(outcome.landings)))
            if median <= 0.9 * best and all(
                (self.at(f, **how).spawning_biomass < self.blim).mean() > level
                for how, level in ((self._passes["hockey_stick"], 0.6), (self._passes["rule"], 0.1))
            ):
                break
            f *= 4 / 3
        return min(float(f"{f:.2g}"), limit)

    @property
    def _passes(self) -> dict[str, dict[str, Any]]:
        return {
            "constant_f": {"with_error": True},
            "rule": {"with_error": True, "trigger": self.trigger},
            "hockey_stick": {"with_error": False, "break_point": self.blim},
        }

    def results(self, model: str) -> tuple[Tables, list[str]]:
        grid = np.linspace(0, self.settings.largest_f or self._largest_f(), self.settings.steps + 1)
        by_pass: dict[str, Curves] = {}
        with progress_bar("Simulating", len(self._passes) * len(grid)) as advance:
            for name, how in self._passes.items():
                along = []
                for f in grid:
                    along.append(curves.at_one_f(self.at(f, **how), self.blim, self.weights))
                    advance()
                by_pass[name] = Curves(*(np.stack(values, axis=-1) for values in zip(*along, strict=True)))
        each_sample = zip(
            by_pass["constant_f"].median_yield, by_pass["rule"].risk, by_pass["hockey_stick"].risk, strict=True
        )
        samples = pd.DataFrame([curves.points(grid, *sample) for sample in each_sample])
        samples["biomass_5_at_fmsy"] = self._low_biomass(samples["fmsy"].to_numpy())
        found = {"blim": (self.blim, np.nan), "bpa": (self.bpa, np.nan), "btrigger": (self.trigger, np.nan)}
        found |= {str(name): (samples[name][0], self._error(samples[name])) for name in samples}
        self._check(found, by_pass["rule"].risk[0], grid)
        rows = [
            {"name": name, "value": value, "standard_error": error, "meaning": page.MEANINGS[name]}
            for name, (value, error) in found.items()
        ]
        return {"reference_points": pd.DataFrame(rows), "yield_and_risk": self._along(grid, by_pass)}, self.notes

    def _error(self, samples: Any) -> Any:
        """The sd over the resamples, which one replicate cannot give."""
        return pd.DataFrame(samples)[1:].std().to_numpy().squeeze()[()] * (1 if self.weights.shape[1] > 1 else np.nan)

    def _low_biomass(self, fmsy: np.ndarray) -> np.ndarray:
        """The 5th percentile of SSB at each sample's own Fmsy, by a straight line from that at the estimate."""
        if np.isnan(fmsy[0]):
            return fmsy + np.nan
        biomass, further = (self.at(f, with_error=False).spawning_biomass for f in (fmsy[0], 1.05 * fmsy[0]))
        early, late = (half.mean(0) for half in np.array_split(biomass, 2))
        change = (late - early) / early.mean()
        if abs(change.mean()) > max(_UNSETTLED, 3 * change.std() / np.sqrt(len(change))):
            self.notes.append(
                f"At Fmsy the mean SSB still moves by {change.mean():+.0%} within the years kept. "
                "Raise reference_points.years, so that the stock settles."
            )
        low = curves.quantile(biomass, 0.05, self.weights)
        return low + (np.quantile(further, 0.05) - low[0]) * (fmsy / fmsy[0] - 1) / 0.05

    def _check(self, found: dict[str, tuple[float, float]], rule_risk: np.ndarray, grid: np.ndarray) -> None:
        missing = [name for name in ("fmsy", "fmsy_upper", "fp05", "flim") if np.isnan(found[name][0])]
        if rule_risk[0] >= 0.05:
            missing.remove("fp05")
            self.notes.append(
                f"With no fishing, SSB is below Blim in {rule_risk[0]:.0%} of years, so no F is precautionary."
            )
        if missing:
            self.notes.append(
                f"Between F = 0 and {grid[-1]:g} there is no {' and no '.join(missing)}. "
                "Check Blim, or raise reference_points.largest_f."
            )
        if coarse := [name for name in ("fmsy", "fp05", "flim") if found[name][0] < 4 * grid[1]]:
            self.notes.append(
                f"The grid is too coarse for {coarse[0]}. Raise reference_points.steps, or lower its largest_f."
            )

    def _along(self, grid: np.ndarray, by_pass: dict[str, Curves]) -> pd.DataFrame:
        frames = []
        for name, each in by_pass.items():
            columns = {
                "fished_at": name,
                "f": grid,
                "realised_f": each.realised_f,
                "median_yield": each.median_yield[0],
            }
            columns |= {
                "median_yield_error": self._error(each.median_yield),
                "yield_5": each.yield_5,
                "yield_95": each.yield_95,
            }
            columns |= {
                "median_spawning_biomass": each.median_biomass,
                "risk": each.risk[0],
                "risk_error": self._error(each.risk),
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)
