"""The exceptions: for bad input, and for a failure of the machinery that makes or keeps calls."""

from typing import Literal


class ProblemError(ValueError):
    """A problem or an option that cannot be used. The message names the place, the cause and the fix."""


class ExecutionError(Exception):
    """No further call can be made or kept, though no function is at fault. The message is for the user."""


class OverLimit(ProblemError):
    """A problem is too large. The reader that catches this adds the place, and advice for its own format."""

    def __init__(self, reason: str, limit: Literal["symbols", "operations", "curvature"]) -> None:
        super().__init__(reason)
        self.limit = limit
