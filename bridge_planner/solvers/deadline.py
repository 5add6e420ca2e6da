"""The time limit of one solve."""

import time


class OutOfTime(Exception):
    """The deadline passed. A search catches this, and answers with what it has."""


class Deadline:
    """A moment by which a solver must hand back what it has."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self._end

    def share(self, fraction: float) -> "Deadline":
        """A deadline for one step, which may use this fraction of the time that is left."""
        return Deadline(self.remaining * fraction)
