"""`sdtr check`."""

from problem_texts import text_of

from sdtr_core.cli.main import main


def test_it_prints_the_hierarchy_that_it_found(tmp_path, capsys):
    (tmp_path / "a.toml").write_text(text_of("x*y + x*x1", constraints={"cap\x1b[2J": "y <= x"}))
    assert main(["check", str(tmp_path / "a.toml")]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert out.startswith(
        "Subproblem 0 (linking) variables x Subproblem 1 (part_y) variables y constraints cap [2J "
        "Subproblem 2 (part_x1) variables x1 Note: The hierarchy was found automatically"
    )
    assert out.endswith("a is valid: 3 variables, 1 linking, 2 subproblems, 1 constraint.")


def test_a_bad_file_exits_2_with_the_message_on_standard_error(tmp_path, capsys):
    (tmp_path / "a.toml").write_text(text_of("x_1"))
    assert main(["check", str(tmp_path / "a.toml")]) == 2
    out, err = capsys.readouterr()
    assert out == "" and "did you mean `x1`?" in err
