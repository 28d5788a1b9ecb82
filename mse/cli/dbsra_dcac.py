"""`mse dbsra` and `mse dcac`. An option left as None takes its value from a file, or else its default."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.table_options import Column, Decimal, Encoding, Missing, Sheet, table_settings


def _option(panel: str, text: str, default: object = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, show_default=str(default) if default else False)


Number = float | None
Whole = int | None
CatchFile = Annotated[
    str,
    typer.Argument(
        metavar="CATCH_FILE",
        help="A table of catch by year, a DLMtool data file, or `groundfish` for the 28 bundled stocks.",
    ),
]
StockName = Annotated[str | None, typer.Option(help="The stock to take from a file of several.")]
Stocks = Annotated[Path | None, typer.Option(help="A table of inputs, one row for each stock to run.")]
Draws = Annotated[Whole, typer.Option(help="Number of draws from the priors.", show_default="10,000")]
Seed = Annotated[Whole, typer.Option(help="Seed of the draws.", show_default="1")]
Form = Annotated[Whole, typer.Option(help="2011 for the paper, or 2010 for its draft.", show_default="2011")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Out = Annotated[Path | None, typer.Option(help="A folder for report.html and CSV files.")]
NaturalMortality = Annotated[Number, _option("Priors", "Mean of M, per year. Needed unless a file gives it.")]
NaturalMortalitySd = Annotated[Number, _option("Priors", "Its SD on the log scale; 0 fixes it.", 0.4)]
FmsyOverM = Annotated[Number, _option("Priors", "Mean of Fmsy/M.", 0.8)]
FmsyOverMSd = Annotated[Number, _option("Priors", "Its SD on the log scale.", "0.2; 0.1 in the 2010 form")]
BmsyOverK = Annotated[Number, _option("Priors", "Mean of Bmsy/K. The papers use 0.25 for flatfish.", 0.4)]
BmsyOverKSd = Annotated[Number, _option("Priors", "Its SD on the beta's unit scale.", 0.05)]
DepletionSd = Annotated[Number, _option("Priors", "Its SD on the beta's unit scale.", 0.1)]
Percentile = Annotated[Number, _option("Advice", "The percentile to give as advice, from 0 to 100.", 50)]
Autocorrelation = Annotated[Number, _option("Extensions", "Their correlation from one year to the next.")]


def dbsra(
    catch_file: CatchFile,
    stock: StockName = None,
    stocks: Stocks = None,
    natural_mortality: NaturalMortality = None,
    natural_mortality_sd: NaturalMortalitySd = None,
    age_at_maturity: Annotated[Number, _option("Priors", "In years. Needed unless a file gives it.")] = None,
    depletion: Annotated[Number, _option("Priors", "Mean of B/K at the start of --year.", 0.4)] = None,
    depletion_sd: DepletionSd = None,
    delta: Annotated[Number, _option("Priors", "1 - depletion, as the 2010 draft states it.")] = None,
    delta_sd: DepletionSd = None,
    fmsy_over_m: FmsyOverM = None,
    fmsy_over_m_sd: FmsyOverMSd = None,
    bmsy_over_k: BmsyOverK = None,
    bmsy_over_k_sd: BmsyOverKSd = None,
    year: Annotated[Whole, _option("Years", "Year of the depletion.", "the year after the last catch")] = None,
    ofl_year: Annotated[Whole, _option("Years", "A later year for the OFL.", "--year")] = None,
    future_catch: Annotated[
        list[float] | None, _option("Years", "Catch assumed after the record: once, or once for each year.")
    ] = None,
    percentile: Percentile = None,
    cap_at_msy: Annotated[
        bool, typer.Option("--cap-at-msy", help="Take the smaller of OFL and MSY.", rich_help_panel="Advice")
    ] = False,
    p_star: Annotated[Number, _option("Advice", "Accepted chance of overfishing, such as 0.45.")] = None,
    sigma: Annotated[Number, _option("Advice", "Log-scale SD of the OFL in the P* buffer.")] = None,
    catch_sd: Annotated[Number, _option("Extensions", "Log-scale SD of errors in the catches.")] = None,
    catch_autocorrelation: Autocorrelation = None,
    recruitment_sd: Annotated[Number, _option("Extensions", "Log-scale SD of recruitment deviations.")] = None,
    recruitment_autocorrelation: Autocorrelation = None,
    index: Annotated[Path | None, _option("Extensions", "Weight draws by their fit to this index.")] = None,
    index_sd: Annotated[Number, _option("Extensions", "Log-scale SD added to the index's own CVs.")] = None,
    form: Form = None,
    draws: Draws = None,
    seed: Seed = None,
    as_json: AsJson = False,
    out: Out = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    column: Column = None,
    encoding: Encoding = None,
    missing: Missing = None,
) -> None:
    """Find an overfishing limit from catches, by depletion-based stock reduction analysis."""
    _call("dbsra", locals() | {"cap_at_msy": cap_at_msy or None})


def dcac(
    catch_file: CatchFile,
    stock: StockName = None,
    stocks: Stocks = None,
    natural_mortality: NaturalMortality = None,
    natural_mortality_sd: NaturalMortalitySd = None,
    delta: Annotated[
        Number, _option("Priors", "Mean fall in B/K over the window. Needed unless a file gives it.")
    ] = None,
    delta_sd: DepletionSd = None,
    fmsy_over_m: FmsyOverM = None,
    fmsy_over_m_sd: FmsyOverMSd = None,
    bmsy_over_k: BmsyOverK = None,
    bmsy_over_k_sd: BmsyOverKSd = None,
    first_year: Annotated[Whole, _option("Years", "First year of the window.", "the file's first")] = None,
    last_year: Annotated[Whole, _option("Years", "Last year of the window.", "the file's last")] = None,
    percentile: Percentile = None,
    form: Form = None,
    draws: Draws = None,
    seed: Seed = None,
    as_json: AsJson = False,
    out: Out = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    column: Column = None,
    encoding: Encoding = None,
    missing: Missing = None,
) -> None:
    """Find a sustainable yield from catches, as the depletion-corrected average catch."""
    _call("dcac", dict(locals()))


def _call(method: str, options: dict[str, Any]) -> None:
    from mse.cli.terminal import print_table
    from mse.commands.dbsra_dcac import catch_limits, summaries
    from mse.files.display import printable

    as_json = options.pop("as_json")
    reading = table_settings(*map(options.pop, ("decimal", "sheet", "column", "encoding", "missing")))
    found = getattr(mse, method)(**options, **reading)
    each = list(found.values()) if isinstance(found, dict) else [found]
    for note in dict.fromkeys(note for result in each for note in result.stock.unused):
        print(printable(note), file=sys.stderr)
    if as_json:
        print(catch_limits.as_json(found))
    elif isinstance(found, dict):
        print_table(*summaries.answers(each), title=f"{summaries.method_name(each[0])}: medians by stock")
        print(summaries.table_headline(each))
    else:
        print_table(*summaries.inputs(found), title=f"{summaries.method_name(found)}: {found.stock.name}")
        print_table(*summaries.quantities(found))
        if found.rejected_fraction:
            print_table(*summaries.rejections(found))
        print(printable(summaries.headline(found)))
    if options["out"] is not None:
        print(f"The report is {options['out'] / 'report.html'}", file=sys.stderr)
