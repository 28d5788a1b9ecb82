"""Tuning and a stress test on bluefin, as whole commands with cached fits."""

import tempfile

from tests.benchmarks.timing import run_study, whole_command


def _cost(*arguments):
    with tempfile.TemporaryDirectory() as out:
        cost = whole_command(*arguments, "--out", out)
    return f"{cost.seconds:.0f} s ({cost.cpu_seconds:.0f} CPU s), {cost.peak_bytes / 1e9:.2f} GB"


def measure():
    run_study("bluefin", "--replicates", 2)  # fills the caches of fits and compiled code
    return [
        ("`mse tune bluefin`, one parameter", _cost("tune", "bluefin"), "30 s"),
        ("`mse stress bluefin-regime-shift`", _cost("stress", "bluefin-regime-shift"), "2 minutes"),
    ]
