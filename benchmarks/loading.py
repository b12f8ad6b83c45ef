"""The processor time that `loads` takes for families of subproblems, as their number grows.

beams     A table with a row for each beam, and two families of constraints.
readings  A table with five readings for each sample, fitted with one shared rate.
typed     A typed statement whose loops run over a range.

The time includes reading the table and finding the hierarchy, and is the least of several runs.
"""

from collections.abc import Callable, Sequence
from time import process_time

from benchmarks.reporting.commands import command, count, exit_with, markdown
from sdtr_core import loads


def beams(size: int) -> str:
    rows = "".join(f"b{row}, {1 + row % 297 / 100:.2f}, {500 + row % 3500}\n" for row in range(size))
    return f'''minimize = "sum(7850*L[i]*w*h[i] for i in beams)"
[tables]
beams = """name, L, load\n{rows}"""
[variables]
w = {{ start = 0.05, lower = 0.005 }}
h = {{ over = "beams", start = 0.1, lower = 0.02, upper = "L/5" }}
[constraints]
stress = "load[i]*L[i] <= 2e8*w*h[i]^2/6 for i in beams"
aspect = "h[i] <= 3*w for i in beams"'''


def readings(size: int) -> str:
    rows = "".join(f"s{row}, {t}, {(1 + row % 17) * 0.6**t:.3f}\n" for row in range(size) for t in range(5))
    return f'''minimize = "sum((a[sample[k]]*exp(-rate*t[k]) + c[sample[k]] - y[k])^2 for k in readings)"
[tables]
readings = """sample, t, y\n{rows}"""
[variables]
rate = 1
a = {{ over = "readings.sample" }}
c = {{ over = "readings.sample" }}'''


def typed(size: int) -> str:
    return f"min sum((x[i] - i)^2 for i in 1..n) + y^2 s.t. x[i] <= y for i in 1..n where n = {size}"


FAMILIES: dict[str, Callable[[int], str]] = {"beams": beams, "readings": readings, "typed": typed}


def seconds(text: str, size: int) -> float:
    began = process_time()
    problem = loads(text)
    spent = process_time() - began
    if len(problem.subproblems) != size:
        raise RuntimeError(f"{len(problem.subproblems)} subproblems were found, not {size}.")
    return spent


def main(arguments: Sequence[str]) -> int:
    parser = command("loading", __doc__)
    parser.add_argument("--sizes", type=count, nargs=2, default=[10_000, 100_000], metavar="P")
    parser.add_argument("--runs", type=count, default=3, metavar="N", help="default: 3")
    given = parser.parse_args(arguments)
    rows = []
    for name, text_of in FAMILIES.items():
        few, many = (min(seconds(text_of(size), size) for _ in range(given.runs)) for size in given.sizes)
        rows.append([name, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}" if few else ""])
    print(markdown(["family", *(f"p = {size:,}, s" for size in given.sizes), "growth"], rows))
    return 0


if __name__ == "__main__":
    exit_with(main)
