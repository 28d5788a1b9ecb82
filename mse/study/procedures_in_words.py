"""A few plain sentences on what a procedure does, for readers who will not look up its settings."""

from mse.files.display import format_exact, format_percent, listed, with_units
from mse.study.candidate import Candidate
from procedures.machinery.signatures import signature_of


def describe_procedure(candidate: Candidate, units: str) -> str:
    """From the first line of each step's docstring, and the limits."""
    procedure = candidate.build()
    steps = filter(None, (procedure.estimator, *procedure.rules))
    sentences = [signature_of(step.function, skip=1).summary or f"Uses the function {step.name}" for step in steps]
    limits, bounds = procedure.limits, []
    for verb, most in (
        ("changes", limits.largest_change),
        ("rises", limits.largest_increase),
        ("falls", limits.largest_decrease),
    ):
        bounds += [] if most is None else [f"{verb} by at most {format_percent(most)} at a time"]
    for side, level in (("above", limits.cap), ("below", limits.floor)):
        bounds += [] if level is None else [f"never goes {side} {with_units(format_exact(level), units)}"]
    sentences += [f"The TAC {listed(bounds)}"] if bounds else []
    if cut := procedure.emergency_cut:
        sentences.append(f"When the stock looks low, it is cut by up to {format_percent(cut.size)} more, or closed")
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)
