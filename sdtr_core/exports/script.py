"""The few lines of Python that repeat a run."""

from collections.abc import Iterable

from sdtr_core.exports import inputs
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem


def write(problem: Problem, runs: Iterable[Options]) -> str:
    name = inputs.builtin_name(problem)
    reader, source = ("load", repr(name)) if name else ("loads", _literal(inputs.problem_text(problem)))
    lines = [f"from sdtr_core import Options, {reader}, solve", "", f"problem = {reader}({source})"]
    for options in runs:
        given = ", ".join(f"{key}={value!r}" for key, value in inputs.plain_options(problem, options).items())
        lines.append(f"result = solve(problem, Options({given}))")
        lines.append("print(result.status, result.objective, result.x)")
    return "\n".join(lines) + "\n"


def _literal(text: str) -> str:
    """The text as a Python string of several lines, escaped so that nothing inside it can end the string."""
    escapes = {"\n": "\n", "'": r"\'"}
    return "'''\\\n" + "".join(escapes.get(letter) or repr(letter)[1:-1] for letter in text) + "'''"
