"""The primitive operations of every expression. NumPy gives their values, and SymPy their derivatives.

Each is a function of (a, b). Where it has one operand, b is a plain number: a weight, an exponent or a base.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import erf

Function = Callable[[Any, Any], Any]


def _of_one(function: Callable[[Any], Any]) -> Function:
    return lambda a, _: function(a)


def _power(a: Any, b: Any) -> Any:
    return np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b))  # IEEE makes 1^NaN and NaN^0 one.


_ELEMENTARY = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
BINARY: dict[str, Function] = {
    "times": np.multiply,
    "over": np.divide,
    "power": _power,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
}
VALUES: dict[str, Function] = {
    "sum": np.multiply,  # A step of a sum adds one summand, times its weight.
    "to_number": np.power,
    "number_to": lambda a, b: _power(b, a),
    "erf": _of_one(erf),
    **{name: _of_one(getattr(np, name)) for name in (*_ELEMENTARY, "log10", "abs", "square", "reciprocal")},
    **BINARY,
}
OPERATIONS = tuple(VALUES)


@cache
def derivatives(operation: str, order: int) -> Function:
    """A function giving [f_a] or [f_aa]; for a binary operation, [f_a, f_b] or [f_aa, f_ab, f_bb]."""
    import sympy  # It is slow to import, and reading a file does not need it.

    a, b = sympy.symbols("a b", real=True)
    formula = {
        "to_number": a**b,
        "number_to": b**a,
        "erf": sympy.erf(a),
        "log10": sympy.log(a, 10),
        "abs": abs(a),
        "square": a**2,
        "reciprocal": 1 / a,
        "times": a * b,
        "over": a / b,
        "power": a**b,
        "atan2": sympy.atan2(a, b),
        "min": (a + b - abs(a - b)) / 2,
        "max": (a + b + abs(a - b)) / 2,
        **{name: getattr(sympy, name)(a) for name in _ELEMENTARY},
    }[operation]
    ways = [(a,), (b,)] if order == 1 else [(a, a), (a, b), (b, b)]
    partials = []
    for way in ways if operation in BINARY else ways[:1]:
        smooth = formula.diff(*way).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        partials.append(sympy.powsimp(sympy.factor(smooth)) if formula.is_Pow else smooth)
    function: Function = sympy.lambdify((a, b), partials, [{"log": _log_beside_power}, "numpy"])
    return function


def _log_beside_power(a: Any) -> Any:
    """A logarithm enters a derivative only as a^b·log(a), which tends to 0 with a."""
    return np.log(np.where(a == 0, 1.0, a))
