"""A few plain sentences on what a procedure does, for readers who will not look up its settings."""

from collections.abc import Iterator

from mse.files.display import format_exact, format_percent, listed, with_units
from mse.study.candidate import Candidate
from procedures.machinery.signatures import signature_of
from procedures.regulation import Regulation


def describe_procedure(candidate: Candidate, units: str) -> str:
    """From the first line of each step's docstring, and the limits."""
    procedure = candidate.build()
    steps = filter(None, (procedure.estimator, *procedure.rules))
    sentences = [signature_of(step.function, skip=1).summary or f"Uses the function {step.name}" for step in steps]
    regulation = procedure.regulation
    sentences += _fixed_controls(regulation, units)
    limits, bounds = procedure.limits if regulation.sets_tac else regulation.effort_limits, []
    subject, units = ("The TAC", units) if regulation.sets_tac else ("Effort", "")
    for verb, most in (
        ("changes", limits.largest_change),
        ("rises", limits.largest_increase),
        ("falls", limits.largest_decrease),
    ):
        bounds += [] if most is None else [f"{verb} by at most {format_percent(most)} at a time"]
    for side, level in (("above", limits.cap), ("below", limits.floor)):
        bounds += [] if level is None else [f"never goes {side} {with_units(format_exact(level), units)}"]
    sentences += [f"{subject} {listed(bounds)}"] if bounds else []
    if cut := procedure.emergency_cut:
        sentences.append(f"When the stock looks low, it is cut by up to {format_percent(cut.size)} more, or closed")
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)


_CONTROLS = {
    "effort": "effort is {most}{value} times that of the last historical year",
    "outside_tac": "the TAC does not apply",
    "minimum_length": "fish shorter than {value} are thrown back",
    "full_retention_length": "some are thrown back up to {value}",
    "maximum_length": "fish longer than {value} are thrown back",
    "gear_50": "a new gear catches half the fish of length {value}",
    "closed_areas": "{share}the area {place} is closed",
    "closed_seasons": "{share}season {place} is closed",
    "moved_effort": "{percent} of the displaced effort moves",
    "tac": "the TAC is {weight}",
    "share": "the share of the TAC is {percent}",
    "area_tacs": "the TAC of {place} is {weight}",
    "area_shares": "{place} has {percent} of the TAC",
}


def _fixed_controls(regulation: Regulation, units: str) -> Iterator[str]:
    clauses: dict[str, list[str]] = {}
    for key, value in regulation.fixed.items():
        if key.kind in _CONTROLS and (value or not key.kind.startswith("closed_")):
            text, percent = format_exact(value), format_percent(value) if value <= 1 else ""
            words = {"value": text, "percent": percent, "weight": with_units(text, units), "place": key.place}
            is_ceiling = regulation.sets_tac and key._replace(kind="outside_tac") not in regulation.fixed
            words |= {"most": "at most " * is_ceiling, "share": f"{percent} of " * (value < 1)}
            clauses.setdefault(key.fleet, []).append(_CONTROLS[key.kind].format(**words))
    for fleet, own in clauses.items():
        text = f"for the fleet {fleet}, " * bool(fleet) + listed(own, len(own))
        yield text[0].upper() + text[1:]
    if regulation.transfer:
        yield "Quota that is not taken passes to the fleets that have room"
