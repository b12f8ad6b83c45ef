"""Each kind of bad input gets its own message, with the place, the cause and the advice."""

import pytest
from problem_texts import text_of

from sdtr_core import ProblemError, load, loads

START = 'minimize = "x"\n[variables]\n'


def refusal(text):
    with pytest.raises(ProblemError) as caught:
        loads(text)
    return caught.value


@pytest.mark.parametrize(
    ("formula", "at_fault", "advice"),
    [
        ("y + 1/2x", "1/2x", "`(1/2)*x` or `1/(2*x)`"),
        ("x^2y", "x^2y", "`x^2*y` or `x^(2*y)`"),
        ("x + 1,500", "1,500", "`1500` or `1.500`"),
        ("max(x, 1,500)", "1,500", "`1, 500`"),
        ("√2x", "√2x", "`sqrt(2)*x` or `sqrt(2*x)`"),
        ("1 500", "1 500", "`1500`"),
        ("1.2.3", "1.2.3", "not a number"),
        ("2*x_1", "x_1", "unknown name `x_1`; did you mean `x1`?"),
        ("y2", "y2", "`y^2`"),
        ("e + x", "e", "`exp(1)`"),
        ("sin x/2", "sin x/2", "`sin(x)/2` or `sin(x/2)`"),
        ("sin^-1(x)", "^-", "`asin`"),
        ("x(1)", "x", "not a function"),
        ("f(x, y) = x + y", "f", "just the formula"),
        ("log(x, 2)", "log(x, 2)", "`log(x)/log(2)`"),
        ("s.t. x", "s.t.", "leave out"),
        ("Subject to x", "Subject to", "leave out"),
        ("|x", "|", "never closed"),
        ("2*(x + y", "(", "never closed"),
        ("x + y)", ")", "closes nothing"),
        ("x +", "+", "ends after"),
        ("x <= 1", "<=", "belongs in a constraint"),
        ("x + 1/0", "1/0", "divides by zero"),
        ("__import__('os')", "'os'", "no meaning"),
    ],
)
def test_a_formula_is_refused_at_the_place_with_advice(formula, at_fault, advice):
    error = refusal(text_of(formula))
    assert formula[slice(*error.place.span)] == at_fault
    assert advice in str(error) and "the objective" in str(error)


@pytest.mark.parametrize(
    ("constraint", "advice"),
    [
        ("g1(x) = x - 3 <= 0", "leave out the function's name"),
        ("h(x, y) = x + y = 0", "leave out the function's name"),
        ("sine(x) = 1", "did you mean `sin"),
        ("sine(x) == 1", "did you mean `sin"),
        ("sine(x) => 1", "did you mean `sin"),
    ],
)
def test_a_constraints_own_name_is_told_from_a_misspelt_function(constraint, advice):
    assert advice in str(refusal(text_of(constraints={"c": constraint})))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# Only a comment.\n", "empty"),
        ("format = 3\nnew_key = 1", "newer"),
        ('minimize = "x"\n[variabels]\nx = 1', "did you mean `variables`?"),
        (START + "x = { lowr = 1 }", "variable `x`: unknown key `lowr`; did you mean `lower`?"),
        (START + "x = 1\n[solver]\nradus = 1", "did you mean `radius`?"),
        (START + "x = 1\n[solution]\nx = { z = 1 }", "`z` is not a variable"),
        (START + "x = { lower = 2, upper = 1 }", "crossed"),
        (START + "x = 1\nx = 2", "line 4: `x` is declared twice"),
        (START + "x = 1\n[parameters]\nx = 2", "declared twice, here and under [parameters]"),
        (START + "x = { start = 1, Start = 2 }", "given twice"),
        (START + "x = 1,5", "`15` or `1.5`"),
        (START + 'x = "1,500"', "`1500` or `1.500`"),
        (START + "x = nan", "finite"),
        (START + "x = true", "must be a number"),
        (START + "x = 1\n[constraints]\nx + 1 <= 2", 'write `c1 = "x + 1 <= 2"`'),
        ("minimize = x^2", 'write `minimize = "x^2"`'),
        ('[variables]\nx = 1\n[constraints]\nminimize = "x"', "top of the file"),
        ('maximize = "x"\n' + START + "x = 1", "keep one"),
        ('minimize = "x"', "no variables"),
        (text_of("a", definitions={"a": "b + 1", "b": "2*a"}), "a → b → a"),
        (text_of(definitions={"unused": "x +"}), "definition `unused`"),
        (text_of(constraints={"the cap": "q <= 1"}), "constraint `the cap`"),
        (text_of(constraints={"c": "x + y"}), "needs `<=`"),
        (text_of(constraints={"c": "x <= 1 >= y"}), "one way"),
        (text_of(constraints={"c": "x, y >= 0"}), "one formula to a line"),
        (text_of(constraints={"c": "0 <= x <= 1", "c.1": "y <= 1"}), "`c.1`"),
        (text_of(["x", "y +"]), "item 2 of the objective"),
        (('name = "Привет"\n' + START + "x = 1").encode("cp1251"), "unknown code page"),
        (('name = "Größe"\n' + START + "x = 1").encode("cp850"), "unknown code page"),
        (('name = "저장 용기"\n' + START + "x = 1").encode("cp949"), "unknown code page"),
        (b"PK\x03\x04\x14\x00", "Word"),
        (None, "text"),
    ],
)
def test_a_file_is_refused_with_its_own_message(text, words):
    assert words in str(refusal(text))


def test_one_bad_formula_among_many_alike_is_the_one_named():
    rows = {f"c{i}": f"x/{abs(i - 13)}.0 <= y" for i in range(30)}
    assert "constraint `c13`" in str(refusal(text_of(constraints=rows)))


def test_a_source_that_is_no_file(tmp_path):
    for source, words in (("propain", "did you mean `propane`"), (tmp_path, "folder"), (START, "`loads`")):
        with pytest.raises(ProblemError, match=words):
            load(source)
