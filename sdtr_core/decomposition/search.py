"""Find the subproblems, from the functions alone or from linking variables that the user chose."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sdtr_core.arrays import Bools
from sdtr_core.decomposition.incidence import Incidence, Subproblems
from sdtr_core.decomposition.separator import narrowest

_NARROW, _BALANCED, _WIDE = 1 / 3, 2 / 3, 4 / 5
"""Thresholds on the width, which is the number of linking variables plus the size of the largest subproblem,
as a share of all variables. A hierarchy up to the first is always kept, one up to the second is kept if it
has at most one linking variable, and one from the third is never kept."""
_HUB = 1.7
"""Between those thresholds, this many times more functions must read a linking variable than another one.
The four values are heuristic; `benchmarks.hierarchy` shows their effect on known hierarchies."""


def find_subproblems(incidence: Incidence, names: list[str]) -> Subproblems:
    """A narrow hierarchy, or no subproblems where none is useful. Fixed and unread variables stay outside."""
    linking, width = _narrowest_linking(incidence)
    return components(incidence, linking, names) if _is_useful(incidence, linking, width) else {}


def _narrowest_linking(incidence: Incidence) -> tuple[Bools, int]:
    """The linking variables of the narrowest hierarchy that we can find, useful or not, and its width."""
    read = np.flatnonzero(incidence.is_read)
    members = np.searchsorted(read, incidence.variable).tolist()
    edges = [0, *(np.flatnonzero(np.diff(incidence.function)) + 1).tolist(), len(members)]
    functions = {tuple(members[a:b]) for a, b in pairwise(edges) if b - a > 1}
    chosen, width = narrowest(sorted(functions), read.size)
    linking = np.zeros(incidence.variables, dtype=bool)
    linking[read[chosen]] = True
    return linking, width


def components(incidence: Incidence, linking: Bools, names: list[str]) -> Subproblems:
    """The smallest subproblems that these linking variables leave, each named after its first variable."""
    own = ~linking[incidence.variable]
    variable, function = incidence.variable[own], incidence.variables + incidence.function[own]
    nodes = function.max(initial=incidence.variables) + 1
    ties = coo_array((np.ones(variable.size), (variable, function)), shape=(nodes, nodes))
    labels = connected_components(ties, directed=False)[1].tolist()
    groups: dict[int, list[str]] = defaultdict(list)
    for position in np.flatnonzero(incidence.is_read & ~linking).tolist():
        groups[labels[position]].append(names[position])
    return {f"part_{group[0]}": group for group in groups.values()}


def titled(found: Subproblems) -> Subproblems:
    """Name each found subproblem by what its variables' names share, unless two would get one name."""
    titles = [_shared_label(names) or _shared_block(names) or title for title, names in found.items()]
    return dict(zip(titles, found.values(), strict=True)) if len(set(titles)) == len(titles) else found


def _shared_label(names: list[str]) -> str:
    """A number is no title, since it would be mistaken for the subproblem's own."""
    label = names[0].partition("[")[2][:-1]
    is_shared = "[" not in label and all(name.endswith(f"[{label}]") for name in names)
    return label if is_shared and not label.isdigit() else ""


def _shared_block(names: list[str]) -> str:
    """The block of a Pyomo model, such as `plant[2]`, if it holds all these variables."""
    block = re.match(r"\w+(?:\[[^]]*\])?(?=\.)", names[0])
    return block[0] if block and all(name.startswith(f"{block[0]}.") for name in names) else ""


def _is_useful(incidence: Incidence, linking: Bools, width: int) -> bool:
    """Whether a hierarchy is worth the call that each subproblem adds to every evaluation.

    Almost any sparse problem can be cut somewhere. Unless the cut is narrow, it must be a natural one: a
    single variable, or variables that many more functions share than the rest.
    """
    variables, cut = np.count_nonzero(incidence.is_read), np.count_nonzero(linking)
    if width >= _WIDE * variables or 2 * cut > variables:
        return False
    if width <= (_BALANCED if cut <= 1 else _NARROW) * variables:
        return True
    tying = np.bincount(incidence.function)[incidence.function] > 1
    ties = np.bincount(incidence.variable[tying], minlength=incidence.variables)
    return bool(cut and ties[linking].mean() >= _HUB * ties[incidence.is_read & ~linking].mean())
