"""What the benchmark commands share: their arguments, their errors and their tables."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterable, Sequence
from math import inf
from pathlib import Path
from typing import NoReturn

from sdtr_core import ProblemError


def command(name: str, description: str | None) -> ArgumentParser:
    return ArgumentParser(
        f"python -m benchmarks.{name}", description=description, formatter_class=RawDescriptionHelpFormatter
    )


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def duration(text: str) -> float:
    if not 0 < float(text) < inf or float(text) > 86_400:
        raise ArgumentTypeError(f"{text!r} is not a time above 0 and within a day")
    return float(text)


def add_sources(parser: ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="*", type=Path, metavar="FILE_OR_FOLDER", help="problems (default: problems/)"
    )


def add_limits(parser: ArgumentParser, seconds: float = 20) -> None:
    parser.add_argument("--workers", type=count, default=2, metavar="N", help="processes (default: 2)")
    parser.add_argument(
        "--seconds",
        type=duration,
        default=seconds,
        help="the time allowed to each run (default: %(default)s)",
    )


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[str(cell).replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def exit_with(main: Callable[[Sequence[str]], int]) -> NoReturn:
    """Run a command. Bad input exits with 2."""
    try:
        sys.exit(main(sys.argv[1:]))
    except (ProblemError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
