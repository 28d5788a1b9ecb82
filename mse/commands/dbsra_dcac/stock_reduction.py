"""DB-SRA for one stock: its draws, their weights, the advice and the warnings."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.commands.dbsra_dcac.average_catch import percentile_words
from mse.commands.dbsra_dcac.catch_limits import DbsraResult, distribution, percentile_with_error
from mse.commands.dbsra_dcac.extensions import Index, multipliers
from mse.commands.dbsra_dcac.settings import DbsraSettings
from mse.commands.dbsra_dcac.stocks import Stock
from mse.errors import InputError
from mse.files.cache import set_up_jax
from procedures.catch_only.priors import Draws
from procedures.catch_only.stock_reduction import Outcome, reduce_stock
from procedures.rules.harvest_control import p_star_buffer

MOST_FUTURE_YEARS = 100
MOST_DRAW_YEARS = 250_000_000  # one gigabyte of trajectories
DRAW_YEARS_AT_ONCE = 2_000_000
HIGH_START = 0.25  # mean of the first three catches over the largest
FEW_DRAWS = 100


def run_dbsra(
    stock: Stock, settings: DbsraSettings, sources: Mapping[str, str], indices: Sequence[Index] = ()
) -> DbsraResult:
    drawn = settings.drawn()
    solved, trajectories = _solve(stock, settings, drawn, indices)
    outcome = solved.pop("outcome")
    accepted = outcome == Outcome.ACCEPTED
    names = np.array([cause.name.lower() for cause in Outcome], dtype=object)
    rejected = dict(zip(names[1:], np.bincount(outcome, minlength=len(names))[1:].tolist(), strict=True))
    nearest, fit = solved.pop("nearest_depletion"), solved.pop("log_likelihood")
    if not accepted.any():
        raise _nothing_accepted(settings, outcome, nearest)

    solved["fmsy"] = drawn.natural_mortality * drawn.fmsy_over_m
    weights, effective = None, float(accepted.sum())
    if indices:
        if np.isneginf(fit.max()):
            raise InputError("every draw collapses before the index ends", "Lower --future-catch")
        solved["weight"] = np.exp(fit - fit.max()) / np.exp(fit - fit.max()).sum()
        weights = solved["weight"][accepted]
        effective = float(1 / (weights**2).sum())
    kept = {name: solved[name][accepted] for name in ("k", "bmsy", "fmsy", "msy", "ofl")}
    biomass, depletion = {}, {}
    for year, relative in enumerate(trajectories, start=int(stock.years[0])):
        relative = relative[accepted].astype(float)
        biomass[year] = distribution(relative * kept["k"], weights)
        depletion[year] = distribution(relative, weights)

    limit = np.minimum(kept["ofl"], kept["msy"]) if settings.cap_at_msy else kept["ofl"]
    advice, error = percentile_with_error(limit, settings.percentile, effective, weights)
    basis = f"{percentile_words(settings.percentile)} of the "
    basis += "smaller of OFL and MSY" if settings.cap_at_msy else "OFL"
    buffer, buffer_in_words = _buffer(stock, settings)
    basis += buffer_in_words
    return DbsraResult(
        stock=stock,
        settings=settings,
        sources=sources,
        draws=vars(drawn) | {"outcome": names[outcome]} | solved,
        advice=advice * buffer,
        advice_standard_error=error * buffer,
        advice_basis=basis,
        rejected=rejected,
        warnings=tuple(_doubts(stock, settings, kept["ofl"], effective if indices else None)),
        **{name: distribution(values, weights) for name, values in kept.items()},
        depletion=depletion[settings.ofl_year],
        effective_draws=effective,
        biomass_by_year=biomass,
        depletion_by_year=depletion,
    )


def _catches_to_ofl_year(stock: Stock, settings: DbsraSettings) -> np.ndarray:
    """Recorded catches, then assumed ones, to the year before the OFL's."""
    first, last = int(stock.years[0]), int(stock.years[-1])
    if not stock.catch.any():
        raise InputError("every catch is zero", "DB-SRA needs catches to scale the stock")
    earliest, latest = int(stock.years[stock.catch > 0][0]) + 1, last + 1 + MOST_FUTURE_YEARS
    if not earliest <= settings.year <= latest:
        cure = f"Give a --year from {earliest}, just after the first catch, to {last + 1}"
        raise InputError(f"the depletion cannot be for {settings.year}", cure)
    if not settings.year <= settings.ofl_year <= latest:
        cure = f"Give an --ofl-year from {settings.year}, the year of the depletion, to {latest}"
        raise InputError(f"the OFL cannot be for {settings.ofl_year}", cure)
    assumed = max(settings.ofl_year - last - 1, 0)
    if not assumed and settings.future_catch:
        cause = f"the OFL for {settings.ofl_year} needs no catch after {last}"
        raise InputError(cause, "Remove --future-catch, or give a later --ofl-year")
    if assumed and len(settings.future_catch) not in (1, assumed):
        cause = f"the catches end in {last}, and an OFL for {settings.ofl_year} needs {assumed} more"
        raise InputError(cause, "Give --future-catch once for all those years, or once for each")
    return np.append(stock.catch[: settings.ofl_year - first], np.resize(settings.future_catch, assumed))


