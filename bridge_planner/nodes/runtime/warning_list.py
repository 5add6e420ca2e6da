"""What a user should know about a node's input, logged once when it changes."""

import contextlib
from collections.abc import Callable, Iterator

from bridge_planner.errors import BadInput


class WarningList:
    """At most one sentence for each subject."""

    def __init__(self, log: Callable[[str], object]) -> None:
        self._log = log
        self._open: dict[str, str] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._open.values())

    def note(self, subject: str, warning: str) -> None:
        """An empty warning closes the subject."""
        if not warning:
            self._open.pop(subject, None)
        elif self._open.get(subject) != warning:
            self._open[subject] = warning
            self._log(warning)

    @contextlib.contextmanager
    def watching(self, subject: str, consequence: str) -> Iterator[None]:
        """Turn BadInput into a warning; close the subject if there is none."""
        try:
            yield
        except BadInput as error:
            self.note(subject, f"{consequence}: {error}")
        else:
            self.note(subject, "")
