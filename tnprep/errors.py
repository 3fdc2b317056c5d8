"""The one exception that bad input raises, and the notice that doubtful input gives."""


class InputError(ValueError):
    """A job, a target or an option cannot be used. The message names the cause and the cure."""


class Doubt(str):
    """A notice that puts a result in doubt. A report lists it under `warnings` as well."""


class ResultWarning(UserWarning):
    """The Python warning for each entry of a report's `warnings`."""
