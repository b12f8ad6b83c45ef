"""A statement's variables as the entries of x, with each family expanded into its members."""

from dataclasses import dataclass
from math import prod

import numpy as np

from sdtr_core.arrays import Floats, some
from sdtr_core.language.formulas.cursor import Reading
from sdtr_core.language.formulas.hints import did_you_mean
from sdtr_core.language.formulas.parser import parse, parse_set
from sdtr_core.language.places import Place, PlacedError, reading_at
from sdtr_core.language.statement import SETTINGS, Setting, Statement, Variable, family_of, member_name
from sdtr_core.language.tables.data import Data, listed_families
from sdtr_core.language.tables.loops import Loops
from sdtr_core.language.tables.sets import Family, Index, IndexSet, Instances
from sdtr_core.wording import quoted

_DEFAULTS = Variable()


@dataclass(frozen=True, eq=False)
class Variables:
    names: list[str]
    positions: dict[str, int]
    start: Floats
    lower: Floats
    upper: Floats
    families: dict[str, Family]

    def known_as(self, name: str, place: Place) -> str:
        """A variable's own name, given that name with any spacing in its index."""
        name = name if name in self.positions else member_name(name)
        if name not in self.positions:
            advice = did_you_mean(name, self.positions) or "; use only names from [variables]"
            if name in self.families and self.families[name].positions.size:
                advice = f"; name its members, such as {quoted(self.names[self.families[name].positions[0]])}"
            raise PlacedError(f"{quoted(name)} is not a variable{advice}", place)
        return name


def expand_variables(statement: Statement, data: Data) -> Variables:
    declared = statement.variables
    axes = {name: _axes(name, variable, data) for name, variable in declared.items() if variable.over}
    own = {
        name: variable
        for name, variable in declared.items()
        if "[" not in name or family_of(name) not in axes
    }
    count = len(own) + sum(prod(axis.size for axis in sets) - 1 for sets in axes.values())
    if count > (most := data.budget.limits.variables):
        reason = f"there are more than the limit of {most:,} variables; state a smaller problem"
        raise PlacedError(reason, Place("variables"))
    names: list[str] = []
    settings, families = np.empty((len(SETTINGS), count)), {}
    plain: dict[int, tuple[Setting, Setting, Setting]] = {}
    for name, variable in own.items():
        first = len(names)
        if name in axes:
            size = prod(axis.size for axis in axes[name])
            families[name] = Family(name, axes[name], first + np.arange(size))
            names += families[name].names()
            settings[:, first : first + size] = _settings(name, variable, members_of(axes[name], size), data)
            continue
        names.append(member_name(name) if "[" in name else name)
        if variable.is_plain:
            plain[first] = variable.start, variable.lower, variable.upper
        else:
            settings[:, first : first + 1] = _settings(name, variable, Instances(), data)
    if plain:
        settings.T[list(plain)] = list(plain.values())
    positions = {name: position for position, name in enumerate(names)}
    alone = [name for name in own if "[" in name]
    if len(positions) < len(names):
        twice = next(name for position, name in enumerate(names) if positions[name] != position)
        raise PlacedError("two members have this name; change one of their labels", Place("variables", twice))
    start, lower, upper = settings
    variables = Variables(names, positions, start, lower, upper, families)
    places = [positions[variables.known_as(name, Place("variables"))] for name in alone]
    families |= listed_families(alone, "variables", places)
    for name, variable in declared.items():
        if name not in own:
            position = positions[variables.known_as(name, Place("variables", name))]
            given = [getattr(variable, key) != "" for key in SETTINGS]
            settings[given, position] = _settings(name, variable, Instances(), data)[given, 0]
    _check(variables)
    return variables


def _axes(name: str, variable: Variable, data: Data) -> list[IndexSet]:
    place, axes = Place("variables", name, "over"), []
    if "[" in name:
        raise PlacedError("one member cannot have a set; write the family's name without an index", place)
    for text in variable.over:
        with reading_at(place):
            axes.append(
                Loops(data, text).members(parse_set(text, Reading(data.declared, data.budget)), Instances())
            )
        if not axes[-1].size:
            raise PlacedError(f"the set {quoted(text)} is empty; a range runs upward, as in `1..5`", place)
    return axes


def members_of(axes: list[IndexSet], size: int) -> Instances:
    """An instance for each member. Its indices have names that no formula can spell."""
    indices, stride = {}, size
    for number, axis in enumerate(axes):
        stride //= axis.size
        indices[f"[{number}]"] = Index(axis, np.arange(size) // stride % axis.size)
    return Instances(size, indices)


def _settings(name: str, variable: Variable, members: Instances, data: Data) -> Floats:
    """The start and the two bounds, a row each, with a column for each member."""
    settings = np.empty((len(SETTINGS), members.count))
    for row, key in enumerate(SETTINGS):
        setting: Setting = getattr(variable, key)
        if isinstance(setting, str) and setting:
            with reading_at(Place("variables", name, key)):
                tree = parse(setting, Reading(data.declared, data.budget))
                data.budget.spend_work(members.count, len(setting))
                settings[row] = data.numbers(tree, setting, members)
        else:
            settings[row] = getattr(_DEFAULTS, key) if setting == "" else setting
    return settings


def _check(variables: Variables) -> None:
    start, lower, upper = variables.start, variables.lower, variables.upper
    wrong = ~np.isfinite(start) | ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if not some(wrong):
        return
    at = int(np.argmax(wrong))
    name = variables.names[at]
    if not np.isfinite(start[at]):
        raise PlacedError(f"this must be a finite number, not {start[at]}", Place("variables", name, "start"))
    for side, bound, impossible in (("lower", lower[at], np.inf), ("upper", upper[at], -np.inf)):
        if np.isnan(bound) or bound == impossible:
            reason = f"no number lies within a bound of {bound}; give a number, or leave the bound out"
            raise PlacedError(reason, Place("variables", name, side))
    reason = f"the bounds are crossed: lower = {lower[at]:.15g} is above upper = {upper[at]:.15g}"
    raise PlacedError(f"{reason}; swap or change them", Place("variables", name, "lower"))
