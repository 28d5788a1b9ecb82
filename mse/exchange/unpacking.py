"""Files that may be compressed, which is known by their content and not by their names."""

import bz2
import gzip
import io
import lzma
import zlib
from pathlib import Path

from mse.errors import InputError
from mse.files.text import MEGABYTE, read_bytes

LARGEST_ASSESSMENT = 200 * MEGABYTE  # as stored, and again when unpacked

_OPENERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"


def read_unpacked(file: Path, limit: int = LARGEST_ASSESSMENT) -> bytes:
    """The content, with any gzip, bzip2 or xz undone. R's files are sometimes compressed twice."""
    content = read_bytes(file, limit)
    for _ in range(2):
        if content.startswith(_ZSTANDARD):
            raise InputError("the file is compressed with zstd", 'Save it again with compress = "gzip"', file)
        opener = next((opener for mark, opener in _OPENERS.items() if content.startswith(mark)), None)
        if opener is None:
            break
        try:
            with opener(io.BytesIO(content), "rb") as stream:  # type: ignore[operator]
                content = stream.read(limit + 1)
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            fault = "cut off" if isinstance(error, EOFError) else "damaged"
            raise InputError(f"the compressed file is {fault}", "Copy the whole file again", file) from None
        if len(content) > limit:
            cause = f"unpacked, the file is over the limit of {limit // MEGABYTE} MB"
            raise InputError(cause, "Save the one assessment in a file of its own", file)
    return content
