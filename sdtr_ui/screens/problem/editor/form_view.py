"""The Form view: a field for each part of the problem."""

from collections import defaultdict
from functools import partial

import streamlit as st

from sdtr_core.exports import markup
from sdtr_core.wording import listed
from sdtr_ui.screens.problem.editor import messages, variable_table
from sdtr_ui.screens.problem.editor.fields import PAUSE, Fields
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.widgets import text

_BOXES = {
    "objective": ("Objective", "(x - 2)^2 + (y - x)^2 + (z - x)^2"),
    "constraints": ("Constraints, one to a line", "x + y <= 3\nor, with a name:  reach: x*z >= 5"),
    "parameters": ("Parameters: named numbers", "V = 330"),
    "definitions": ("Definitions: named formulas", "area = pi*r^2"),
}
_MOST_LINES = 9
"""A box grows with its text up to here, and then scrolls."""


def draw(fields: Fields) -> None:
    form, review = fields.form, fields.draft.review
    faults: dict[str, list[Fault]] = defaultdict(list)
    for fault in review.faults:
        faults[fault.field].append(fault)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.segmented_control(
            "Sense",
            ("Minimize", "Maximize"),
            default=form.sense,
            required=True,
            label_visibility="collapsed",
            **fields.bound("sense"),
        )
        text.caption("the formula below. Several lines are added up.")
    _box(fields, "objective", faults.pop("objective", []))
    _box(fields, "constraints", faults.pop("constraints", []))
    with st.container():
        if review.new_names:
            offer_new_names(fields)
    variable_table.draw(fields, faults.pop("variables", []))
    _hierarchy(fields, faults.pop("subproblems", []))
    _box(fields, "parameters", faults.pop("parameters", []))
    _box(fields, "definitions", faults.pop("definitions", []))
    st.text_input(
        "Name", form.name, placeholder="My problem", autocomplete="off", live=PAUSE, **fields.bound("name")
    )
    st.text_area("Description", form.description, **fields.bound("description"))
    st.text_input("Source", form.source, autocomplete="off", live=PAUSE, **fields.bound("source"))
    if faults:
        messages.show([fault for rest in faults.values() for fault in rest], fields.draft)
    if form.base.solution_x or form.base.solution_objective is not None:
        kept = review.statement
        if kept and not kept.solution_x and kept.solution_objective is None:
            text.caption("The problem has changed, so the file's known `[solution]` is left out.")


def _box(fields: Fields, name: str, faults: list[Fault]) -> None:
    label, example = _BOXES[name]
    value = getattr(fields.form, name)
    with st.container(key=f"editor-box-{name}", gap="xxsmall"):
        st.text_area(
            label,
            value,
            placeholder=f"for example:  {example}",
            height=240 if value.count("\n") + len(value) // 200 >= _MOST_LINES else "content",
            label_visibility="collapsed" if name == "objective" else "visible",
            **fields.bound(name),
        )
        messages.show(faults, fields.draft)


def offer_new_names(fields: Fields) -> None:
    names = fields.draft.review.new_names
    several = len(names) > 1
    with st.container(horizontal=True, vertical_alignment="center", key="editor-offer"):
        offer = f"New name{'s' * several}: {listed(list(names), 12)}. A fixed number goes under Parameters."
        st.html(f"<div>{markup.message(offer)}</div>")
        st.button(
            "Add as variables" if several else "Add as a variable",
            type="primary",
            key="editor-add-names",
            on_click=fields.changing(partial(fields.form.add_variables, names)),
        )


def _hierarchy(fields: Fields, faults: list[Fault]) -> None:
    form = fields.form
    with st.container(gap="xxsmall"):
        messages.show(faults, fields.draft)
        preview = fields.draft.review.preview
        if form.hierarchy == "ticked" and preview and len(preview.problem.subproblems) == 1:
            text.banner(
                "One subproblem.", "The other variables are all tied together; tick more to separate them."
            )
        if form.hierarchy == "automatic":
            text.caption(
                "The linking variables are found automatically. Tick or clear a box to overrule that."
            )
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            whose = "the ones that you ticked" if form.hierarchy == "ticked" else "as the file states them"
            text.caption(f"The linking variables are {whose}.")
            change = fields.changing(partial(setattr, form, "hierarchy", "automatic"))
            st.button("Find them automatically", on_click=change)
