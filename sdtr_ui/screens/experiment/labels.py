"""Names for runs, made of what differs between them."""

from collections.abc import Sequence

from sdtr_core.exports.record import Record
from sdtr_core.options import SPECS
from sdtr_core.report import option_text

_SHORT = {"radius": "Δ = {}", "penalty": "σ = {}", "cauchy": "δ = {}", "preset": "{} preset"}


def labels(records: Sequence[Record]) -> list[str]:
    traits = [_traits(record) for record in records]
    differing = [name for name in traits[0] if len({one[name] for one in traits}) > 1] if traits else []
    if "preset" in differing and not any(record.options.hessian for record in records):
        differing = [name for name in differing if name != "hessian"]  # It came with the preset.
    names = [", ".join(one[name] for name in differing or ["method"]) for one in traits]
    # Two versions of a problem may go by one name.
    return [
        f"{name} ({names[: place + 1].count(name)})" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def _traits(record: Record) -> dict[str, str]:
    traits = {"problem": record.problem.name[:60]}
    for name, spec in SPECS.items():
        traits[name] = _SHORT.get(name, f"{spec.label}: {{}}").format(
            option_text(getattr(record.settings, name))
        )
    return traits | {"method": record.method}
