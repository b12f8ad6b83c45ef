"""Processor time and memory as the subproblems multiply, beside CasADi and Ipopt, each in a fresh process.

default   Ours from file to answer, with default options.
exact     The same with --hessian exact.
tr_exact  The same with --method tr --hessian exact.
ipopt     CasADi building derivatives from SX expressions, then Ipopt with exact Hessians. Making the
          expressions from the file is left out of its time, but not of its memory. Needs CasADi.

Setup is the part of the time spent loading the file, or building derivatives. Exits with 1 if a run does not
converge, or if another solver beats one of ours by 1e-5 (relative above 1).
"""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import large_runs
from benchmarks.harness.families import FAMILIES, problem_text
from benchmarks.harness.large_runs import ENTRANTS, PEER
from benchmarks.harness.solvers import has_casadi
from benchmarks.reporting.commands import command, count, duration, exit_with


def main(arguments: Sequence[str]) -> int:
    parser = command("scale", __doc__)
    parser.add_argument(
        "--sizes", nargs="+", type=count, default=[1000, 10_000], metavar="P", help="default: 1000 10000"
    )
    parser.add_argument("--families", nargs="+", choices=list(FAMILIES), help="default: all")
    parser.add_argument("--solvers", nargs="+", choices=list(ENTRANTS), help="default: all but exact")
    parser.add_argument("--seed", type=int, default=0, help="of the problems' numbers (default: 0)")
    parser.add_argument(
        "--seconds", type=duration, default=900, help="give up a run after this (default: 900)"
    )
    parser.add_argument(
        "--runs", type=count, default=3, metavar="N", help="the best of N counts (default: 3)"
    )
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the problem files here")
    given = parser.parse_args(arguments)
    names = given.solvers or ["tr_exact", "default", *([PEER] if has_casadi() else [])]
    if not has_casadi():
        if PEER in names:
            parser.error("ipopt needs CasADi: pip install casadi")
        print("Ipopt is left out, since CasADi is not installed.\n")
    sizes, failures = sorted(set(given.sizes)), []
    with TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for family in given.families or FAMILIES:
            paths = [folder / f"{family}_{size}.toml" for size in sizes]
            for path, size in zip(paths, sizes, strict=True):
                path.write_text(problem_text(family, size, given.seed), encoding="utf-8")
            timings, failed = large_runs.run(paths, names, given.seconds, given.runs)
            failures += failed
            print(large_runs.table(timings), end="\n\n", flush=True)
            if len(sizes) > 1:
                print(large_runs.growth(timings), end="\n\n", flush=True)
    print(
        "\n".join(f"FAILED. {line}" for line in failures)
        or "Every run converged, and no solver beat our objective."
    )
    return 1 if failures else 0


if __name__ == "__main__":
    exit_with(main)
