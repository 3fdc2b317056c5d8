"""Exit codes, and lines of text that a terminal shows as they are."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from tnprep.errors import InputError

BAD_INPUT = 2
MISSED = 3
INTERRUPTED = 130


def say(text: str, *, aside: bool = False) -> None:
    """Prints one line, to standard error if `aside`. Control characters are spelled out."""
    stream = sys.stderr if aside else sys.stdout
    line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def exit_codes(interrupted: str) -> Iterator[None]:
    """Turns bad input and Ctrl-C into one message and an exit code."""
    try:
        yield
    except InputError as error:
        say(f"error: {error}", aside=True)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say("error: The memory ran out. Use fewer qubits or a looser goal.", aside=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say(interrupted, aside=True)
        raise typer.Exit(INTERRUPTED) from None
