"""Finds the assessment among the objects of R's files, and names them as R would."""

import re
from collections.abc import Callable
from pathlib import Path

from mse.errors import InputError
from mse.exchange import asap, bam, flr, sam, wham
from mse.exchange.annual.stock import Stock
from mse.exchange.choices import ANNUAL, Choices
from mse.exchange.openmse import slots
from mse.exchange.r_files.objects import Place

_MOST_LISTED = 30
_FORMATS: dict[str, Callable[[Place], bool]] = {
    "FLom": flr.is_operating_model,
    "FLStock": flr.is_stock,
    "SAM": sam.is_sam,
    "WHAM": wham.is_wham,
    "ASAP": asap.is_asap,
    "BAM": bam.is_bam,
    "openMSE": slots.is_operating_model,
}
_CHOICES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("FLom", "FLStock"), (*ANNUAL, "indices")),
    **dict.fromkeys(("WHAM", "ASAP"), (*ANNUAL, "first_age")),
    "openMSE": ("object",),
}


def format_of(place: Place) -> str | None:
    return next((name for name, is_it in _FORMATS.items() if is_it(place)), None)


def assessments_in(roots: list[Place]) -> list[Place]:
    """The stock of an FLR observation model is a copy of its data, and is taken only if it is named."""
    found = (one for root in roots for one in root.search(lambda x: format_of(x) or "FLoem" in x.classes))
    return [place for place in found if format_of(place)]


def read_object(
    source: Path, roots: list[Place], choices: Choices, load: Callable[[Path], Place]
) -> Stock | slots.Slots:
    """`roots` are the files of `source`, and `load` reads another."""
    place = _one(assessments_in(_named(roots, choices.object, source)), roots, source, "assessment", "--object")
    kind = format_of(place) or ""
    choices.allow_only(kind, source, *_CHOICES.get(kind, ANNUAL))
    if kind.startswith("FL"):
        indices = _indices(source, roots, choices, load)
        stock = flr.read_flr(place, indices)
        if indices is None:
            stock.notes.append("No FLIndices were taken, so the model has no index. Name them with --indices.")
        else:
            stock.assumptions.append(f"The indices are those of {_shown(indices, True)}.")
        return stock
    if kind == "openMSE":
        return slots.object_slots(place)
    if kind in ("ASAP", "WHAM"):
        return (asap.read_asap if kind == "ASAP" else wham.read_wham)(place, choices)
    return (sam.read_sam if kind == "SAM" else bam.read_bam)(place)


def _indices(source: Path, roots: list[Place], choices: Choices, load: Callable[[Path], Place]) -> Place | None:
    """Unless they are named, only where there is one stock and one set of indices, which must then be its own."""
    if choices.indices is None:
        found = [place for root in roots for place in root.search(flr.is_indices)]
        found = [place for place in found if "FLIndices" in place.classes] or found
        return found[0] if len(found) == len(assessments_in(roots)) == 1 else None
    if Path(choices.indices).is_file():
        source = Path(choices.indices)
        within = roots = [load(source)]
    else:
        within = _named(roots, choices.indices, source)
    found = [place for root in within for place in root.search(flr.is_indices)]
    return _one(found, roots, source, "FLIndices", "--indices")


def _steps(name: str) -> list[str]:
    """`runs$stocks[["cod"]]@stock` as runs, stocks, cod and stock."""
    parts = re.findall(r"""`([^`]*)`|"([^"]*)"|'([^']*)'|([^$@\[\]]+)""", name)
    return ["".join(part).strip() for part in parts]


def _named(roots: list[Place], name: str | None, source: Path) -> list[Place]:
    """An .rds does not keep its object's name, so the file's name may stand for it, or any other."""
    if name is None:
        return roots
    steps = _steps(name)
    own = [root for root in roots if steps[:1] in ([root.file.name], [root.file.stem])]
    for starts, path in ((roots, steps), (own, steps[1:]), (roots if len(steps) > 1 else [], steps[1:])):
        found = [place for root in starts if (place := _follow(root, path)) and (path or starts is own)]
        if found:
            return found
    raise InputError(f"there is no object {name[:100]}", _choose(assessments_in(roots), roots, "--object"), source)


def _follow(place: Place, steps: list[str]) -> Place | None:
    for step in steps:
        members, found = place.members(), place.get(step)
        if found is None and step.isdecimal() and len(step) < 9 and 1 <= int(step) <= len(members):
            found = members[int(step) - 1]
        if found is None:
            return None
        place = found
    return place


def _shown(place: Place, with_file: bool) -> str:
    return place.file.name + place.name if with_file or not place.label[:1].isalpha() else place.label


def _choose(found: list[Place], roots: list[Place], flag: str) -> str:
    names = [f"{_shown(place, len(roots) > 1)} ({format_of(place) or 'FLIndices'})" for place in found[:_MOST_LISTED]]
    more = f", and {len(found) - _MOST_LISTED:,} more" if len(found) > _MOST_LISTED else ""
    if not found:
        return "Check the name"
    return f"Choose with {flag} '{_shown(found[0], len(roots) > 1)}', from: {', '.join(names)}{more}"


def _one(found: list[Place], roots: list[Place], source: Path, what: str, flag: str) -> Place:
    if len(found) > 1:
        raise InputError(
            f"it holds {len(found):,} objects that could be the {what}", _choose(found, roots, flag), source
        )
    if not found:
        held = sorted({name for root in roots for place in [root, *root.members()] for name in place.classes[:1]})
        cause = f"found no {what}" + (f", only objects of the classes {', '.join(held)[:200]}" if held else "")
        cure = "Give an FLStock or FLom, a fit of SAM or WHAM, the .rdat of ASAP or BAM, or an OM of openMSE"
        raise InputError(cause, cure if flag == "--object" else "Name an FLIndices or its file", source)
    return found[0]
