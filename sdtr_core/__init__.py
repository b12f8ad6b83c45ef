"""Hierarchical nonlinear programs, solved by the sequentially decomposed trust region algorithm."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Block",
    "Options",
    "Problem",
    "ProblemError",
    "iterate",
    "load",
    "loads",
    "minimize",
    "sensitivity",
    "solve",
]

if TYPE_CHECKING:
    from sdtr_core.analysis.sensitivity.analysis import sensitivity
    from sdtr_core.catalogue import load, loads
    from sdtr_core.errors import ProblemError
    from sdtr_core.interfaces.scipy_method.method import minimize
    from sdtr_core.options import Options
    from sdtr_core.problem.block import Block
    from sdtr_core.problem.problem import Problem
    from sdtr_core.solver.driver import iterate, solve
else:
    # Each name is imported on first use, so that a worker process starts without SciPy and the solver.
    _HOMES = {
        "Block": "problem.block",
        "Options": "options",
        "Problem": "problem.problem",
        "ProblemError": "errors",
        "iterate": "solver.driver",
        "load": "catalogue",
        "loads": "catalogue",
        "minimize": "interfaces.scipy_method.method",
        "sensitivity": "analysis.sensitivity.analysis",
        "solve": "solver.driver",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
