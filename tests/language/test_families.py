"""Sets, indices, sums and families of constraints, on numbers worked by hand."""

from dataclasses import replace
from math import inf

import pytest
from problem_texts import values

from sdtr_core import ProblemError, loads
from sdtr_core.expressions.limits import LIMITS
from sdtr_core.language.compiling.assembly import build
from sdtr_core.language.editing import fixed_text
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Table
from sdtr_core.language.typeset.shares import typeset

DATA = '''
[parameters]
N = 3
[tables]
beams = """
name, L, cost
short, 1, 10
long, 4, 20
"""
cases = """
name, short, long, cost
calm, 2, 3, 100
storm, 5, 7, 200
"""
readings = """
beam, y
long, 1
short, 2
long, 3
"""
[variables]
w = 2
h = { over = "beams", start = "L + 1", upper = "N*L" }
x = { over = "1..N", start = 1 }
"x[2]" = { start = 5, lower = 0 }
s = { over = ["cases", "beams"], start = 1 }
[definitions]
"area[i]" = "w*h[i]"
'''


def text_with(objective="w", rest=""):
    return f"minimize = '{objective}'{DATA}{rest}"


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("sum(L[i]*area[i] for i in beams)", 1 * 4 + 4 * 10),
        ("sum(cost[i] for i in beams) + sum(cost[c] for c in cases)", 330),
        ("sum(cases[c, i]*h[i] for c in cases for i in beams)", 7 * 2 + 10 * 5),
        ("sum(y[k]*h[beam[k]] for k in readings)", 5 + 2 * 2 + 3 * 5),
        ("sum(sum(y[k] for k in readings if beam[k] == b)*h[b] for b in readings.beam)", 4 * 5 + 2 * 2),
        ("sum(t*(x[t] - x[t - 1]) for t in 2..N)", 2 * 4 - 3 * 4),
        ("sum(x[i]*x[j] for i in 1..N for j in i + 1..N)", 5 + 1 + 5),
        ("sum(h[i] for i in beams if L[i] > 2 or i == long) + sum(x[t] for t in 1..0)", 5),
        ('h[short] + 10*h["long"] + x[N - 1] + s[storm, long]', 2 + 50 + 5 + 1),
    ],
)
def test_a_sum_has_its_value(objective, value):
    assert values(loads(text_with(objective)))[0] == value


def test_members_have_their_names_starts_and_bounds():
    rest = "[constraints]\nfit = 'w <= s[c, i] <= h[i] for c in cases for i in beams if L[i] > 1'"
    problem = loads(text_with(rest=rest))
    assert problem.variables[:8] == (
        "w",
        "h[short]",
        "h[long]",
        "x[1]",
        "x[2]",
        "x[3]",
        "s[calm, short]",
        "s[calm, long]",
    )
    assert problem.start[:6].tolist() == [2, 2, 5, 1, 5, 1]
    assert problem.upper[:3].tolist() == [inf, 3, 12] and problem.lower[3:6].tolist() == [-inf, 0, -inf]
    assert problem.constraints == tuple(
        f"fit[{c}, long].{half}" for c in ("calm", "storm") for half in (1, 2)
    )
    assert values(problem)[1:].tolist() == [1, -4, 1, -4]


