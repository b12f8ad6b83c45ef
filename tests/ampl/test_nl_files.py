"""Reading .nl files."""

import json
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdtr_core import Options, ProblemError, iterate, load, loads, sensitivity, solve
from sdtr_core.analysis.variants import with_start
from sdtr_core.catalogue import read_problem
from sdtr_core.cli.main import main
from sdtr_core.exports import link, run_file
from sdtr_core.expressions.limits import Limits
from tests.ampl.nl_texts import COLUMNS, EVERY_SEGMENT, ROWS, nl, objective

ANSWER = {"x": 1.5, "y": 2.5, "z": 2}
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.fixture
def path(tmp_path):
    for ending, text in ((".nl", EVERY_SEGMENT), (".col", COLUMNS), (".row", ROWS)):
        (tmp_path / f"plan{ending}").write_text(text)
    return tmp_path / "plan.nl"


def value_and_slopes(problem):
    """The objective at the start, and its gradient."""
    structure, every = problem.structure, np.ones(problem.structure.blocks, dtype=bool)
    values, slopes = (
        problem.oracle.evaluate(kind, problem.start, every).numbers for kind in ("function", "gradient")
    )
    terms = structure.element_weight * np.where(structure.element_squared, values**2, values)
    outer = structure.element_weight * np.where(structure.element_squared, 2 * values, 1)
    return terms.sum(), *np.bincount(structure.entry_variable, outer[structure.entry_element] * slopes, 2)


def test_a_file_is_solved_with_its_names_and_exact_hessians(path):
    problem = load(path)
    result = solve(problem)
    assert (problem.name, problem.constraints) == ("plan", ("least", "total.1", "total.2"))
    assert (result.status, result.objective) == ("converged", pytest.approx(-15.75))
    assert result.x == pytest.approx(ANSWER)
    assert result.constraints == pytest.approx({"least": -2.5, "total.1": -3, "total.2": 0}, abs=1e-6)
    for options, is_exact in (({}, True), ({"hessian": "bfgs"}, False)):
        calls = solve(problem, Options(without="second_order", **options)).calls
        assert any(calls["hessian"]) == is_exact


def test_shadow_prices_have_the_sign_of_each_side():
    """The least x² + y² with 3 <= x <= 9 and y <= -1 moves by twice each limit that binds."""
    segments = "C0;v0;C1;v1;O0 0;o0;o77;v0;o77;v1;r;0 3 9;1 -1;b;3;3"
    problem = loads(nl(segments, constraints=2))
    prices = sensitivity(problem, solve(problem)).shadow_prices
    assert prices == pytest.approx({"c0.1": 6, "c0.2": 0, "c1": -2})


