"""Quasi-Newton formulas. Each takes a stack of estimates B, steps s and gradient changes y."""

from collections.abc import Callable, Mapping

import numpy as np

from sdtr_core.arrays import Floats

Update = Callable[[Floats, Floats, Floats], Floats]

SR1_COSINE = 1e-8
"""SR1 is skipped below this cosine between s and y − Bs (Nocedal and Wright, 2006, equation 6.26)."""
ELEMENT_SR1_COSINE = 0.01
"""Among thousands of elements some cosine is small, and one wild estimate would hold them all back."""
OFF_DIAGONAL = 0.2
"""A first estimate changes an entry off the diagonal this much as readily as one on it."""
CONVEX_COSINE = 0.3
"""Below this cosine between s and y, a function is too unlike a bowl for its first estimate to be one."""
DAMPING = 0.2
"""Powell's damping keeps sᵀy above this share of sᵀBs (Nocedal and Wright, 2006, procedure 18.2)."""


def bfgs(estimate: Floats, s: Floats, y: Floats) -> Floats:
    along = _times(estimate, s)
    y = _damped(along, s, y)
    return estimate + _outer(y, y) / _dot(s, y) - _outer(along, along) / _dot(s, along)


def dfp(estimate: Floats, s: Floats, y: Floats) -> Floats:
    y = _damped(_times(estimate, s), s, y)
    return _rank_two(estimate, s, y, y)


def psb(estimate: Floats, s: Floats, y: Floats) -> Floats:
    return _rank_two(estimate, s, y, s)


def sr1(estimate: Floats, s: Floats, y: Floats) -> Floats:
    return _rank_one(estimate, s, y, least_cosine=SR1_COSINE, otherwise=lambda kept, s, y: kept)


def sr1_or_psb(estimate: Floats, s: Floats, y: Floats) -> Floats:
    """SR1, with PSB in its place where SR1's denominator is small."""
    return _rank_one(estimate, s, y, least_cosine=ELEMENT_SR1_COSINE, otherwise=psb)


def near_a_diagonal(estimate: Floats, s: Floats, y: Floats) -> Floats:
    """A first estimate, which is NaN where it does not apply.

    It is the multiple of the identity that has the right curvature along s (Shanno and Phua, 1978), with the
    least change that meets B·s = y in a norm that favours the diagonal. Variables in which the gradient did
    not change are left out.
    """
    identity = np.eye(s.shape[1]) * (y != 0)[:, :, None]
    s = s * (y != 0)
    bowl = _dot(s, y) / _dot(s, s) * identity
    # The change is W∘(λsᵀ + sλᵀ), and the system for λ is a diagonal matrix plus one of rank one.
    diagonal = OFF_DIAGONAL * _dot(s, s)[:, 0] + 2 * (1 - OFF_DIAGONAL) * s * s
    miss, along = (y - _times(bowl, s)) / diagonal, s / diagonal
    factors = miss - along * (OFF_DIAGONAL * _dot(s, miss) / (1 + OFF_DIAGONAL * _dot(s, along)))[:, 0]
    change = (_outer(factors, s) + _outer(s, factors)) * (OFF_DIAGONAL + (1 - OFF_DIAGONAL) * identity)
    return np.where(_dot(s, y) > CONVEX_COSINE * np.sqrt(_dot(s, s) * _dot(y, y)), bowl + change, np.nan)


UPDATES: Mapping[str, Update] = {"bfgs": bfgs, "dfp": dfp, "psb": psb, "sr1": sr1}


def _damped(along: Floats, s: Floats, y: Floats) -> Floats:
    """Mix B·s into y until sᵀy is large enough that B stays positive definite."""
    expected, seen = _dot(s, along)[:, 0], _dot(s, y)[:, 0]
    share = np.where(seen >= DAMPING * expected, 1.0, (1 - DAMPING) * expected / (expected - seen))
    return share * y + (1 - share) * along


def _rank_one(estimate: Floats, s: Floats, y: Floats, least_cosine: float, otherwise: Update) -> Floats:
    miss = y - _times(estimate, s)
    along = np.vecdot(miss, s)
    updated = estimate + _outer(miss, miss) / along[:, None, None]
    unsound = ~(along * along > least_cosine**2 * np.vecdot(miss, miss) * np.vecdot(s, s))
    if np.count_nonzero(unsound):
        updated[unsound] = otherwise(estimate[unsound], s[unsound], y[unsound])
    return updated


def _rank_two(estimate: Floats, s: Floats, y: Floats, v: Floats) -> Floats:
    """The least symmetric change that meets B·s = y, in the norm that v sets."""
    miss = y - _times(estimate, s)
    change = _outer(miss, v) + _outer(v, miss) - _dot(miss, s) / _dot(v, s) * _outer(v, v)
    return estimate + change / _dot(v, s)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _dot(a: Floats, b: Floats) -> Floats:
    return a[:, None, :] @ b[:, :, None]


def _outer(a: Floats, b: Floats) -> Floats:
    return a[:, :, None] * b[:, None, :]
