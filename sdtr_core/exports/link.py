"""The value of a link's `run` parameter: the format's number, a dot, and JSON under zlib and base64url."""

import base64
import json
import re
import zlib
from collections.abc import Iterable

from sdtr_core.catalogue import builtin_text, read_problem
from sdtr_core.errors import ProblemError
from sdtr_core.exports import inputs
from sdtr_core.expressions.limits import LIMITS, Limits
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem

FORMAT = "1"
MOST_CHARACTERS = 7_500
"""Common proxies refuse a request line above 8 kB."""
MOST_BYTES = 200_000
"""The most JSON that a link may unpack to. The link's length is no bound, as zlib can pack 1000 to 1."""
_DAMAGED = "It is damaged, or was cut short. Copy the whole link again."


def write(problem: Problem, runs: Iterable[Options]) -> str:
    name = inputs.builtin_name(problem)
    source = {"builtin": name} if name else {"text": inputs.problem_text(problem)}
    content = source | {"runs": [inputs.plain_options(problem, options) for options in runs]}
    plain = json.dumps(content, separators=(",", ":")).encode()
    if len(plain) <= MOST_BYTES:
        packed = base64.urlsafe_b64encode(zlib.compress(plain, 9)).decode().rstrip("=")
        if len(value := f"{FORMAT}.{packed}") <= MOST_CHARACTERS:
            return value
    raise ProblemError("This problem is too large for a link. Send the run file instead.")


def read(value: str, limits: Limits = LIMITS) -> tuple[Problem, list[Options]]:
    content = inputs.read_json(_unpacked(value))
    runs = inputs.read_options(inputs.field(content, "runs", list))
    if "builtin" in content:
        return read_problem(builtin_text(inputs.field(content, "builtin", str)[:80]), limits), runs
    return read_problem(inputs.field(content, "text", str), limits), runs


def _unpacked(value: str) -> bytes:
    if len(value) > MOST_CHARACTERS:
        raise ProblemError(f"It is longer than {MOST_CHARACTERS:,} characters. Ask for the run file instead.")
    # What follows, such as the full stop of a sentence, is no part of the link.
    parts = re.match(r"(\d{1,4})\.([\w-]*)", value, re.ASCII)
    if parts is None:
        raise ProblemError(_DAMAGED)
    if parts[1] != FORMAT:
        raise ProblemError(f"It has format {parts[1]}, which this version cannot read. Update sdtr.")
    unpacker = zlib.decompressobj()
    try:
        plain = unpacker.decompress(base64.urlsafe_b64decode(parts[2] + "=="), MOST_BYTES + 1)
    except (ValueError, zlib.error):
        raise ProblemError(_DAMAGED) from None
    if len(plain) > MOST_BYTES:
        raise ProblemError("Its problem is too large for a link. Ask for the run file instead.")
    if not unpacker.eof:  # Only at the end does zlib test its checksum.
        raise ProblemError(_DAMAGED)
    return plain
