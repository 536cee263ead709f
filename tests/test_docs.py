"""The manual's examples run, print what the manual shows, and its links lead somewhere.

Each page's ```sql blocks run in order, in one psql session on a fresh copy of the sample. A
```output block straight after one must be what psql prints for it.
"""

import re

import pytest
from harness import ROOT

PAGES = [
    page
    for pattern in ("README.md", "docs/**/*.md", "examples/*/README.md")
    for page in sorted(ROOT.glob(pattern))
]
EXAMPLE = re.compile(r"^( *)```sql\n(.*?)^\1```\n(?:\s*```output\n(.*?)^ *```)?", re.M | re.S)
CODE = re.compile(r"```.*?```|`[^`\n]*`", re.S)
SEPARATOR = "-- end of example --"


def name(page):
    return str(page.relative_to(ROOT))


def lines(text):
    return [line.strip() for line in text.strip().splitlines()]


def run_examples(db, page):
    """Each example of a page, with what psql printed for it."""
    text = page.read_text()
    examples = list(EXAMPLE.finditer(text))
    script = ""
    for example in examples:
        # Blank lines keep psql's line numbers equal to the page's.
        script += "\n" * (text.count("\n", 0, example.start(2)) - script.count("\n"))
        script += f"{example[2]}; \\echo {SEPARATOR}\n"
    printed = db.psql("-Pfooter=off", "-f", "-", input=script, cwd=ROOT).stdout
    return list(zip(examples, printed.split(SEPARATOR)[:-1], strict=True))


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=name)
def test_the_examples_run_and_print_what_is_shown(sample, page):
    for example, printed in run_examples(sample, page):
        if example[3] is not None:
            assert lines(printed) == lines(example[3]), example[2]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_within_the_project_lead_somewhere(page):
    prose = CODE.sub("code", page.read_text())
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
