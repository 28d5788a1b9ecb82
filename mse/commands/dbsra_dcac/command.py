"""`mse.dbsra` and `mse.dcac`: gather each stock's inputs, run the method, and write the results."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from mse.commands.dbsra_dcac.average_catch import run_dcac
from mse.commands.dbsra_dcac.catch_limits import DbsraResult, DcacResult
from mse.commands.dbsra_dcac.extensions import read_indices
from mse.commands.dbsra_dcac.settings import DbsraSettings, DcacSettings, Kind, Settings, checked
from mse.commands.dbsra_dcac.stocks import TABLE_OPTIONS, FilePath, Stock, read_stocks
from mse.errors import InputError, warn
from mse.files.tables.data_frames import FileOrFrame, hold

MOST_DRAWS_IN_A_TABLE = 10_000_000


def dbsra(
    catch_file: FileOrFrame,
    *,
    stock: str | None = None,
    stocks: FileOrFrame | None = None,
    index: FileOrFrame | None = None,
    out: FilePath | None = None,
    **inputs: Any,
) -> DbsraResult | dict[str, DbsraResult]:
    """Depletion-based stock reduction analysis: an overfishing limit (OFL) from a catch history.

        mse.dbsra("catch.csv", natural_mortality=0.08, age_at_maturity=8, depletion=0.4).ofl.median

    `catch_file` is a table, a data frame, a DLMtool data file, or "groundfish" for the bundled stocks. With a
    table of `stocks` and no one `stock` chosen, the result is a dict by stock. `inputs` are the flags of
    `mse dbsra`, with underscores, and override what the files state:

    - priors: natural_mortality, fmsy_over_m, bmsy_over_k and depletion, each with its `_sd`; delta
    - model: age_at_maturity, year, ofl_year, future_catch, form, draws, seed
    - advice: percentile, cap_at_msy, p_star, sigma
    - extensions: catch_sd, catch_autocorrelation, recruitment_sd, recruitment_autocorrelation, index_sd
    - reading: decimal, sheet, columns (a dict of headers by role), encoding, missing
    """
    given, options = _split(inputs)
    catches, stock_table, indices = hold(catch_file, "catch"), hold(stocks, "stocks"), hold(index, "index")
    if "delta" in given and "depletion" in given:
        raise InputError("delta is 1 - depletion", "Give --delta or --depletion, not both")
    if "index_sd" in given and index is None:
        raise InputError("--index-sd does nothing alone", "Add --index")
    found, is_table = read_stocks(catches, stock, stock_table, options, DbsraSettings.model_fields.keys() - given)
    if index is not None and is_table:
        raise InputError("an index serves one stock at a time", "Add --stock")
    prepare = partial(_dbsra_job, given=_delta_as_depletion(given), index=indices, options=options)
    return _run(found, is_table, prepare, out)


def dcac(
    catch_file: FileOrFrame,
    *,
    stock: str | None = None,
    stocks: FileOrFrame | None = None,
    out: FilePath | None = None,
    **inputs: Any,
) -> DcacResult | dict[str, DcacResult]:
    """Depletion-corrected average catch: a yield that was sustainable over a window of years.

        mse.dcac("catch.csv", natural_mortality=0.08, delta=0.6).dcac.median

    Files and results are as for `mse.dbsra`. `inputs` are the flags of `mse dcac`, with underscores:

    - priors: natural_mortality, fmsy_over_m, bmsy_over_k and delta, each with its `_sd`
    - model and advice: first_year, last_year, form, draws, seed, percentile
    - reading: decimal, sheet, columns (a dict of headers by role), encoding, missing
    """
    given, options = _split(inputs)
    catches, stock_table = hold(catch_file, "catch"), hold(stocks, "stocks")
    found, is_table = read_stocks(catches, stock, stock_table, options, DcacSettings.model_fields.keys() - given)
    return _run(found, is_table, partial(_dcac_job, given=given), out)


@dataclass(frozen=True)
class _Job:
    settings: Settings
    run: Callable[[Any], Any]  # from settings to a result; the report also calls it with other settings
    doubts: list[str]


def _dbsra_job(stock: Stock, given: Mapping[str, Any], index: FilePath | None, options: Mapping[str, Any]) -> _Job:
    # A DLMtool file's delta is for a window of its own. A table's gives the 2010 draft's depletion.
    if given.get("form") == 2010 and not stock.is_dlmtool:
        stock = replace(stock, stated=_delta_as_depletion(stock.stated))
    doubts = []
    values, sources = _gather(DbsraSettings, stock, given, year=int(stock.years[-1]) + 1)
    age = values.get("age_at_maturity")
    if isinstance(age, float) and 0.5 <= age < 1000 and age % 1:
        values["age_at_maturity"] = math.floor(age + 0.5)
        doubts.append(f"The age at maturity, {age:.4g}, was rounded to {values['age_at_maturity']}.")
    settings = checked(DbsraSettings, values)
    if stock.is_dlmtool and "depletion" not in sources:
        doubts.append(f"The file states no depletion, so {settings.depletion} is assumed. Give --depletion.")
    indices: Sequence[Any] = ()
    if index is not None:
        indices, left_out = read_indices(index, options, stock, settings.ofl_year, settings.index_sd)
        doubts += left_out

    from mse.commands.dbsra_dcac.stock_reduction import run_dbsra  # imports JAX, which DCAC does without

    return _Job(settings, partial(run_dbsra, stock, sources=sources, indices=indices), doubts)


def _dcac_job(stock: Stock, given: Mapping[str, Any]) -> _Job:
    window = {"first_year": int(stock.years[0]), "last_year": int(stock.years[-1])}
    values, sources = _gather(DcacSettings, stock, given, **window)
    settings = checked(DcacSettings, values)
    doubts = []
    stated_window = [stock.stated.get(end, year) for end, year in window.items()]
    if "delta" not in given and stated_window != [settings.first_year, settings.last_year]:
        doubts.append(
            f"The delta in {stock.stated_in} is for {stated_window[0]} to {stated_window[1]}, "
            "which is not the window given. Check it, and give --delta."
        )
    return _Job(settings, partial(run_dcac, stock, sources=sources), doubts)


def _split(inputs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The method's inputs and the reader's options. None means not given."""
    given = {name: value for name, value in inputs.items() if value is not None}
    options = {name: given.pop(name) for name in TABLE_OPTIONS if name in given}
    return given, options


