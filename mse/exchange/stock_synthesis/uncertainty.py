"""Draws of the stock from a run's MCMC tables, or from its covariance."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.exchange.description import Assessment, Draws
from mse.exchange.stock_synthesis.recruitment import curve_labels, steepness_of
from mse.exchange.stock_synthesis.schedules import ratio
from mse.exchange.stock_synthesis.sections import Block, Report, number
from mse.exchange.stock_synthesis.settlement import Settlement
from mse.exchange.stock_synthesis.stock import AGREES, Stock
from mse.exchange.unpacking import read_unpacked
from mse.files.text import decode

MOST_DRAWS = 500
_MOST_ROWS, _MOST_CELLS = 400_000, 20_000_000  # in one table of the model, and in one array of all the draws
_SEED = 1
_USED = re.compile(r"natm|sr_|.*initage_\d+$|.*recrdev_-?\d+$|(ssb|recr)_-?\d+$")
_MORTALITY = re.compile(r"natm.*_(fem|mal)_gp_?(\d+)(_blk\d+repl_\d+)?")


@dataclass(frozen=True)
class _Sample:
    origin: str
    count: int
    values: dict[str, np.ndarray]  # (draw,) by the labels of parameters and derived quantities
    last_numbers: np.ndarray | None = field(default=None)  # (draw, area, sex, age) in the year after the last


def has_uncertainty(folder: Path) -> bool:
    return any(
        next(folder.glob(pattern), None) for pattern in ("covar.sso*", "posteriors.sso*", "mcmc/posteriors.sso*")
    )


def read_draws(stock: Stock, settlement: Settlement, run: Assessment, steps: range) -> Draws | None:
    """`steps` are the positions of the years that the model will have."""
    most = _most_draws(run)
    sample = _posterior(stock, most) or _normal(stock, most)
    if sample is None:
        return None
    mortality = _natural_mortality(stock, sample)
    start = stock.natural_mortality[0]
    survival = np.array([stock.survival_under(m) for m in (start[None] if mortality is None else mortality[:, 0])])
    years = stock.shape.years
    spawners = np.array([sample.values.get(f"ssb_{year}", np.full(sample.count, np.nan)) for year in years]).T
    return Draws(
        origin=sample.origin,
        count=sample.count,
        parameters=_parameters(stock, run, sample, survival),
        numbers=_numbers(stock, settlement, run, sample, survival, steps),
        schedules={} if mortality is None else {"natural_mortality": mortality},
        spawning_biomass=spawners,
        are_partial=True,
    )


def _most_draws(run: Assessment) -> int:
    years, areas, groups, ages = run.numbers.shape
    m = run.natural_mortality
    m_rows = m[0].size * (1 + (m[1:] != m[:-1]).any((1, 2, 3)).sum())
    rows = max(areas * groups * (years + 2 * ages), sum(fleet.f.size for fleet in run.fleets), m_rows)
    return int(max(min(MOST_DRAWS, _MOST_ROWS // rows, _MOST_CELLS // max(run.numbers.size, m.size)), 2))


def _label(word: str) -> str:
    return re.sub("^spb_", "ssb_", word.lower())


def _lines(file: Path) -> list[tuple[int, list[str]]]:
    text = decode(read_unpacked(file), file)[0]
    return [(n, words) for n, line in enumerate(text.splitlines(), 1) if (words := line.split())]


def _table(file: Path, first_column: str) -> Block | None:
    """None for the empty file that a run leaves when it has nothing to write."""
    lines = _lines(file)
    for position, (_, words) in enumerate(lines[:100]):
        if words[0].lower() == first_column:
            block = Block(file, "the table", list(map(_label, words)), lines[position + 1 :]).numbered()
            return block if block.rows else None
    return None


def _another_run(file: Path, label: str) -> InputError:
    cure = "Put the files of one run in the folder, or give the report alone"
    return InputError(f"it has '{label[:60]}', which the report does not, and so is from another run", cure, file)


def _posterior(stock: Stock, most: int) -> _Sample | None:
    report = stock.report
    folder = next((each for each in (".", "mcmc") if report.beside(f"{each}/posteriors.sso")), ".")
    files = [
        report.beside(f"{folder}/{name}.sso") for name in ("posteriors", "derived_posteriors", "posterior_vectors")
    ]
    parameters, derived = (_table(file, "iter") if file else None for file in files[:2])
    if parameters is None:
        return None
    if derived is None:
        cure = "Copy it from the run's -mceval, or give the report alone"
        raise InputError("derived_posteriors.sso is missing or empty", cure, parameters.file.parent)
    for label in parameters.columns:
        if _USED.match(label) and label not in report.parameters:
            raise _another_run(parameters.file, label)
    tables = [parameters, derived]
    rows = [dict(zip(table.words("iter"), table.rows, strict=True)) for table in tables]
    shared = [iteration for iteration in rows[0] if iteration in rows[1]]
    if len(shared) < 2:
        raise InputError("it shares no two draws with posteriors.sso", "Run -mceval again", derived.file)
    chosen = [shared[n] for n in np.linspace(0, len(shared) - 1, min(most, len(shared))).round().astype(int)]
    values: dict[str, np.ndarray] = {}
    for table, by_iteration in zip(tables, rows, strict=True):
        kept = replace(table, rows=[by_iteration[iteration] for iteration in chosen])
        values |= {label: kept.numbers(label) for label in table.columns if _USED.match(label)}
    origin = f"{len(chosen):,} {f'of the {len(shared):,} ' * (len(chosen) < len(shared))}draws of the assessment's MCMC"
    return _Sample(origin, len(chosen), values, _last_numbers(stock, files[2], chosen) if files[2] else None)


def _last_numbers(stock: Stock, file: Path, chosen: list[str]) -> np.ndarray | None:
    shape, positions = stock.shape, {iteration: n for n, iteration in enumerate(chosen)}
    numbers = np.full((len(chosen), shape.areas, shape.sexes, shape.ages), np.nan)
    places = {(str(area + 1), str(sex + 1)): (area, sex) for area, sex in np.ndindex(shape.areas, shape.sexes)}
    for _, words in _lines(file):
        is_whole = words[3:4] == ["N_at_Age"] and len(words) == 6 + shape.ages
        if is_whole and words[1] in positions and (place := places.get((words[4], words[5]))):
            numbers[positions[words[1]], *place] = list(map(number, words[6:]))
    if (numbers >= 0).all():
        return numbers
    stock.notes.append(f"{file.name} lacks the numbers at age of some draws, and is not used.")
    return None


def _normal(stock: Stock, count: int) -> _Sample | None:
    """Spawning biomass and recruits are drawn with the parameters, on the log scale."""
    report, file = stock.report, stock.report.beside("covar.sso")
    table = _table(file, "active-i") if file else None
    if table is None:
        return None
    pairs = zip(*(map(_label, table.words(column)) for column in ("label-i", "label-j", "par?-j")), strict=True)
    errors, correlations = {}, {}
    for (line, words), (first, second, kind) in zip(table.rows, pairs, strict=True):
        if _USED.match(first) and (kind == "std" or _USED.match(second)):
            if np.isnan(value := number(words[-1])) and kind == "std":
                raise table.error(f"the standard error of {first} is not a number", line)
            if kind != "std":
                correlations[first, second] = correlations[second, first] = np.nan_to_num(value)
            elif value > 0:
                errors[first] = value
    if not errors:
        stock.notes.append("covar.sso has no standard errors, as the run had no Hessian. Every replicate starts alike.")
        return None
    point = {_label(label): value for label, value in (report.quantities | report.parameters).items()}
    labels = list(errors)
    for label in labels:
        if label not in point:
            raise _another_run(table.file, label)
    if len(correlations) < len(labels) * (len(labels) - 1):
        raise table.error("some correlations are missing")
    matrix = np.array([[correlations.get((one, other), 1.0) for other in labels] for one in labels])
    # Derived quantities add no freedom, so rounding leaves some eigenvalues just below 0.
    eigenvalues, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(eigenvalues.clip(0)) @ vectors.T
    normal = np.random.default_rng(_SEED).standard_normal((count, len(labels))) @ root
    bounds, values = _bounds(report), {}
    for label, z in zip(labels, normal.T, strict=True):
        if label in report.parameters:
            values[label] = np.clip(point[label] + errors[label] * z, *bounds.get(label, (None, None)))
        elif point[label] > 0:
            values[label] = point[label] * np.exp(np.clip(errors[label] / point[label] * z, -20, 20))
    return _Sample(f"{count:,} draws from the assessment's covariance", count, values)


def _bounds(report: Report) -> dict[str, tuple[float, float]]:
    block = report.block("PARAMETERS", "label", "min", "max")
    block = block.keep([len(words) > block.columns.index("max") for _, words in block.rows])
    rows = zip(block.words("label"), block.numbers("min", gaps=True), block.numbers("max", gaps=True), strict=True)
    return {label.lower(): (low, high) for label, low, high in rows if low < high}


def _change(stock: Stock, sample: _Sample, pattern: str) -> np.ndarray:
    """(draw,) the factor from a parameter on the log scale; 1 if it is not drawn."""
    label = next((label for label in sample.values if re.fullmatch(pattern, label)), None)
    return np.exp(sample.values[label] - stock.report.parameters[label]) if label else np.ones(sample.count)


def _natural_mortality(stock: Stock, sample: _Sample) -> np.ndarray | None:
    """(draw, year + 1, season, morph, age), in proportion to the parameter that sets each value."""
    m, morphs, point = stock.natural_mortality, stock.shape.morphs, stock.report.parameters
    found = [match for label in point if (match := _MORTALITY.fullmatch(label))]
    if not any(match[0] in sample.values for match in found):
        return None
    factors = np.ones((sample.count, *m.shape))
    for position, morph in enumerate(morphs):  # the first, which others may be offsets from, is the females'
        own = [match for match in found if (match[1] == "mal", int(match[2])) == (morph.sex == 2, morph.bio_pattern)]
        bases = [match[0] for match in own if not match[3]]
        base = stock.shape.females[position] if morph.sex == 2 else 0
        values = m[:, :, position]
        if (
            position
            and len(bases) == 1
            and np.allclose(values[0], m[0, :, base] * np.exp(point[bases[0]]), rtol=AGREES)
        ):
            factors[:, :, :, position] = (
                factors[:, :, :, base] * _change(stock, sample, re.escape(bases[0]))[:, None, None, None]
            )
            continue
        if not bases:  # M is given by age, or shared with the first morph
            factors[:, :, :, position] = factors[:, :, :, base]
        by_age = []  # of the parameters at break points: the age that each sets, and its factor
        for label in (match[0] for match in own if point[match[0]] > 0):
            factor = sample.values.get(label, np.full(sample.count, point[label])) / point[label]
            is_set = np.isclose(values, point[label], rtol=10 * AGREES)
            if label not in bases:
                factors[:, :, :, position][:, is_set] = factor[:, None]
            elif len(bases) == 1 or is_set[0, 0].any():
                by_age += [(age, factor) for age in np.flatnonzero(is_set[0, 0] | (len(bases) == 1))]
                ages, known = zip(*sorted(by_age, key=lambda pair: pair[0]), strict=True)
                by_draw = [np.interp(range(m.shape[-1]), ages, each) for each in np.transpose(known)]
                factors[:, :, :, position] = np.array(by_draw)[:, None, None]
    return m * np.maximum(factors, 1e-3)


def _parameters(stock: Stock, run: Assessment, sample: _Sample, survival: np.ndarray) -> dict[str, np.ndarray]:
    report, recruitment, spawning = stock.report, run.recruitment, stock.spawning
    r0, second, third = curve_labels(report)[:3]
    spawners = stock.virgin[spawning.season].sum(0) * spawning.output[0] * stock.shape.is_female
    factors = {
        "r0": _change(stock, sample, re.escape(r0)),
        "spawners_per_recruit": (survival[:, spawning.season] * spawners).sum((1, 2)) / spawners.sum(),
    }
    if second in sample.values:
        factors["steepness"] = steepness_of(report, sample.values[second]) / recruitment.virgin.steepness
    drawn = {}
    for name, factor in factors.items():
        if not np.allclose(factor, 1):
            for key, value in recruitment.by_key(name, run.years).items():
                drawn[key] = value * factor * np.ones(sample.count)
                if name == "steepness" and recruitment.form not in ("ricker", "ricker_power", "hockey_stick"):
                    drawn[key] = drawn[key].clip(1e-3 if recruitment.form == "survival" else 0.2001, 1)
    labels = {"sigma": "sr_sigmar", "autocorrelation": "sr_autocorr"} | dict.fromkeys(recruitment.further_keys, third)
    return drawn | {
        f"recruitment.{key}": sample.values[label] for key, label in labels.items() if label in sample.values
    }


def _broods(stock: Stock, settlement: Settlement, sample: _Sample) -> np.ndarray:
    """(draw, year) each brood relative to the point estimate's, from one that is as old as the plus group at first."""
    years, r0 = stock.shape.years, _change(stock, sample, re.escape(curve_labels(stock.report)[0]))
    broods = []
    for year in range(years.start - stock.shape.ages, years.stop):
        if year in years and f"recr_{year}" in sample.values:
            broods.append(sample.values[f"recr_{year}"] / settlement.spawned[year - years.start])
        else:
            broods.append(r0 * _change(stock, sample, f".*(recrdev_{year}|initage_{years.start - year})"))
    return np.transpose(broods)


