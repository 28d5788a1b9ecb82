"""Text as people's editors and spreadsheets save it. Every text file that a user gives is decoded here."""

import codecs
import re
import stat
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from mse.errors import InputError, warn

MEGABYTE = 1_000_000
LARGEST_FILE = 50 * MEGABYTE
LARGEST_TOML = 2 * MEGABYTE

_MARKS = (  # UTF-32 comes first because its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls) or one with a password",
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text (RTF)",
}
_NAME_ENCODING = 'Save it as UTF-8, or name a table\'s encoding, as in encoding = "cp1251" (--encoding cp1251)'
_TOML_SLIPS = (
    (r"[\u2018\u2019\u201c\u201d]", 'Replace the curly quotes with straight ones (")'),
    (r'"[^"]*\\', "Write paths with / in place of \\"),
    (r"=\s*-?\d+,\d+\s*(#.*)?$", "Write numbers with a decimal point and no thousands separator"),
    (r"=\s*-?\.\d", "Write a zero before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case"),
    (r"=\s*(?!true|false|inf|nan)[A-Za-z]", "Put text in double quotes"),
    (r"\u2212|\u2013", "Write the minus sign as a plain hyphen (-)"),
)


def read_bytes(path: str | PathLike[str], limit: int = LARGEST_FILE) -> bytes:
    """The content of an ordinary file of at most `limit` bytes."""
    if re.search(r"[\x00-\x1f]", str(path)):
        raise InputError(f"{str(path)!r} is not a file name", "Write paths with / in place of \\")
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
            raise InputError(f"this is {kind}", "Name a file", path)
        if status.st_size > limit:
            raise InputError(
                f"the file has {status.st_size / MEGABYTE:,.1f} MB, and the limit is {limit // MEGABYTE} MB",
                "Check that it is the right file",
                path,
            )
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the name and the folder", path) from None
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror})", "Check that you may open it", path) from None


def read_text(path: str | PathLike[str], encoding: str | None = None, *, limit: int = LARGEST_FILE) -> str:
    """The file's text, with no byte-order mark and with \\n at the end of lines."""
    return decode(read_bytes(path, limit), path, encoding)[0]


def decode(content: bytes, path: str | PathLike[str], encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: the marked one, the given one, UTF-8, or failing that Windows-1252."""
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"the file is {kind}", "Save it as plain text, or a table as CSV or xlsx", path)
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(content, path)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(
            f"'{encoding}' is not a known encoding", "Use a name such as utf-8, cp1250 or shift_jis", path
        ) from None
    except ValueError:
        raise InputError(
            f"the file is not valid {encoding} text",
            _NAME_ENCODING,
            path,
        ) from None
    if "\0" in text:
        raise InputError("the file is not text, or is damaged", "Save it again as plain text", path)
    # Joined files carry marks in mid-text, and DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _unmarked_encoding(content: bytes, path: str | PathLike[str]) -> str:
    start = content[:2000]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Three accented letters in a row, or a piece of UTF-8 or Shift JIS, is not Western European text.
        if doubtful := re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|\x83", content):
            line = content.count(b"\n", 0, doubtful.start()) + 1
            cause = "the file was read as Windows-1252, and names here may be garbled"
            warn(str(InputError(cause, _NAME_ENCODING, path, f"line {line}")))
        return "windows-1252"
    return "utf-8"


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """A study or model file as nested dictionaries."""
    text = read_text(path, limit=LARGEST_TOML).replace("\u00a0", " ")  # pasted from a web page or Word
    lines = text.split("\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "the brackets nest too deeply" if isinstance(error, RecursionError) else str(error)
    place = re.search(r" \(at line (\d+), column \d+\)", cause)
    if place is None:
        raise InputError(f"this is not valid TOML: {cause}", "Check that the file is complete", path)
    line = lines[int(place[1]) - 1].strip()
    cure = next((cure for slip, cure in _TOML_SLIPS if re.search(slip, line[:500])), "Correct that line")
    if "overwrite" in cause or "twice" in cause:
        cure = "Give each key and each [table] once"
    raise InputError(f"cannot read `{line[:80]}` as TOML: {cause[: place.start()]}", cure, path, f"line {place[1]}")
