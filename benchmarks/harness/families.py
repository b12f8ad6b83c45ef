"""Three families of hierarchical problems, of any size, as problem files.

Their mathematics and distributions are those of `families.py`, which made the vessels, kinetics and valleys
among the project's hierarchical cases. Numbers are drawn in the same order, so a seed means the same problem.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import exp
from random import Random


@dataclass(frozen=True)
class Part:
    """One subproblem's share of a file."""

    variables: Mapping[str, str]
    terms: list[str] = field(default_factory=list)
    constraints: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Family:
    noun: str
    linking: Part
    member: Callable[[int, Random], Part]


def _bounded(start: float, lower: float, upper: float | None = None) -> str:
    return f"{{ start = {start}, lower = {lower}{'' if upper is None else f', upper = {upper}'} }}"


def _vessel(j: int, random: Random) -> Part:
    """A cylinder with round ends, which must hold its volume at its pressure with the shared plate gauges."""
    capacity = round(random.uniform(400_000, 1_300_000))
    pressure = random.uniform(0.7, 1.3)
    return Part(
        {f"r{j}": _bounded(60, 10, 200), f"l{j}": _bounded(100, 10, 240)},
        [f"0.6224*ts*r{j}*l{j} + 1.7781*th*r{j}^2 + 3.1661*ts^2*l{j} + 19.84*ts^2*r{j}"],
        {
            f"shell{j}": f"{0.0193 * pressure:.6f}*r{j} <= ts",
            f"head{j}": f"{0.00954 * pressure:.6f}*r{j} <= th",
            f"volume{j}": f"pi*r{j}^2*l{j} + 4/3*pi*r{j}^3 >= {capacity}",
        },
    )


def _curve(j: int, random: Random) -> Part:
    """Seven noisy readings of two decays, at the rates 0.5 and 2.5, to be fitted by least squares."""
    slow, fast, offset = (random.uniform(*span) for span in ((1, 5), (1, 5), (-1, 1)))
    readings = {
        time: slow * exp(-0.5 * time) + fast * exp(-2.5 * time) + offset + random.gauss(0, 0.02)
        for time in (0, 0.2, 0.5, 1, 2, 4, 8)
    }
    return Part(
        {f"a{j}": "1", f"b{j}": "1", f"c{j}": "0"},
        [f"(a{j}*exp(-{t}*k1) + b{j}*exp(-{t}*k2) + c{j} - ({seen:.4f}))^2" for t, seen in readings.items()],
    )


def _valley(j: int, random: Random) -> Part:
    """A Rosenbrock valley within a disc. The first of every five has Rosenbrock's own steepness."""
    wall = 100 if j % 5 == 1 else round(random.uniform(0.5, 2), 3)
    start, shift, lift, disc = (
        f"{random.uniform(*span):.3f}" for span in ((-1.2, -0.4), (0, 0.5), (0, 1), (1, 3))
    )
    return Part(
        {f"x{j}": start, f"y{j}": "1", f"z{j}": "0.5"},
        [f"{wall}*(y{j} - x{j}^2)^2 + (x{j} - u - {shift})^2", f"(z{j} - v*y{j} - {lift})^2"],
        {f"disc{j}": f"x{j}^2 + z{j}^2 <= {disc} + 0.1*u"},
    )


FAMILIES = {
    "vessels": Family("vessel", Part(dict.fromkeys(("ts", "th"), _bounded(1.5, 0.1, 6))), _vessel),
    "kinetics": Family("curve", Part({"k1": _bounded(0.2, 0), "k2": _bounded(4, 0)}), _curve),
    "valleys": Family("valley", Part({"u": "0", "v": "0"}, ["(u - 1)^2 + (v - 0.5)^2"]), _valley),
}


def problem_text(name: str, size: int, seed: int = 0) -> str:
    """The file of a family's problem with `size` subproblems."""
    family, random = FAMILIES[name], Random(seed)
    members = {f"{family.noun}{j}": family.member(j, random) for j in range(1, size + 1)}
    parts = [family.linking, *members.values()]
    lines = [
        f'name = "{name} {size}"',
        f"minimize = {json.dumps([term for part in parts for term in part.terms], indent=2)}",
        "\n[variables]",
        *(f"{key} = {value}" for part in parts for key, value in part.variables.items()),
        "\n[constraints]",
        *(f'{key} = "{value}"' for part in parts for key, value in part.constraints.items()),
        "\n[subproblems]",
        *(f"{key} = {json.dumps(list(part.variables))}" for key, part in members.items()),
    ]
    return "\n".join(lines) + "\n"
