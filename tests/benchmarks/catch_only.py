"""DB-SRA and DCAC on canary rockfish's 93 years of catches, and the study `data-poor`."""

import tempfile
import time

import mse
from procedures.catch_only.stock_reduction import reduce_stock
from tests.benchmarks.timing import whole_command
from tests.procedures.catch_only.reference import catches, default_draws

CANARY = ("groundfish", "--stock", "CNRY")


def measure() -> list[tuple[str, str, str]]:
    mse.dbsra("groundfish", stock="CNRY", draws=10)  # compiles, and fills the cache
    start = time.process_time()
    mse.dbsra("groundfish", stock="CNRY", draws=200_000)
    rate = 200_000 / (time.process_time() - start)
    draws, start = default_draws(20_000, 0.08, 0.4), time.process_time()
    for _ in range(5):
        reduce_stock(catches("CNRY"), draws, age_at_maturity=8, years_to_target=93)
    solved = 100_000 / (time.process_time() - start)
    seconds, _, peak = whole_command("dbsra", *CANARY, "--draws", "1000000")
    with tempfile.TemporaryDirectory() as out:
        whole_command("run", "data-poor", "--replicates", "2", "--out", out)  # fills the cache
        study = whole_command("run", "data-poor", "--out", out, "--fresh")[0]
    return [
        ("DB-SRA draws solved per CPU second", f"{solved:,.0f}", "at least 40,000"),
        ("The same, with reading, priors and summaries", f"{rate:,.0f}", ""),
        ("`mse dbsra` with a million draws", f"{peak / 1e9:.2f} GB, {seconds:.0f} s", "2 GB"),
        ("`mse dbsra`, 10,000 draws", f"{whole_command('dbsra', *CANARY)[0]:.1f} s", "5 s"),
        ("`mse dcac`, 10,000 draws", f"{whole_command('dcac', *CANARY)[0]:.1f} s", "about 1 s"),
        ("`mse run data-poor`", f"{study:.0f} s", "2 minutes"),
    ]
