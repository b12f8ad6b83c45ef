"""Recognise an objective that fits a model to data, and work out the model's curve.

A fit is a sum of squares of `model - data`, either over a loop or written out term by term.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.answers.formulas import FormulasAt
from sdtr_core.arrays import Floats, Ints
from sdtr_core.errors import ProblemError
from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.syntax import Node, fold, free_names, names_in, walk
from sdtr_core.language.statement import Statement, family_of, labels_of
from sdtr_core.language.tables.sets import Instances

CURVE_POINTS = 120
MOST_CURVES = 24
"""More curves than this cannot be told apart, so only the first are drawn."""
FEWEST_POINTS = 3
"""Fewer points than this, for each curve, do not make a data set."""
_MOST_OPENED = 2000
"""Definitions are put into a formula until this many have been, since they can nest exponentially."""
_ABSCISSA = "#"
"""No formula can hold a name that starts with this."""


@dataclass(frozen=True, eq=False)
class DataSet:
    name: str
    across: Floats
    data: Floats
    fitted: Floats
    curve: tuple[Floats, Floats] | None
    """The model between the points. It is None where the model has no single abscissa."""


@dataclass(frozen=True, eq=False)
class Fit:
    across: str
    up: str
    """These two are the titles of the axes."""
    sets: list[DataSet]
    count: int
    """The number of data sets, drawn or not."""


class _Squares(NamedTuple):
    """Residuals that share one tree."""

    residual: Node
    instances: Instances
    given: dict[str, Floats]
    """For terms that were written out, the numbers in which they differ."""


def fit_of(answer: Answer) -> Fit | None:
    """The fit's data and curves, or None if the objective is no fit that can be drawn."""
    statement = answer.problem.statement
    if statement is None or statement.maximize:
        return None
    try:
        return _Reader(statement, FormulasAt(statement, answer.x)).fit(answer.x.size)
    except ProblemError:
        return None


