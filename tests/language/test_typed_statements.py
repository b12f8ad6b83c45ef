"""Problems as students type them and books print them. Each is read as meant, or refused with the fix."""

import codecs
from math import inf

import pytest
from problem_texts import text_of, value_of, values

from sdtr_core import ProblemError, loads
from sdtr_core.language.editing import fixed_text, formulas_in


def reading(text):
    """The problem in one line: the objective, the constraints, and then each bound and start."""
    problem = loads(text)
    statement = problem.statement
    parts = [
        f"{'max' if problem.maximize else 'min'} {statement.objective[0]}",
        *statement.constraints.values(),
    ]
    for name, start, lower, upper in zip(
        problem.variables, problem.start, problem.lower, problem.upper, strict=True
    ):
        parts += [f"{name} in {lower:g}..{upper:g}"] * bool(lower > -inf or upper < inf)
        parts += [f"{name} from {start:g}"] * bool(start)
    return "; ".join(parts)


def refusal(text):
    with pytest.raises(ProblemError) as caught:
        loads(text)
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        "max 3x + 2y s.t. x + y <= 4; x, y >= 0",
        "Maximise Z = 3x + 2y\nSubject to:\nx + y ≤ 4\nand x ≥ 0, y ≥ 0.",
        "MAX 3 x + 2 y\nST\nx + y < 4\nx > 0\ny > 0\nEND",
        "max: 3x + 2y;\nwood: x + y =< 4;\nx => 0; y => 0;",
        "max 3x + 2y   (1)\ns.t. x + y <= 4   (2)\n x, y >= 0   (3)",
        "max 3x + 2y (1.1a)\ns.t. x + y <= 4, (1.1b)\n x, y >= 0. (1.1c)",
        "max 3x + 2y\nx + y <= 4 (wood)\nx >= 0   y >= 0",
        "(P) max 3x + 2y\nsuch that\n(i) x + y <= 4\n(ii) x, y nonnegative",
        "Problem 3. Maximize 3x + 2y\nconstraints\n1. x + y <= 4\n2. x and y >= 0",
        "Objective: max P = $3x + $2y\nConstraints:\n• x + y <= 4\n• all variables are non-negative",
        "Find the maximum of f(x, y) = 3x + 2y subject to the constraints x + y <= 4 and x, y >= 0",
        "3x + 2y → max\nx + y <= 4\nx, y ∈ [0, ∞)",
        "max 3x +\n 2y  # profit\ns.t. x + y\n <= 4\n// signs\n0 <= x, y",
        "max {3x + 2y : x + y <= 4, x >= 0, y >= 0}",
        "max\u00a03𝑥\u2009+\u20092𝑦 s.t. 𝑥 + 𝑦 ⩽ 4, 𝑥, 𝑦 ⩾ 0",
        "```\nmax 3x + 2y\n**subject to** x + y <= 4, x, y >= 0\n```",
        r"Maximize $3x + 2y$ subject to $x + y \le 4$ and $x, y \geq 0$.",
        r"$$\max_{x, y \ge 0} \; 3x + 2y \quad \text{s.t.} \quad x + y \leq 4$$",
        r"\max 3x + 2y \text{ s.t. } \begin{cases} x + y \le 4 \tag{1} \\ x, y \ge 0 \end{cases}",
        r"\begin{array}{ll} \mbox{maximize} & 3x + 2y \\ \mbox{subject to} & x + y \le 4 \\ & x, y \ge 0"
        r"\end{array}",
    ],
)
def test_one_linear_programme_in_many_layouts(text):
    assert reading(text) == "max 3*x + 2*y; x + y <= 4; x in 0..inf; y in 0..inf"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("max xy s.t. x + 2y = 8", "max x*y; x + 2*y == 8"),
        ("min x1^2 - x1x2 s.t. x1 + x2 = 1", "min x1^2 - x1*x2; x1 + x2 == 1"),
        ("min (ab - 1)^2 + a^2", "min (ab - 1)^2 + a^2"),
        ("min xlnx + ylny s.t. x + y = 1", "min x*ln(x) + y*ln(y); x + y == 1"),
        ("min 2 pi r h s.t. pi r^2 h = 9", "min 2*pi*r*h; pi*r^2*h == 9"),
        ("min e^(x + y) + xe^y", "min exp(x + y) + x*exp(y)"),
        ("min a + b + c + d + e^2", "min a + b + c + d + e^2"),
        ("min sin^2 x + sin 2x + sin x cos y", "min sin(x)^2 + sin(2*x) + sin(x)*cos(y)"),
        ("min |x - 1| + ||x| - 2|", "min abs(x - 1) + abs(abs(x) - 2)"),
        ("min √x + ½x² + 2.5·10⁻³ y", "min sqrt(x) + 0.5*x^2 + 2.5*10^(-3)*y"),
        ("min f(x₁,x₂) = (x₁ − 3)²\ns.t. g₁(x) = x₁² + x₂² − 5 ≤ 0", "min (x1 - 3)^2; x1^2 + x2^2 - 5 <= 0"),
        ("min┬(x,y)\u2061〖(x-1)^2+y^2〗", "min ((x - 1)^2 + y^2)"),
        (r"\min \frac12 x^2 + \sqrt[3]{x} + \mathrm{e}^{-x}", "min 1/2*x^2 + x^(1/3) + exp(-x)"),
        (r"\min x^2y + \left| y \right|", "min x^2*y + abs(y)"),
        (r"min α^2 + x_1 s.t. \alpha + x1 >= 1", "min α^2 + x_1; α + x_1 >= 1"),
        ("min x(1)^2 + x(2).^2", "min x[1]^2 + x[2]^2"),
        ("min np.exp(x[0]) + x[1]**2\nx0 = [2, 3]", "min exp(x[0]) + x[1]^2; x[0] from 2; x[1] from 3"),
        ("min y^2 + x^2\nstart (x, y) = (1, 2)", "min y^2 + x^2; y from 2; x from 1"),
        ("min x^2 + y^2\nx0 = 1, y0 = 2", "min x^2 + y^2; x from 1; y from 2"),
        ("min x1 + x2 s.t. x >= 1", "min x1 + x2; x1 in 1..inf; x2 in 1..inf"),
        ("min x s.t. x >= 2, x <= 1", "min x; x <= 1; x in 2..inf"),
        ("min mgh s.t. h >= a where m = 2, g = 9.81, a = 1/4", "min m*g*h; h in 0.25..inf"),
        ("min sum(x[i]**2 for i in range(2))", "min sum(x[i]^2 for i in 0..1)"),
        ("min x^2\n(x) + y >= 4", "min x^2; (x) + y >= 4"),
        (
            "min sum(x_i for i in 1..2) s.t. x_j >= 1",
            "min sum(x[i] for i in 1..2); x[1] in 1..inf; x[2] in 1..inf",
        ),
        (
            "min sum((x_{k+1} - x_k)^2 for k in 0..N-1) s.t. x_0 = 0, x_N = 1 where N = 2",
            "min sum((x[k + 1] - x[k])^2 for k in 0..N - 1); x[0] in 0..0; x[2] in 1..1",
        ),
        ("min x1 + x2 s.t. x >= a where a = 2, x = (x1, x2)", "min x1 + x2; x1 in 2..inf; x2 in 2..inf"),
        (
            "min x_{11} + 2x_{12} s.t. x_{ij} >= 1, i = 1..1, j = 1, 2",
            "min x[1, 1] + 2*x[1, 2]; x[1, 1] in 1..inf; x[1, 2] in 1..inf",
        ),
        (
            "min x_11 + x_22 s.t. x_ij <= x_12, i = 1,2, j = 1,2",
            "min x[1, 1] + x[2, 2]; x[i, j] <= x[1, 2] for i in {1, 2} for j in {1, 2}",
        ),
        ("min ∑ᵢ₌₁³ xᵢ²", "min sum(x[i]^2 for i in 1..3)"),
        (
            r"\min \sum_{i=1}^{2} x_i^2 + y \text{ s.t. } x_i \ge i, \; i = 1, \ldots, 2",
            "min sum(x[i]^2 for i in 1..2) + y; x[1] in 1..inf; x[2] in 2..inf",
        ),
        (
            "min sum(x[i] for i in 1..3) s.t. x[i] <= x[i+1] for 1 <= i <= 2",
            "min sum(x[i] for i in 1..3); x[i] <= x[i + 1] for i in 1..2",
        ),
        (
            r"\min \sum_{i=1}^2 \sum_{j=1}^3 x_{ij}^2 \text{ s.t. } \sum_j x_{ij} = i \quad \forall i",
            "min sum(sum(x[i, j]^2 for j in 1..3) for i in 1..2); "
            "sum(x[i, j] for j in 1..3) == i for i in 1..2",
        ),
    ],
)
def test_a_statement_is_read_as_meant(text, expected):
    assert reading(text) == expected


