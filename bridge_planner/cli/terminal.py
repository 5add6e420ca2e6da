"""What every command tells the terminal: exit statuses, errors and warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from bridge_planner.errors import BadInput, DoubtfulInput


class Exit(IntEnum):
    """Of several files' statuses the highest is the command's. The last two are the shell's."""

    PLANNED = 0
    NO_PLAN = 1
    BAD_INPUT = 2
    INTERNAL_ERROR = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def printable(text: str) -> str:
    """Spell out characters, such as escapes and line ends, that would act instead of show."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(text: str) -> None:
    """Print an answer in one write, so that `| head -1` does not end the command halfway."""
    print(f"{text}\n", end="")


def complain(message: str) -> None:
    print(f"bridge-planner: {printable(message)}", file=sys.stderr)


def failure(error: Exception, file: str = "") -> tuple[Exit, str]:
    """Report an error in one line, and return its exit status and message."""
    if isinstance(error, BadInput | OSError):
        status, message = Exit.BAD_INPUT, str(error)
    elif isinstance(error, MemoryError):
        status, message = Exit.INTERNAL_ERROR, "there is not enough memory"
    else:
        status, message = Exit.INTERNAL_ERROR, f"internal error, please report it: {error!r}"
    if file and not message.startswith(f"{file}: "):
        message = f"{file}: {message}"
    complain(message)
    return status, message


@contextmanager
def shown_warnings() -> Iterator[None]:
    """Show Python's warnings as one line each, without a place in the source."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", DoubtfulInput)
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        yield
