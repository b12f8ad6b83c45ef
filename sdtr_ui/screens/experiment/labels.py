"""Words about runs: names made of what differs between them, and how many converged."""

from collections.abc import Sequence

from sdtr_core.exports.record import Record
from sdtr_core.options import SPECS
from sdtr_core.report import counted, option_text

_SHORT = {"radius": "Δ = {}", "penalty": "σ = {}", "cauchy": "δ = {}", "preset": "{} preset"}


def converged_so_far(converged: int, done: int, planned: int) -> str:
    """How many runs converged, in words that cannot be taken for the final count before it is known."""
    return f"{converged} of {counted(done, 'run')}{' so far' * (done < planned)} converged"


def labels(records: Sequence[Record]) -> list[str]:
    described = [_descriptions(record) for record in records]
    differing = (
        [name for name in described[0] if len({one[name] for one in described}) > 1] if described else []
    )
    if "preset" in differing and not any(record.options.hessian for record in records):
        differing = [name for name in differing if name != "hessian"]  # The preset chose it.
    names = [", ".join(one[name] for name in differing or ["method"]) for one in described]
    # Two versions of a problem may go by one name.
    return [
        f"{name} ({names[: place + 1].count(name)})" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


def _descriptions(record: Record) -> dict[str, str]:
    described = {"problem": record.problem.name[:60]}
    for name, spec in SPECS.items():
        value = option_text(getattr(record.settings, name))
        described[name] = _SHORT.get(name, f"{spec.label}: {{}}").format(value)
    return described | {"method": record.method}
