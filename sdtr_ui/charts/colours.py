"""One colour for each subproblem, the same in the formulas, the tree and the charts."""

LINKING = "#7f8aa3"
SUBPROBLEMS = ("#1f83d0", "#e08a00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
"""These follow Okabe and Ito's palette, so that colour-blind readers can tell neighbours apart."""


def of(subproblem: int) -> str:
    return SUBPROBLEMS[(subproblem - 1) % len(SUBPROBLEMS)] if subproblem else LINKING