def test_constraints_are_named_by_their_labels():
    problem = loads("min x s.t. a: x^2 <= 1; b: x + y <= 5\nx - y <= 1   (3)\nxy <= 2 (wood)\n2x <= y")
    assert problem.constraints == ("a", "b", "(3)", "wood", "c1")


def test_lists_of_numbers_are_data():
    problem = loads(r"\min \sum_{i=1}^3 (y_i - a t_i - b)^2 where t = [1, 2, 3], y = [2, 4, 7]")
    assert problem.variables == ("a", "b") and values(problem, [2, 1]).tolist() == [1 + 1 + 0]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("max xy s.t. x + y = 1", "`xy` was read as `x*y`."),
        ("min (ab - 1)^2 + a^2", "`ab` was read as one variable."),
        ("min x s.t. x + y <= 4   (2)", "`(2)` was read as a label."),
        ("min x s.t. x >= 1", "`x >= 1` is a bound."),
        ("min e^x", "Euler's number"),
        ("min 1/2 x^2", "`(1/2)*x^2`"),
        ("min f(x) = ax^2 + a", "No value is given for `a`"),
        ("min x^2 where b = 3", "Nothing uses `b`."),
        ("max chairs s.t. chair <= 4 - chairs", "two different variables"),
        ("min sum((x_i - c_i)^2 for i in 1..3) where c_1 = 1, c_2 = 5", "the others are variables"),
    ],
)
def test_what_was_inferred_is_said(text, note):
    assert note in " ".join(loads(text).notes)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("min 1/2x", ["min (1/2)*x", "min 1/(2*x)"]),
        ("min e^2x", ["min exp(2)*x", "min exp(2*x)"]),
        ("min x^2y + y", ["min x^2*y + y", "min x^(2*y) + y"]),
        ("min 1,500x", ["min 1500*x", "min 1.500*x"]),
        ("min 0,5x", ["min 0.5*x"]),
        ("min x1x2 + x1x2^2", ["min x1*x2 + x1*x2^2", "min v_x1x2 + v_x1x2^2"]),
        ("min x2 - x", ["min x^2 - x", "min x_2 - x"]),
        ("min x21 - x1", ["min x1^2 - x1", "min x_21 - x1"]),
        ("min (x − 2)2", ["min (x - 2)*2", "min (x - 2)^2"]),
        (r"\min \Delta x", ["min Δx", "min Δ*x"]),
        ("min In(x)", ["min ln(x)"]),
        ("min 2x10^3 y", ["min 2*10^3*y", "min 2*x_10^3*y"]),
        ("min x s.t. x <= 100 (1.05)", ["min x; x in -inf..100", "min x; x in -inf..105"]),
        ("min x s.t. x <= 0,5y <= 3", ["min x; 5*y <= 3; x in -inf..0", "min x; x <= 0.5*y <= 3"]),
        ("min lg(x)", ["min log10(x)", "min log(x)/log(2)"]),
        ("min x s.t. x >= 10 kg", ["min x; x in 10..inf", "min x; x >= 10*kg"]),
        ("min X s.t. x >= 1, x <= 2", ["min X; X in 1..2"]),
        ("min F*x where f = 2", ["min F*x"]),
        ("minimze x^2 s.t. x >= 1", ["min x^2; x in 1..inf"]),
        ("x^2 - x", ["min x^2 - x", "max x^2 - x"]),
        (
            "min xy s.t. 0 <= x, y <= 1",
            ["min x*y; x in 0..1; y in 0..1", "min x*y; x in 0..inf; y in -inf..1"],
        ),
        (
            "min x\ns.t.\n- x + y >= 1\n- x - y <= 3",
            ["min x; x + y >= 1; x - y <= 3", "min x; -x + y >= 1; -x - y <= 3"],
        ),
    ],
)
def test_what_is_in_doubt_is_refused_with_a_fix_for_each_reading(text, readings):
    error = refusal(text)
    assert [reading(fixed_text(text, error, fix)) for fix in error.fixes] == readings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("max x + y s.t. x + y <= 4, x, y >= 0 and integer", "continuous variables only"),
        ("max x + y s.t. x, y ∈ {0, 1}", "continuous variables only"),
        ("min x^T Q x", "matrices"),
        ("min ||x||^2 s.t. x1 + x2 = 1", "matrices"),
        ("min x[0]**2 + x[-1]**2", "from the end"),
        ("min x^2 s.t. x >= 1 or x <= -1", "each case"),
        ("min x^2 - 2x on [0, 3]", "`on` looks like a word"),
        ("min x\nmax y", "line 2, column 1: there is already an objective"),
        ("min x_1 + ... + x_5", "sum(x[i]"),
        ("min sum_{i=1}^3 x_i^2 - 2x_i", "outside its sum"),
        ("min sum_{i=1}^n x_i^2", "`where n = 5`"),
        ("min sum(c_i x_i for i in 1..3) where c = [1, 2]", "too few"),
        ("min sum(x[i] for i in 1..4) s.t. x >= i for i in 1..3", "needs an index"),
        ("min sum(x_i for i in 1..3) s.t. x_N = 1", "`N` has no value"),
        ("min x1 + x2 s.t. |x_i| <= 1", "or stand for `x1` and `x2`"),
        ("min xA + xB s.t. x >= 0", "or stand for `xA` and `xB`"),
        ("min z = 2x = 4 s.t. z >= 1", "belongs in a constraint"),
        ("min y^2 + x^2 start (1, 2)", "in which order"),
        ("min sum(x[i] for i in 1..1e9)", "limit"),
    ],
)
def test_what_cannot_be_solved_as_typed_is_refused(text, words):
    assert words in str(refusal(text))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")]
)
def test_a_statement_is_read_however_it_was_saved(mark, encoding, line_end):
    lines = ["", "  min\tx² + 2·y  ", "", "s.t.\u00a0x – y >= 1\t(1)", ""]
    assert reading(mark + line_end.join(lines).encode(encoding)) == "min x^2 + 2*y; x - y >= 1"


