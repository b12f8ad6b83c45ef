"""Refuse, or note, a variable that was probably never meant to be one: a word, a unit or a product."""

import re
from collections import Counter, defaultdict
from collections.abc import Container
from itertools import pairwise

from sdtr_core.language.formulas.cursor import NO_MATRICES
from sdtr_core.language.formulas.hints import likely_meaning, nearest
from sdtr_core.language.formulas.tokens import GREEK, RELATIONS, Token
from sdtr_core.language.places import Fix, PlacedError, ambiguity, fault
from sdtr_core.language.typed.names import PROSE, Names
from sdtr_core.language.typed.phrases import Tokens, misspelt_opener
from sdtr_core.wording import listed, quoted

_NUMBERED_FACTOR = re.compile(r"[^\W\d_]_?[0-9]+")
_MEMBER = re.compile(r"[^\W\d_]_?(?:[0-9]+|[A-Z])")
_STAND_IN = re.compile(r"[^\W\d_](?:_?[ijk]{1,2}|(?:_[0-9]+){2,})?")
_UNITS = "msgLNJWVKh"
"""The letters that are taken for a unit where they stand once, after a number, at the end of a line."""
_MOST_COMPARED = 200
"""With more short names than this, the statement was written by a program, and has no slips of this kind."""


class Doubts:
    def __init__(
        self, text: str, formulas: list[Tokens], names: Names, givens: set[int], unknowns: set[str]
    ) -> None:
        """The objective is the first formula, and `givens` holds the numbers of those that give a value."""
        self.text, self.formulas, self.names, self.givens = text, formulas, names, givens
        self.variables = {
            name: uses
            for name, uses in names.uses.items()
            if uses and names.declared.get(name) == "variables"
        }
        self.listed = unknowns

    def check(self, labels: Container[str]) -> None:
        """`labels` holds the names of the tables' rows."""
        self._check_e()
        self._check_notation()
        for name, uses in self.variables.items():
            if name not in self.listed:
                self._check_word(name, uses)
                self._check_unit(name, uses)
                self._check_lost_superscript(name, uses)
                self._check_increment(name, uses)
        self._check_lookalikes()
        self._check_stand_ins()
        self._check_columns()
        self._check_labels(labels)
        self._check_run_together()
        self._check_exponents()

    def _token(self, use: tuple[int, int], offset: int = 0) -> Token:
        number, at = use
        tokens = self.formulas[number]
        return tokens[at + offset] if 0 <= at + offset < len(tokens) else Token("end", "", -1, -1)

    def _check_e(self) -> None:
        """`e` is Euler's number where it has a variable exponent, unless it is also used as a variable."""
        uses = self.variables.get("e", [])
        if not uses:
            if self.names.uses.get("e") and "e" not in self.names.declared:
                self.names.notes.append("`e` was read as Euler's number.")
            return
        raised = [
            use for use in uses if self._token(use, 1).kind == "^" and self._token(use, 2).kind != "number"
        ]
        bare = [use for use in uses if self._token(use, 1).kind != "^"]
        alone = [
            use
            for use in bare
            if self._token(use, -1).kind == "end" and self._token(use, 1).kind in RELATIONS
        ]
        if "e" in self.listed or "d" in self.variables or (not raised and (alone or uses[0][0] == 0)):
            if raised and "e" not in self.listed:
                reason = "`e` is a variable here, so this may be its power or the exponential; write `exp( )`"
                raise fault(f"{reason} for the one, or rename the variable", self._token(raised[0]).span)
            self.names.notes.append("`e` was read as a variable. For Euler's number, write `exp(1)`.")
        elif raised and not alone:
            for number, at in bare:
                self.formulas[number][at] = self.formulas[number][at]._replace(kind="euler")
            del self.names.declared["e"], self.variables["e"]
            self.names.notes.append("`e` was read as Euler's number.")
        else:
            reason = "`e` may be Euler's number or a variable; write `exp(1)`, or rename the variable"
            raise fault(reason, self._token((bare or uses)[0]).span, "exp(1)")

    def _check_word(self, name: str, uses: list[tuple[int, int]]) -> None:
        token, before, after = (self._token(uses[0], offset) for offset in (0, -1, 1))
        if name.startswith("_") and before.kind != "other":  # The parser explains a sign that it lacks.
            raise fault(
                "this subscript follows no name; write it before any power, as in `x_1^2`", token.span
            )
        beside = after.kind in ("name", "number", "(", "[") and token.end < after.start
        opens = before.kind == "end" or after.text == "to"
        if len(uses) == 1 and beside and opens and (meant := misspelt_opener(name)):
            raise fault(
                f"{quoted(name)} is not a known word; did you mean `{meant[1]}`?", token.span, meant[1]
            )
        is_long = len(name) > 2 and name.isalpha() and name not in GREEK
        next_to_name = beside or (before.kind == "name" and before.end < token.start)
        if next_to_name and (
            name.lower() in PROSE or (is_long and len(uses) == 1 and before.kind != "number")
        ):
            reason = (
                f"{quoted(name)} looks like a word, not a variable; remove it, or write `*` if it is a factor"
            )
            raise fault(reason, token.span, "")
        if (
            name == "T"
            and all(self._token(use, -1).kind in ("^", "{") for use in uses)
            and after.kind != "end"
        ):
            raise fault(NO_MATRICES, token.span)
        if self.names.is_only_called(name):
            del self.names.declared[name]  # The parser then calls it an unknown function.

    def _check_unit(self, name: str, uses: list[tuple[int, int]]) -> None:
        """In `x <= 100 hours` or `where F = 120 m`, the last word is no variable."""
        if not name.isalpha() or name in GREEK:
            return
        for use in uses:
            before = self._token(use, -1)
            ends = self._token(use, 1).kind in ("end", "raised", "^", "/")
            if not (before.kind == "number" and ends and self._token(use, -2).kind in RELATIONS):
                return
            spaced = before.end < self._token(use).start
            if not (use[0] in self.givens or len(name) > 1 or (spaced and name in _UNITS)):
                return
        span = self._token(uses[0], -1).end, self.formulas[uses[0][0]][-1].end
        reason = f"{quoted(name)} looks like a unit; remove it, or write `*` before it if it is a variable"
        raise fault(reason, span, "", f"*{self.text[span[0] : span[1]].strip()}")

    def _check_lost_superscript(self, name: str, uses: list[tuple[int, int]]) -> None:
        token = self._token(uses[0])
        if self.text[token.start : token.end] == name and (power := likely_meaning(name, self.variables)):
            raise ambiguity(self.text, token.span, [power, f"{name[:-1]}_{name[-1]}"])
        before, after = (self._token(uses[0], offset) for offset in (-1, 1))
        if (
            self.text[token.start : token.end] == "x10"
            and before.kind == "number"
            and after.kind in ("^", "raised")
            and "x9" not in self.variables
        ):
            raise ambiguity(self.text, token.span, ["*10", "x_10"], "may be a power of ten or a variable")
        # A PDF gives x₁² as `x21` or `x12`. Where there is an `x10` or an `x11`, the numbers are real.
        parts = re.fullmatch(r"([^\W\d_])([1-9])([1-9])", self.text[token.start : token.end])
        if parts and not {f"{parts[1]}10", f"{parts[1]}11"} & self.variables.keys():
            letter, first, second = parts.groups()
            pairs = dict.fromkeys([(second, first), (first, second)])
            powers = [f"{letter}{n}^{to}" for n, to in pairs if to in "23" and letter + n in self.variables]
            if powers:
                raise ambiguity(self.text, token.span, [*powers, f"{letter}_{first}{second}"])

    def _check_increment(self, name: str, uses: list[tuple[int, int]]) -> None:
        """LaTeX's `\\Delta x` is more often one name than a product."""
        if name in ("Delta", "Δ") and all(self._token(use, 1).kind == "name" for use in uses):
            delta, factor = self._token(uses[0]), self._token(uses[0], 1)
            raise ambiguity(self.text, (delta.start, factor.end), [f"Δ{factor.text}", f"Δ*{factor.text}"])

    def _check_notation(self) -> None:
        """Refuse a norm, and Python's index from the end. Each would parse, and mean something else."""
        for tokens in self.formulas:
            for at in range(len(tokens) - 3):
                first, second, third, fourth = tokens[at : at + 4]
                kinds = first.kind, second.kind, third.kind, fourth.kind
                if kinds[:2] == ("|", "|") and first.end == second.start and _is_norm(tokens[at + 2 :]):
                    raise fault(NO_MATRICES, (first.start, second.end))
                if (
                    kinds == ("name", "[", "-", "number")
                    and self.names.declared.get(first.text) == "families"
                ):
                    reason = "an index does not count from the end; write the member's own number"
                    raise fault(reason, (third.start, fourth.end))

    def _check_lookalikes(self) -> None:
        """Names such as `X` and `x`, or `chair` and `chairs`, may be two spellings of one."""
        values = {it.text: it for number in self.givens for it in self.formulas[number][:1]}
        mentions = Counter(token.text for tokens in self.formulas for token in tokens)
        unused = [it for it in values if mentions[it] == 1 and self.names.declared.get(it) == "parameters"]
        few = self.variables if len(self.variables) <= _MOST_COMPARED else {}
        for name in unused[:_MOST_COMPARED]:
            if meant := nearest(name, few):
                reason = f"nothing uses {quoted(name)}, and {quoted(meant)} has no value; did you mean that?"
                raise fault(reason, values[name].span, meant)
        earlier: list[str] = []
        for name, uses in few.items():
            twin = nearest(name, earlier)
            earlier.append(name)
            if not twin or name in self.listed:
                continue
            apart = {number for number, _ in few[twin]} == {0} and uses[0][0] > 0
            if apart and name.casefold() == twin.casefold():
                reason = f"{quoted(name)} is not the objective's {quoted(twin)}, since case matters"
                error = fault(f"{reason}; spell them alike, or rename one", self._token(uses[0]).span)
                raise PlacedError(error.reason, error.place, (self._renamed(uses, twin),))
            if name.casefold() == twin.casefold() or 1 in (len(uses), len(few[twin])):
                self.names.notes.append(f"{quoted(twin)} and {quoted(name)} are two different variables.")

    def _check_columns(self) -> None:
        """A new name that is spelt much like a column which nothing uses is likely meant as that column."""
        tokens = {token.text: token for tokens in self.formulas[::-1] for token in tokens[::-1]}
        kinds = self.names.declared
        unused = [name for name, kind in kinds.items() if kind == "columns" and name not in tokens]
        by_case = {name.casefold(): name for name in unused}
        for name, token in tokens.items() if unused else ():
            base = name.partition("_")[0] if name not in kinds else name
            if kinds.get(base) == "families":
                meant = nearest(base, unused)
            else:
                meant = by_case.get(name.casefold(), "") if name in self.variables else ""
            if meant and base not in self.listed:
                reason = f"no table has a column {quoted(base)}; did you mean {quoted(meant)}?"
                raise fault(
                    f"{reason} If it is a variable, rename it", (token.start, token.start + len(base)), meant
                )

    def _check_labels(self, labels: Container[str]) -> None:
        """Beside `h[i]`, `h_short` would be a new variable, with no tie to the row called `short`."""
        for name, uses in self.variables.items():
            base, _, label = name.partition("_")
            if self.names.declared.get(base) == "families" and label in labels and name not in self.listed:
                member = f"{base}[{label}]"
                reason = f"{quoted(name)} may be a new variable or {quoted(member)}; write that, or rename it"
                error = fault(reason, self._token(uses[0]).span)
                raise PlacedError(error.reason, error.place, (self._renamed(uses, member),))

    def _check_stand_ins(self) -> None:
        """`x_i` or `x` beside `x1` may stand for each such variable, whose constraint would then be lost."""
        siblings: dict[str, list[str]] = defaultdict(list)
        company = Counter(number for uses in self.variables.values() for number in {at for at, _ in uses})
        for name in self.variables:
            if _MEMBER.fullmatch(name):
                siblings[name[0]].append(name)
        for name, uses in self.variables.items():
            if name[0] not in siblings or not _STAND_IN.fullmatch(name) or uses[0][0] == 0:
                continue
            if name[1:] in ("_i", "_j", "_ij") or all(company[number] == 1 for number, _ in uses):
                reason = f"{quoted(name)} may be a new variable, or stand for {listed(siblings[name[0]])}"
                advice = "rename it, or write the constraint for each, or with a loop"
                raise fault(f"{reason}; {advice}", self._token(uses[0]).span)

    def _renamed(self, uses: list[tuple[int, int]], spelling: str) -> Fix:
        """The edit that gives a variable another spelling wherever it stands."""
        spans = sorted({self._token(use).span for use in uses})
        between = [self.text[one[1] : other[0]] for one, other in pairwise(spans)]
        replacement = spelling.join(["", *between, ""])
        return Fix((spans[0][0], spans[-1][1]), replacement, f"Write {quoted(spelling)}")

    def _check_run_together(self) -> None:
        """A name stays one variable unless each factor also stands alone. A likely product is refused."""
        short = [
            name for name in self.variables if 1 < len(name) <= 3 and name.isalpha() and name not in GREEK
        ]
        short = short if len(short) <= _MOST_COMPARED else []
        letters = Counter(
            letter
            for name in [*short, *(it for it in self.names.declared if len(it) == 1)]
            for letter in name
        )
        for name, uses in self.variables.items():
            factors = _NUMBERED_FACTOR.findall(name)
            if name in self.listed:
                continue
            if len(factors) > 1 and "".join(factors) == name:
                sure = len({factor[0] for factor in factors}) == 1 or any(
                    it in self.variables for it in factors
                )
            elif name in short:
                factors = list(name)
                shared = all(letters[letter] > 1 for letter in name)
                sure = shared and any(set(other) < set(name) for other in short)
                sure |= self._token(uses[0], -1).text == "π" and any(it in self.variables for it in name)
                if not (shared or any(letter in self.names.declared for letter in name)) and len(name) > 2:
                    continue
            else:
                continue
            product = "*".join(factors)
            if sure:
                readings = [product, f"v_{name}"]
                error = ambiguity(
                    self.text, self._token(uses[0]).span, readings, "may be a product or one variable"
                )
                raise PlacedError(
                    error.reason, error.place, tuple(self._renamed(uses, it) for it in readings)
                )
            self.names.notes.append(
                f"{quoted(name)} was read as one variable. For a product, write {quoted(product)}."
            )

    def _check_exponents(self) -> None:
        """`2e1` is twenty, unless `e1` is a variable too."""
        if not any(re.fullmatch("[eE][0-9]*", name) for name in self.variables):
            return
        for token in (token for tokens in self.formulas for token in tokens if token.kind == "number"):
            parts = re.fullmatch(r"(.*?)([eE][0-9]*)(.*)", token.text)
            if parts and parts[2] in self.variables:
                readings = [f"{parts[1]}*{parts[2]}{parts[3]}", f"({parts[1]}*10^({parts[2][1:]}{parts[3]}))"]
                raise ambiguity(self.text, token.span, readings)


def _is_norm(rest: Tokens) -> bool:
    """Whether the next bar is doubled too, as in `||x - 1||` but not in `||x| - 1|`."""
    bar = next((at for at, token in enumerate(rest) if token.kind == "|"), len(rest))
    return [token.kind for token in rest[bar : bar + 2]] == ["|", "|"]
