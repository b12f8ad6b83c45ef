"""`sdtr STUB -AMPL`, called as JuMP and AMPL call it."""

import pytest

from sdtr_core.cli.main import main
from tests.ampl.nl_texts import EVERY_SEGMENT, objective


@pytest.fixture
def call(tmp_path):
    def call(text, *options):
        (tmp_path / "a.b.nl").write_text(text)
        code, answer = main([str(tmp_path / "a.b"), "-AMPL", *options]), tmp_path / "a.b.sol"
        assert code == (0 if answer.exists() else 2)
        return answer.read_text().splitlines() if answer.exists() else None

    return call


def test_the_file_has_the_options_sizes_duals_values_code_and_suffixes(call):
    """One more unit of x + y goes to y, and earns 2. One more of the fixed z costs 12.5."""
    lines = call(EVERY_SEGMENT)
    assert "Converged" in lines[0]
    assert lines[1:11] == ["", "Options", "3", "1", "1", "0", "2", "2", "3", "3"]
    assert list(map(float, lines[11:16])) == pytest.approx([0, 2, 1.5, 2.5, 2], abs=1e-6)
    assert lines[16:21] == ["objno 0 0", "suffix 4 3 13 0 0", "ipopt_zL_out", "0 0.0", "1 0.0"]
    assert list(map(float, lines[21].split())) == pytest.approx([2, -12.5])
    assert lines[22:] == ["suffix 4 2 13 0 0", "ipopt_zU_out", "0 0.0", "2 0.0"]


def test_ampls_tolerance_on_bounds_is_echoed(call):
    lines = call(EVERY_SEGMENT.replace("g3 1 1 0", "g3 1 3 0 1e-09"))
    assert lines[3:12] == ["5", "1", "3", "0", "2", "2", "3", "3", "1e-09"]


def test_the_command_line_overrules_the_environment(call, monkeypatch, capsys):
    monkeypatch.setenv("sdtr_options", "max_calls 2  preset = paper scaling=0 without='restart, steering'")
    assert call(EVERY_SEGMENT)[-1] == "objno 0 400"
    assert "objno 0 0" in call(EVERY_SEGMENT, "max_calls=500", "without=['restart', 'steering']")
    assert "paper preset" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("tolerence=1e-3", "did you mean `tolerance`"),
        ("max_iter=5", "the nearest to Ipopt's is `max_calls`"),
        ("scaling=maybe", "true or false"),
        ("radius", "must be a number"),
    ],
)
def test_a_bad_option_is_refused(call, capsys, option, words):
    assert call(EVERY_SEGMENT, option) is None
    assert words in capsys.readouterr().err


def test_an_objective_that_is_nowhere_defined_is_a_failure(call):
    lines = call(objective("o43 o16 o44 v0"))
    assert lines[-1] == "objno 0 500" and "the objective" in lines[0]
