"""`python -m tests.benchmarks [TOPIC ...]` prints the measurements, and puts them in the docs."""

import os
import re
import sys
from importlib import import_module
from pathlib import Path

from tests.validation.comparisons import markdown

TOPICS = {
    "peers": "Beside MSEtool and DLMtool",
    "closed_loop": "The closed loop and whole runs",
    "release": "Beside the first release",
    "richer_stocks": "Richer stocks, controls and imports",
    "assessments": "An assessment at every decision",
    "catch_only": "DB-SRA and DCAC",
    "decisions": "Tuning and stress tests",
    "report": "Statistics and the report",
    "procedures": "Procedures",
    "tables": "Reading tables",
}


def main(topics):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    page = Path(__file__).parents[2] / "docs/science/performance.md"
    for topic in topics or TOPICS:
        rows = import_module(f"tests.benchmarks.{topic}").measure()
        print(table := markdown(["measure", "result", "target"], rows), flush=True)
        before, figures, after = re.split("<!-- (?:figures|end) -->", page.read_text("utf-8"))
        tables = dict(re.findall(r"### (.*)\n\n((?:\|.*\n)+)", figures)) | {TOPICS[topic]: table + "\n"}
        parts = [f"### {title}\n\n{tables[title]}" for title in TOPICS.values() if title in tables]
        figures = "\n".join(["<!-- figures -->", *parts, "<!-- end -->"])
        page.write_text(before + figures + after, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
