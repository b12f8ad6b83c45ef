"""Named formulas and numbers, one to a line, as the form's boxes hold them."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count

from sdtr_core.language.files.decoding import is_fence
from sdtr_core.language.places import PlacedError
from sdtr_core.language.typed.markup import masked
from sdtr_core.language.typed.pieces import layout_of
from sdtr_core.wording import quoted
from sdtr_ui.screens.problem.model.faults import Fault

_OPENING, _CLOSING = "\"'“‘„«", "\"'”’“»"
_AS_IN_A_FILE = re.compile(rf"([\w -]+)=\s*([{_OPENING}].*)")
_EXAMPLES = {"parameters": "V = 330", "definitions": "area = pi*r^2"}


def unquoted(text: str) -> str:
    """A value without the quotes that a file would need, in case it was copied from one."""
    text = text.strip()
    return text[1:-1].strip() if len(text) > 1 and text[0] in _OPENING and text[-1] in _CLOSING else text


def one_line(formula: str) -> str:
    """A formula as a box shows it. An empty one must not pass for a blank line."""
    return " ".join(line.strip() for line in formula.splitlines()).strip() or '""'


def number_text(value: float | str) -> str:
    """A number with all its digits and no needless `.0`. A formula in its place stays as it is."""
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def filled(box: str) -> list[str]:
    return [line.strip() for line in box.split("\n") if line.strip() and not is_fence(line)]


def senses(box: str) -> list[str]:
    """The sense of each line of a box that opens as an objective does."""
    found = []
    for line in filled(box):
        with suppress(PlacedError):
            layout = layout_of(masked(unquoted(line)))
            found += ["Maximize" if layout.maximize else "Minimize"] * bool(layout.objective)
    return found


def equations_box(values: Mapping[str, str]) -> str:
    return "\n".join(f"{_quoted_if_needed(name, '=')} = {one_line(value)}" for name, value in values.items())


def constraints_box(constraints: Mapping[str, str]) -> str:
    return "\n".join(
        f"{_quoted_if_needed(name, ':')}: {one_line(formula)}" for name, formula in constraints.items()
    )


def read_equations(box: str, table: str, faults: list[Fault]) -> dict[str, str]:
    """Lines of `name = value`. What is wrong is added to `faults`."""
    named = []
    for line in filled(box):
        name, value = _split_name(line, "=")
        if name is None:
            faults.append(Fault(table, f"This line needs a name and `=`, as in `{_EXAMPLES[table]}`.", line))
        else:
            named.append((name, value, line))
    return _table(named, table, faults)


def read_constraints(
    box: str, formulas_in: Callable[[str], list[str]], faults: list[Fault]
) -> dict[str, str]:
    """Lines of `name: formula`. Those without a name are called c1, c2 and so on.

    `formulas_in` takes a line apart. Several formulas from one line are numbered after its name.
    """
    split = []
    for line in filled(box):
        copied = _AS_IN_A_FILE.fullmatch(line)
        name, formula = (copied[1].strip(), unquoted(copied[2])) if copied else _split_name(line, ":")
        formulas = formulas_in(formula)
        for number, one in enumerate(formulas, 1):
            split.append((f"{name} {number}" if name and len(formulas) > 1 else name, one, line))
    spare = _spare_names({name for name, _, _ in split})
    named = [(next(spare) if name is None else name, formula, line) for name, formula, line in split]
    return _table(named, "constraints", faults)


def _quoted_if_needed(name: str, sign: str) -> str:
    plain = name and name.isprintable() and name == unquoted(name) and not {sign, '"', "="} & set(name)
    return name if plain else json.dumps(name, ensure_ascii=False)


def _split_name(line: str, sign: str) -> tuple[str | None, str]:
    """The name before `sign`, if there is one, and what follows."""
    if line.startswith('"'):
        with suppress(ValueError):
            name, end = json.JSONDecoder().raw_decode(line)
            if (rest := line[end:].lstrip()).startswith(sign) and name.encode().decode() == name:
                return name, unquoted(rest[1:])
    name, found, rest = line.partition(sign)
    return (unquoted(name) or None, unquoted(rest)) if found else (None, unquoted(line))


def _spare_names(taken: set[str | None]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"c{number}") not in taken)


def _table(named: list[tuple[str, str, str]], table: str, faults: list[Fault]) -> dict[str, str]:
    values: dict[str, str] = {}
    for name, value, line in named:
        if name in values:
            faults.append(Fault(table, f"{quoted(name)} is declared twice; rename or remove one.", line))
        values.setdefault(name, value)
    return values
