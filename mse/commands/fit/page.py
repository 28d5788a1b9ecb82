"""The report of a fit."""

from collections.abc import Iterator
from pathlib import Path

from mse.commands.fit import data_figures, stock_figures
from mse.commands.fit.assessment import Assessment
from mse.commands.fit.labels import f_name, worded
from mse.files.display import format_number, format_percent, with_units
from mse.reports.data_frames import Tables, page_table
from mse.reports.page import PageFigure, Section, write_page
from operating_models.parameters.model import Model

_MOST_PARAMETERS = 60


def headline(assessment: Assessment) -> str:
    single, model = assessment.values["single"], assessment.model

    def amount(name: str) -> str:
        return with_units(format_number(float(single[name])), assessment.loaded.units)

    stock = f"Spawning biomass in {model.years[-1]} is {amount('final_spawning_biomass')}"
    if not single["b0"] > 0:
        return f"{stock}. With that year's biology the stock cannot replace itself, so it has no B0 and no MSY."
    return (
        f"{stock}: {format_percent(float(single['final_depletion']))} of the unfished level and "
        f"{format_percent(float(single['final_spawning_biomass_over_bmsy']))} of that at MSY, both with that year's "
        f"biology. MSY is {amount('msy')}, and F is {format_number(float(single['final_f_over_fmsy']))} times Fmsy."
    )


def write_fit_page(path: Path, assessment: Assessment, tables: Tables, verdict: str, warnings: list[str]) -> None:
    settings = assessment.model.settings
    opening = Section("The fit", [text for text in (verdict, settings.description) if text])
    sections = [opening, *_estimates(assessment, tables), *_checks(assessment.model, tables)]
    write_page(path, title=assessment.loaded.name, lead=headline(assessment), sections=sections, warnings=warnings)


def _estimates(assessment: Assessment, tables: Tables) -> Iterator[Section]:
    model = assessment.model
    quantities = tables["quantities"].sort_values("name", key=lambda names: names.str.endswith("]"), kind="stable")
    intervals = "Bands are 95% intervals, lognormal by the delta method." if assessment.fit else ""
    f_is = "" if f_name(model) == "F" else f" Each F is {f_name(model)}."
    yield Section(
        "The stock",
        [
            PageFigure(stock_figures.trajectories(assessment), f"The estimated history. {intervals}"),
            PageFigure(
                stock_figures.productivity(assessment),
                f"The yield curve has the biology and fishery of {model.years[-1]}.",
            ),
            PageFigure(
                stock_figures.selectivity(assessment),
                "Selectivity at age, by the first year of each period; later ones are lighter. Any males are dotted.",
            ),
            page_table(
                worded(model, quantities),
                f"Reference points and status.{f_is} A year's biology includes its selectivity.",
            ),
        ],
    )
    figures = [PageFigure(data_figures.catches(assessment), "Catches: data as points, the model as a line.")]
    if assessment.indices:
        figures += [
            PageFigure(data_figures.indices(assessment, residuals=False), "Indices, likewise."),
            PageFigure(data_figures.indices(assessment, residuals=True), "Index residuals, ln(observed / predicted)."),
        ]
    caption = (
        "Data as bars, the model as a line. A circle's area is the difference between the square roots of the two "
        "proportions; it is filled where more fish were seen than predicted."
    )
    figures += [
        PageFigure(data_figures.composition(assessment, name), caption) for name in assessment.predictions.proportions
    ]
    goodness = [page_table(tables["goodness_of_fit"], "Goodness of fit.")] * len(tables["goodness_of_fit"].head(1))
    yield Section(
        "Data against predictions",
        [*figures, *goodness, page_table(tables["objective"], "The objective's terms.")],
    )

    parameters, projections = tables["parameters"], tables["projections"]
    main = parameters[~parameters["name"].str.contains(r"\.(?:f_)?deviations\[|\.changes\[|\.coefficients\[")]
    ends = projections[projections["year"].isin([projections["year"].min(), projections["year"].max()])]
    items = [
        page_table(
            ends,
            "Projections at a constant F, with recruitment on the curve. projections.csv has every year.",
        )
    ]
    if len(main):
        items.append(
            page_table(worded(model, main.head(_MOST_PARAMETERS)), "The main parameters. parameters.csv has them all.")
        )
    yield Section("Projections and parameters", items)


def _checks(model: Model, tables: Tables) -> Iterator[Section]:
    if "jitter" in tables:
        yield Section(
            "Jittered starts",
            [page_table(tables["jitter"], "A start that ends below the fit found a better one.")],
        )
    if "retrospective" in tables:
        figure = PageFigure(
            stock_figures.retrospective(model, tables["retrospective"]), "Each line is a fit to the year of its dot."
        )
        rho = page_table(
            worded(model, tables["mohns_rho"]),
            "The mean relative difference between each peel's last year and the full fit.",
        )
        yield Section("Retrospective", [figure, rho])
    if "profile" in tables:
        caption = "The total and the six terms that move most. The 95% interval is where the total is below the dashes."
        yield Section("Likelihood profile", [PageFigure(stock_figures.profile(model, tables["profile"]), caption)])
    if "posterior" in tables:
        posterior = tables["posterior"]
        main = posterior[~posterior["name"].str.contains("[", regex=False)].drop(columns=["q10", "q90"])
        caption = (
            "The draws are sorted into equal thirds by the last year's spawning biomass. Entries are means, "
            "and ratios are ratios of means."
        )
        yield Section(
            "Posterior and decision table",
            [
                page_table(worded(model, tables["decision_table"]), caption),
                page_table(worded(model, main), "posterior.csv has every parameter, and draws.csv every draw."),
                PageFigure(stock_figures.chains(tables["draws"]), "Chains that agree lie on top of each other."),
            ],
        )
