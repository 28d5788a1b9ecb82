"""`mse fit`."""

from typing import Annotated

import typer

import mse
from mse.cli.simulations import Out


def fit(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A model file or a bundled name.")],
    out: Out,
    mcmc: Annotated[bool, typer.Option("--mcmc", help="Sample the posterior, and give a decision table.")] = False,
    chains: Annotated[int, typer.Option(metavar="N", help="MCMC chains.")] = 4,
    draws: Annotated[int, typer.Option(metavar="N", help="Draws kept from each chain.")] = 1000,
    jitter: Annotated[int, typer.Option(metavar="N", help="Refit from this many scattered starts.")] = 0,
    retrospective: Annotated[int, typer.Option(metavar="N", help="Refit without the last 1 to N years.")] = 0,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Profile this parameter, named as in parameters.csv.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For MCMC and jitter.")] = 1,
) -> None:
    """Fit a model to its data, and write its estimates and a report."""
    from mse.cli.terminal import print_table

    result = mse.fit(
        model, out, mcmc=mcmc, chains=chains, draws=draws, seed=seed,
        jitter=jitter, retrospective=retrospective, profile=profile,
    )  # fmt: skip
    print(result.verdict, end="\n\n")
    quantities = result.tables["quantities"]
    print_table(list(quantities.columns), quantities[~quantities["name"].str.contains("[", regex=False)].values)
    for name in ("decision_table", "mohns_rho"):
        if name in result.tables:
            print_table(list(result.tables[name].columns), result.tables[name].values)
    print(f"Report: {out / 'report.html'}")
