"""The solver's folders import one way, as docs/architecture.md says."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOLVER = ROOT / "sdtr_core" / "solver"
SOURCES = {path: path.read_text(encoding="utf-8") for path in SOLVER.rglob("*.py")}


def test_a_folder_imports_only_from_those_below_it():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(
        r"^\| (`[^|]*)\|", page.partition("### The folders")[2].partition("###")[0], re.MULTILINE
    )
    order = [name for row in rows for name in re.findall(r"`(\w+)/?`", row)]
    for path, source in SOURCES.items():
        for used in re.findall(r"from sdtr_core\.solver(?:\.| import )(\w+)", source):
            assert order.index(used) >= order.index(path.relative_to(SOLVER).parts[0].removesuffix(".py")), (
                path
            )


def test_only_the_presets_ask_which_rules_are_on():
    assert {path.name for path, source in SOURCES.items() if ".uses" in source} == {
        "presets.py",
        "settings.py",
    }