def _delta_as_depletion(values: Mapping[str, Any]) -> dict[str, Any]:
    converted = {"depletion": round(1 - values["delta"], 12)} if "delta" in values else {}
    if "delta_sd" in values:
        converted["depletion_sd"] = values["delta_sd"]
    return converted | {name: value for name, value in values.items() if name not in ("delta", "delta_sd")}


def _gather(
    kind: type[Kind], stock: Stock, given: Mapping[str, Any], **defaults: int
) -> tuple[dict[str, Any], dict[str, str]]:
    """Values by setting, and where each came from. What is given overrides what a file states."""
    stated = {name: value for name, value in stock.stated.items() if name in kind.model_fields}
    sources = dict.fromkeys(stated, stock.stated_in) | dict.fromkeys(given, "given")
    return {**defaults, **stated, **given}, sources


def _run(stocks: Sequence[Stock], is_table: bool, prepare: Callable[[Stock], _Job], out: FilePath | None) -> Any:
    jobs = []
    for stock in stocks:
        with _naming(stock):
            jobs.append(prepare(stock))
    if len(jobs) * jobs[0].settings.draws > MOST_DRAWS_IN_A_TABLE:
        cure = f"Give --draws of at most {MOST_DRAWS_IN_A_TABLE // len(jobs):,}"
        raise InputError(f"{len(jobs):,} stocks with so many draws each need too much memory", cure)

    from mse.files.out_folder import output_folder

    results = {}
    with nullcontext() if out is None else output_folder(out) as folder:
        for stock, job in zip(stocks, jobs, strict=True):
            with _naming(stock):
                result = job.run(job.settings)
            results[stock.name] = result = replace(result, warnings=(*stock.doubts, *job.doubts, *result.warnings))
            for text in result.warnings:
                warn(f"{stock.name}: {text}" if is_table else text)
        if folder is not None:
            from mse.commands.dbsra_dcac.outputs import write_stock, write_table

            if is_table:
                write_table(folder, list(results.values()))
            else:
                write_stock(folder, result, job.run)
    return results if is_table else result


@contextmanager
def _naming(stock: Stock) -> Iterator[None]:
    """Where a file states inputs, an error says which file and stock it concerns."""
    try:
        yield
    except InputError as error:
        if error.file is not None or not stock.stated_in:
            raise
        place = "" if stock.is_dlmtool else f"stock {stock.name}"
        raise InputError(error.cause, error.cure, stock.stated_in, place) from None