def _solve(
    stock: Stock, settings: DbsraSettings, drawn: Draws, indices: Sequence[Index]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each draw's results, and B/K by (year, draw) in single precision, which halves the memory."""
    catch = _catches_to_ofl_year(stock, settings)
    first_year, recorded = int(stock.years[0]), min(len(stock.catch), len(catch))
    if settings.draws * len(catch) > MOST_DRAW_YEARS:
        cure = f"Give --draws of at most {MOST_DRAW_YEARS // len(catch):,}"
        raise InputError(f"{settings.draws:,} draws of {len(catch):,} years need too much memory", cure)
    set_up_jax()
    catch_streams = [settings.generator(1, year) for year in range(recorded)]
    recruitment_streams = [settings.generator(2, year) for year in range(len(catch))]
    trajectories = np.empty((len(catch) + 1, settings.draws), dtype=np.float32)
    parts = []
    size = DRAW_YEARS_AT_ONCE // max(len(catch), 100)
    for start in range(0, settings.draws, size):
        count = min(size, settings.draws - start)
        catches, recruitment = catch, None
        if settings.catch_sd:
            catches = np.tile(catch, (count, 1))
            catches[:, :recorded] *= multipliers(
                catch_streams, count, settings.catch_sd, settings.catch_autocorrelation
            )
        if settings.recruitment_sd:
            recruitment = multipliers(
                recruitment_streams, count, settings.recruitment_sd, settings.recruitment_autocorrelation
            )
        reduction = reduce_stock(
            catches,
            drawn.select(slice(start, start + count)),
            age_at_maturity=settings.age_at_maturity,
            years_to_target=settings.year - first_year,
            recorded_years=recorded,
            form=settings.form,
            history=np.arange(count) if settings.catch_sd else None,
            recruitment=recruitment,
        )
        part = dict(vars(reduction))
        relative = part.pop("relative_biomass")
        trajectories[:, start : start + count] = relative.T
        fits = (index.log_likelihood(relative, first_year) for index in indices)
        parts.append(part | {"log_likelihood": sum(fits, np.zeros(count))})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, trajectories


def _buffer(stock: Stock, settings: DbsraSettings) -> tuple[float, str]:
    """The closed loop's P* buffer and its words, for an assessment in the last year whose recorded catch counts."""
    if settings.p_star is None:
        return 1.0, ""
    age = settings.ofl_year - int(stock.years[-1])
    buffer, sigma = p_star_buffer(settings.p_star, settings.sigma, settings.natural_mortality, age)
    words = f", times the buffer for P* = {settings.p_star:g} and sigma = {sigma:.3g}"
    if sigma != settings.sigma:
        words += f" ({settings.sigma:g}, grown with the years since the last recorded catch)"
    return float(buffer), words


def _nothing_accepted(settings: DbsraSettings, outcome: np.ndarray, nearest: np.ndarray) -> InputError:
    cause = f"no draw can have a depletion of {settings.depletion:g} in {settings.year}"
    commonest = np.bincount(outcome).argmax()
    reach = np.median(nearest[outcome == commonest])
    if commonest == Outcome.COLLAPSES_AFTER_TARGET:
        return InputError(f"{cause} and still supply the later catches", "Raise --depletion, or change --year")
    if commonest == Outcome.DEPLETED_WITHOUT_FISHING:
        cure = f"Give a --depletion below about {reach:.3g}, or lower --recruitment-sd"
        return InputError(f"{cause}: poor recruitment alone leaves less", cure)
    if commonest == Outcome.COLLAPSES_BEFORE_TARGET and 0 < reach < 0.98:
        cure = f"A typical draw can reach a --depletion from {reach:.3g} to 1"
        return InputError(f"{cause}: a stock that small could not have supplied the catches", cure)
    cure = "Check --natural-mortality and --age-at-maturity, or give a --year nearer to the large catches"
    return InputError(f"{cause}: at these inputs the stock recovers fully, or cycles until it collapses", cure)


def _doubts(stock: Stock, settings: DbsraSettings, ofl: np.ndarray, effective: float | None) -> list[str]:
    doubts = []
    if len(ofl) < settings.draws / 2:
        doubts.append(
            f"Most draws were rejected ({1 - len(ofl) / settings.draws:.0%}). The priors conflict with the "
            "catches, and the answer rests on the draws that remain."
        )
    used = stock.catch[: settings.year - stock.years[0]]
    if (start := used[:3].mean() / used.max()) > HIGH_START:
        doubts.append(
            f"The history starts at high catches ({start:.0%} of the largest), but DB-SRA takes the stock to "
            f"be unfished in {stock.years[0]}. Add the earlier catches, even as rough estimates."
        )
    if collapsed := int((ofl == 0).sum()):
        doubts.append(
            f"The assumed future catches exhaust the stock in {collapsed:,} of {len(ofl):,} accepted draws, "
            "which count with an OFL of 0."
        )
    if effective is not None and effective < FEW_DRAWS:
        doubts.append(
            f"The index leaves an effective number of draws of only {effective:.1f}. Raise --draws, or allow "
            "for process error with --index-sd."
        )
    return doubts