@pytest.mark.parametrize(
    ("formula", "value"),
    [("xy", 6), ("|x - y|", 1), ("ln e^x", 2), (r"\frac{y}{x}", 1.5), ("np.sqrt(8x)", 4)],
)
def test_a_file_takes_the_same_spellings(formula, value):
    assert value_of(formula) == pytest.approx(value)


def test_a_file_may_declare_the_words_of_a_loop_as_names():
    problem = loads(text_of("sum for + in*Σ_i²", {"sum": 2, "for": 3, "in": 4, "Σ_i": 5}))
    assert values(problem).tolist() == [106] and not problem.statement.has_families


def test_a_file_keeps_its_product_with_a_label_and_says_so():
    problem = loads(text_of(constraints={"c": "x + y <= 4   (2)"}))
    assert values(problem).tolist() == [0, 2 + 3 - 8]
    assert any("`(2)` multiplies" in note for note in problem.notes)


@pytest.mark.parametrize("formula", ["h10", "np.sinc(h1)", "asinh(h1)", "h1 + q"])
def test_no_hint_is_given_that_is_likely_false(formula):
    error = refusal(text_of(formula, {"h1": 1, "h2": 1}))
    assert not error.fixes and "did you mean" not in str(error) and "decimal" not in str(error)


def test_a_line_of_a_form_is_taken_apart():
    assert formulas_in("s.t. x, y >= 0   (3)") == ["x >= 0", "y >= 0"]
    assert formulas_in("min f(x) = x^2") == ["x^2"]
