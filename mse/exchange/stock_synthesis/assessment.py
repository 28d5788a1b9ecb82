"""What one report estimated, in the terms of our own model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.exchange.choices import Choices
from mse.exchange.description import Assessment, Fleet, NextYear, Source, Structure
from mse.exchange.stock_synthesis.benchmarks import multiplier_at_msy, read_benchmarks, relative_f
from mse.exchange.stock_synthesis.calendar import Calendar
from mse.exchange.stock_synthesis.fleets import read_fleets, without_pope
from mse.exchange.stock_synthesis.indices import IndexReader
from mse.exchange.stock_synthesis.lengths import Lengths
from mse.exchange.stock_synthesis.mixing import read_movement, read_sex_change
from mse.exchange.stock_synthesis.recruitment import read_recruitment
from mse.exchange.stock_synthesis.sections import Report
from mse.exchange.stock_synthesis.settlement import Settlement, read_settlement
from mse.exchange.stock_synthesis.stock import Stock
from mse.exchange.stock_synthesis.uncertainty import read_draws

FORMAT = "Stock Synthesis"


def read_assessment(file: Path, choices: Choices | None = None, *, with_uncertainty: bool = False) -> Assessment:
    """`with_uncertainty` also reads the MCMC tables or the covariance that lie beside the report."""
    report = Report(file)
    report.check_whole()
    stock, assumptions = Stock(report), list[str]()
    shape, calendar = stock.shape, Calendar.of(stock, choices or Choices(), assumptions)
    settlement, lengths = read_settlement(stock), Lengths.read(stock)
    fleets, recruitment = read_fleets(stock, lengths), read_recruitment(stock, settlement)
    numbers = stock.numbers[:, 0].copy()
    for position, group in enumerate(settlement.groups):
        numbers[:, :, position, group.settlement_age] = settlement.recruits[:, :, position]
    shares = settlement.recruits / settlement.recruits.sum((1, 2), keepdims=True)
    run = Assessment(
        source=Source(file, FORMAT, report.version),
        years=shape.years,
        structure=Structure(
            ages=range(shape.ages),
            groups=settlement.groups,
            areas=tuple(f"area_{n + 1}" for n in range(shape.areas)) if shape.areas > 1 else ("all",),
            seasons=shape.seasons,
            spawning_season=stock.spawning.season,
            spawning_time=stock.spawning.time,
            female_fraction=settlement.female_fraction,
            male_spawning_share=stock.spawning.male_share,
        ),
        numbers=numbers,
        natural_mortality=stock.natural_mortality,
        weight=stock.weight,
        spawning_output=stock.spawning.output[:, : 1 if len(shape.morphs) == shape.sexes else None],
        recruitment=recruitment,
        fleets=list(fleets.values()),
        indices=IndexReader(stock, settlement, fleets, lengths).read(),
        spawning_biomass=stock.spawning_biomass,
        total_biomass=stock.total_biomass,
        benchmarks=read_benchmarks(stock, recruitment),
        gives_f=True,  # at a high F, solving it from the catch would magnify the report's rounding
        next_year=_next_recruits(settlement, numbers[-1], len(fleets)),
        recruit_shares=np.concatenate([shares, settlement.shares[None]]),
        movement=read_movement(stock),
        sex_change=read_sex_change(stock),
        assumptions=assumptions,
        notes=stock.notes,
        always_differs="Composition data and the assessment's forecast are not imported.",
    )
    run = replace(run, fleets=_for_the_model(stock, fleets, run))
    if with_uncertainty:
        run = replace(run, draws=read_draws(stock, settlement, run, range(calendar.first, calendar.stop)))
    return calendar.apply(run)


def _for_the_model(stock: Stock, fleets: dict[str, Fleet], run: Assessment) -> list[Fleet]:
    pattern, assumptions = relative_f(stock, fleets, run), run.assumptions
    ready = [replace(fleet, relative_f=own) for fleet, own in zip(fleets.values(), pattern, strict=True)]
    if any(fleet.landed for fleet in ready):
        assumptions.append("A TAC counts landings and dead discards, as the assessment's MSY does.")
    if not stock.report.uses_pope:
        return ready
    assumptions.append(
        "The assessment takes each catch at mid-season (Pope's approximation). F, selectivity and the weights of the "
        "catch are restated so that Baranov's equation gives the same survivors and catch: in each past year, and in "
        "the projection at the benchmark's harvest rate."
    )
    return without_pope(stock, ready, pattern * multiplier_at_msy(stock.report, fleets))


def _next_recruits(settlement: Settlement, like: np.ndarray, fleets: int) -> NextYear | None:
    """Where all recruits settle a year or more after spawning, the assessment has estimated the next ones."""
    lags = np.array([group.lag or 0 for group in settlement.groups])
    if not 0 < lags.min() <= lags.max() <= len(settlement.spawned):
        return None
    numbers, last = np.full_like(like, np.nan), settlement.recruits[-1]
    ages = [group.settlement_age or 0 for group in settlement.groups]
    numbers[:, range(len(ages)), ages] = settlement.spawned[-lags] * (
        settlement.shares if lags.max() > lags.min() else last / last.sum()
    )
    return NextYear(numbers, np.full(fleets, np.nan), np.nan)
