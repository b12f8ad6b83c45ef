"""The one exception that bad input raises."""


class ProblemError(ValueError):
    """A problem or an option that cannot be used. The message names the place, the cause and the mend."""
