"""What makes a problem the same one, for its journal. These texts are stored, so they may never change."""

import json
from hashlib import sha256

import numpy as np

from sdtr_core.problem.block_oracle import BlockOracle
from sdtr_core.problem.problem import Problem


def identity(problem: Problem) -> dict[str, str]:
    """The problem's traits as JSON, under the words that a refusal uses for them."""
    oracle, statement = problem.oracle, problem.statement
    traits: dict[str, object] = {}
    if isinstance(oracle, BlockOracle):
        traits["kind"] = "functions"
        traits["version"] = oracle.version
        traits["shapes"] = [
            [one.arguments[-1], one.rows, one.inequalities, one.equalities] for one in oracle.routines
        ]
    else:
        assert statement is not None, "A problem is made of Python functions or of formulas."
        traits["kind"] = "formulas"
        traits["variables"] = problem.variables
        traits["formulas"] = [statement.maximize, statement.objective, statement.definitions]
        traits["constraints"] = statement.constraints
        traits["parameters"] = {name: float(value) for name, value in statement.parameters.items()}
        traits["subproblems"] = statement.subproblems
    traits["starts"] = (problem.start + 0.0).tolist()
    traits["bounds"] = [(problem.lower + 0.0).tolist(), (problem.upper + 0.0).tolist()]
    return {name: json.dumps(value, sort_keys=True) for name, value in traits.items()}


def arrangement(problem: Problem) -> str:
    """What a call's numbers mean. For Python functions they are what was returned, and this is empty.

    For formulas they follow the terms that the formulas were cut into. Calls stored under another cut are
    passed over, not misread.
    """
    if isinstance(problem.oracle, BlockOracle):
        return ""
    structure, digest = problem.structure, sha256()
    for name in ("owner", "row", "weight", "squared", "curved", "size"):
        digest.update(np.asarray(getattr(structure, f"term_{name}"), dtype="<f8").tobytes())
    digest.update(structure.entry_variable.astype("<f8").tobytes())
    return digest.hexdigest()[:16]
