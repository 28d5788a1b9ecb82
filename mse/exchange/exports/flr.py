"""A run as FLR's stocks: one FLStock for each operating model and procedure, with replicates as iterations.

Results do not keep numbers at age. So each replicate lives through its stored catches again, which needs the
study's model files and no procedure, and must arrive at the stored spawning biomass.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from mse.errors import InputError
from mse.exchange.r_files.objects import RObject
from mse.exchange.r_files.writing import s4, to_r
from mse.simulation.preparation import prepare
from mse.statistics.design import read_design
from mse.statistics.settings import Evaluation
from mse.study.study import Study, study_from
from operating_models.compiling import Array
from operating_models.futures.future import BLOCK, Future
from operating_models.futures.history import recent_f
from operating_models.futures.monitoring import Monitoring
from operating_models.futures.projection import Projection
from operating_models.futures.timeline import Timeline
from operating_models.parameters import gears
from operating_models.parameters.biology import Biology
from operating_models.parameters.model import Model
from procedures import Event

if TYPE_CHECKING:
    import xarray as xr

MOST_CELLS = 10_000_000  # ages x sexes x years x replicates, over all stocks; each has a dozen such arrays
_AGREES = 1e-6
_Slots = dict[str, np.ndarray]  # each (class, year, replicate)


def flr_stocks(dataset: "xr.Dataset", table: dict[str, Any], study_file: Path) -> RObject:
    study = _without_procedures(table, study_file, dataset)
    procedures, replicates = dataset["procedure"].values.astype(str).tolist(), dataset.sizes["replicate"]
    models = {name: study.models[name].model for name in dataset["operating_model"].values.astype(str).tolist()}
    for name, model in models.items():
        if not model.structure.is_plain:
            cause = f"operating model {name} has seasons, areas, growth groups or sex change, which FLR's export lacks"
            raise InputError(cause, "Export to Slick, or read results.nc in R", study_file)
    if others := read_design(dataset).setting("effort", "size_limit", "gear", "closure", "allocation"):
        cause = f"{others[0]} sets controls other than one TAC, which FLR's export lacks"
        raise InputError(cause, "Export to Slick, or read results.nc in R", study_file)
    for name, model in models.items():
        if any(fleet.effort and fleet.effort.capacity is not None for fleet in model.settings.fleets.values()):
            cause = f"a fleet of {name} has a capacity, which FLR's export lacks"
            raise InputError(cause, "Export to Slick, or read results.nc in R", study_file)
    cells = sum(len(model.ages) * (study.years.stop - model.years.start) for model in models.values())
    if cells * replicates * len(procedures) > MOST_CELLS:
        cause = f"the stocks would hold {cells * replicates * len(procedures):,} numbers at age"
        raise InputError(f"{cause}, and the limit is {MOST_CELLS:,}", "Run fewer replicates or procedures", study_file)

    operating_models, stocks = prepare(study).operating_models, {}
    for name, model in models.items():
        blocks: dict[str, list[_Slots]] = {procedure: [] for procedure in procedures}
        for first in range(0, replicates, BLOCK):
            block = range(first, min(first + BLOCK, replicates))
            future = Future(
                operating_models[name], block, study.years[-1], study.settings.seed, study.schedule.data_lag
            )
            biology = _biology(future, operating_models[name].is_shared)
            for procedure in procedures:
                stored = dataset.sel(operating_model=name, procedure=procedure).isel(replicate=slice(first, block.stop))
                blocks[procedure].append(_live_again(future, biology, stored, study))
        for procedure, parts in blocks.items():
            slots = {slot: np.concatenate([part[slot] for part in parts], axis=-1) for slot in parts[0]}
            title = f"{name}/{procedure}"
            stocks[title] = _stock(title, slots, model, range(model.years.start, study.years.stop), study.units)
    return s4("FLStocks", "FLCore", {"desc": str(dataset.attrs["title"]), "lock": False}, stocks)


def _changed(study_file: Path, how: str) -> InputError:
    cure = "Name the study as it was run with --study, or run this one again"
    return InputError(f"this is not the study that gave the results: {how}", cure, study_file)


def _without_procedures(table: dict[str, Any], file: Path, dataset: "xr.Dataset") -> Study:
    """Its procedures and statistics may be users' code, which is not loaded."""
    table = {key: value for key, value in table.items() if key not in Evaluation.model_fields}
    table |= {"replicates": dataset.sizes["replicate"], "seed": int(dataset.attrs["seed"])}
    study = study_from(table | {"procedures": {"none": {"rule": "true_f", "f": "Fmsy"}}}, file, str(file))
    if not set(dataset["operating_model"].values.astype(str)) <= set(study.models):
        raise _changed(file, "its operating models are others")
    if list(study.years) != dataset["year"].values.tolist():
        raise _changed(file, "its years are others")
    return study


def _at_age(biology: Biology) -> dict[str, Array]:
    """Each (class,), or (fleet, class) at an F of 1."""
    fleets = biology.settings.fleets
    taken = gears.Taken(*map(jnp.stack, zip(*(gears.taken_by(biology, name) for name in fleets), strict=True)))
    landed = jnp.stack([biology.over_lengths(gears.landed(biology, f"fleets.{name}")) for name in fleets])
    stock = {"m": biology.natural_mortality, "weight": biology.weight, "spawning_weight": biology.spawning_weight}
    return {**stock, **taken._asdict(), "landed": landed}


