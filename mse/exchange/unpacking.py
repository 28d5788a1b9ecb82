"""Files that may be compressed, which is known by their content and not by their names."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.files.text import MEGABYTE, read_bytes

_OPENING = 20_000
LARGEST_ASSESSMENT = 200 * MEGABYTE  # as stored, and again when unpacked

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError)
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


def read_unpacked(file: Path, limit: int = LARGEST_ASSESSMENT) -> bytes:
    """The content, with any gzip, bzip2 or xz undone. R's files are sometimes compressed twice."""
    content = read_bytes(file, limit)
    for _ in range(2):
        if content.startswith(_ZSTANDARD):
            raise InputError("the file is compressed with zstd", 'Save it again with compress = "gzip"', file)
        opener = _opener(content)
        if opener is None:
            break
        try:
            with opener(io.BytesIO(content), "rb") as stream:
                content = stream.read(limit + 1)
        except _DAMAGE as error:
            fault = "cut off" if isinstance(error, EOFError) else "damaged"
            raise InputError(f"the compressed file is {fault}", "Copy the whole file again", file) from None
        if len(content) > limit:
            cause = f"unpacked, the file is over the limit of {limit // MEGABYTE} MB"
            raise InputError(cause, "Save the one assessment in a file of its own", file)
    return content


def opening(file: Path) -> bytes:
    """Enough of the unpacked content to know its format."""
    try:
        with ExitStack() as opened:
            if not file.is_file():
                raise FileNotFoundError
            stream: Any = opened.enter_context(file.open("rb"))
            for _ in range(2):
                opener = _opener(stream.peek(8))
                stream = opened.enter_context(opener(stream, "rb")) if opener else stream
            start: bytes = stream.read(_OPENING)
    except _DAMAGE:
        start = _ZSTANDARD
    return read_unpacked(file)[:_OPENING] if start.startswith(_ZSTANDARD) else start  # that says what is wrong


def _opener(start: bytes) -> Callable[..., Any] | None:
    return next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
