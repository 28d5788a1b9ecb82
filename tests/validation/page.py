"""Writes docs/science/validation.md. `python -m tests.validation.page PART ...` computes only those parts again."""

import re
import sys
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/science/validation.md"
PARTS = (
    *("bluefin", "perch", "self_test", "hard_fits", "catch_only", "procedures", "msetool", "assessment"),
    *("monte_carlo_error", "stock_synthesis", "other_formats"),
)
OPENING = """# Validation

Our figures beside the papers' and other tools'. `make validate` tests them and writes this page, so do not edit it.
**Neither the bluefin nor the perch example is advice for today's fishery.**

"Trial" figures are fixed targets, computed by separate implementations of the same equations. Those share no code
with this one, and are not part of the project. A figure after ± is the test's tolerance, and not an uncertainty.
Parts of this page need files from other projects, in the folder that `MSE_OUTSIDE_DATA` names.
"""


def write(parts=PARTS):
    fresh = {name: import_module(f"tests.validation.{name}").section().strip() for name in parts}
    _, *pairs = re.split(r"^<!-- (\w+) -->\n", PAGE.read_text("utf-8"), flags=re.MULTILINE)
    sections = dict(zip(pairs[::2], map(str.strip, pairs[1::2]), strict=True)) | fresh
    text = "\n\n".join([OPENING.strip(), *(f"<!-- {name} -->\n{sections[name]}" for name in PARTS if name in sections)])
    PAGE.write_text(text + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(sys.argv[1:] or PARTS)
