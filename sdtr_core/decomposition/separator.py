"""Choose linking variables: few of them, which leave small subproblems.

The *width* of a hierarchy is its linking variables plus its largest subproblem. Making it least is NP-hard,
so we start with every variable linking, and release them one at a time, joining each to the subproblems that
it shares a function with. The narrowest hierarchy on the way is kept. Several orders of release are tried.
"""

from collections.abc import Callable, Iterable, Iterator
from heapq import heapify, heappop, heapreplace
from random import Random

_Score = Callable[[list[set[int]], int], tuple[int, int]]
_Judge = Callable[[list[int], int, float], bool]
"""Whether these linking variables with this width would be of use, if they were better by this factor."""
_PEELING_GAIN, _RETRY_GAIN = 1.3, 1.2
"""Peeling and retries seldom improve a hierarchy by more, so they are skipped if that would not be enough."""
_MOST_RETRIES = 40
"""The most random orders of release that are tried, however small the problem is."""
_KEPT_SHARES = (0.0, 0.5, 0.75, 0.9)
"""Retries keep these shares of the best order in turn, so that some explore and some refine."""
_RETRY_WORK = 60_000
"""Retries stop after about this many pairs of a function and a variable, so a large problem gets none."""
_PEELING_WORK = 400_000
"""Peeling stops after about this many pairs of neighbouring variables, for the same reason."""
_SET_SPEEDUP = 16
"""Intersecting two sets costs about this many times less for each item than a loop in Python."""
_VISITS = 30
"""A greedy pass visits each function of a variable at most this often on average, to stay near-linear."""


class _Release:
    """The subproblems that the variables released so far form, as a union-find forest."""

    def __init__(self, functions_of: list[list[int]], functions: int) -> None:
        self.functions_of = functions_of
        self.member = [-1] * functions
        """A released variable of each function, if it has one."""
        self.parent = list(range(len(functions_of)))
        self.size = [1] * len(functions_of)
        self.order: list[int] = []
        self.largest = 0
        self.width, self.released_at_best = len(functions_of), 0

    def neighbours(self, variable: int) -> set[int]:
        """The subproblems that releasing a variable would join."""
        roots, parent, member = set(), self.parent, self.member
        for function in self.functions_of[variable]:
            node = member[function]
            if node >= 0:
                while parent[node] != node:
                    parent[node] = node = parent[parent[node]]
                roots.add(node)
        return roots

    def release(self, variable: int, neighbours: set[int]) -> None:
        size, parent, member = self.size, self.parent, self.member
        for other in neighbours:
            size[variable] += size[other]
            parent[other] = variable
        for function in self.functions_of[variable]:
            member[function] = variable
        self.order.append(variable)
        if size[variable] > self.largest:
            self.largest = size[variable]
        if (width := len(size) - len(self.order) + self.largest) <= self.width:
            self.width, self.released_at_best = width, len(self.order)

    def in_order(self, variables: Iterable[int]) -> "_Release":
        for variable in variables:
            self.release(variable, self.neighbours(variable))
        return self

    def greedily(self, variables: list[int]) -> "_Release":
        """Release next whichever variable makes the smallest subproblem; on a tie, the earliest."""
        waiting = [(1, rank, variable) for rank, variable in enumerate(variables)]
        heapify(waiting)
        sizes, functions_of = self.size, self.functions_of
        work = _VISITS * sum([len(functions_of[variable]) + 1 for variable in variables])
        while waiting and work > 0 and waiting[0][0] <= self.width:
            known, rank, variable = waiting[0]
            work -= len(functions_of[variable]) + 1
            size, neighbours = 1, self.neighbours(variable)
            for other in neighbours:
                size += sizes[other]
            if size > known:  # Sizes only grow, so a stale one is updated when it comes up.
                heapreplace(waiting, (size, rank, variable))
            else:
                heappop(waiting)
                self.release(variable, neighbours)
        return self

    def linking(self) -> list[int]:
        return sorted(set(range(len(self.size))).difference(self.order[: self.released_at_best]))

    def is_settled(self) -> bool:
        """Whether there are so many subproblems that a narrower hierarchy could not cut them all."""
        largest = self.width - (len(self.size) - self.released_at_best)
        return self.released_at_best >= self.width * largest

    def rank(self) -> tuple[int, int]:
        """A key that sorts narrower hierarchies first, and then those with fewer linking variables."""
        return self.width, -self.released_at_best


