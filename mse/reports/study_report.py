"""Everything that is written beside results.nc: the tables as CSV, and report.html."""

import json
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from mse.files.csv_writer import write_csv
from mse.files.display import counted
from mse.reports import charts
from mse.reports.answer import answer, by_merit
from mse.reports.assessments import write_assessments
from mse.reports.figures import draw_trade_off
from mse.reports.models_in_words import describe_models
from mse.reports.page import PageTable, write_template
from mse.reports.page_data import page_data
from mse.reports.plotted import plotted
from mse.statistics import Summary, csv_rows, evaluate
from mse.statistics.saved_settings import keep
from mse.statistics.settings import Evaluation

if TYPE_CHECKING:
    import xarray as xr

_LONGEST_STUDY = 100_000  # characters shown in the page; results.nc always holds the whole
_MOST_SHOWN = 40  # procedures that the page opens with; the reader can add the rest


@cache
def load_libraries() -> None:
    """What a report would load on first use, which takes about half of its time."""
    import xarray as xr

    xr.Dataset(coords={"year": [0]})  # which imports Dask, where that is installed
    import_module("matplotlib.figure")


def write_outputs(dataset: "xr.Dataset", evaluation: Evaluation, folder: Path, staging: Path) -> Summary:
    """Compute the statistics, with users' functions from the study's `folder`, and write into `staging`."""
    summary = evaluate(dataset, evaluation, folder)
    write_summary(dataset, evaluation, summary, staging)
    return summary


def write_summary(dataset: "xr.Dataset", evaluation: Evaluation, summary: Summary, staging: Path) -> None:
    saved = {
        "summary": csv_rows.summary_table(summary),
        "objectives": csv_rows.objectives_table(summary),
        "differences": csv_rows.differences_table(summary, csv_rows.paired_scopes(summary)),
        "definitions": csv_rows.definitions_table(summary),
    }
    for name, table in saved.items():
        write_csv(staging / f"{name}.csv", *table)
    keep(staging, dataset, evaluation, summary)
    models, procedures = _models_table(dataset, summary), _procedures_table(dataset, summary)
    axes, ranked = charts.trade_off_axes(summary), by_merit(summary)
    shown = sorted(map(summary.design.position, ranked[:_MOST_SHOWN]))
    write_template(
        staging / "report.html",
        "study.html",
        title=str(dataset.attrs.get("title") or "Management strategy evaluation"),
        description=str(dataset.attrs.get("description", "")),
        extent=_extent(summary),
        answer=answer(summary),
        warnings=summary.cautions,
        summary=summary,
        design=summary.design,
        axes=axes,
        trade_off=draw_trade_off(summary, summary.design.main_scope, shown, *axes),
        by_merit=ranked,
        shown=shown,
        trajectories=charts.trajectories_of(summary.design),
        data=page_data(plotted(dataset, summary)),
        tables={**saved, "models": models, "procedures": procedures},
        sections=write_assessments(dataset, staging),
        repeat=_how_to_repeat(dataset, evaluation),
    )


def _extent(summary: Summary) -> str:
    design, horizon = summary.design, summary.design.horizon
    perfect = int(design.perfect_information.sum())
    benchmarks = f" and {counted(perfect, 'perfect-information benchmark')}" if perfect else ""
    return (
        f"{counted(len(design.procedures) - perfect, 'procedure')}{benchmarks}, "
        f"{counted(len(design.models), 'operating model')}, "
        f"{counted(design.replicates, 'replicate')} (simulated futures) of {horizon.first_year}-"
        f"{horizon.last_year}. The first decision is for {horizon.first_decision_year}."
    )


def _models_table(dataset: "xr.Dataset", summary: Summary) -> PageTable:
    design, rows = summary.design, []
    sentences = describe_models(json.loads(dataset.attrs.get("study", "{}")).get("operating_models", {}))
    for model, weighting in json.loads(dataset.attrs.get("weighting_in_words", "{}")).items():
        sentences[model] = f"{sentences.get(model, '')} {weighting}."
    for model, weight, reference in zip(design.models, design.weights, design.in_reference_set, strict=True):
        membership = ["reference", weight] if reference else ["robustness", None]
        rows.append([model, sentences.get(model, ""), *membership])
    return PageTable(["Operating model", "What it assumes", "Set", "Weight"], rows)


def _procedures_table(dataset: "xr.Dataset", summary: Summary) -> PageTable:
    labels = map(summary.design.label, summary.design.procedures)
    settings = list(map(str, dataset["description"].values))
    if "procedures_in_words" not in dataset.attrs:  # as in the first release's results
        return PageTable(["Procedure", "What it does"], list(zip(labels, settings, strict=True)))
    sentences = json.loads(dataset.attrs["procedures_in_words"])
    return PageTable(["Procedure", "What it does", "Settings"], list(zip(labels, sentences, settings, strict=True)))


def _how_to_repeat(dataset: "xr.Dataset", evaluation: Evaluation) -> dict[str, Any]:
    settings = evaluation.model_dump(mode="json", exclude_none=True)
    of_the_run = json.loads(dataset.attrs.get("evaluation", "{}"))
    try:
        edited = Evaluation.model_validate(of_the_run) != evaluation
    except ValueError:
        edited = True
    study = json.dumps(json.loads(dataset.attrs.get("study", "{}")), indent=1, ensure_ascii=False)
    return {
        "command": str(dataset.attrs.get("command", "")),
        "seed": dataset.attrs.get("seed"),
        "versions": json.loads(dataset.attrs.get("versions", "{}")),
        "edited": tomli_w.dumps(settings) if edited else "",
        "study": study if len(study) <= _LONGEST_STUDY else "",
    }
