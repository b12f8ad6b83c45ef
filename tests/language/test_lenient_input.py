"""Input as people type and save it gives the result of a clean file. Here x = 2, y = 3 and x1 = 5."""

import math

import pytest
from problem_texts import text_of, value_of, values

from sdtr_core import loads
from sdtr_core.language.reader import read_statement

CLEAN = """\
name = "Größe"
maximize = "2*x - sqrt(y)"
[parameters]
k = -0.5
[variables]
x = { start = 1.5, lower = 0 }
y = 4
[constraints]
cap = "x + y <= 10*k^2"
[solver]
radius = 2.0
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")),
        "\ufeff" + CLEAN,
        f"```toml\n{CLEAN}```\n",
        f"\n~~~\n{CLEAN}~~~",
        CLEAN.replace(" = ", "\u00a0=\u202f"),
        CLEAN.replace('= "', "= “").replace('"\n', "”\n"),
        CLEAN.replace('= "', "= ‘").replace('"\n', "’\n").encode("cp1252"),
        CLEAN.replace("maximize", "Maximise").replace("[variables]", "[VARIABLES]").replace("start", "Start"),
        CLEAN.replace("1.5", '"1.5"').replace("y = 4", 'y = " 4 "').replace("2.0", "'2'"),
        CLEAN.replace("-0.5", "−.5"),
    ],
)
def test_however_it_was_saved_it_is_the_same_problem(saved):
    assert read_statement(saved) == read_statement(CLEAN)
    problem = loads(saved)
    assert (problem.name, values(problem).tolist(), problem.options.radius) == ("Größe", [-1, 3], 2)


def test_an_assumed_code_page_is_noted():
    assert "Windows-1252" in loads(CLEAN.encode("cp1252")).notes[0]


def test_curly_quotes_inside_a_text_stay():
    assert loads('name = "a “b” c"\nMinimize = “x”\n[variables]\nx = 1').name == "a “b” c"


def test_a_greek_name_needs_no_quotes():
    assert loads('minimize = "σ^2"\n[variables]\nσ = 3').variables == ("σ",)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x − y × 2 · x", -10),
        ("x² + y³", 31),
        ("x²y", 12),
        ("1.5×10⁻³", 0.0015),
        ("2πx", 4 * math.pi),
        ("√(x + 7)", 3),
        ("x₁ + 𝑦", 8),
        ("x\u00a0+\u2009y", 5),
        ("SQRT(8x) + Ln(1) + PI", 4 + math.pi),
        ("2x", 4),
        ("-2x^2", -8),
        ("3x1", 15),
        ("2e1x", 40),
        ("2(x + 1)", 6),
        ("(x)(y)", 6),
        ("x(1 - y)", -4),
        ("2 x y", 12),
        ("sin(x)cos(y)", math.sin(2) * math.cos(3)),
    ],
)
def test_text_from_a_pdf_and_implied_products(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


@pytest.mark.parametrize(("signs", "expected"), [(("≤", "<", "=<"), -1), (("≥", ">", "=>"), 1)])
def test_every_spelling_of_a_relation(signs, expected):
    problem = loads(text_of(constraints={sign: f"x {sign} y" for sign in signs}))
    assert values(problem)[1:].tolist() == [expected] * 3
    assert not problem.structure.equality.any()
