"""Knows a format by its content, and calls its reader."""

import re
import warnings
from pathlib import Path

import numpy as np

from mse.errors import InputError, StudyWarning
from mse.exchange.annual.describing import describe
from mse.exchange.annual.stock import Stock
from mse.exchange.asap import is_asap_input
from mse.exchange.choices import ANNUAL, Choices
from mse.exchange.description import Assessment
from mse.exchange.lowestoft import has_a_usual_name, is_lowestoft, read_lowestoft
from mse.exchange.openmse.draws import read_draws
from mse.exchange.openmse.ranges import Ranges, read_ranges
from mse.exchange.openmse.slots import Slots, workbook_slots
from mse.exchange.r_files.dumped import is_dumped, read_dumped
from mse.exchange.r_files.objects import Place
from mse.exchange.r_files.saved import is_saved, read_saved
from mse.exchange.r_objects import assessments_in, read_object
from mse.exchange.stock_synthesis.folders import read_run
from mse.exchange.unpacking import opening, read_unpacked
from mse.files import lowestoft
from mse.files.text import decode, read_text

MOST_FILES = 2000  # in a folder
MOST_R_FILES = 20
_R, _SYNTHESIS, _LOWESTOFT, _ASAP_INPUT = "R", "Stock Synthesis", "Lowestoft", "ASAP's input"
_WORKBOOK = "a workbook"
_KNOWN = (
    "Give a Report.sso; an .rds or .RData of FLR, SAM, WHAM or openMSE; an .rdat of ASAP or BAM; "
    "a workbook of openMSE; or a folder of Lowestoft files"
)


def read_assessment(source: Path, choices: Choices) -> Assessment | Stock | Ranges:
    """A `Stock` where the source holds data and no estimates, and `Ranges` where it holds neither."""
    files = _files_in(source) if source.is_dir() else [source]
    kinds = {file: _kind(file, is_named=file == source) for file in files}
    found = set(kinds.values())
    if _SYNTHESIS in found or (source.is_dir() and not found - {None} and any(source.glob("*/Report*.sso*"))):
        return read_run(source, choices)
    r_files = [file for file in files if kinds[file] == _R]
    is_r_chosen = not (_LOWESTOFT in found and _names_text_files(choices, files))
    stock: Stock | Slots
    with np.errstate(all="ignore"):  # what is not finite is found and refused further on
        if r_files and is_r_chosen:
            stock = _read_r(source, r_files, choices, has_lowestoft=_LOWESTOFT in found)
        elif _LOWESTOFT in found:
            stock = _read_lowestoft(source, choices)
        elif _WORKBOOK in found:
            stock = _read_workbook(source, [file for file in files if kinds[file] == _WORKBOOK], choices)
        elif _ASAP_INPUT in found:
            raise InputError("this is ASAP's input, which has no estimates", "Give the run's .rdat", source)
        else:
            raise InputError(
                f"this {'folder has' if source.is_dir() else 'file is'} no assessment of a known format", _KNOWN, source
            )
        if isinstance(stock, Slots) and not any(values.size for values in stock.custom.values()):
            return read_ranges(stock)
        stock = read_draws(stock) if isinstance(stock, Slots) else stock
        return stock if stock.numbers is None else describe(stock, choices)


def _files_in(folder: Path) -> list[Path]:
    try:
        files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"cannot read the folder ({error.strerror})", "Check that you may open it", folder) from None
    if len(files) > MOST_FILES:
        raise InputError(f"the folder has more than {MOST_FILES:,} files", "Name the assessment's own file", folder)
    return files


def _kind(file: Path, *, is_named: bool) -> str | None:
    """Whatever else lies in a folder is passed over in silence."""
    try:
        start = opening(file)
        if is_saved(start):
            return _R
        if start.startswith(b"PK\x03\x04") and (is_named or file.suffix.lower() in (".xlsx", ".xlsm")):
            return _WORKBOOK
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            text = decode(start, file, None if b"\0" in start[:200] else "latin-1")[0]
    except InputError:
        if is_named:
            read_unpacked(file)  # says so if it is missing, too large or damaged
        return None
    if re.search(r"V3\.\d\d", text[:300]) and (
        is_named or re.search(r"^ ?(DEFINITIONS|KeyWords|#_KeyWords)", text, re.M)
    ):
        return _SYNTHESIS
    if is_dumped(text) and (is_named or file.suffix.lower() != ".r"):
        return _R
    if is_lowestoft(text) or (is_named and lowestoft.listed_files(text)):
        return _LOWESTOFT
    return _ASAP_INPUT if is_asap_input(text) else None


def _names_text_files(choices: Choices, files: list[Path]) -> bool:
    first = (choices.object or "").split(",")[0].strip().lower()
    return any(file.name.lower() == first and _kind(file, is_named=False) == _LOWESTOFT for file in files)


def load_r(file: Path) -> Place:
    content = read_unpacked(file)
    return read_saved(content, file) if is_saved(content) else read_dumped(decode(content, file)[0], file)


def _read_r(source: Path, files: list[Path], choices: Choices, *, has_lowestoft: bool) -> Stock | Slots:
    if len(files) > MOST_R_FILES:
        raise InputError(
            f"the folder has more than {MOST_R_FILES} files of R", "Name the assessment's own file", source
        )
    roots = [load_r(file) for file in files]
    if has_lowestoft and choices.object is None and not assessments_in(roots):
        return _read_lowestoft(source, choices)
    return read_object(source, roots, choices, load_r)


def _read_lowestoft(source: Path, choices: Choices) -> Stock:
    choices.allow_only(_LOWESTOFT, source, *ANNUAL)
    folder, texts = source if source.is_dir() else source.parent, {}
    for file in _files_in(folder):
        try:
            with warnings.catch_warnings(action="ignore", category=StudyWarning):
                texts[file] = read_text(file, limit=lowestoft.LARGEST_FILE)
        except InputError:
            if file == source or has_a_usual_name(file) or _kind(file, is_named=False) == _LOWESTOFT:
                raise
    return read_lowestoft(folder, texts, choices, None if source.is_dir() else source)


def _read_workbook(source: Path, files: list[Path], choices: Choices) -> Slots:
    choices.allow_only("a workbook", source)
    found = [slots for file in files[:MOST_R_FILES] if (slots := workbook_slots(file))]
    if not found:
        raise InputError("found no workbook with openMSE's sheets Stock and Fleet", _KNOWN, source)
    if len(found) > 1:
        names = ", ".join(slots.source.file.name for slots in found)
        raise InputError(f"the folder has several workbooks of openMSE: {names}", "Name one of them", source)
    return found[0]
