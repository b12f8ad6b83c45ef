"""The exceptions: one for bad input, and one for a failure of the machinery that makes or keeps calls."""


class ProblemError(ValueError):
    """A problem or an option that cannot be used. The message names the place, the cause and the mend."""


class ExecutionError(Exception):
    """No further call can be made or kept, though no function is at fault. The message is for the user."""
