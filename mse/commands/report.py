"""`mse report`: the statistics and the report, made again from stored results."""

import json
from os import PathLike
from typing import TYPE_CHECKING

from mse.errors import InputError, suggest, warn
from mse.files.netcdf import open_dataset
from mse.files.out_folder import output_folder
from mse.reports import figures
from mse.reports.plotted import plotted
from mse.reports.results import Names, Results, results_folder
from mse.reports.study_report import write_summary
from mse.reports.style import FORMATS
from mse.statistics import Summary, evaluate
from mse.statistics.saved_settings import recall
from mse.statistics.settings import Evaluation

if TYPE_CHECKING:
    import xarray as xr

    from mse.study.documents.from_python import Given
    from mse.study.study import Study


def report(folder: str | PathLike[str], *, study: "Given | None" = None, figures: Names = None) -> Results:
    """Compute the statistics and write the report again from stored results, without simulating.

    With `study`, its statistics and objectives replace those last used; nothing else in it counts. Without
    it no user's code is run. `figures` names formats ("png", "svg", "pdf") to save every figure in.
    """
    summary = rewrite(folder, study, figures)
    return Results(results_folder(folder), summary)


def rewrite(folder: str | PathLike[str], study: "Given | None", formats: Names) -> Summary:
    formats = [name.lower() for name in ([formats] if isinstance(formats, str) else formats or [])]
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"figures cannot be saved as '{name}'", suggest(name, FORMATS))
    folder = results_folder(folder)
    with output_folder(folder) as staging, open_dataset(folder) as dataset:
        if study is None:
            evaluation, kept = recall(folder, dataset)
            summary = evaluate(dataset, evaluation, None, kept=kept)
        else:
            from mse.study.study import load_study  # slow, with JAX

            edited = load_study(study)
            evaluation = edited.evaluation
            _warn_of_other_edits(edited, dataset)
            try:
                summary = evaluate(dataset, evaluation, edited.folder)
            except InputError as error:
                raise InputError(error.cause, error.cure, error.file or edited.source, error.place) from None
        write_summary(dataset, evaluation, summary, staging)
        if formats:
            figures.save_all(plotted(dataset, summary), staging / "figures", formats)
    warn(*summary.cautions)
    return summary


def _warn_of_other_edits(study: "Study", dataset: "xr.Dataset") -> None:
    """Someone who has changed a model, a weight or a rule must not believe that the new report shows it."""
    from mse.simulation.fingerprints import changes_since

    stored, current = json.loads(dataset.attrs["study"]), json.loads(study.as_json())
    # Descriptions also show the defaults of a user's function.
    stored["procedures"] = stored["procedures"], dataset["description"].values.tolist()
    current["procedures"] = current["procedures"], [each.description for each in study.procedures.values()]
    exempt = (*Evaluation.model_fields, "format_version", "replicates", "trajectories", "seed")
    unused = [key for key in current | stored if key not in exempt and current.get(key) != stored.get(key)]
    if unused:
        warn(
            f"{study.source} differs from the study that was run in: {', '.join(unused)}. Only its "
            "statistics and objectives are used here; the rest needs `mse run`."
        )
    warn(*(f"{change} This report shows the run as it was." for change in changes_since(dataset.attrs, study)))
