"""The names of a model's variables and constraints."""

from collections.abc import Mapping
from dataclasses import dataclass

from sdtr_core.errors import ProblemError
from sdtr_core.expressions.limits import Limits
from sdtr_core.interfaces.ampl.model import Model
from sdtr_core.language.files.decoding import decoded

ENDINGS = (".col", ".row")
"""The files beside an .nl file that name its variables and its constraints, one on each line."""


@dataclass(frozen=True)
class Names:
    variables: list[str]
    constraints: list[str]
    notes: list[str]


def names_of(model: Model, files: Mapping[str, bytes], limits: Limits) -> Names:
    """Take names from `files`, by ending, or else from the comments that label the bounds, or else number."""
    header, notes, found = model.header, [], []
    for ending, segment, letter, count, objectives, nouns in (
        (".col", "b", "v", header.variables, 0, "variables"),
        (".row", "r", "c", header.constraints, header.objectives, "constraints"),
    ):
        names = [model.lines.comments[at].strip() for at in model.bound_lines.get(segment, ())]
        if ending in files:
            listed = _listed(files[ending], limits)
            if len(listed) in (count, count + objectives) and _are_distinct(listed[:count]):
                names = listed[:count]
            else:
                notes.append(
                    f"The {ending} file was not used, since it does not give each of the model's {count:,} "
                    f"{nouns} a name of its own. It may belong to an earlier model."
                )
        found.append(names if _are_distinct(names) else [f"{letter}{number}" for number in range(count)])
    return Names(found[0], found[1], notes)


def _listed(content: bytes, limits: Limits) -> list[str]:
    try:
        text = decoded(content, limits)[0]
    except ProblemError:
        return []
    return [name for line in text.split("\n") if (name := line.strip())]


def _are_distinct(names: list[str]) -> bool:
    """Whether the names differ, also from the `c.1` and `c.2` that the halves of a range `c` would get."""
    known = set(names)
    clashes = any(name.endswith((".1", ".2")) and name[:-2] in known for name in names)
    return all(names) and len(known) == len(names) and not clashes
