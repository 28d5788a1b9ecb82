"""`mse fit`."""

from contextlib import nullcontext
from os import PathLike

from mse.commands.fit.assessment import Assessment, assess
from mse.commands.fit.estimates import estimate_tables
from mse.commands.fit.page import write_fit_page
from mse.commands.fit.result import FitResult
from mse.commands.fit.review import Review
from mse.errors import InputError, suggest, warn
from mse.files.cache import set_up_jax
from mse.files.display import counted
from mse.files.out_folder import output_folder
from mse.reports.data_frames import Tables, write_tables
from mse.simulation.cautions import Trial, plus_group_cuts_growth
from mse.study.documents.from_python import Given
from mse.study.model_files.loading import LoadedModel, load_model
from operating_models.fitting.minimising import LARGEST_GRADIENT
from operating_models.fitting.quantities import policy_names
from operating_models.observation.calibration import zero_notes
from operating_models.parameters.scales import Scales
from operating_models.population.reference_points import is_at_limit

_OPTIONAL_TABLES = ("jitter", "retrospective", "mohns_rho", "profile", "posterior", "draws", "decision_table")


def fit(
    model: Given,
    out: str | PathLike[str] | None = None,
    *,
    mcmc: bool = False,
    chains: int = 4,
    draws: int = 1000,
    jitter: int = 0,
    retrospective: int = 0,
    profile: str | None = None,
    seed: int = 1,
) -> FitResult:
    """Fit a model, given as a file, a bundled name or a dictionary. With `out`, write its tables and report there.

    `jitter` is a number of scattered starts, `retrospective` a number of years to peel, and `profile`
    a parameter's name.
    """
    loaded = load_model(model)
    limits = {
        "chains": (chains, 2, 64),
        "draws": (draws, 20, 100_000 // max(chains, 1)),
        "jitter": (jitter, 0, 1000),
        "retrospective": (retrospective, 0, max(len(loaded.model.years) - 3, 0)),
        "seed": (seed, 0, 2**63 - 1),
    }
    for name, (value, low, high) in limits.items():
        if not low <= value <= high:
            raise InputError(f"{value} cannot be used", f"Give a number from {low} to {high:,}", place=f"--{name}")
    wants_review = bool(mcmc or jitter or retrospective or profile)
    _refuse_what_cannot_be_done(loaded, wants_review, profile)

    set_up_jax()
    outdates = [f"{name}.csv" for name in _OPTIONAL_TABLES]
    with nullcontext() if out is None else output_folder(out, outdates) as staging:
        assessment = assess(loaded)
        tables, faults = estimate_tables(assessment), assessment.fit and assessment.fit.faults(loaded.model)
        cautions = ["The fit did not converge, so do not rely on its estimates."] if faults else []
        cautions += (assessment.fit.notes(loaded.model) if assessment.fit else []) + zero_notes(loaded.model)
        cautions += [
            f"{name} is only catch.largest_f: the true value is higher, or there is none."
            for name in policy_names(loaded.model)[1:]
            if is_at_limit(assessment.values["single"][name.lower()], loaded.model.structure)
        ]
        cautions += plus_group_cuts_growth(Trial(loaded.name, loaded.model))
        if not assessment.values["single"]["b0"] > 0:
            cautions.append("The stock cannot replace itself even with no fishing, so it has no reference points.")
        if assessment.fit and wants_review:
            review = Review(assessment, assessment.fit)
            if jitter:
                review.jitter(jitter, seed)
            if retrospective:
                review.retrospective(retrospective)
            if profile:
                review.profile(profile)
            if mcmc:
                review.mcmc(chains, draws, seed)
            tables, cautions = tables | review.tables, cautions + review.warnings
        result = FitResult(
            None if faults is None else not faults, _verdict(assessment, tables), cautions, tables, assessment
        )
        if staging is not None:
            write_tables(staging, tables)
            write_fit_page(staging / "report.html", assessment, tables, result.verdict, cautions)
    warn(*cautions)
    return result


def _refuse_what_cannot_be_done(loaded: LoadedModel, wants_review: bool, profile: str | None) -> None:
    model = loaded.model
    if model.has_draws or model.settings.depletion is not None:
        cure = "Use it in a study, or give each parameter a number or a start"
        raise loaded.document.error((), "this model is drawn or conditioned, not fitted", cure)
    if wants_review and not model.needs_fit:
        cure = "Leave out --mcmc, --jitter, --retrospective and --profile"
        raise loaded.document.error((), "this model is evaluated at given values, not fitted", cure)
    if profile and profile not in (names := Scales.of(model).names):
        plain = [name for name in names if profile[:5] in name or "[" not in name][:30]
        raise InputError(f"the model estimates no '{profile}'", suggest(profile, plain), place="--profile")


def _verdict(assessment: Assessment, tables: Tables) -> str:
    fit, model = assessment.fit, assessment.model
    if fit is None:
        return "Nothing was fitted: the model was evaluated at the values given, so there are no standard errors."
    if faults := fit.faults(model):
        verdict = f"The fit did NOT converge: {'; '.join(faults[:6])}."
    else:
        verdict = (
            f"The fit converged, with {counted(len(fit.estimate), 'parameter')} and an objective of "
            f"{fit.objective:.3f}. The largest gradient is {fit.largest_gradient:.1g} (limit {LARGEST_GRADIENT:g}), "
            f"the Hessian is positive definite (smallest eigenvalue {fit.smallest_eigenvalue:.2g}), and no parameter "
            "is at a bound."
        )
    indices = model.settings.indices.items()
    if names := [n for n, index in indices if index.sd is not None and index.estimates_sd and model.is_calibrated(n)]:
        verdict += f" For {', '.join(names)}, `sd` sets only the future's noise; `fit_sd` would fix the sd in the fit."
    if "posterior" in tables:
        posterior, divergent = tables["posterior"], tables["draws"]["divergent"]
        verdict += (
            f" MCMC: the largest R-hat is {posterior['r_hat'].max():.2f}, the smallest effective size "
            f"{posterior['effective_size'].min():,.0f}, and {divergent.sum():,} of {len(divergent):,} draws diverged."
        )
    return verdict