def _numbers(
    stock: Stock, settlement: Settlement, run: Assessment, sample: _Sample, survival: np.ndarray, steps: range
) -> np.ndarray:
    """(draw, year + 1, area, morph, age): the first year's, each year's recruits, and any of the year after."""
    shape, broods = stock.shape, _broods(stock, settlement, sample)
    numbers = np.full((sample.count, len(shape.years) + 1, *run.numbers.shape[1:]), np.nan)
    first, point = numbers[:, steps.start], run.numbers[steps.start]
    first[:] = point * (broods[:, None, shape.ages + steps.start - np.arange(shape.ages)] * survival[:, 0])[:, None]
    if (wanted := sample.values.get(f"ssb_{shape.years[steps.start]}")) is not None:
        # The fishing before the first year is not drawn, but the first spawning biomass shows its effect.
        output = stock.spawning.output[steps.start] * shape.is_female
        ours = ratio((first * output).sum((1, 2, 3)), (point * output).sum(), 1.0)
        first *= (wanted / stock.spawning_biomass[steps.start] / ours)[:, None, None, None]
    if sample.last_numbers is not None and steps.stop == len(shape.years):
        sexes = np.array([morph.sex - 1 for morph in shape.morphs])
        last = stock.numbers[-1, 0] + 1e-30  # divides each sex among its morphs
        numbers[:, -1] = sample.last_numbers[:, :, sexes] * last / ((sexes[:, None] == sexes) @ last)
    after = np.full_like(point, np.nan) if run.next_year is None else run.next_year.numbers
    for position, group in enumerate(settlement.groups):
        age, lag = group.settlement_age or 0, group.lag or 0
        recruits = np.concatenate([run.numbers, after[None]])[:, :, position, age]
        spawned = np.minimum(shape.ages + np.arange(len(recruits)) - lag, broods.shape[1] - 1)
        numbers[:, :, :, position, age] = recruits * broods[:, spawned, None]
    return numbers
