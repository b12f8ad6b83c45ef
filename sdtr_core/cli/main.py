"""Choose the subcommand, and turn every expected ending into an exit code."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from sdtr_core.cli.version import VERSION
from sdtr_core.errors import ProblemError


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 on `converged`, 1 on any other ending, and 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every code page has Δ.
    try:
        try:
            return _run(list(sys.argv[1:] if arguments is None else arguments))
        finally:
            sys.stdout.flush()
    except ProblemError as error:
        print(f"sdtr: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sdtr: Cancelled.", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # Python flushes once more on leaving, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _run(arguments: list[str]) -> int:
    """The subcommands are imported late, since Pyomo waits only five seconds for the version."""
    if arguments in (["-v"], ["--version"]):
        print(f"sdtr {VERSION}")
        return 0
    if arguments[1:2] == ["-AMPL"]:
        from sdtr_core.cli import ampl

        return ampl.run(arguments[0], arguments[2:])
    given = _parser().parse_args(arguments)
    return int(given.run(given))


def _parser() -> argparse.ArgumentParser:
    from sdtr_core.cli import app, check, solve

    parser = argparse.ArgumentParser(
        prog="sdtr",
        description="Solve hierarchical nonlinear programs.",
        epilog="Pyomo, JuMP and AMPL call `sdtr STUB -AMPL [key=value ...]`, which writes STUB.sol.",
    )
    parser.add_argument("-v", "--version", action="version", version=f"sdtr {VERSION}")
    commands = parser.add_subparsers(required=True, title="commands")
    for name, module in (("solve", solve), ("check", check), ("app", app)):
        about = (module.__doc__ or "").strip()
        command = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        module.declare(command)
        command.set_defaults(run=module.run)
    return parser