class _Reader:
    def __init__(self, statement: Statement, formulas: FormulasAt) -> None:
        self.statement, self.formulas = statement, formulas
        self.variables = {family_of(name) for name in statement.variables}
        self.definitions = {
            family_of(str(it.key)): (labels_of(str(it.key)), formulas.parsed(it))
            for it in statement.named_formulas()
        }
        self._opened = 0

    def fit(self, unknowns: int) -> Fit | None:
        objective = [it for it in self.statement.functions() if it.table == "objective"]
        trees = [self._expanded(self.formulas.parsed(formula)) for formula in objective]
        signed = [pair for tree in trees for pair in _summands(tree) if self._varies(pair[1])]
        terms = [term for _, term in signed]
        # Each sum over a loop is a fit of its own. Terms that are written out make one together.
        groups = (
            [[term] for term in terms] if all(self._bare(it).form == "total" for it in terms) else [terms]
        )
        squares = [found for group in groups if (found := self._squares(group))]
        points = sum(it.instances.count for it in squares)
        if any(sign == "-" for sign, _ in signed) or len(squares) < len(groups) or points <= unknowns:
            return None
        fits = [fit for it in squares if (fit := self._one_fit(it))]
        return _joined(fits) if fits and len(fits) == len(squares) else None

    def _one_fit(self, squares: _Squares) -> Fit | None:
        terms = list(_summands(squares.residual)) if squares.instances.count >= FEWEST_POINTS else []
        known = [
            at
            for at, (_, it) in enumerate(terms)
            if not self._varies(it) and np.ptp(self._values(it, squares))
        ]
        if not known or not any(self._varies(term) for _, term in terms):
            return None
        sign, data = terms.pop(0 if known[0] == 0 and known[-1] != len(terms) - 1 else known[-1])
        signs = "".join("-" if own == sign else "+" for own, _ in terms)
        return self._drawn(Node("sum", signs, tuple(term for _, term in terms), 0, 0), data, squares)

    def _expanded(self, tree: Node) -> Node:
        """The tree with its definitions put in."""

        def opened(node: Node, parts: list[Node]) -> Node:
            if node.form not in ("name", "member") or node.text not in self.definitions:
                return node._replace(parts=tuple(parts)) if parts else node
            self._opened += 1
            if self._opened > _MOST_OPENED:
                raise ProblemError("The definitions are nested too deeply to draw.")
            indices, body = self.definitions[node.text]
            named = dict(zip(indices, node.parts, strict=True))

            def indexed(inner: Node, parts: list[Node]) -> Node:
                return (
                    named.get(inner.text, inner)
                    if inner.form == "name"
                    else inner._replace(parts=tuple(parts))
                )

            return Node("brackets", "", (fold(body, indexed),), 0, 0)

        before = -1
        while before != self._opened:
            before, tree = self._opened, fold(tree, opened, ("member",))
        return tree

    def _varies(self, tree: Node) -> bool:
        return not self.variables.isdisjoint(names_in(tree))

    def _bare(self, tree: Node) -> Node:
        """A tree without the brackets and constant factors around it."""
        while True:
            varying = [at for at, part in enumerate(tree.parts) if self._varies(part)]
            is_scaled = tree.form == "product" and len(varying) == 1 and tree.text[varying[0]] == "*"
            if tree.form != "brackets" and not is_scaled:
                return tree
            tree = tree.parts[varying[0] if is_scaled else 0]

    def _residual(self, term: Node) -> Node | None:
        term = self._bare(term)
        is_square = term.form == "power" and plain(term.parts[1]).strip("()") in ("2", "2.0")
        return self._bare(term.parts[0]) if is_square else None

    def _squares(self, terms: list[Node]) -> _Squares | None:
        if len(terms) == 1 and (total := self._bare(terms[0])).form == "total":
            residual = self._residual(total.parts[0])
            return residual and _Squares(residual, self.formulas.instances(total.parts[1:], ""), {})
        if len(terms) == 1 and total.form == "sum":
            terms = [term for _, term in _summands(total)]
        residuals = [residual for term in terms if (residual := self._residual(term))]
        if not terms or len(residuals) < len(terms):
            return None
        shapes, numbers = zip(*map(_shape, residuals), strict=True)
        if len(set(map(plain, shapes))) > 1:
            return None
        # Numbers that are equal in every term, as the two t of `a*t + b*t^2` are, get one name.
        columns = np.array(numbers).T
        names = {column.tobytes(): f"{_ABSCISSA}{at}" for at, column in enumerate(columns)}
        renamed = {f"{_ABSCISSA}{at}": names[column.tobytes()] for at, column in enumerate(columns)}
        tree = fold(
            shapes[0], lambda it, parts: it._replace(text=renamed.get(it.text, it.text), parts=tuple(parts))
        )
        return _Squares(tree, Instances(len(terms)), dict(zip(renamed, columns, strict=True)))

    def _values(self, tree: Node, squares: _Squares) -> Floats:
        return self.formulas.values(tree, "", squares.instances, squares.given)

    def _drawn(self, model: Node, data: Node, squares: _Squares) -> Fit:
        measured, fitted = self._values(data, squares), self._values(model, squares)
        count = squares.instances.count
        up = "Data" if _ABSCISSA in plain(data) else _title(data)
        leaves = {
            plain(it): it for it in walk(model, ("member", "total")) if it.form in ("name", "member", "total")
        }
        columns = {
            key: column for key, leaf in leaves.items() if np.ptp(column := self._values(leaf, squares))
        }
        given = [key for key in columns if not self._varies(leaves[key])]
        if abscissa := max(given, key=lambda key: np.unique(columns[key]).size, default=None):
            across = columns.pop(abscissa)
            groups = _groups(np.array([np.zeros(count), *columns.values()]).T)
            if FEWEST_POINTS * len(groups) <= count:
                others, free = [leaves[key] for key in columns], _freed(model, abscissa)
                sets = [
                    DataSet(
                        self._name(others, squares, rows[0]) or f"set {number}" * (len(groups) > 1),
                        across[rows],
                        measured[rows],
                        fitted[rows],
                        self._curve(free, squares, rows[0], across[rows]),
                    )
                    for number, rows in enumerate(groups[:MOST_CURVES], 1)
                ]
                title = "Abscissa" if _ABSCISSA in abscissa else _title(leaves[abscissa])
                return Fit(title, up, sets, len(groups))
        return Fit("Point", up, [DataSet("", np.arange(1.0, count + 1), measured, fitted, None)], 1)

    def _name(self, leaves: list[Node], squares: _Squares, row: int) -> str:
        """The labels that the model's families take in one instance, as `north` in `a[sample[k]]`."""
        one = squares.instances.at(np.array([row]))
        parts = (
            part for leaf in leaves if leaf.text in self.variables for part in leaf.parts if free_names(part)
        )
        return ", ".join(
            dict.fromkeys(self.formulas.data.index(part, "", one, None).label(0) for part in parts)
        )

    def _curve(
        self, model: Node, squares: _Squares, row: int, across: Floats
    ) -> tuple[Floats, Floats] | None:
        fine, rows = np.linspace(across.min(), across.max(), CURVE_POINTS), np.full(CURVE_POINTS, row)
        given = {name: column[rows] for name, column in squares.given.items()} | {_ABSCISSA: fine}
        try:
            return fine, self.formulas.values(model, "", squares.instances.at(rows), given)
        except ProblemError:  # The model has no value somewhere between the points.
            return None