def test_the_commands_take_it(path, capsys):
    assert main(["check", str(path)]) == 0
    assert "least, total.1, total.2" in capsys.readouterr().out
    assert main(["solve", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx(ANSWER)


@pytest.mark.parametrize("names", ["x\ny\n", "x\ny\nx\n", "x\ny\nz\nw\n", ""])
def test_names_that_do_not_fit_are_passed_over_with_a_note(path, names):
    path.with_suffix(".col").write_text(names)
    problem = load(path)
    assert problem.variables == ("v0", "v1", "v2") and problem.constraints[0] == "least"
    assert "The .col file was not used" in problem.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_reads_the_same(encoding):
    content = EVERY_SEGMENT.replace("\n", "\t# é\r\n").encode(encoding)
    assert solve(loads(content)).objective == pytest.approx(-15.75)


FUNCTIONS = {15: abs, 37: math.tanh, 38: math.tan, 39: math.sqrt, 40: math.sinh, 41: math.sin, 42: math.log10}
FUNCTIONS |= {43: math.log, 44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh, 49: math.atan}
FUNCTIONS |= {50: math.asinh, 51: math.asin, 53: math.acos}
MEANINGS = {
    f"o{opcode} v0": lambda x, y, function=function: function(x) for opcode, function in FUNCTIONS.items()
} | {
    "o52 v1": lambda x, y: math.acosh(y),
    "o1 v0 o2 v1 v0": lambda x, y: x - y * x,
    "o3 v0 o16 v1": lambda x, y: x / -y,
    "o5 v0 v1": lambda x, y: x**y,
    "o0 o76 v0 s3 o78 l3 v1": lambda x, y: x**3 + 3**y,
    "o77 o1 v0 v1": lambda x, y: (x - y) ** 2,
    "o1 o6 v0 v1 o6 v1 v0": lambda x, y: -(y - x),
    "o11 3 v1 n1 v0": lambda x, y: x,
    "o12 3 v0 n1 v1": lambda x, y: y,
    "o2 o11 1 n3 o12 1 v0": lambda x, y: 3 * x,
    "o48 v0 v1": math.atan2,
    "o54 3 v0 o54 2 v1 n1e1 v0": lambda x, y: 2 * x + y + 10,
    # The slopes are 7, 1 and 4, with breakpoints at -1 and 1, and the value at zero is zero.
    "o64 3 n7 n-1 n1 n1 n4 v1": lambda x, y: 1 + 4 * (y - 1),
}


@pytest.mark.parametrize("expression", MEANINGS)
def test_each_opcode_has_its_value_and_its_slopes(expression):
    f, x, y, h = MEANINGS[expression], 0.5, 2.0, 1e-6
    slopes = (f(x + h, y) - f(x - h, y)) / (2 * h), (f(x, y + h) - f(x, y - h)) / (2 * h)
    assert value_and_slopes(loads(objective(expression))) == pytest.approx((f(x, y), *slopes), abs=1e-7)


def test_a_long_chain_of_operations_needs_no_recursion():
    assert value_and_slopes(loads(objective("o0 v0 " * 5000 + "v1"))) == (2502, 5000, 1)


def test_what_is_left_out_or_assumed_is_noted():
    problem = loads(nl("C0;v0;C1;o44;v0;r;3;4 1;b;3;2 3", constraints=2, objectives=0))
    assert problem.start.tolist() == [0, 3] and solve(problem).status == "converged"
    for words in ("no objective", "left out: `c0`", "stays at its start: `v1`"):
        assert words in " ".join(problem.notes)


PLAIN = "O0 0;v0;b;3;3"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (nl(PLAIN, line7="1 0 0 0 0"), r"integer variables \(`v1`\)"),
        (nl(PLAIN, line5="0 1 0", line7="0 0 0 0 1"), r"integer variables \(`v0`\)"),
        (nl(f"F0 1 -1 steam;{PLAIN}", line6="0 1 0 1"), "line 11: .* external function `steam`"),
        (objective("f0 v0"), "external function"),
        (nl(PLAIN, line3="0 1 1 0 0 0"), "complementarity"),
        (nl(f"C0;v0;r;5 1 2;{PLAIN}", constraints=1), "complementarity"),
        (nl(PLAIN, line2="2 0 1 0 0 1"), "logical constraints"),
        (nl(f"S0 2 sosno;0 1;1 1;{PLAIN}"), "SOS constraints"),
        (nl(PLAIN, objectives=2), "2 objectives"),
        (objective("o13 v0"), "line 12: the objective uses `floor`"),
        (objective("o35 o23 v0 n0 v0 v1"), "if-then-else"),
        (objective("o99 v0"), "unknown operation, opcode o99"),
        (b"b" + nl("").encode()[1:] + b"O\0\0\0\0\xff\xfe\x81", "binary .nl file"),
        (nl("O0 0;v0;b;0 2 1;3"), "line 14: the lower bound of `v0`"),
        (nl("O0 0;v0;b;2 inf;3"), "infinite bound"),
        (objective("o2 v0 nnan"), "not a finite number"),
        (nl("O0 0;o43;v0;b;4 0;3"), "a constant part of the objective is infinite"),
        (nl(f"V2 0 0;v2;{PLAIN}", defined=1), "named before"),
        (objective("o0 v0"), "lacks operands"),
        (objective("v0 v1"), "more lines follow"),
        (nl(f"{PLAIN};O0 0;v1"), "states again"),
        (nl(PLAIN, variables=10**12), "limit of 500,000 variables"),
        (nl(PLAIN, constraints=10**12), "cut off"),
    ],
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(ProblemError, match=words):
        loads(text)


@pytest.mark.parametrize("limit", ["file_size", "variables", "symbols", "operations", "curvature"])
def test_the_limits_of_problem_files_hold(limit):
    with pytest.raises(ProblemError, match="limit of 1"):
        read_problem(objective("o41 o2 v0 v1"), Limits(**{limit: 1}))


def test_a_file_that_is_cut_off_anywhere_is_refused(path):
    for length in range(len(EVERY_SEGMENT)):
        path.write_text(EVERY_SEGMENT[:length])
        with pytest.raises(ProblemError, match=r"cut off|damaged"):
            load(path)


LINES = EVERY_SEGMENT.splitlines()
words = st.sampled_from(
    ["0", "1", "2", "3", "4", "5", "54", "64", "-1", "1e308", "inf", "nan", "9" * 30, "²"]
)
lines = st.one_of(
    st.sampled_from(LINES),
    st.builds(
        lambda letter, rest: letter + " ".join(rest),
        st.sampled_from([*"COVJGSFLxdkrbonvfhg", ""]),
        st.lists(words, max_size=5),
    ),
    st.text(max_size=8),
)
edits = st.tuples(st.integers(0, len(LINES)), st.integers(0, 2), st.lists(lines, max_size=2))


@settings(seeded, max_examples=200)
@given(st.lists(edits, min_size=1, max_size=3))
def test_a_damaged_file_gives_a_problem_or_a_refusal(changes):
    damaged = list(LINES)
    for at, removed, added in changes:
        damaged[at : at + removed] = added
    with suppress(ProblemError):
        problem = loads("\n".join(damaged) + "\n")
        assert len(problem.variables) == 3 and (problem.lower <= problem.upper).all()
        assert solve(problem, Options(max_calls=3)).message


def branches(operands):
    return st.one_of(
        st.builds(lambda a: (f"o41 {a[0]}", math.sin(a[1])), operands),
        st.builds(lambda a: (f"o16 {a[0]}", -a[1]), operands),
        st.builds(lambda a, b: (f"o1 {a[0]} {b[0]}", a[1] - b[1]), operands, operands),
        st.builds(lambda a, b: (f"o2 {a[0]} {b[0]}", a[1] * b[1]), operands, operands),
        st.builds(lambda a, b: (f"o3 {a[0]} o0 n1 o77 {b[0]}", a[1] / (1 + b[1] ** 2)), operands, operands),
        *(
            st.lists(operands, min_size=1, max_size=4).map(
                lambda all, o=opcode, f=f: (
                    f"{o} {len(all)} {' '.join(a[0] for a in all)}",
                    f(a[1] for a in all),
                )
            )
            for opcode, f in (("o54", sum), ("o11", min), ("o12", max))
        ),
    )


@settings(seeded, max_examples=100)
@given(
    st.recursive(
        st.sampled_from([("v0", 0.5), ("v1", 2.0), ("n0", 0.0), ("n-3", -3.0)]), branches, max_leaves=12
    )
)
def test_an_expression_has_the_value_that_python_gives_it(tree):
    expression, value = tree
    assert value_and_slopes(loads(objective(expression)))[0] == pytest.approx(value, abs=1e-9)


def test_links_runs_reports_and_scripts_carry_the_model_and_its_names(path, tmp_path):
    outputs = [tmp_path / f"run{ending}" for ending in (".json", ".py", ".html", ".csv")]
    assert main(["solve", str(path), *(f"--output={output}" for output in outputs)]) == 0
    moved = with_start(load(path), np.array([0.0, 0.25, 2.0]), "plan # 2")
    for ending in (".nl", ".col", ".row"):
        path.with_suffix(ending).unlink()
    run, script, page, trace = (output.read_text(encoding="utf-8") for output in outputs)
    assert solve(run_file.read(run).problem).x == pytest.approx(ANSWER)
    exec(script, names := {})
    assert names["result"].x == pytest.approx(ANSWER)
    assert "To repeat it" in page and "total.2" in page and "x.y" in trace
    linked = link.read(link.write(moved, [Options()]))[0]
    assert (linked.name, linked.start.tolist()) == ("plan # 2", [0, 0.25, 2])
    assert linked.constraints == moved.constraints and linked.options.hessian == "exact"


def test_a_journal_knows_the_model_whatever_its_names(path, tmp_path):
    journal = tmp_path / "calls.sqlite"
    assert solve(load(path), journal=journal).status == "converged"
    unnamed = loads(EVERY_SEGMENT)
    unnamed.oracle.evaluate = None  # Every call must come from the journal.
    assert solve(unnamed, journal=journal).objective == pytest.approx(-15.75)
    with pytest.raises(ProblemError, match="differs in its functions"):
        next(iterate(loads(EVERY_SEGMENT.replace("0 1 4", "0 1 5")), journal=journal))
