"""What holds of every family and every typed statement."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problem_texts import derivatives, seeded, text_of, toml, values

from sdtr_core import ProblemError, loads
from sdtr_core.language.editing import fixed_text
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.tables.grid import grid_text
from sdtr_core.language.typeset.shares import typeset


def formulas(*atoms):
    shapes = ["{} + {}", "{} - {}", "({})*({})", "({})/(2 + ({})^2)", "sin({}) - 3*({})", "({})^2 + abs({})"]
    return st.recursive(
        st.sampled_from(atoms),
        lambda inner: st.builds(str.format, st.sampled_from(shapes), inner, inner),
        max_leaves=6,
    )


members = formulas("x[i]", "x[i]", "w", "c[i]", "x[1]", "2", "d[i]")
cells = st.lists(st.sampled_from([0, 1, -1, 2, 0.5]), min_size=1, max_size=5)


@settings(seeded, max_examples=80)
@given(members, members, formulas("x[i]", "w", "c[i]"), cells)
def test_a_family_equals_its_written_out_form(term, side, definition, column):
    rows = range(1, len(column) + 1)

    def at(formula, row):
        formula = formula.replace("d[i]", f"({definition})").replace("c[i]", f"({column[row - 1]})")
        return formula.replace("x[i]", f"x{row}").replace("x[1]", "x1")

    family = loads(
        f'minimize = "sum({term} for i in T) + sum({side} for i in T if c[i] > 0)^2"\n'
        f"tables.T = {toml(grid_text(['c'], [[str(cell)] for cell in column]))}\n"
        'variables = { w = 0, x = { over = "T" } }\n'
        f'definitions = {{ "d[i]" = "{definition}" }}\n'
        f'constraints.g = "{side} <= sum(x[j] for j in T if j < i) for i in T"'
    )
    squared = " + ".join(["0", *(f"({at(side, row)})" for row in rows if column[row - 1] > 0)])
    written_out = loads(
        text_of(
            [*(at(term, row) for row in rows), f"({squared})^2"],
            dict.fromkeys(["w", *(f"x{row}" for row in rows)], 0),
            constraints={
                f"g{i}": f"{at(side, i)} <= 0" + "".join(f" + x{j}" for j in rows[: i - 1]) for i in rows
            },
        )
    )
    x = np.random.default_rng(0).uniform(-1, 1, len(column) + 1)
    assert values(family, x) == pytest.approx(values(written_out, x))
    for ours, theirs in zip(derivatives(family, x), derivatives(written_out, x), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-9)


typed = formulas("x", "2y", "xy", "e^x", "|y|", "π x²", r"\frac{x}{k}", "sum(z_i^2 for i in 1..3)", "z_2")


@settings(seeded, max_examples=60)
@given(
    st.sampled_from(["min", "Maximise f ="]),
    typed,
    typed,
    st.sampled_from(["x, y >= 0", "-k ≤ x ≤ 2k", "y = 1   (4)", "start x = 1, y = -2"]),
)
def test_a_statement_survives_being_saved_as_a_file(sense, objective, side, last):
    problem = loads(f"{sense} x + y + {objective}\ns.t. {side} <= x + k\n{last}\nwhere k = 3")
    again = loads(write_statement(problem.statement))
    assert again.statement == problem.statement and again.hierarchy() == problem.hierarchy()
    x = np.random.default_rng(0).uniform(-1, 1, len(problem.variables))
    assert values(again, x).tolist() == values(problem, x).tolist()


WORDS = (
    r"min max s.t. where start for in if and or sum \sum_{i=1}^{n} ∑ᵢ₌₁³ \frac \sqrt \text{ sin e pi x y "
    r"xy x1 x_i x[i] x0 i n f(x) 0 1 2.5 1e9 1..3 … inf + - * / ^ ² _ ( ) [ ] { } | , ; : = <= >= "
    r"∈ ∀ (1) \\ & $ # ' free"
)
word_lists = st.lists(st.sampled_from([*WORDS.split(), "\n", " ", " "]) | st.characters(), max_size=14)
OPENINGS = [
    "",
    "min ",
    "min x^2 + y s.t. ",
    "min sum(x[i]^2 for i in 1..n) where n = 2\n",
    "min x + y start ",
]


def read_or_refuse(text):
    """Do what the app does with a text: typeset it, or else offer its fixes."""
    try:
        problem = loads(text)
    except ProblemError as error:
        for fix in getattr(error, "fixes", ()):
            with suppress(ProblemError):
                loads(fixed_text(text, error, fix))
        return
    for share in typeset(problem, problem.statement).shares:
        assert all(function.latex() for function in share.terms + share.constraints)
    assert loads(write_statement(problem.statement)).variables == problem.variables


@settings(seeded, max_examples=400)
@given(st.sampled_from(OPENINGS), word_lists, st.sampled_from(["", " "]))
def test_any_statement_is_read_or_raises_problem_error(opening, words, gap):
    read_or_refuse(opening + gap.join(words))


@settings(seeded, max_examples=200)
@given(st.lists(st.sampled_from([*'ab1.,;"\t\n |-%', "c,d\n", "1,2\n"]) | st.characters(), max_size=20))
def test_any_table_is_read_or_raises_problem_error(pieces):
    read_or_refuse(
        f'minimize = "sum(c[i]*x[i] for i in T)"\ntables.T = {toml("".join(pieces))}\nvariables.x.over = "T"'
    )
