"""Writes docs/science/validation.md from figures that it computes."""

from pathlib import Path

from tests.validation import (
    assessment,
    bluefin,
    catch_only,
    hard_fits,
    monte_carlo_error,
    perch,
    procedures,
    self_test,
    stock_synthesis,
)

OPENING = """# Validation

Our figures beside the papers'. `make validate` tests them and writes this page; do not edit it by hand.
**Neither the bluefin nor the perch example is advice for today's fishery.**

"Trial" figures are fixed targets, computed by separate implementations of the same equations. Those share no code
with this one, and are not part of the project. A figure after ± is the test's tolerance, and not an uncertainty.
Parts of this page need files from other projects, in the folder that `MSE_OUTSIDE_DATA` names.
"""


def write():
    parts = (
        bluefin,
        perch,
        self_test,
        hard_fits,
        catch_only,
        procedures,
        assessment,
        monte_carlo_error,
        stock_synthesis,
    )
    text = "\n\n".join([OPENING.strip(), *(part.section().strip() for part in parts)])
    (Path(__file__).parents[2] / "docs/science/validation.md").write_text(text + "\n", encoding="utf-8", newline="\n")
