"""How the table reader's time and memory grow with the table, and how soon it refuses one too large."""

import tempfile
import time
import tracemalloc
from contextlib import suppress
from functools import partial
from pathlib import Path

from mse import InputError
from mse.files.tables import TableSource, read_table
from tests.benchmarks.timing import in_turns


def _read(file):
    read_table(TableSource(file=file), value="count", keys=["year", "fleet", "age"])


def _write(file, years):
    rows = (f"{y},fleet{f},{a},{y + a}.5" for y in range(years) for f in range(5) for a in range(20))
    file.write_text("year,fleet,age,count\n" + "\n".join(rows), encoding="utf-8")
    return file


def _memory(file):
    tracemalloc.start()
    _read(file)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return memory


def measure() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        files = [_write(Path(folder) / f"{years}.csv", years) for years in (100, 1000)]
        usual, large = zip(in_turns([partial(_read, file) for file in files], 5), map(_memory, files), strict=True)
        file = Path(folder) / "too-large.csv"
        file.write_text("year,fleet,age,count\n" + "1,a,1,1\n" * 6_000_000, encoding="utf-8")
        start = time.process_time()
        with suppress(InputError):
            _read(file)
        refusal = time.process_time() - start
    return [
        ("Reading a table of 10,000 rows", f"{usual[0]:.2f} s, {usual[1] / 1e6:.0f} MB", ""),
        (
            "The same at 100,000 rows",
            f"{large[0] / usual[0]:.1f} times the time, {large[1] / usual[1]:.1f} times the memory",
            "about 10 times",
        ),
        ("Refusing a table of 6,000,000 rows", f"{refusal:.2f} s", "seconds"),
    ]
