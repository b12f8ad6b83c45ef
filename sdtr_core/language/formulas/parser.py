"""From a formula's text to its syntax tree, by recursive descent. What could be read two ways is refused."""

import re
from collections import ChainMap
from dataclasses import replace
from itertools import islice
from typing import cast

from sdtr_core.language.formulas import calls, loops
from sdtr_core.language.formulas.cursor import Cursor, Reading
from sdtr_core.language.formulas.products import Tail, check_explicit, check_implied, is_function
from sdtr_core.language.formulas.spelling import SCALARS, spelled
from sdtr_core.language.formulas.syntax import FUNCTIONS, Form, Node, is_pi
from sdtr_core.language.formulas.tokens import CLOSING, RELATIONS, Token, scan
from sdtr_core.language.places import fault
from sdtr_core.wording import quoted

_STARTS_A_FACTOR = frozenset(("number", "name", "(", "[", "{", "√", "|", "frac", "function", "sum", "euler"))
_ENDS_A_FACTOR = frozenset(("+", "-", "*", "/", ")", ",", "end", *RELATIONS))
_WORDS = ("name", "number", "function", "sum", "for", "in", "if", "and", "or", "not", "to")
_SUBJECT_TO = re.compile(r"\s*(s\.t\b\.?|subject to\b)", re.IGNORECASE)
_ESCAPED = re.compile(r"[\f\t\r](rac|imes|ight|heta|ho)\b")
"""What TOML makes of `\\frac`, `\\times` and the like between double quotes."""
_SUM_EXAMPLE = "as in `sum(x[i]^2 for i in 1..5)`"


def parse(formula: str, reading: Reading, *, relation: bool = False) -> Node:
    """Parse an expression, or a constraint if `relation`."""
    if preamble := _SUBJECT_TO.match(formula):
        raise fault(f"leave out `{preamble[1]}`, and write just the constraint", preamble.span(1), "")
    if (escaped := _ESCAPED.search(formula)) and escaped[1] not in reading.declared:
        reason = "double quotes have swallowed a backslash; put a formula that has LaTeX in 'single quotes'"
        raise fault(reason, escaped.span())
    if "\\" in formula:
        reading = replace(reading, latex=True)
    return parse_tokens(formula, _scanned(formula, reading), reading, relation=relation)


def parse_tokens(text: str, tokens: list[Token], reading: Reading, *, relation: bool = False) -> Node:
    """Parse tokens that were scanned from `text`, which may hold much else."""
    return _parser(text, tokens, reading, relation).whole()


def parse_set(text: str, reading: Reading, tokens: list[Token] | None = None) -> Node:
    """Parse a set, as `over` holds one."""
    tokens = _scanned(text, reading) if tokens is None else tokens
    parser = _parser(text, [Token("in", "", 0, 0), *tokens], reading, relation=False)
    parser.take()
    tree = loops.set_of(parser)
    if parser.next.kind != "end":
        raise parser.unexpected()
    return tree


def _scanned(formula: str, reading: Reading) -> list[Token]:
    return list(islice(scan(formula), reading.budget.symbols + 1))


def _parser(text: str, tokens: list[Token], reading: Reading, relation: bool) -> "_Parser":
    reading.budget.spend_symbols(len(tokens) + 1)
    tokens, indices = spelled(tokens, reading.declared, reading.notes)
    if indices:
        declared = cast(dict[str, str], reading.declared)
        reading = replace(reading, declared=ChainMap(declared, dict.fromkeys(indices, "indices")))
    end = tokens[-1].end if tokens else len(text)
    return _Parser(text, [*tokens, Token("end", "", end, end)], reading, relation)