def _joined(fits: list[Fit]) -> Fit:
    """Several fits on one pair of axes."""
    if len(fits) == 1:
        return fits[0]
    across, up = (", ".join(dict.fromkeys(getattr(fit, axis) for fit in fits)) for axis in ("across", "up"))
    sets = [
        replace(it, name=f"sum {number} {it.name}".strip())
        for number, fit in enumerate(fits, 1)
        for it in fit.sets
    ]
    return Fit(across, up, sets[:MOST_CURVES], sum(fit.count for fit in fits))


def _summands(tree: Node, sign: str = "+") -> Iterator[tuple[str, Node]]:
    while tree.form == "brackets":
        tree = tree.parts[0]
    if tree.form != "sum":
        yield sign, tree
        return
    for own, part in zip(tree.text, tree.parts, strict=True):
        yield from _summands(part, "+" if own == sign else "-")


def _shape(residual: Node) -> tuple[Node, list[float]]:
    """A residual with a name in place of each number, and those numbers with their signs."""
    numbers: list[float] = []

    def named(node: Node, parts: list[Node]) -> Node:
        if node.form == "number":
            numbers.append(float(node.text))
            return Node("name", f"{_ABSCISSA}{len(numbers) - 1}", (), 0, 0)
        if not parts:
            return node
        places = [int(it.text[1:]) if it.form == "name" and it.text[0] == _ABSCISSA else None for it in parts]
        if node.form in ("brackets", "negation") and places[0] is not None:
            numbers[places[0]] *= -1 if node.form == "negation" else 1
            return parts[0]
        signs = list(node.text)
        for at, place in enumerate(places if node.form == "sum" else ()):
            if at and place is not None and signs[at] == "+":  # `+ 2` and `- 3` then have one shape.
                numbers[place], signs[at] = -numbers[place], "-"
        return node._replace(text="".join(signs), parts=tuple(parts))

    return fold(residual, named, ("member", "total")), numbers


def _freed(model: Node, abscissa: str) -> Node:
    """The model with a name in place of its abscissa, so that it can be worked out between the points."""

    def freed(node: Node, parts: list[Node]) -> Node:
        if parts:
            return node._replace(parts=tuple(parts))
        return Node("name", _ABSCISSA, (), 0, 0) if plain(node) == abscissa else node

    return fold(model, freed, ("member", "total"))


def _groups(keys: Floats) -> list[Ints]:
    """The numbers of the equal rows of `keys`, in the order in which they first occur."""
    _, inverse, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return sorted(np.split(np.argsort(inverse.ravel(), kind="stable"), np.cumsum(counts)[:-1]), key=min)


def _title(tree: Node) -> str:
    return tree.text if tree.form == "member" else plain(tree)[:40]
