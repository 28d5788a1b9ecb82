"""The `--out` folder: one writer at a time, nothing half-written, and nothing overwritten."""

import errno
import filecmp
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.files.paths import user_path

WORK_FOLDER = ".mse"


@contextmanager
def output_folder(out: str | os.PathLike[str], outdates: Sequence[str] = ()) -> Iterator[Path]:
    """Lock `out` and yield an empty folder to write into. On success its files move into `out`.

    Files that they would replace go to `out/earlier/N` first, and with them any that match a pattern in
    `outdates`. The lock is the operating system's, so it dies with its process.
    """
    out = user_path(out)
    work = out / WORK_FOLDER
    staging, complete = work / "staging", work / "complete"
    try:
        work.mkdir(parents=True, exist_ok=True)
        with FileLock(work / "lock", timeout=0):
            _publish(complete, out, outdates)  # finishes the move of a command that was killed during it
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir()
            try:
                yield staging
                staging.rename(complete)
            finally:
                shutil.rmtree(staging, ignore_errors=True)
            _publish(complete, out, outdates)
    except Timeout:
        raise InputError(
            "another command is writing to this folder", "Wait for it, or choose another --out", out
        ) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise out_of_space(out) from None
        raise InputError(
            f"cannot write here ({error.strerror or error})",
            "Close any program that has these files open and give the same command again, or choose another --out",
            error.filename or out,
        ) from None


def out_of_space(out: Path) -> InputError:
    return InputError("the disk is full", "Free some space and give the same command again; finished work is kept", out)


def _publish(complete: Path, out: Path, outdates: Sequence[str]) -> None:
    if not complete.exists():
        return
    files = sorted(path.relative_to(complete) for path in complete.rglob("*") if path.is_file())
    replaced = [name for name in files if (out / name).exists()]
    moves = [(complete / name, out / name) for name in files if name not in replaced]
    if any(not filecmp.cmp(complete / name, out / name, shallow=False) for name in replaced):
        earlier = next(path for n in count(1) if not (path := out / "earlier" / str(n)).exists())
        outdated = {path.relative_to(out) for pattern in outdates for path in out.glob(pattern)}
        moves = [(out / name, earlier / name) for name in sorted({*replaced, *outdated})]
        moves += [(complete / name, out / name) for name in files]
    _move_all_or_none(moves)
    shutil.rmtree(complete)


def _move_all_or_none(moves: Sequence[tuple[Path, Path]]) -> None:
    """Windows cannot move a file that a spreadsheet has open. The folder must not then hold parts of two runs."""
    for done, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                moved.replace(origin)
            for _, unused in moves[: done + 1]:
                with suppress(OSError):
                    os.removedirs(unused.parent)  # only those that are empty
            raise


def out_or_scratch(out: str | os.PathLike[str] | None) -> Path:
    """With no `out`, a new folder that lasts until Python exits."""
    return Path(tempfile.mkdtemp(dir=_scratch().name)) if out is None else user_path(out)


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="fishmse-", ignore_cleanup_errors=True)
