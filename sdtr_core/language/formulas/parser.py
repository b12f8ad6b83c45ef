"""From a formula's text to its syntax tree, by recursive descent. What could be read two ways is refused."""

import re
from collections.abc import Mapping
from itertools import islice

from sdtr_core.expressions.limits import Budget
from sdtr_core.language.formulas.syntax import FUNCTIONS, Node, is_pi
from sdtr_core.language.formulas.tokens import Token, tokens
from sdtr_core.language.places import PlacedError, fault
from sdtr_core.wording import quoted, suggestion

_RELATIONS = ("<", ">", "=")
_STARTS_A_FACTOR = ("number", "name", "(", "√")
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])[0-9]+(?:,[0-9]+)+(?:\.[0-9]+)?")
_HEADING = re.compile(r"\s*\w+\s*\([\w\s,]*\)\s*=(?![=<>])")
_THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")


def parse(formula: str, declared: Mapping[str, str], budget: Budget, *, relation: bool = False) -> Node:
    """Parse an expression, or a constraint if `relation`. `declared` gives the table of each known name."""
    return _Parser(formula, declared, budget, relation).whole()


class _Parser:
    def __init__(self, formula: str, declared: Mapping[str, str], budget: Budget, relation: bool) -> None:
        self.formula, self.declared, self.relation = formula, declared, relation
        self.most_depth, self.depth = budget.limits.nesting, 0
        self.waiting = list(islice(tokens(formula, declared), budget.symbols + 1))
        budget.spend_symbols(len(self.waiting))
        self.waiting.reverse()
        self.next = self.last = self.waiting.pop()

    def take(self) -> Token:
        self.last = self.next
        if self.waiting:
            self.next = self.waiting.pop()
        return self.last

    def shown(self, start: int, end: int) -> str:
        return self.formula[start:end].strip()

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise fault("the formula is empty; write one, or remove it", (0, len(self.formula)))
        parts, signs = [self.sum()], ""
        while self.next.kind in _RELATIONS:
            sign = self.take()
            if not self.relation:
                raise self.at(sign, f"`{sign.text}` belongs in a constraint; write just the formula here")
            if len(signs) == 2:
                raise self.at(sign, "a chain has at most two relations; split it into several constraints")
            signs += sign.kind
            if signs in ("<>", "><"):
                raise self.at(sign, "a chain must run one way, as in `a <= b <= c`; or write two constraints")
            parts.append(self.sum())
        if self.next.kind != "end":
            raise self.unexpected()
        if self.relation and not signs:
            raise fault("a constraint needs `<=`, `>=` or `==`, as in `x + y <= 1`", parts[0].span)
        return Node("relation", signs, tuple(parts), parts[0].start, self.last.end) if signs else parts[0]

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
            if self.next.kind in ("*", "/"):
                signs.append(self.take().kind)
                parts.append(self.factor())
            elif self.next.kind in _STARTS_A_FACTOR:
                before, after = self.last, self.next
                parts.append(self.factor())
                self.check_implied(parts, signs[-1], before, after)
                signs.append("*")
            elif len(parts) == 1:
                return parts[0]
            else:
                return Node("product", "".join(signs), tuple(parts), parts[0].start, self.last.end)

    def check_implied(self, parts: list[Node], sign: str, before: Token, after: Token) -> None:
        """Refuse the last two of `parts`, side by side with no sign, unless that can only be a product."""
        left, right = parts[-2:]
        inner = left.parts[0] if left.form == "negation" else left
        first, second = self.shown(*left.span), self.shown(*right.span)
        start = left.start
        if before.kind == after.kind == "number" and before.end == after.start:
            shown = quoted(self.shown(before.start, after.end))
            raise fault(f"{shown} is not a number; write one such as `2.5`", (before.start, after.end))
        if after.kind == "number":
            readings = [f"{first}*{second}", f"{first}{'' if before.kind == 'number' else '^'}{second}"]
        elif sign == "/":
            start = parts[-3].start
            above = self.shown(*parts[-3].span)
            readings = [f"({above}/{first})*{second}", f"{above}/({first}*{second})"]
        elif inner.form == "power" and before.kind != "raised":
            exponent = inner.parts[1]
            base = self.shown(start, exponent.start)
            readings = [f"{first}*{second}", f"{base}({self.shown(*exponent.span)}*{second})"]
        elif inner.form == "call" and before.kind != ")":
            root = self.shown(*inner.parts[0].span)
            readings = [f"sqrt({root})*{second}", f"sqrt({root}*{second})"]
        elif before.kind == "name" and after.kind == "(":
            return self.check_not_a_call(before, right)
        else:
            return None
        raise self.ambiguous(start, right.end, readings)

    def check_not_a_call(self, name: Token, right: Node) -> None:
        """`x(1 - x)` is a product, but `f(x)` and `x(1)` may well be meant otherwise."""
        inside = (right.parts[0] if right.form == "power" else right).parts[0]
        table = self.declared.get(name.text)
        if is_pi(name.text) or (table in ("variables", "parameters") and inside.form == "sum"):
            return
        product = quoted(f"{name.text}*{self.shown(*right.span)}")
        if table is None:
            raise self.unknown_function(name, f"; for a product, write {product}")
        raise self.at(
            name, f"{quoted(name.text)} is not a function; write it without brackets after it, or {product}"
        )

    def factor(self) -> Node:
        """Parse leading signs and a power. Every level of nesting passes through here, so it is counted."""
        start, negative = self.next.start, False
        self.depth += 1
        if self.depth > self.most_depth + 1:
            raise self.at(
                self.next,
                f"brackets and powers are nested more than {self.most_depth} deep; "
                "give the inner parts a name under [definitions]",
            )
        while self.next.kind in ("+", "-"):
            negative ^= self.take().kind == "-"
        node = self.atom()
        if self.next.kind == "raised":
            raised = self.take()
            exponent = Node("number", raised.text, (), raised.start, raised.end)
            node = Node("power", "", (node, exponent), node.start, raised.end)
        elif self.next.kind == "^":
            self.take()
            node = Node("power", "", (node, self.factor()), node.start, self.last.end)
        self.depth -= 1
        return Node("negation", "", (node,), start, node.end) if negative else node

    def atom(self) -> Node:
        if self.next.kind not in _STARTS_A_FACTOR:
            raise self.missing()
        token = self.take()
        if token.kind == "(":
            inside = self.sum()
            return Node("brackets", "", (inside,), token.start, self.close(token))
        if token.kind == "√":
            return self.call(token, "sqrt") if self.next.kind == "(" else self.bare_root(token)
        if token.kind == "number":
            return Node("number", token.text, (), token.start, token.end)
        function = token.text.lower()
        if function in FUNCTIONS and self.next.kind == "(":
            return self.call(token, function)
        if function in FUNCTIONS and token.text not in self.declared:
            advice = f"put brackets straight after it: `{function}(x)`"
            if function in ("min", "max"):
                advice = f"write `{function}(a, b)`, or leave it out if it only says to {function}imize"
            elif self.next.kind in ("^", "raised"):
                advice += f", or `{function}(x)^2` for its square"
            raise self.at(token, f"`{function}` is a function; {advice}")
        return Node("name", token.text, (), token.start, token.end)

    def bare_root(self, root: Token) -> Node:
        if self.next.kind not in ("number", "name") or self.waiting[-1].kind in ("^", "raised", "("):
            raise self.at(root, "it is not clear how far `√` reaches; use brackets, as in `√(x + 1)`")
        return Node("call", "sqrt", (self.atom(),), root.start, self.last.end)

    def call(self, name: Token, function: str) -> Node:
        opening, parts = self.take(), [self.sum()]
        while self.next.kind == ",":
            self.take()
            parts.append(self.sum())
        span = name.start, self.close(opening)
        several, needed = function in ("min", "max"), 2 if function in ("min", "max", "atan2") else 1
        if len(parts) > needed:
            for part in parts[:-1]:
                self.check_comma(part.end, _THOUSANDS if several else _COMMA_IN_NUMBER)
        if len(parts) < needed or (len(parts) > needed and not several):
            count = "two or more arguments" if several else ("one argument", "two arguments")[needed - 1]
            advice = "; for another base, write `log(x)/log(2)`" if function == "log" else ""
            raise fault(f"`{function}` takes {count}, not {len(parts)}{advice}", span)
        if needed == 1 and name.text in self.declared:
            raise self.at(
                name,
                f"`{name.text}` is declared in this file, so it is not the function; "
                f"rename it, or write `{name.text}*(…)` for a product",
            )
        return Node("call", function, tuple(parts), *span)

    def close(self, opening: Token) -> int:
        if self.next.kind == "end" or self.next.kind in _RELATIONS:
            raise self.at(opening, "this `(` is never closed; add `)` before the formula or its side ends")
        if self.next.kind != ")":
            raise self.unexpected(opening)
        return self.take().end

    def check_comma(self, position: int, pattern: re.Pattern[str]) -> None:
        """Refuse a comma at `position` that may be part of a number."""
        for match in pattern.finditer(self.formula, max(0, position - 30), position + 30):
            if match.start() < position < match.end():
                typed = match.group()
                readings = [typed.replace(",", "")]
                if typed.count(",") == 1 and "." not in typed:
                    readings.append(typed.replace(",", "."))
                if pattern is _THOUSANDS:
                    readings.append(typed.replace(",", ", "))
                raise self.ambiguous(*match.span(), readings, "has a comma, which is ambiguous in a number")

    def unexpected(self, opening: Token | None = None) -> PlacedError:
        token = self.next
        if token.kind == ")":
            return self.at(token, "this `)` closes nothing; remove it, or add `(`")
        if token.kind != ",":
            return self.at(token, "a power of a power needs brackets, as in `(x^2)^3`")
        self.check_comma(token.start, _COMMA_IN_NUMBER)
        before = self.formula[: opening.start].rstrip() if opening else ""
        if called := re.search(r"[^\W\d]\w*$", before[-40:]):
            name = Token("name", called.group(), len(before) - len(called.group()), len(before))
            return self.unknown_function(name, "")
        return self.at(
            token,
            "a comma only separates a function's arguments; "
            "write one formula to a line, such as `x >= 0` and then `y >= 0`",
        )

    def unknown_function(self, name: Token, otherwise: str) -> PlacedError:
        heading = _HEADING.match(self.formula)
        # In a constraint, `sine(x) = 1` has no heading: its `=` is the relation.
        if heading and (not self.relation or re.search("[<>=≤≥]", self.formula[heading.end() :])):
            return self.at(name, "leave out the function's name, and write just the formula after the `=`")
        advice = (
            suggestion(name.text[:40], FUNCTIONS) or f"{otherwise}; the functions are {', '.join(FUNCTIONS)}"
        )
        return self.at(name, f"unknown function {quoted(name.text)}{advice}")

    def missing(self) -> PlacedError:
        if self.next.kind == "end":
            return self.at(self.last, f"the formula ends after `{self.last.text}`; finish it, or remove that")
        sign = quoted(self.shown(self.next.start, self.next.end))
        return self.at(self.next, f"a number, a name or `(` is missing before {sign}")

    def ambiguous(self, start: int, end: int, readings: list[str], why: str = "is ambiguous") -> PlacedError:
        choice = " or ".join(map(quoted, readings))
        return fault(f"{quoted(self.shown(start, end))} {why}; write {choice}", (start, end))

    @staticmethod
    def at(token: Token, reason: str) -> PlacedError:
        return fault(reason, (token.start, token.end))
