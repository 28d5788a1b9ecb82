"""The checks for a review panel, and the posterior, as tables with any warnings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.commands.fit.assessment import Assessment
from mse.errors import InputError
from mse.progress import progress_bar
from mse.reports.data_frames import Tables
from mse.simulation.stored_fits import cached_posterior
from mse.study.documents.document import Document
from mse.study.model_files.loading import blaming, model_from
from operating_models.fitting import checks
from operating_models.fitting.decision_table import STATES, decision_rows, project_draws
from operating_models.fitting.optimiser import carried_over, fit_model
from operating_models.fitting.outcome import Fit
from operating_models.fitting.quantities import point_values
from operating_models.parameters.scales import Scales

SAME_OBJECTIVE = 0.01
_RETROSPECTIVE = ("spawning_biomass", "fishing_mortality", "recruitment")


@dataclass
class Review:
    assessment: Assessment
    fit: Fit
    tables: Tables = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def jitter(self, count: int, seed: int) -> None:
        model, rows = self.assessment.model, []
        with progress_bar("Jittered starts", count) as advance:
            for number, fit in enumerate(checks.jittered_fits(model, count, seed), 1):
                if fit is None:
                    rows.append((number, False, *[np.nan] * 4))
                else:
                    single = point_values(model, fit.estimate)["single"]
                    found = (float(single[name]) for name in ("final_spawning_biomass", "msy"))
                    rows.append(
                        (
                            number,
                            not fit.faults(model),
                            fit.objective,
                            fit.objective - self.fit.objective,
                            *found,
                        )
                    )
                advance()
        columns = ["start", "converged", "objective", "above_the_fit", "final_spawning_biomass", "msy"]
        table = self.tables["jitter"] = pd.DataFrame(rows, columns=columns)
        if (gain := -table["above_the_fit"].min()) > SAME_OBJECTIVE:
            self.warnings.append(f"A jittered start ended {gain:.3g} below this fit, so it is only a local minimum.")
        if failed := int((~table["converged"]).sum()):
            self.warnings.append(f"{failed} of the {count} jittered starts did not converge, and so are no check.")

    def retrospective(self, peels: int) -> None:
        model, document = self.assessment.model, self.assessment.loaded.document
        series = {0: self.assessment.values["series"]}
        with progress_bar("Retrospective", peels) as advance:
            for peel in range(1, peels + 1):
                last_year = model.years[-1] - peel
                try:
                    peeled = model_from(Document(_to_year(document.table, last_year), document.layers)).model
                    peeled = self.fit.fitted(peeled)
                    with blaming(document):
                        fit = fit_model(peeled, carried_over(model, self.fit.estimate, peeled))
                    faults = fit.faults(peeled)
                except InputError as error:
                    faults = [f"{error.place}: {error.cause}"]
                if faults:
                    self.warnings.append(f"The peel to {last_year} is left out of Mohn's rho: {faults[0]}.")
                else:
                    series[peel] = point_values(fit.fitted(peeled), fit.estimate)["series"]
                    if fit.fitted(peeled) is not peeled:
                        self.warnings.append(f"In the peel to {last_year}: {fit.notes(peeled)[0]}")
                advance()
        self.tables["retrospective"] = pd.concat(
            pd.DataFrame(
                {"peel": peel, "year": model.years[: len(model.years) - peel]} | {n: each[n] for n in _RETROSPECTIVE}
            )
            for peel, each in series.items()
        )
        full, *rest = series.values()
        rho = [
            (name, checks.mohns_rho(full[name], [each[name] for each in rest]), len(rest)) for name in _RETROSPECTIVE
        ]
        self.tables["mohns_rho"] = pd.DataFrame(rho, columns=["quantity", "mohns_rho", "peels"])

    def profile(self, name: str) -> None:
        model, rows = self.assessment.model, []
        with progress_bar("Profile", checks.PROFILE_POINTS) as advance:
            for point in checks.profile(model, self.fit, Scales.of(model).names.index(name)):
                total = sum(point.terms.values())
                rows.append(
                    {
                        "parameter": name,
                        "value": point.value,
                        "largest_gradient": point.largest_gradient,
                        "objective": total,
                    }
                    | point.terms
                )
                advance()
        table = self.tables["profile"] = pd.DataFrame(rows).sort_values("value")
        if table["objective"].min() < self.fit.objective - SAME_OBJECTIVE:
            self.warnings.append("The profile goes below this fit, so it is only a local minimum.")
        if unsettled := int((~(table["largest_gradient"] < checks.SETTLED)).sum()):
            self.warnings.append(f"{unsettled} points of the profile did not converge.")

    def mcmc(self, chains: int, draws: int, seed: int) -> None:
        from operating_models.fitting.posterior import diagnose

        loaded, model = self.assessment.loaded, self.assessment.model
        if not self.fit.has_covariance:
            self.warnings.append("There is no MCMC, because the sampler needs a positive definite Hessian.")
            return
        posterior, scales = cached_posterior(loaded, self.fit, chains, draws, seed), Scales.of(model)
        with blaming(loaded.document):
            catches = self.assessment.values["projection"]["catch"]
            outcomes = project_draws(model, np.concatenate(posterior.draws), catches, seed)
        derived = {
            "final_spawning_biomass": outcomes.first,
            "final_total_biomass": outcomes.total_biomass,
            "bmsy": outcomes.bmsy,
            "msy": outcomes.msy,
        }
        sample = pd.DataFrame(
            derived | dict(zip(scales.names, scales.natural(np.concatenate(posterior.draws)).T, strict=True))
        )
        r_hat, size = diagnose(sample.to_numpy().reshape(chains, draws, -1))
        summary = {"name": sample.columns, "mean": sample.mean().to_numpy(), "sd": sample.std().to_numpy()}
        summary |= {f"q{100 * p:g}": sample.quantile(p).to_numpy() for p in (0.025, 0.1, 0.5, 0.9, 0.975)}
        self.tables["posterior"] = pd.DataFrame(summary | {"r_hat": r_hat, "effective_size": size})
        labels = {
            "chain": np.repeat(np.arange(1, chains + 1), draws),
            "divergent": posterior.divergent.ravel(),
        }
        self.tables["draws"] = pd.concat([pd.DataFrame(labels), sample], axis=1)
        rows = [(quantity, policy, *values) for quantity, policy, values in decision_rows(model, outcomes)]
        self.tables["decision_table"] = pd.DataFrame(rows, columns=["quantity", "policy", *STATES])
        if faults := posterior.faults(model):
            self.warnings.append(f"Do not rely on the posterior or the decision table: {'; '.join(faults)}.")


def _to_year(table: Mapping[str, Any], last_year: int) -> dict[str, Any]:
    """The model as it would have been written then: no later data, periods or deviations."""

    def trimmed(part: Mapping[str, Any]) -> dict[str, Any]:
        kept = {key: value for key, value in part.items() if not (key.isdigit() and int(key) > last_year)}
        if "change_years" in kept:
            kept["change_years"] = [year for year in kept["change_years"] if year <= last_year]
        return {key: trimmed(value) if isinstance(value, Mapping) else value for key, value in kept.items()}

    return trimmed({key: value for key, value in table.items() if key != "parameter_values"}) | {"last_year": last_year}
