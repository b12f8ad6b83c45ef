"""Solve a text and ask for its sensitivity."""

import pytest

from sdtr_core import Options, loads, sensitivity, solve


def explained(problem, **options):
    problem = loads(problem) if isinstance(problem, str) else problem
    result = solve(problem, Options(**options))
    assert result.status == "converged", result.message
    return sensitivity(problem, result)


def near(expected, rel=1e-8):
    """Zeros and None must be exact."""
    if isinstance(expected, dict):
        return {name: number and near(number, rel) for name, number in expected.items()}
    return pytest.approx(expected, rel=rel, abs=0)


def noted(report, words):
    return any(words in note for note in report.notes)
