"""What the library offers and what the reference describes are the same."""

import re
from dataclasses import fields
from operator import attrgetter
from pathlib import Path

import pytest

import sdtr_core
from sdtr_core import Block, Options, iterate, load, solve
from sdtr_core.cli.main import main

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "reference.md").read_text(encoding="utf-8")


def described(heading, page=REFERENCE):
    """The names in the first column of the first table under a heading."""
    table = re.search(r"(^\|.*\n)+", page.partition(f"## {heading}\n")[2], re.MULTILINE).group()
    return {name for row in table.splitlines()[2:] for name in re.findall(r"`([\w.]+)", row.split("|")[1])}


def test_the_names_options_and_results_are_those_of_the_reference():
    functions = (DOCS / "python-functions.md").read_text(encoding="utf-8")
    assert {name.partition(".")[0] for name in described("Python")} == set(sdtr_core.__all__)
    assert described("Options") == {field.name for field in fields(Options)}
    assert described("Stating a problem", functions) == {field.name for field in fields(Block)}
    assert described("Results") | {"format"} == set(solve(load("two_cans")).to_dict())


def test_problems_and_steps_have_what_the_reference_promises():
    problem = load("two_cans")
    for heading, record in (("Problems", problem), ("Steps", next(iterate(problem)))):
        assert len(attrgetter(*described(heading))(record)) >= 8


@pytest.mark.parametrize("command", ["solve", "check", "app"])
def test_every_flag_is_an_option_or_in_the_reference(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.MULTILINE))
    section = REFERENCE.partition(f"### `sdtr {command} ")[2].partition("\n##")[0]
    options = {name.replace("_", "-") for name in described("Options")}
    assert flags and flags <= options | set(re.findall(r"--([\w-]+)", section))
