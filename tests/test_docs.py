"""Each page's examples run, top to bottom, in a folder of their own.

A block with `title="name"` is saved as that file, `sh` and `python` blocks are run, and others are not.
"""

import linecache
import re
import shlex
from pathlib import Path

import pytest

import mse
from tests import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    found = re.findall(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```', page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, title, text) for language, title, text in found if title or language in ("sh", "python")]


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_examples(page, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in blocks(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            cell = f"<cell {hash(text)}>"  # whose source is kept, as a notebook keeps it
            monkeypatch.setitem(linecache.cache, cell, (len(text), None, text.splitlines(keepends=True), cell))
            exec(compile(text, cell, "exec"), names)
        else:
            for line in filter(
                None, (shlex.split(each, comments=True) for each in text.replace("\\\n", "").splitlines())
            ):
                if line[0] == "cd":
                    monkeypatch.chdir(line[1])
                else:
                    assert line[0] == "mse", line
                    outcome = command(*line[1:])
                    assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                file,
                anchor,
            )


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference/keys.md").read_text("utf-8") == reference.page() + "\n"


def test_the_python_page_has_every_public_name():
    documented = re.findall(r"^::: (.*)", (ROOT / "docs/reference/python.md").read_text("utf-8"), re.MULTILINE)
    public = [getattr(mse, name) for name in mse.__all__]
    assert sorted(documented) == sorted(f"{each.__module__}.{each.__name__}" for each in public)
