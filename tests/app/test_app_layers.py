"""The parts of the app import one way, as docs/architecture.md says."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_a_part_imports_only_from_those_below_it_and_no_screen_from_another():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| part of `sdtr_ui`")[2].partition("\n\n")[0]
    order = re.findall(r"^\| `(\w+)", table, re.MULTILINE)
    for path in (ROOT / "sdtr_ui").glob("*/**/*.py"):
        part, screen, *_ = path.relative_to(ROOT / "sdtr_ui").parts
        imports = re.findall(
            r"from sdtr_ui(?:\.| import )(\w+)(?:\.(\w+))?", path.read_text(encoding="utf-8")
        )
        for used, inner in imports:
            assert order.index(used) >= order.index(part), f"{path} imports {used}."
            assert used != "screens" or inner == screen, f"{path} imports the screen {inner}."
