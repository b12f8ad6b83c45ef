"""Read a typed statement into the same `Statement` that a problem file gives."""

from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from string import digits

import numpy as np

from sdtr_core.expressions.limits import Budget, Limits
from sdtr_core.language.compiling.variables import expand_variables
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.parser import parse_set, parse_tokens
from sdtr_core.language.formulas.printing import plain
from sdtr_core.language.formulas.subscripts import normalised
from sdtr_core.language.formulas.syntax import Node, free_names, names_in, walk
from sdtr_core.language.formulas.tokens import scan
from sdtr_core.language.places import Place, PlacedError, fault, reading_at
from sdtr_core.language.statement import Statement, Table, family_of
from sdtr_core.language.tables.data import Data
from sdtr_core.language.typed import markup, vectors
from sdtr_core.language.typed.bounds import Bounds
from sdtr_core.language.typed.declarations import Declarations
from sdtr_core.language.typed.doubts import Doubts
from sdtr_core.language.typed.givens import sort_pieces
from sdtr_core.language.typed.names import infer_names
from sdtr_core.language.typed.phrases import sides
from sdtr_core.language.typed.pieces import layout_of
from sdtr_core.wording import listed, quoted

_TEXT = Place("text")
"""This stands for the whole text, until an error's span has been turned into a line and columns."""
_MOST_NOTES = 30
"""Nobody reads more notes than this, or a longer list of names within one."""


