"""What every command shows: lines of text, progress and exit codes."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from tnprep.clock import Clock
from tnprep.errors import InputError
from tnprep.methods.protocol import Progress, ProgressCallback

BAD_INPUT = 2
MISSED = 3
INTERRUPTED = 130

FIRST_LINE_SECONDS = 1.0  # a refusal comes sooner, and is then the only message
LINE_SECONDS = 10.0  # between the lines of a log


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


@contextmanager
def progress_display() -> Iterator[ProgressCallback]:
    """Shows progress on standard error: one live line on a terminal, or else a few plain lines."""
    if not sys.stderr.isatty():
        with _plain_lines() as show:
            yield show
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as display:
        task = display.add_task("reading the target", total=None)
        yield lambda update: display.update(task, description=describe(update))


def describe(update: Progress) -> str:
    """The update as one line.

    >>> describe(Progress("pruning", 0.5, 12, 0.00093))
    'pruning, 50%, 12 two-qubit gates, infidelity 9.30e-04'
    """
    parts = [update.stage]
    if update.jobs is not None:
        parts.append(f"{update.finished} of {update.jobs} jobs finished")
    elif update.fraction is not None:
        parts.append(f"{update.fraction:.0%}")
    if update.two_qubit_gates is not None:
        parts.append(f"{update.two_qubit_gates} two-qubit gates")
    if update.infidelity is not None:
        parts.append(f"infidelity {update.infidelity:.2e}")
    return ", ".join(parts)


@contextmanager
def _plain_lines() -> Iterator[ProgressCallback]:
    """A line for each new stage, and the latest one again whenever it has been quiet for long."""
    clock, due, latest = Clock(), FIRST_LINE_SECONDS, Progress("reading the target")
    stages: set[str] = set()
    ended, speaking = threading.Event(), threading.Lock()

    def show(update: Progress | None = None) -> None:
        nonlocal due, latest
        with speaking:
            latest, elapsed = update or latest, clock.elapsed
            has_circuit = latest.two_qubit_gates is not None
            if elapsed >= due or (latest.stage not in stages and (stages or has_circuit)):
                say(f"[{elapsed:4.0f} s] {describe(latest)}", aside=True)
                stages.add(latest.stage)
                due = elapsed + LINE_SECONDS

    def repeat() -> None:
        while not ended.wait(LINE_SECONDS):
            show()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield show
    finally:
        ended.set()
