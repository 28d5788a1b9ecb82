"""Figures of a fit's data against its predictions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mse.commands.fit.assessment import Assessment
from mse.commands.fit.labels import mark_years
from mse.reports.style import BLACK, BLUE, GREY, VERMILION, panels
from operating_models.fitting.compositions import groups_of
from operating_models.observation.calibration import real_values
from operating_models.observation.sampling import composition_bins


def indices(assessment: Assessment, *, residuals: bool, ax: Any = None) -> Figure:
    model, fits = assessment.model, assessment.indices
    figure, axes = panels([each.label for each in fits], ax=ax)
    for panel, (series, fit) in zip(axes, fits.items(), strict=True):
        years = np.array(model.years)
        mark_years(panel, years[fit.rows])
        if residuals:
            panel.axhline(0, color=GREY, linewidth=0.8)
            panel.vlines(years[fit.rows], 0, fit.residuals[:, 0], color=BLUE, linewidth=1)
            panel.plot(years[fit.rows], fit.residuals[:, 0], "o", color=BLUE, markersize=3)
            continue
        span = slice(fit.rows[0], fit.rows[-1] + 1)
        predicted = fit.scale * assessment.years.indices[span, series.row, 0]
        panel.plot(years[span], predicted, color=BLUE, marker="_" if len(predicted) == 1 else "")
        panel.plot(years, real_values(model, series.name, series.age), "o", color=BLACK, markersize=3)
        panel.set_ylim(bottom=0)
    return figure


def catches(assessment: Assessment, ax: Any = None) -> Figure:
    model = assessment.model
    figure, axes = panels(list(model.settings.fleets), ax=ax)
    for number, panel in enumerate(axes):
        mark_years(panel, model.years)
        panel.plot(model.years, assessment.years.fleet_catch[:, number, 0], color=BLUE)
        panel.plot(
            model.years,
            model.data.in_model_years(model.data.catch)[:, number],
            "o",
            color=BLACK,
            markersize=2.5,
        )
        panel.set_ylim(bottom=0)
    return figure


def composition(assessment: Assessment, name: str, ax: Any = None) -> Figure:
    model, predicted = assessment.model, assessment.predictions.proportions[name]
    groups, bins = groups_of(model, name), composition_bins(model, name)
    used = groups.group_of >= 0
    counts = np.where(used, model.data.in_model_years(model.data.compositions[name])[groups.rows], 0)
    sizes = np.bincount(groups.group_of[used])
    # A group's prediction is spread over its bins as the fish were, so the plot shows only what was fitted.
    in_group = np.bincount(groups.group_of[used], counts[used])[groups.group_of]
    within = np.where(in_group > 0, counts / np.maximum(in_group, 1e-300), 1 / sizes[groups.group_of]) * used

    figure, (mean, bubbles) = panels([f"{name}: mean over the years", "Residuals"], columns=2, height=2.8, ax=ax)
    shown, label = used.any(0), model.settings.compositions[name].by.capitalize()
    observed_mean, predicted_mean = (
        (within * each[groups.group_of]).mean(0)[shown] for each in (groups.observed, predicted)
    )
    mean.bar(bins[shown], observed_mean, width=0.85 * (bins[1] - bins[0]), color="#C5CCD3")
    mean.plot(bins[shown], predicted_mean, color=BLUE)
    mean.set(xlabel=label, ylabel="Proportion")

    residuals = np.sqrt(groups.observed) - np.sqrt(predicted)
    middles = np.bincount(groups.group_of[used], np.broadcast_to(bins, used.shape)[used]) / sizes
    years = groups.rows[groups.sample] + model.years.start
    for sign, face, edge in ((1, BLUE, BLUE), (-1, "none", VERMILION)):
        chosen = sign * residuals > 0
        areas = 180 * np.abs(residuals[chosen])
        bubbles.scatter(
            years[chosen], middles[chosen], areas, facecolors=face, edgecolors=edge, linewidths=0.7, alpha=0.8
        )
    bubbles.set(xlabel="Year", ylabel=label, xlim=(years.min() - 2, years.max() + 2))
    mark_years(bubbles, years)
    return figure