def read_typed(text: str, limits: Limits, tables: Mapping[str, Table]) -> Statement:
    """Read decoded text. Its loops may run over `tables`."""
    try:
        with reading_at(_TEXT), np.errstate(all="ignore"):
            budget = Budget(limits)
            budget.spend_symbols(len(text) // 4)
            return _Reader(text, budget, tables).statement()
    except PlacedError as error:
        if error.place.table != _TEXT.table:
            raise
        raise PlacedError(error.reason, _line_of(text, error.place), error.fixes) from None


def _line_of(text: str, place: Place) -> Place:
    if place.span is None:
        return Place(line=1)
    start, end = place.span
    first = text.rfind("\n", 0, start) + 1
    last = text.find("\n", start) % (len(text) + 1)
    return Place(
        line=text.count("\n", 0, start) + 1, span=(start - first, max(start, min(end, last)) - first)
    )


class _Reader:
    def __init__(self, typed: str, budget: Budget, tables: Mapping[str, Table]) -> None:
        self.text, self.budget = markup.masked(typed), budget
        self.layout = layout = layout_of(self.text)
        self.notes = layout.notes
        self.sorted = sort_pieces(layout, self.text)
        self.result = Statement(maximize=layout.maximize, tables=dict(tables))
        data = Data(self.result, budget)
        known = dict(data.declared) | dict.fromkeys(self.sorted.sets, "tables")
        for piece in self.sorted.values:
            if len(subject := normalised(sides(piece.tokens)[0], ())) == 1:
                known[subject[0].text] = "parameters"
        vectors.spread(layout.objective, self.sorted, self.notes)
        pieces = [*self.sorted.constraints, *self.sorted.values, *self.sorted.starts]
        self.formulas = [layout.objective, *(piece.tokens + piece.loops for piece in pieces)]
        self.names = infer_names(self.formulas, known, layout.unknowns)
        givens = range(1 + len(self.sorted.constraints), 1 + len(pieces))
        self.listed = [token.text for token in normalised(layout.unknowns, ())]
        labels = {label for rows in data.tables.values() for label in rows.labels}
        Doubts(typed, self.formulas, self.names, set(givens), set(self.listed)).check(labels)
        self.notes += self.names.notes
        self.reading = Reading(
            self.names.declared, budget, self.notes, strict=True, latex=markup.is_latex(typed)
        )

    def statement(self) -> Statement:
        result, pieces = self.result, self.sorted
        objective = [self._parsed(0)] if self.formulas[0] else []
        trees = map(self._parsed, range(1, len(self.formulas)))
        constraints = [(piece.label, next(trees)) for piece in pieces.constraints]
        sets = {name: parse_set(self.text, self.reading, tokens) for name, tokens in pieces.sets.items()}
        declarations = Declarations(result, self.text, self.reading, sets, pieces.lists)
        constraints += [("", tree) for tree in declarations.take_values([next(trees) for _ in pieces.values])]
        indices = set[str]().union(*self.names.indices)
        declarations.declare_variables(
            [*objective, *(tree for _, tree in constraints)],
            indices,
            self.listed if self.layout.lists_all else [],
        )
        for variable in result.variables.values() if self.layout.nonnegative else ():
            variable.lower = max(float(variable.lower), 0.0)

        def closed(tree: Node) -> Node:
            return declarations.closed(tree, self.notes)

        data = Data(result, self.budget)
        data.constants |= declarations.constants
        bounds = Bounds(result, expand_variables(result, data), data, self.text)
        rests = [(label, bounds.rest_of(closed(tree))) for label, tree in constraints]
        for tree in trees:
            bounds.start(closed(tree))
        for name, items in pieces.start_lists:
            values = [parse_tokens(self.text, it, self.reading) for it in items]
            self.notes.append(bounds.starts_in_order(name.rstrip("0_"), values, self.layout.lists_all))
        bounds.finish()
        result.objective = [plain(closed(tree)) for tree in objective]
        result.definitions = {key: plain(closed(tree)) for key, tree in declarations.definitions.items()}
        result.constraints = dict(_named([(label, plain(tree)) for label, tree in rests if tree]))
        result.notes = tuple(dict.fromkeys(self._summary(bounds.taken)))[:_MOST_NOTES]
        return result

    def _parsed(self, number: int) -> Node:
        """A formula's tree. An index that it uses without a loop gets a loop, which has no set yet."""
        own = self.names.indices[number]
        declared = ChainMap(self.names.declared, dict.fromkeys(own, "indices"))
        tokens = self.formulas[number]
        tree = parse_tokens(self.text, tokens, replace(self.reading, declared=declared), relation=number > 0)
        if number and not names_in(tree):
            raise fault(f"{quoted(plain(tree))} has no variable; remove it, or complete it", tree.span)
        loose = sorted(name for name in free_names(tree) & own if name not in self.names.declared)
        if loose and (not number or any(node.form == "loop" and node.text in loose for node in walk(tree))):
            reason = f"{quoted(loose[0])} is used outside its sum; put brackets around all that is added up"
            raise fault(f"{reason}, as in `sum(x[i]^2 + x[i] for i in 1..5)`", tree.span)
        if not loose:
            return tree
        loops = [
            Node(
                "loop",
                name,
                (self._set_on_line(name, number) or Node("set", "", (), *tree.span),),
                *tree.span,
            )
            for name in loose
        ]
        parts = tree.parts if tree.form == "family" else (tree,)
        return Node("family", "", (parts[0], *loops, *parts[1:]), *tree.span)

    def _set_on_line(self, index: str, number: int) -> Node | None:
        """In `x_i >= 0, y_i >= 0, i = 1..3`, the loop at the end serves each constraint of its line."""
        pieces = self.sorted.constraints
        for later in range(number, len(pieces)):
            if pieces[later].line != pieces[number - 1].line:
                break
            if pieces[later].loops:
                clauses = self._parsed(later + 1).parts[1:]
                return next((it.parts[0] for it in clauses if it.form == "loop" and it.text == index), None)
        return None

    def _summary(self, bounds: list[str]) -> Iterator[str]:
        """The notes on all that was inferred, the most telling first."""
        variables = {name: it for name, it in self.result.variables.items() if "[" not in name}
        names = [f"{name}[{', '.join(it.over)}]" if it.over else name for name, it in variables.items()]
        is_one = len(names) == 1 and "[" not in names[0]
        yield f"The {'variable is' if is_one else 'variables are'} {listed(names, _MOST_NOTES)}."
        if not self.result.objective:
            yield "There is no `min` or `max`, so any point that meets the constraints is sought."
        unlisted = [it for it in variables if not {it, it.rstrip(digits + "_")} & set(self.listed)]
        if self.layout.lists_all and unlisted:
            example = f"to fix a value, write `where {unlisted[0]} = 1`"
            yield f"No value is given for {listed(unlisted)}, so the solver varies that too; {example}."
        yield from self.notes
        if self.layout.nonnegative:
            yield "Every variable has the lower bound 0."
        formulas = [it.text for it in self.result.functions() + self.result.named_formulas()]
        formulas += [
            str(it)
            for one in self.result.variables.values()
            for it in (*one.over, one.start, one.lower, one.upper)
        ]
        used = {token.text for formula in formulas for token in scan(formula)}
        given = dict.fromkeys(map(family_of, (*self.result.parameters, *self.result.definitions)))
        if unused := [name for name in given if name not in used]:
            yield f"Nothing uses {listed(unused)}."
        if bounds:
            yield f"{listed(bounds)} {'is a bound' if len(bounds) == 1 else 'are bounds'}."
        signs = {token.text for piece in self.sorted.constraints for token in piece.tokens}
        if signs & {"<", ">", r"\lt", r"\gt"}:
            yield "`<` and `>` were read as `<=` and `>=`, so the answer may lie on such a limit."
        if "log" in used:
            yield "`log` is the natural logarithm; for base 10, write `log10`."


def _named(constraints: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Name each constraint by its label, with a number where labels repeat, or else c1, c2 and so on."""
    repeats = Counter(label for label, _ in constraints)
    taken = {label for label, _ in constraints if repeats[label] == 1}
    numbers = Counter[str]()
    for label, formula in constraints:
        name = label if repeats[label] == 1 else ""
        while not name or (name in taken and name != label):
            numbers[label] += 1
            name = f"{label}_{numbers[label]}" if label else f"c{numbers[label]}"
        taken.add(name)
        yield name, formula
