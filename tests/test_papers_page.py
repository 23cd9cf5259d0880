"""The papers' page names the code and the test of every part, and none of them may go missing."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_part_names_code_and_tests_that_exist():
    page = (ROOT / "docs/methods/papers.md").read_text("utf-8")
    rows = [line.split("|") for line in page.splitlines() if line.startswith("| ") and "| Section" not in line]
    tests = [
        name
        for path in (ROOT / "tests").rglob("test_*.py")
        for name in re.findall(r"def (test_\w+)", path.read_text("utf-8"))
    ]
    sources = [path.as_posix() for path in (ROOT / "core").rglob("*.py")]
    assert rows
    for _, section, code, named, *_ in rows:
        for cell, known in (code, sources), (named, tests):
            names = re.findall("`(.+?)`", cell)
            assert names and all(any(name in each for each in known) for name in names), section
