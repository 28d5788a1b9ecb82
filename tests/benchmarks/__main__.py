"""`python -m tests.benchmarks [TOPIC ...]` prints the measurements. A whole run also puts them in the docs."""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

from tests.validation.comparisons import markdown

TOPICS = {
    "closed_loop": "The closed loop and whole runs",
    "peers": "Beside MSEtool and DLMtool",
    "assessments": "An assessment at every decision",
    "catch_only": "DB-SRA and DCAC",
    "decisions": "Tuning and stress tests",
    "report": "Statistics and the report",
    "procedures": "Procedures",
    "tables": "Reading tables",
}


def main(topics):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    parts = []
    for topic in topics or TOPICS:
        rows = import_module(f"tests.benchmarks.{topic}").measure()
        parts.append(f"### {TOPICS[topic]}\n\n{markdown(['measure', 'result', 'target'], rows)}\n")
        print(parts[-1], flush=True)
    if not topics:
        page = Path(__file__).parents[2] / "docs/science/performance.md"
        figures = "\n".join(["<!-- figures -->", *parts, "<!-- end -->"])
        text = re.sub("<!-- figures -->.*<!-- end -->", lambda _: figures, page.read_text("utf-8"), flags=re.DOTALL)
        page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
