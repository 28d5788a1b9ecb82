"""`mse tune` and `mse stress`."""

from mse.cli.studies import Out, Replicates, Scheduler, Seed, Study, Workers
from mse.cli.terminal import print_table
from mse.numbers import printable


def tune(
    study: Study,
    out: Out,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Find the parameter values at which procedures meet a goal, and write a tuned study."""
    from mse.tuning import command

    result = command.tune(study, out, replicates=replicates, seed=seed, workers=workers, scheduler=scheduler)
    print_table(list(result.tables["tuned"].columns), result.tables["tuned"].values)
    print(printable(result.answer), f"Tuned study: {result.study}", f"Report: {out / 'report.html'}", sep="\n")


def stress(
    study: Study,
    out: Out,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Sweep the size and timing of a regime shift, and find where each procedure fails."""
    from mse.stressing import command

    result = command.stress(study, out, replicates=replicates, seed=seed, workers=workers, scheduler=scheduler)
    table = result.tables["breaking_points_in_words"]
    print_table(list(table.columns), table.values, "The smallest shift at which an objective fails (95% interval)")
    print(printable(result.answer), f"Report: {out / 'report.html'}", sep="\n")
