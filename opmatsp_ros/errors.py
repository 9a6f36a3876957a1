"""The errors that a user can act on."""


class InputError(ValueError):
    """The input cannot be used. The message is one line: the thing, the cause and the remedy."""


class SolverRefusedError(InputError):
    """The problem is valid but this solver cannot take it, or is not installed. Another solver can."""


class NoPathsError(InputError):
    """No collision-free plan was found. The message names the robots and the place."""


class UnansweredError(InputError):
    """No allocator was found, or it did not answer in time."""
