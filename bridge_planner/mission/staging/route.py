"""A route whose points are named by their mark: the distance along it, in metres."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bridge_planner.geometry import TOLERANCE, Point, Pose
from bridge_planner.maps.lines import Floats, Points


class Route:
    """Straight legs between corners. Points are complex numbers in the global frame."""

    def __init__(self, corners: Sequence[Point]) -> None:
        self.corners = tuple(corners)
        self._points = np.array([complex(*corner) for corner in corners])
        self._legs = np.diff(self._points)
        self._marks = np.append(0.0, np.abs(self._legs).cumsum())
        self.length = float(self._marks[-1])

    def at(self, marks: ArrayLike) -> Points:
        return np.asarray(np.interp(np.asarray(marks, float), self._marks, self._points), complex)

    def pose(self, mark: float) -> Pose:
        """Facing the way that a robot arrives there, so that it need not turn."""
        leg = np.clip(np.searchsorted(self._marks, mark) - 1, 0, len(self._legs) - 1)
        point = complex(self.at(mark))
        return Pose(point.real, point.imag, cmath.phase(self._legs[leg]))

    def locate(self, position: Point, low: float = 0.0, high: float = math.inf) -> float:
        """The mark from `low` to `high` that is nearest to a position."""
        at, lengths = complex(*position), np.diff(self._marks)
        along = ((at - self._points[:-1]) * self._legs.conj()).real / np.maximum(lengths, TOLERANCE)
        marks = np.clip(self._marks[:-1] + np.clip(along, 0, lengths), low, high)
        return float(marks[np.abs(self.at(marks) - at).argmin()])

    def marks(self, after: float, until: float, spacing: float) -> Floats:
        """The multiples of `spacing` between two marks, and `until` itself."""
        until = min(until, self.length)
        steps = np.arange(math.floor(after / spacing + TOLERANCE) + 1, until / spacing - TOLERANCE)
        return np.append(steps * spacing, until)

    def between(self, start: float, end: float) -> tuple[Point, ...]:
        """The corners of a part of it, with both ends."""
        inner = self._marks[(self._marks > start) & (self._marks < end)]
        return tuple((at.real, at.imag) for at in self.at([start, *inner, end]).tolist())
