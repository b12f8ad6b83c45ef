"""The ten lines that open an .nl file, and give its sizes."""

from dataclasses import dataclass

from sdtr_core.interfaces.ampl.segments import HEADER_LINES, Lines

_FEWEST_COUNTS = (3, 2, 2, 2, 2, 2, 2, 2, 5)
"""How many numbers lines 2 to 10 must have. Later versions of the format added those that may follow."""
_MOST_COUNTS = 6


@dataclass(frozen=True)
class Header:
    name: str
    """The problem's name, where the writer gave one."""
    options: tuple[int, ...]
    """The writer's options, which the .sol file echoes."""
    bound_tolerance: float | None
    """AMPL adds this to some options, and wants it echoed too."""
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    complementarities: int
    external_functions: int
    integers: tuple[range, ...]
    """The positions of the binary and the integer variables."""
    jacobian_entries: int
    gradient_entries: int
    defined_variables: int
    """The named expressions, which are numbered on from the variables."""


def read_header(lines: Lines) -> Header:
    sizes, nonlinear, _, curved, functions, discrete, entries, _, defined = (
        _counts(lines, at) for at in range(1, HEADER_LINES)
    )
    count, *words = lines.data[0][1:].split() or ["0"]
    given = lines.whole(0, count)
    if len(words) < given:
        raise lines.unexpected(0, "a count of options, followed by as many")
    options = tuple(lines.whole(0, word) for word in words[:given])
    has_tolerance = options[1:2] == (3,) and len(words) > given
    # The variables come in four groups, and the integers stand last in each: those that are nonlinear in
    # constraints and objective, in constraints alone, in the objective alone, and the linear ones.
    ends = (curved[2], curved[0], curved[1], sizes[0])
    integers = (discrete[2], discrete[3], discrete[4], discrete[0] + discrete[1])
    name = lines.comments[0].strip().removeprefix("problem").strip()
    return Header(
        name="" if name == "unknown" else name,
        options=options,
        bound_tolerance=lines.real(0, words[given]) if has_tolerance else None,
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        logical_constraints=sizes[5],
        complementarities=nonlinear[2] + nonlinear[3],
        external_functions=functions[1],
        integers=tuple(range(end - size, end) for end, size in zip(ends, integers, strict=True) if size),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
        defined_variables=sum(defined),
    )


def _counts(lines: Lines, at: int) -> list[int]:
    words = lines.data[at].split()
    if len(words) < _FEWEST_COUNTS[at - 1]:
        raise lines.unexpected(at, f"a header line of at least {_FEWEST_COUNTS[at - 1]} counts")
    counts = [lines.whole(at, word) for word in words]
    return counts + [0] * (_MOST_COUNTS - len(counts))
