"""The problem typeset in the paper's form (2), subproblem by subproblem."""

from collections.abc import Callable, Collection
from html import escape
from itertools import islice
from typing import TypeVar

import streamlit as st

from sdtr_core.language.typeset.latex import latex_text
from sdtr_core.language.typeset.shares import Share, Typeset
from sdtr_ui.screens.problem.preview import colours

T = TypeVar("T")
_MOST_ITEMS = 30
"""The most variables, terms or constraints that are shown for one subproblem."""
_LONGEST = 3000
"""The most characters of LaTeX in one item. The browser would stall over far more."""


def draw(typeset: Typeset, shown: range) -> None:
    """Draw subproblem 0, and those that are `shown`."""
    whole = len(typeset.shares) == 1
    with st.container(key="editor-typeset", gap="xxsmall"):
        st.latex(overall(typeset))
        for number in (0, *shown):
            share = typeset.shares[number]
            _title("The whole problem" if whole else f"Subproblem {number}: {share.name}", colours.of(number))
            st.latex(_stacked(lines(share, None if whole else number)))
        if givens := list(filter(None, (_in_a_row(typeset.parameters), *_some(typeset.definitions)))):
            _title("where", "transparent")
            st.latex(_stacked(givens))


def overall(typeset: Typeset) -> str:
    count, shares = len(typeset.shares) - 1, typeset.shares
    if not any(share.terms for share in shares):
        return r"\text{Find a feasible } \mathbf{x}"
    parts = [r"f_0(\mathbf{x}_0)" if count else r"f(\mathbf{x})"] * bool(shares[0].terms)
    if count:
        parts.append(rf"\textstyle\sum_{{j=1}}^{{{count}}} f_j(\mathbf{{x}}_0, \mathbf{{x}}_j)")
    sense = "maximize" if typeset.maximize else "minimize"
    subject = r" \quad \text{subject to:}" * any(share.constraints for share in shares)
    return rf"\text{{{sense}}} \quad {' + '.join(parts)}{subject}"


def lines(share: Share, number: int | None) -> list[str]:
    """A subproblem's variables, its share of the objective, and its constraints."""
    index = "" if number is None else f"_{{{number}}}"
    arguments = r"\mathbf{x}_0, " * bool(number) + rf"\mathbf{{x}}{index}"
    variables = _in_a_row(share.variables.values()) or r"\text{none}"
    terms = _some(share.terms, lambda term: term.latex())
    objective = " ".join(it if i == 0 or it.startswith("-") else f"+ {it}" for i, it in enumerate(terms))
    constraints = _some(
        share.constraints, lambda one: rf"{latex_text(one.label[:60] + ':')} \quad {one.latex()}"
    )
    share_of_objective = [f"f{index}({arguments}) = {objective}"] * bool(terms)
    return [rf"\mathbf{{x}}{index}\colon \quad {variables}", *share_of_objective, *constraints]


def _in_a_row(items: Collection[str]) -> str:
    return r",\quad\allowbreak ".join(f"{{{item}}}" for item in _some(items))


def _some(items: Collection[T], latex: Callable[[T], str] = str) -> list[str]:
    first = map(latex, islice(items, _MOST_ITEMS))
    some = [item if len(item) <= _LONGEST else r"\text{(too long to show)}" for item in first]
    return some + [rf"\text{{… {len(items) - len(some):,} more}}"] * (len(items) > len(some))


def _stacked(rows: list[str]) -> str:
    """Put rows under each other. Unlike an `aligned` block, they wrap in a narrow window."""
    return r" \\[0.35em] ".join(rows)


def _title(title: str, colour: str) -> None:
    st.html(f'<div class="sdtr-share" style="--tone: {colour}">{escape(title[:120])}</div>')
