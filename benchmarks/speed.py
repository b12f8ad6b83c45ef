"""Processor time from file to answer, over that of CasADi's build plus Ipopt's solve. Each ROW is one of:

reactors, control            12 large sparse subproblems. Each run has a fresh process.
vessels, kinetics, valleys   10,000 tiny subproblems. Each run has a fresh process.
FILE.nl                      An .nl file without labels. Each run has a fresh process.
FOLDER[,FILE_OR_FOLDER...]   Small problems, in one warm process: a geometric mean over those that both solve.
steps                        Our growth in time and memory on reactors, with ten times the time steps.
threshold                    Our time on the smallest circle round 992 points, and round 1,008.

With no ROW, it runs all that need no path. Ipopt has exact Hessians, and its time starts once the expressions
exist, unless CasADi reads the file itself. It is also given "with expressions": with the
time to make those from the parsed formulas. Exits with 1 if a run outside a set of small problems fails.
"""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from benchmarks.harness import large_runs
from benchmarks.harness.cases import FEASIBLE, Case, no_worse, read_cases
from benchmarks.harness.families import DISCRETISED, FAMILIES, TIME_STEPS, circle_text, problem_text
from benchmarks.harness.large_runs import ENTRANTS, PEER
from benchmarks.harness.pool import Lost
from benchmarks.harness.solvers import has_casadi
from benchmarks.harness.timing import Timing, timed_warm
from benchmarks.reporting.commands import command, count, duration, exit_with, markdown
from sdtr_core import Options, ProblemError

NAMED_ROWS = (*DISCRETISED, *FAMILIES, "steps", "threshold")
_POINTS = (992, 1008)
"""Just below and just above a thousand constraints."""
_SLOWEST_SHOWN = 5


class _Rows:
    """Each method gives the report of one kind of row."""

    def __init__(self, given: Namespace, folder: Path) -> None:
        self.given, self.folder = given, folder
        self.failures: list[str] = []

    def report(self, row: str) -> str:
        if row in DISCRETISED:
            return large_runs.table(self._timings([self._family(row)], self._names("default", "exact")))
        if row in FAMILIES:
            return large_runs.table(self._timings([self._family(row)], self._names("default", "tr_exact")))
        if row == "steps":
            paths = [self._family("reactors", times) for times in (1, 10)]
            timings = self._timings(paths, self.given.solvers or ["default", "exact"])
            return f"{large_runs.table(timings)}\n\n{large_runs.growth(timings)}"
        if row == "threshold":
            return self._threshold()
        if row.endswith(".nl"):
            return large_runs.table(self._timings([Path(row)], self._names("default")))
        return self._small(read_cases([Path(source) for source in row.split(",")]))

    def _names(self, *usual: str) -> list[str]:
        return list(self.given.solvers or [*usual, *([PEER] if has_casadi() else [])])

    def _written(self, name: str, text: str) -> Path:
        path = self.folder / f"{name}.toml"
        path.write_text(text, encoding="utf-8")
        return path

    def _family(self, name: str, times: int = 1) -> Path:
        steps = times * self.given.steps
        size = self.given.size or (12 if name in DISCRETISED else 10_000)
        title = f"{name}_{size}" + (f"x{steps}" if name in DISCRETISED else "")
        return self._written(title, problem_text(name, size, self.given.seed, steps))

    def _timings(self, paths: Sequence[Path], names: Sequence[str]) -> large_runs.Timings:
        timings, failures = large_runs.run(paths, names, self.given.seconds, self.given.runs)
        self.failures += failures
        return timings

    def _threshold(self) -> str:
        entrants = {name: ENTRANTS[name] for name in self.given.solvers or ["default"]}
        entrants["without summed_penalty"] = Options(without=("summed_penalty",))
        paths = [self._written(f"circle_{points}", circle_text(points)) for points in _POINTS]
        rows = []
        for path, timings in zip(paths, self._warm(paths, list(entrants.values())), strict=True):
            if isinstance(timings, Lost) or any(timing.status != "converged" for timing in timings):
                self.failures.append(f"a run on {path.stem} did not converge")
            if not isinstance(timings, Lost):
                rows.append([path.stem, *(f"{timing.seconds:.3f}" for timing in timings)])
        return markdown(["problem", *(f"{name}, s" for name in entrants)], rows)

    def _warm(
        self, paths: Sequence[Path], entrants: Sequence[Options | None]
    ) -> Iterator[list[Timing] | Lost]:
        return timed_warm(paths, entrants, self.given.small_seconds, self.given.runs)

    def _small(self, cases: Sequence[Case]) -> str:
        if not has_casadi():
            raise ProblemError(
                "Small problems are timed beside Ipopt, which needs CasADi: pip install casadi"
            )
        names = [name for name in self._names("default", "tr_exact") if name != PEER]
        cases = cases[:: self.given.every]
        results = self._warm([case.path for case in cases], [*(ENTRANTS[name] for name in names), None])
        pairs: dict[str, dict[str, tuple[Timing, Timing]]] = {name: {} for name in names}
        for case, timings in zip(cases, results, strict=True):
            if not isinstance(timings, Lost):
                *ours, peer = timings
                for name, own in zip(names, ours, strict=True):
                    if _solves(case, own) and _solves(case, peer):
                        pairs[name][case.name] = own, peer
        header = ["solver", "both solve", "time, ms", "loading, ms", "ipopt, ms", "time / ipopt"]
        header += ["ipopt with expressions, ms", "time / that", "worst"]
        return markdown(header, [summary(name, pairs[name], len(cases)) for name in names])