def test_subproblems_and_the_solution_take_members_names():
    rest = '[subproblems]\none = ["h[long]", "s[calm,long]"]\n[solution.x]\n"s[calm,long]" = 3'
    problem = loads(text_with("h[long]*s[calm, long]", rest))
    assert problem.hierarchy()[1] == {"one": ["h[long]", "s[calm, long]"]}
    assert problem.solution.x == {"s[calm, long]": 3}


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("sum(x[t + 1] for t in 1..N)", "there is no `x[4]`"),
        ("sum(x[t/2] for t in 1..N)", "whole number"),
        ("sum(h[c] for c in cases)", "there is no `h[calm]`"),
        ("sum(i*h[i] for i in beams)", "not numbers"),
        ("sum(x[t] for t in 1..N if x[t] > 0)", "only indices, parameters and columns"),
        ("sum(w for w in beams)", "give the index another name"),
        ("h[i]", "no loop gives `i`"),
        ("h + 1", "needs an index"),
        ("s[calm]", "takes 2 indices"),
    ],
)
def test_a_wrong_index_is_refused(objective, words):
    with pytest.raises(ProblemError) as caught:
        loads(text_with(objective))
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("objective", "meant"),
    [
        ("sum(h[i] for i in beam_s)", "sum(h[i] for i in beams)"),
        ("sum(h[i] for i in readings.beams)", "sum(h[i] for i in readings.beam)"),
        ("sum(x[i] for i in N)", "sum(x[i] for i in 1..N)"),
        ("h[shrt]", "h[short]"),
        ("costs[long]", "cost[long]"),
        ("sum(h[i] for i in beams if i != lonng)", "sum(h[i] for i in beams if i != long)"),
    ],
)
def test_a_slip_comes_with_its_fix(objective, meant):
    with pytest.raises(ProblemError) as caught:
        loads(text_with(objective))
    (fix,) = caught.value.fixes
    assert loads(fixed_text(text_with(objective), caught.value, fix)).statement.objective == [meant]


def test_a_typed_statement_loops_over_a_table_and_adds_no_member_to_it():
    tables = {"beams": Table("name,L\nshort,1\nlong,4")}
    text = "min sum(L[i]*(h[i] - w)^2 for i in beams) s.t. h[short] + w <= 9"
    assert build(read_statement(text, tables=tables)).variables == ("h[short]", "h[long]", "w")
    with pytest.raises(ProblemError, match="did you mean `short`"):
        build(read_statement(text.replace("short", "shrt"), tables=tables))
    with pytest.raises(ProblemError, match="no table has a column `l`; did you mean `L`"):
        read_statement(text.replace("L[", "l["), tables=tables)
    with pytest.raises(ProblemError, match="no table has a column `l`; did you mean `L`"):
        read_statement(text.replace("L[i]", "l"), tables=tables)
    with pytest.raises(ProblemError, match="`h_short` may be a new variable") as caught:
        read_statement(slip := text.replace("h[short]", "h_short"), tables=tables)
    assert fixed_text(slip, caught.value, *caught.value.fixes) == text


@pytest.mark.parametrize(
    "text",
    [
        'minimize = "x[1]"\n[variables]\nx = { over = "1..1e9" }',
        'minimize = "x[1, 1, 1]"\n[variables]\nx = { over = ["1..1e5", "1..1e5", "1..1e5"] }',
        text_with("sum(w for i in 1..1e9)"),
        text_with("sum(w for i in 1..1e5 for j in 1..1e5)"),
        text_with("sum(sum(i*j*w for j in 1..i) for i in 1..1e5)"),
        text_with(rest="[constraints]\nc = 'w <= i for i in 1..1e15 if i < 3'"),
    ],
)
def test_limits_are_checked_before_anything_is_expanded(text):
    """Each of these would need many gigabytes if it were expanded first."""
    with pytest.raises(ProblemError, match="limit of"):
        loads(text)


def test_a_family_is_parsed_and_typeset_once_however_many_members_it_has():
    table = "".join(f"b{row}, {row}\n" for row in range(10_000))
    text = f'''minimize = "sum((h[i] - L[i])^2 for i in beams)"
    tables.beams = """name, L\n{table}"""
    variables = {{ w = 1, h = {{ over = "beams", lower = 0 }} }}
    constraints.fit = "h[i] <= w for i in beams"'''
    problem = build(read_statement(text), replace(LIMITS, symbols=100))
    assert problem.subproblems[-1] == "b9999" and problem.hierarchy()[0] == ["w"]
    _, share = typeset(problem, problem.statement).shares
    assert share.count == 10_000
    assert share.terms[0].latex().startswith(r"\sum_{i \in \text{beams}}")
    assert share.constraints[0].latex() == r"h_{i} \le w \quad \forall\, i \in \text{beams}"
