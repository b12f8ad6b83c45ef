"""Show the draft as it was understood: its size, the problem typeset, and its structure."""

import streamlit as st

from sdtr_core.language.compiling.assembly import FOUND
from sdtr_core.language.typeset.shares import Share
from sdtr_core.report import outline
from sdtr_ui.charts.component import chart
from sdtr_ui.screens.problem import paging
from sdtr_ui.screens.problem.model.draft import Draft
from sdtr_ui.screens.problem.model.review import Review
from sdtr_ui.screens.problem.preview import dependence, formulation
from sdtr_ui.screens.problem.preview.tree import tree
from sdtr_ui.widgets import text
from sdtr_ui.widgets.switch import switch

_AT_A_TIME = 5
_FORMULAS, _STRUCTURE = "Formulas", "Structure"
_GUIDE = """\
1. Type the **objective** and the **constraints** as on paper: `2x^2 + sqrt(y) <= 5`.
2. **Add** the new names as variables, with starts and bounds if you have any.
3. Press **Solve**.

The problem is typeset here as you type, and its hierarchy is found for you.
"""


def draw(draft: Draft) -> None:
    preview = draft.preview
    _status(draft.review, stale=preview is not None)
    if preview is None:
        st.markdown(_GUIDE)
        return
    with st.container(gap="xxsmall"):
        for note in preview.problem.notes:
            if note != FOUND:
                text.caption(note)
    shares = preview.typeset.shares
    with st.container(horizontal=True, vertical_alignment="center"):
        choice = switch("Show", (_FORMULAS, _STRUCTURE), "editor.show")
        page = paging.choose("Subproblems", len(shares) - 1, _AT_A_TIME, "editor-subproblems-page")
    shown = range(page.start + 1, page.stop + 1)
    if choice == _STRUCTURE:
        _structure(shares, shown)
    else:
        formulation.draw(preview.typeset, shown)


def _status(review: Review, *, stale: bool) -> None:
    if review.preview:
        facts = " · ".join(outline(review.preview.problem))
        if review.new_names:
            text.banner("With the new names:", facts)
        else:
            text.banner("Ready to solve:", facts, "good")
    elif review.faults:
        where = review.faults[0].field
        where = "the file" if where in ("file", "format", "solver", "solution") else f"the {where}"
        text.banner(f"There is an error in {where}.", "Below is the problem as it last stood." * stale, "bad")
    else:
        text.banner("Enter your own problem,", "or start from a built-in one or a file.")


def _structure(shares: list[Share], shown: range) -> None:
    every = range(1, len(shares))
    with st.container():
        if every:
            st.html(tree(shares, shown))
    if shown != every:
        _table(shares, every, "all", f"All {len(every):,} subproblems")
    _table(shares, shown, "shown", "Which function reads which variable" if shown == every else "Close up")


def _table(shares: list[Share], numbers: range, key: str, title: str) -> None:
    table = dependence.table(shares, numbers)
    text.caption(title + ". Neighbours share a cell; hover for their names." * table.condensed)
    label = "The table of which function reads which variable"
    chart(table.figure, key=f"sdtr-structure-{key}", label=label, height=f"{table.height}px")