def _biology(future: Future, shared: bool) -> dict[str, np.ndarray]:
    """The arrays of `_at_age`, with further axes for every year and for the replicates."""
    model = future.model
    timeline = Timeline(
        model, future.values, future.scenario.changes, range(model.years.start, future.years.stop), future.streams,
        shared=shared, width=BLOCK, relative_f=recent_f(model, future.past),
    )  # fmt: skip
    biology: dict[str, np.ndarray] = timeline.of_biology(_at_age)
    return biology


def _live_again(future: Future, biology: dict[str, np.ndarray], stored: "xr.Dataset", study: Study) -> _Slots:
    count = len(future.replicates)
    projection = Projection(Monitoring(future), tuple(study.schedule.agreed_catches.values()))
    fell_short = stored["events"].values.T & Event.SHORTFALL.value > 0
    catches, tacs = stored["catch"].values.T, stored["tac"].values.T
    for row in range(len(projection.years), len(catches)):
        aim = catches[row]
        if fell_short[row].any():  # the aim is not stored, and with banking or borrowing it is not the TAC
            factor = future.implementation_factors[row]
            likely, most = np.where(fell_short[row], tacs[row] * factor, aim), 2 * tacs[row] + tacs[max(row - 1, 0)]
            aim = np.where(fell_short[row], projection.aim_for(aim, likely, most * factor), aim)
        projection.advance(aim)

    def every_year(name: str) -> np.ndarray:
        past = np.asarray(getattr(future.past, name))
        ahead = np.array([getattr(year, name) for year in projection.years])[..., :count]
        return np.concatenate([np.broadcast_to(past, (*past.shape[:-1], count)), ahead]).swapaxes(0, 1)

    numbers, fleet_f = every_year("numbers"), every_year("fleet_f")[:, None]
    f = (fleet_f * biology["dead"]).sum(0)
    z = f + biology["m"]
    spawners = (numbers * np.exp(-future.structure.spawning_time * z) * biology["spawning_weight"]).sum(0)
    theirs = stored["spawning_biomass"].values.T
    if not np.allclose(spawners[-len(theirs) :], theirs, rtol=_AGREES, atol=1e-9 * theirs.max()):
        how = f"under {stored['procedure'].item()}, the same catches give another spawning biomass"
        raise _changed(study.file, f"{how}. The models have changed")

    def killed(name: str) -> np.ndarray:
        return np.asarray((fleet_f * biology[name]).sum(0) * numbers * -np.expm1(-z) / z)

    weight = np.broadcast_to(biology["weight"], z.shape)
    slots = {"stock.n": numbers, "stock.wt": weight, "stock": numbers * weight}
    dead, landed = ((killed(name), killed(f"{name}_weight")) for name in ("dead", "landed"))
    discarded = tuple(np.maximum(every - kept, 0) for every, kept in zip(dead, landed, strict=True))
    for name, (fish, biomass) in (("catch", dead), ("landings", landed), ("discards", discarded)):
        mean_weight = np.divide(biomass, fish, out=weight.copy(), where=fish > 1e-9 * dead[0])
        slots |= {name: biomass, f"{name}.n": fish, f"{name}.wt": mean_weight}
    maturity = np.divide(biology["spawning_weight"], weight, out=np.zeros(z.shape), where=weight > 0)
    return slots | {"m": np.broadcast_to(biology["m"], z.shape), "mat": maturity, "harvest": f}


def _stock(name: str, slots: _Slots, model: Model, years: range, units: str) -> RObject:
    structure, sexes = model.structure, len(model.structure.sex_ratio)
    ages = range(structure.first_age, structure.last_age + 1)
    before_spawning = np.full((len(model.ages), len(years), 1), structure.spawning_time)
    quants = {}
    for slot, by_class in (slots | {"harvest.spwn": before_spawning, "m.spwn": before_spawning}).items():
        values = by_class.reshape(sexes, len(ages), len(years), 1, 1, -1).transpose(1, 2, 0, 3, 4, 5)
        is_total = slot in ("stock", "catch", "landings", "discards")
        if slot in ("stock.wt", "m", "mat") and (values == values[..., :1]).all():
            values = values[..., :1]
        labels = {
            "age": ["all"] if is_total else [*map(str, ages)],
            "year": [*map(str, years)],
            "unit": ["F", "M"] if sexes == 2 else ["unique"],
            "season": ["all"],
            "area": ["unique"],
            "iter": [str(n + 1) for n in range(values.shape[-1])],
        }
        unit = {"harvest": "f", "m": "m", "mat": "", "harvest.spwn": "", "m.spwn": ""}.get(slot, "NA")
        array = to_r(values.sum(0, keepdims=True) if is_total else values, dimnames=labels)
        quants[slot] = s4("FLQuant", "FLCore", {"units": (units or unit) if is_total else unit}, array)
    f_ages = model.settings.f_ages or 2 * [ages[slots["harvest"].sum((1, 2)).argmax() % len(ages)]]
    limits: dict[str, Any] = {"min": ages[0], "max": ages[-1], "plusgroup": ages[-1]}
    limits |= {"minyear": years[0], "maxyear": years[-1], "minfbar": f_ages[0], "maxfbar": f_ages[1]}
    about = f"Simulated with fishmse. The projection starts in {model.years.stop}."
    range_ = to_r(np.array(list(limits.values()), float), names=list(limits))
    return s4("FLStock", "FLCore", {**quants, "name": name, "desc": about, "range": range_})
