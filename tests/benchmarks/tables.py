"""How the table reader's time and memory grow with the table, and how soon it refuses one too large."""

import tempfile
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

from mse import InputError
from mse.tables import TableSource, read_table


def _read(file):
    read_table(TableSource(file=file), value="count", keys=["year", "fleet", "age"])


def _cost(file, years):
    rows = (f"{y},fleet{f},{a},{y + a}.5" for y in range(years) for f in range(5) for a in range(20))
    file.write_text("year,fleet,age,count\n" + "\n".join(rows), encoding="utf-8")
    start = time.process_time()
    _read(file)
    seconds = time.process_time() - start
    tracemalloc.start()
    _read(file)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, memory


def measure() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.csv"
        usual, large = _cost(file, 100), _cost(file, 1000)
        file.write_text("year,fleet,age,count\n" + "1,a,1,1\n" * 6_000_000, encoding="utf-8")
        start = time.process_time()
        with suppress(InputError):
            _read(file)
        refusal = time.process_time() - start
    return [
        ("reading a table of 10,000 rows", f"{usual[0]:.2f} s, {usual[1] / 1e6:.0f} MB", ""),
        (
            "the same at 100,000 rows",
            f"{large[0] / usual[0]:.1f} times the time, {large[1] / usual[1]:.1f} times the memory",
            "about 10 times",
        ),
        ("refusing a table of 6,000,000 rows", f"{refusal:.2f} s", "seconds"),
    ]