class _Parser(Cursor):
    tail: Tail | None = None
    """How the factor that was parsed last ends, if no bracket closes it."""
    in_bars = False
    """Whether the next `|` after a factor closes an absolute value, rather than opening one."""

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise fault("the formula is empty; write one, or remove it", (0, len(self.text)))
        parts, signs = [self.sum()], ""
        while self.next.kind in RELATIONS:
            sign = self.take()
            if not self.relation:
                raise fault(f"`{sign.text}` belongs in a constraint; write just the formula here", sign.span)
            if len(signs) == 2:
                raise fault("a chain has at most two relations; split it into several constraints", sign.span)
            signs += sign.kind
            if signs in ("<>", "><"):
                raise fault(
                    "a chain must run one way, as in `a <= b <= c`; or write two constraints", sign.span
                )
            parts.append(self.sum())
        tree = Node("relation", signs, tuple(parts), parts[0].start, self.last.end) if signs else parts[0]
        clauses = loops.clauses(self) if signs else []
        if self.next.kind != "end":
            raise self.unexpected()
        if self.relation and not signs:
            raise fault("a constraint needs `<=`, `>=` or `==`, as in `x + y <= 1`", parts[0].span)
        return Node("family", "", (tree, *clauses), tree.start, self.last.end) if clauses else tree

    def sum(self) -> Node:
        parts, signs = [self.product()], ["+"]
        while self.next.kind in ("+", "-"):
            signs.append(self.take().kind)
            parts.append(self.product())
        if len(parts) == 1:
            return parts[0]
        return Node("sum", "".join(signs), tuple(parts), parts[0].start, self.last.end)

    def product(self) -> Node:
        parts, signs = [self.factor()], ["*"]
        while True:
            tail, kind = self.tail, self.next.kind
            if kind in ("*", "/"):
                signs.append(self.take().kind)
                factor = self.factor()
                parts.append(
                    calls.closed(factor) if signs[-1] == "/" and factor.form == "product" else factor
                )
                if tail:
                    check_explicit(self, parts[-2], tail, signs[-1], parts[-1])
            elif kind not in _ENDS_A_FACTOR and self.starts_a_factor():
                before, after = self.last, self.next
                parts.append(self.factor())
                check_implied(self, parts, signs[-1], before, after, tail)
                signs.append("*")
            elif len(parts) == 1:
                return parts[0]
            else:
                return Node("product", "".join(signs), tuple(parts), parts[0].start, self.last.end)

    def starts_a_factor(self) -> bool:
        return self.next.kind in _STARTS_A_FACTOR and not (self.in_bars and self.next.kind == "|")

    def factor(self) -> Node:
        """Parse leading signs and a power. Every level of nesting passes through here, so it is counted."""
        kind, text, start, end = token = self.next
        if (
            (kind == "number" or (kind == "name" and text.lower() not in FUNCTIONS))
            and (following := self.tokens[self.position + 1]).kind in _ENDS_A_FACTOR
            and self.depth <= self.reading.budget.limits.nesting
        ):  # Most factors are a bare name or number, so those take a short way.
            self.position += 1
            self.last, self.next, self.tail = token, following, None
            return Node("name" if kind == "name" else "number", text, (), start, end)
        negative = False
        self.descend()
        while self.next.kind in ("+", "-"):
            negative ^= self.take().kind == "-"
        base = self.next
        node = self.atom()
        if self.next.kind in ("^", "raised"):
            is_e = base.kind == "euler" or (node[:2] == ("name", "e") and "e" not in self.reading.declared)
            exponent = self.exponent(node.start, is_e)
            if is_e:
                inside = exponent.parts if exponent.form == "brackets" else (exponent,)
                node = Node("call", "exp", inside, node.start, self.last.end)
            else:
                node = Node("power", "", (calls.closed(node), exponent), node.start, self.last.end)
        self.depth -= 1
        return Node("negation", "", (node,), start, node.end) if negative else node

    def exponent(self, start: int, of_e: bool) -> Node:
        sign = self.take()
        if sign.kind == "raised":
            self.tail = None
            return calls.number(sign.text, sign.span)
        exponent = self.factor()
        if self.last.kind not in (")", "}", "raised"):
            self.tail = Tail("exponent of e" if of_e else "exponent", start, exponent)
        return exponent

    def atom(self) -> Node:
        if self.next.kind not in _STARTS_A_FACTOR:
            raise self.missing()
        token = self.take()
        kind, self.tail = token.kind, None
        if kind == "number":
            return Node("number", token.text, (), token.start, token.end)
        if kind == "name":
            known = self.reading.declared.get(token.text)
            if token.text.lower() in FUNCTIONS and (known is None or self.next.kind == "("):
                return self.call(token, token.text.lower())
            if self.next.kind == "[" and known not in SCALARS and not is_pi(token.text):
                return self.member(token)
            return self.name(token, known)
        if kind in CLOSING or kind == "|":
            inside = self.enclosed(token)[0]
            if kind == "|":
                return Node("call", "abs", (inside,), token.start, self.last.end)
            if kind == "{":
                return calls.closed(inside)._replace(start=token.start, end=self.last.end)
            return Node("brackets", "", (inside,), token.start, self.last.end)
        if kind == "function":
            return self.call(token, token.text)
        if kind == "euler":
            return Node("call", "exp", (calls.number("1", token.span),), *token.span)
        return (
            self.root(token) if kind == "√" else self.fraction(token) if kind == "frac" else self.total(token)
        )

    def enclosed(self, opening: Token, *, several: bool = False) -> list[Node]:
        """What stands between an opening bracket or bar, which has been taken, and its partner."""
        outside, self.in_bars = self.in_bars, opening.kind == "|"
        parts = [self.sum()]
        while several and self.skip(","):
            parts.append(self.sum())
        self.close(opening)
        self.in_bars, self.tail = outside, None
        return parts

    def name(self, token: Token, known: str | None) -> Node:
        if self.next.kind == "[" and known in SCALARS and self.ahead(2).kind in ("]", ","):
            advice = 'to make it a family, give it a set, as in `over = "1..3"`'
            raise fault(f"{quoted(token.text)} takes no index; {advice}", (token.start, self.ahead(2).end))
        return Node("name", token.text, (), token.start, token.end)

    def member(self, name: Token) -> Node:
        indices: list[Node] = []
        outside, self.in_bars = self.in_bars, False
        while self.next.kind == "[" and (not indices or self.next.start == self.last.end):
            opening = self.take()
            indices.append(self.index())
            while self.skip(","):
                indices.append(self.index())
            self.close(opening)
        self.in_bars, self.tail = outside, None
        return Node("member", name.text, tuple(indices), name.start, self.last.end)

    def index(self) -> Node:
        """An expression, or a label that is none: one in quotes, of several words, or a reserved word."""
        first, count = self.next, 0
        if self.skip("text"):
            return Node("label", first.text, (), *first.span)
        while self.ahead(count).kind in _WORDS:
            count += 1
        words = [self.ahead(position) for position in range(count)]
        unknown = any(it.kind != "number" and it.text not in self.reading.declared for it in words)
        if unknown and self.ahead(count).kind in (",", "]"):
            for _ in words:
                self.take()
            form: Form = "name" if count == 1 and first.kind == "name" else "label"
            text = first.text if form == "name" else " ".join(self.shown(first.start, self.last.end).split())
            return Node(form, text, (), first.start, self.last.end)
        return self.sum()

    def fraction(self, command: Token) -> Node:
        if self.next.kind == "number" and re.fullmatch("[0-9]{2}", self.next.text):  # As in `\frac12`.
            digits = self.take()
            above, below = (calls.number(digit, digits.span) for digit in digits.text)
        else:
            self.descend()
            above, below = self.atom(), self.atom()
            self.depth -= 1
        return calls.quotient(above, below, (command.start, self.last.end))

    def root(self, sign: Token) -> Node:
        degree = self.enclosed(self.take())[0] if self.next.kind == "[" else None
        if self.next.kind in ("(", "{"):
            inside = self.enclosed(self.take(), several=True)
        elif self.next.kind not in ("number", "name") or self.ahead(1).kind in ("^", "raised", "("):
            raise fault("it is not clear how far `√` reaches; use brackets, as in `√(x + 1)`", sign.span)
        else:
            inside = [self.atom()]
            self.tail = Tail("argument", sign.start, inside[0], "√")
        span = sign.start, self.last.end
        node = calls.called(self, sign, "sqrt", inside, span)
        return (
            calls.power(inside[0], calls.quotient(calls.number("1", span), degree, span), span)
            if degree
            else node
        )

    def call(self, name: Token, function: str) -> Node:
        base = self.enclosed(self.take())[0] if function == "log" and self.skip("_") else None
        exponent = self.power_of_function(function) if self.next.kind in ("^", "raised") else None
        if self.next.kind in CLOSING:
            arguments = self.enclosed(self.take(), several=True)
        else:
            arguments = [self.bare_argument(name, function)]
        span = name.start, self.last.end
        node = calls.called(self, name, function, arguments, span)
        node = calls.logarithm(arguments[0], base, span) if base else node
        return calls.power(node, exponent, span) if exponent else node

    def power_of_function(self, function: str) -> Node:
        """The 2 of `sin^2 x`. A negative one may mean the inverse function, so it is refused."""
        sign = self.take()
        exponent = calls.number(sign.text, sign.span) if sign.kind == "raised" else None
        if exponent is None and self.next.kind in ("number", "{"):
            exponent = self.atom()
        if exponent is None or exponent.form != "number" or exponent.text.startswith("-"):
            advice = f"write `{function}(x)^n` for a power, or `asin`, `acos` or `atan` for an inverse"
            raise fault(f"this power of `{function}` is not clear; {advice}", (sign.start, self.next.end))
        return exponent

    def bare_argument(self, name: Token, function: str) -> Node:
        """The argument of `sin x`, `sin 2x` or `sin pi x`: factors that are written as one."""
        if function in ("min", "max"):
            advice = f"write `{function}(a, b)`, or leave it out if it only says to {function}imize"
            raise fault(f"`{function}` is a function; {advice}", name.span, "")
        if not self.starts_a_factor():
            raise fault(f"`{function}` is a function; give it an argument, as in `{function}(x)`", name.span)
        parts = [self.factor()]
        while self.next.kind == "name" and not is_function(self.next, self) and not self.tail:
            if self.last.end < self.next.start and not (is_pi(self.last.text) or is_pi(self.next.text)):
                break
            parts.append(self.factor())
        argument = Node("product", "*" * len(parts), tuple(parts), parts[0].start, self.last.end)
        argument = parts[0] if len(parts) == 1 else argument
        self.tail = Tail("argument", name.start, argument, function)
        return argument

    def total(self, word: Token) -> Node:
        """`sum(… for i in S)`, or a printed sum, which reaches to the end of its term."""
        begins_loop = self.ahead(1).kind == "name" and self.ahead(2).kind in ("in", "=")
        if self.skip("_") or (self.next.kind in CLOSING and begins_loop):
            clauses = loops.limits_of_sum(self)
            summand = self.product()
        elif self.next.kind == "(":
            opening, outside, self.in_bars = self.take(), self.in_bars, False
            summand, clauses = self.sum(), loops.clauses(self)
            if not clauses:
                raise fault(f"`sum` needs a loop, {_SUM_EXAMPLE}", (word.start, self.next.end))
            self.close(opening)
            self.in_bars, self.tail = outside, None
        else:
            raise fault(f"`sum` needs a formula and a loop, {_SUM_EXAMPLE}", word.span)
        return Node("total", "", (summand, *clauses), word.start, self.last.end)
