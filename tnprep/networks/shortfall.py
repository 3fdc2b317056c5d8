"""What the user is told when a network misses its tolerance."""

from tnprep.errors import InputError

USELESS_ERROR = 0.5  # a network that holds less than half of the state is refused
OUT_OF_TIME = "the network's share of the time ran out"


def is_useless(error: float, tolerance: float) -> bool:
    return error > max(USELESS_ERROR, tolerance)


def refusal(error: float, cause: str) -> InputError:
    """The error for a target of which no network holds a useful part."""
    return InputError(
        f"No network was found that holds this target: the error was still {min(error, 1):.2g} "
        f"when {cause}. {_cure(cause).capitalize()}"
    )


def notice(error: float, tolerance: float, cause: str) -> str:
    """The notice for a network that is of use, though it misses `tolerance`."""
    return (
        f"The network's error is {error:.2g}, above the {tolerance:.2g} wanted, because {cause}. "
        f"If that is too much for your goal: {_cure(cause)}"
    )


def _cure(cause: str) -> str:
    if cause == OUT_OF_TIME:
        return "allow more seconds, smooth the function, or use fewer qubits."
    return "smooth the function, or use fewer qubits."
