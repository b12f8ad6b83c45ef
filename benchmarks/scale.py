"""Time and memory as the number of subproblems grows, beside CasADi and Ipopt, one fresh process at a time.

tr_exact  Ours from file to answer, with --method tr --hessian exact.
default   Ours from file to answer, with default options.
ipopt     CasADi building derivatives from SX expressions, then Ipopt with exact Hessians. Making the
          expressions from the file is left out of its time, but not of its memory. Needs CasADi.

Setup is the part of the time spent loading the file, or building derivatives. Exits with 1 if a run does not
converge, or if one of ours is worse than the best of the three by 1e-5 (relative above 1). Ipopt is not held
to that, as its barrier leaves a little for each of thousands of constraints.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from benchmarks.harness.cases import no_worse
from benchmarks.harness.families import FAMILIES, problem_text
from benchmarks.harness.pool import Lost
from benchmarks.harness.solvers import has_casadi
from benchmarks.harness.timing import Timing, timed
from benchmarks.reporting.commands import command, count, duration, exit_with, markdown
from sdtr_core import Options

PEER = "ipopt"
ENTRANTS = {"tr_exact": Options(method="tr", hessian="exact"), "default": Options(), PEER: None}
Timings = Mapping[tuple[str, int, str], Timing]
"""By family, size and solver."""


def disagreements(timings: Timings) -> list[str]:
    lines = []
    for (family, size, name), own in timings.items():
        where = f"{name} on {family} {size}"
        if own.status != "converged":
            lines.append(f"{where} ended with {own.status}")
            continue
        best = min(
            t.objective for k, t in timings.items() if k[:2] == (family, size) and t.status == "converged"
        )
        if name != PEER and not no_worse(own.objective, best):
            lines.append(f"{where} reached {own.objective:.10g}, and another solver {best:.10g}")
    return lines


def report(timings: Timings) -> str:
    ratios = {
        key: own.seconds / timings[*key[:2], PEER].seconds
        for key, own in timings.items()
        if key[2] != PEER and (*key[:2], PEER) in timings
    }
    runs = [
        [
            *key,
            *(f"{one.seconds:.2f}", f"{one.setup_seconds:.2f}", f"{one.megabytes:.0f}"),
            f"{ratios[key]:.2f}" if key in ratios else "",
            *(f"{one.objective:.10g}", f"{one.violation:.1e}", one.status),
        ]
        for key, one in timings.items()
    ]
    groups: dict[tuple[int, str], list[float]] = {}
    for key, value in ratios.items():
        groups.setdefault(key[1:], []).append(value)
    means = [[*key, len(own), f"{geometric_mean(own):.2f}", f"{max(own):.2f}"] for key, own in groups.items()]
    sizes = sorted({size for _, size, _ in timings})
    growth = [
        [family, name, f"{last.seconds / first.seconds:.1f}", f"{last.megabytes / first.megabytes:.1f}"]
        for (family, size, name), last in timings.items()
        if size == sizes[-1] != sizes[0] and (first := timings.get((family, sizes[0], name)))
    ]
    header = ["family", "p", "solver", "time, s", "setup, s", "peak, MB", "time / ipopt"]
    parts = [markdown([*header, "objective", "violation", "status"], runs)]
    if means:
        parts += [
            "Time over Ipopt's:",
            markdown(["p", "solver", "families", "geometric mean", "worst"], means),
        ]
    if growth:
        parts += [f"Growth from p = {sizes[0]:,} to {sizes[-1]:,}:"]
        parts += [markdown(["family", "solver", "time", "memory"], growth)]
    return "\n\n".join(parts)


def main(arguments: Sequence[str]) -> int:
    parser = command("scale", __doc__)
    parser.add_argument(
        "--sizes", nargs="+", type=count, default=[1000, 10_000], metavar="P", help="default: 1000 10000"
    )
    parser.add_argument("--families", nargs="+", choices=list(FAMILIES), help="default: all")
    parser.add_argument("--solvers", nargs="+", choices=list(ENTRANTS), help="default: all that are at hand")
    parser.add_argument("--seed", type=int, default=0, help="of the problems' numbers (default: 0)")
    parser.add_argument(
        "--seconds", type=duration, default=900, help="give up a run after this (default: 900)"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the problem files here")
    given = parser.parse_args(arguments)
    names = given.solvers or [name for name in ENTRANTS if name != PEER or has_casadi()]
    if not has_casadi():
        if PEER in names:
            parser.error("ipopt needs CasADi: pip install casadi")
        print("Ipopt is left out, since CasADi is not installed.\n")
    timings, failures = {}, []
    with TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for family in given.families or FAMILIES:
            for size in sorted(set(given.sizes)):
                path = folder / f"{family}_{size}.toml"
                path.write_text(problem_text(family, size, given.seed), encoding="utf-8")
                for name in names:
                    timing = timed(path, ENTRANTS[name], given.seconds)
                    if isinstance(timing, Lost):
                        failures.append(f"{name} on {family} {size}: {timing.reason}")
                    else:
                        timings[family, size, name] = timing
    failures += disagreements(timings)
    print(report(timings), end="\n\n")
    print(
        "\n".join(f"FAILED. {line}" for line in failures)
        or "Every run converged, and no solver beat our objective."
    )
    return 1 if failures else 0


if __name__ == "__main__":
    exit_with(main)