def narrowest(
    functions: list[tuple[int, ...]], variables: int, is_useful: _Judge = lambda *_: True
) -> tuple[list[int], int]:
    """The linking variables of the narrowest hierarchy found, and its width. It is deterministic."""
    functions_of: list[list[int]] = [[] for _ in range(variables)]
    for function, members in enumerate(functions):
        for variable in members:
            functions_of[variable].append(function)
    best = _search(functions, functions_of, is_useful)
    return best.linking(), best.width


def _search(functions: list[tuple[int, ...]], functions_of: list[list[int]], is_useful: _Judge) -> _Release:
    """The best of several orders of release. The later ones build on the best so far."""

    def fresh() -> _Release:
        return _Release(functions_of, len(functions))

    everything = range(len(functions_of))
    degree = [sum([len(functions[function]) - 1 for function in own]) for own in functions_of]
    by_degree = sorted(everything, key=degree.__getitem__)
    best = fresh().in_order(by_degree)
    if best.is_settled() and is_useful(best.linking(), best.width, 1.0):
        return best
    best = min(best, fresh().greedily(by_degree), key=_Release.rank)
    if not is_useful(best.linking(), best.width, _PEELING_GAIN):
        return best
    small = sum([len(members) ** 2 for members in functions]) <= _PEELING_WORK
    for score in (_neighbours, _open_triangles) if small else ():
        near = [{other for function in own for other in functions[function]} for own in functions_of]
        peeled = _peeled(near, score, best.width)
        trial = fresh().in_order([*sorted(set(everything).difference(peeled)), *reversed(peeled)])
        kept, rest = trial.order[: trial.released_at_best], trial.order[trial.released_at_best :]
        best = min(best, fresh().in_order(kept).greedily(rest), key=_Release.rank)
    if not is_useful(best.linking(), best.width, _RETRY_GAIN):
        return best
    chance = Random(0)
    for retry in range(min(_MOST_RETRIES, _RETRY_WORK // (1 + sum(map(len, functions)) + len(everything)))):
        # Keep most of the best so far, and release the rest afresh in a perturbed order.
        share = _KEPT_SHARES[retry % len(_KEPT_SHARES)]
        kept = [variable for variable in best.order[: best.released_at_best] if chance.random() < share]
        rest = sorted(set(everything).difference(kept), key=lambda v: (degree[v] + 1) * chance.random())
        attempt = fresh().in_order(kept).greedily(rest)
        if attempt.rank() <= best.rank():
            best = attempt
    return best


def _neighbours(near: list[set[int]], variable: int) -> tuple[int, int]:
    """A variable's score for peeling, and the work that it took."""
    return len(near[variable]), len(near[variable])


def _open_triangles(near: list[set[int]], variable: int) -> tuple[int, int]:
    """How many pairs of a variable's neighbours are not neighbours themselves. A cut vertex has many."""
    mine = near[variable]
    closed = sum([len(mine & near[other]) for other in mine])
    return len(mine) ** 2 - closed, sum(
        [1 + min(len(mine), len(near[other])) // _SET_SPEEDUP for other in mine]
    )


def _peeled(near: list[set[int]], score: _Score, most: int) -> list[int]:
    """Work the other way: repeatedly make the best variable of the largest subproblem a linking one."""
    peeled: list[int] = []
    parts, work = list(_connected(set(range(len(near))), near)), _PEELING_WORK
    known: dict[int, tuple[int, int]] = {}  # A score changes only when a neighbour is peeled.
    while parts and len(peeled) < most:
        parts.sort(key=len)
        largest, scores = parts.pop(), {}
        for variable in sorted(largest):
            if variable not in known:
                known[variable] = score(near, variable)
            scores[variable], cost = known[variable]
            work -= cost + 1
            if work < 0:
                return peeled
        hub = max(scores, key=scores.__getitem__)
        peeled.append(hub)
        for other in near[hub] - {hub}:
            near[other].discard(hub)
            known.pop(other, None)
        parts += _connected(largest - {hub}, near)
    return peeled


def _connected(variables: set[int], near: list[set[int]]) -> Iterator[set[int]]:
    seen: set[int] = set()
    for first in sorted(variables):
        if first not in seen:
            seen.add(first)
            part = [first]
            for variable in part:
                reached = [other for other in near[variable] if other not in seen]
                seen.update(reached)
                part += reached
            yield set(part)
