"""The one exception that bad input raises."""


class InputError(ValueError):
    """A job, a target or an option cannot be used. The message names the cause and the cure."""