def _solves(case: Case, timing: Timing) -> bool:
    if case.cost is None:
        return timing.status == "converged"
    return timing.violation <= FEASIBLE and no_worse(timing.cost, case.cost)


def summary(name: str, pairs: dict[str, tuple[Timing, Timing]], cases: int) -> list[str]:
    """Geometric means over the problems that both solve, from our timing and Ipopt's for each."""
    if not pairs:
        return [name, f"0 of {cases}", *[""] * 7]
    columns = zip(
        *((own.seconds, own.setup_seconds, peer.seconds) for own, peer in pairs.values()), strict=True
    )
    ratios = {problem: own.seconds / peer.seconds for problem, (own, peer) in pairs.items()}
    whole = geometric_mean(peer.seconds + peer.expression_seconds for _, peer in pairs.values())
    worst = sorted(ratios, key=ratios.__getitem__, reverse=True)[:_SLOWEST_SHOWN]
    return [
        *(name, f"{len(pairs)} of {cases}", *(f"{1000 * geometric_mean(column):.1f}" for column in columns)),
        f"{geometric_mean(ratios.values()):.2f}",
        *(f"{1000 * whole:.1f}", f"{geometric_mean(own.seconds for own, _ in pairs.values()) / whole:.2f}"),
        ", ".join(f"{problem} {ratios[problem]:.1f}" for problem in worst),
    ]


def main(arguments: Sequence[str]) -> int:
    parser = command("speed", __doc__)
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW")
    add("--solvers", nargs="+", choices=list(ENTRANTS), help="default: those that suit each row")
    add("--size", type=count, metavar="P", help="of a family (default: 12 if discretised, else 10000)")
    add("--steps", type=count, default=TIME_STEPS, metavar="N", help="time steps (default: %(default)s)")
    add("--seed", type=int, default=0, help="of the families' numbers (default: 0)")
    add("--seconds", type=duration, default=900, help="give up a large run after this (default: 900)")
    add("--small-seconds", type=duration, default=20, metavar="SECONDS", help="and a small one (default: 20)")
    add("--runs", type=count, default=3, metavar="N", help="the best of N counts (default: 3)")
    add("--every", type=count, default=1, metavar="N", help="take only every Nth small problem")
    add("--keep", type=Path, metavar="FOLDER", help="leave the generated files here")
    given = parser.parse_args(arguments)
    if PEER in (given.solvers or ()) and not has_casadi():
        parser.error("ipopt needs CasADi: pip install casadi")
    for row in given.rows:
        if row not in NAMED_ROWS and not all(Path(source).exists() for source in row.split(",")):
            parser.error(f"{row!r} is neither a path nor one of {', '.join(NAMED_ROWS)}")
    with TemporaryDirectory() as scratch:
        rows = _Rows(given, given.keep or Path(scratch))
        rows.folder.mkdir(parents=True, exist_ok=True)
        for row in given.rows or NAMED_ROWS:
            print(f"{row}:\n\n{rows.report(row)}\n", flush=True)
    for failure in rows.failures:
        print(f"FAILED. {failure}")
    return 1 if rows.failures else 0


if __name__ == "__main__":
    exit_with(main)
