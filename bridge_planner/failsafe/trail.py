"""Where a robot has been, how far it has driven, and the way back."""

import math

from bridge_planner.geometry import Point

STRIDE = 0.25
"""Metres between two points of the trail. Noise well below this is not taken for travel."""

_SAME_PLACE = 0.2
_MOST_POINTS = 8000
_LONGEST_LEG = 5.0
_LEAST_JUMP, _TOP_SPEED = 2.0, 5.0
_OUTLIER_TIME = 1.0


class Trail:
    """A path without loops: coming back to an old point erases what lies beyond it.

    A position that the robot cannot have driven to is ignored. If such positions last, the robot
    has been localised anew, and the trail starts again from there.

    Attributes:
        position: The last position that was believed.
        driven: Metres driven under the robot's own power.
    """

    def __init__(self) -> None:
        self.position: Point | None = None
        self.driven = 0.0
        self.speed = 0.0
        self.seen_at = -math.inf
        self._points: list[Point] = []
        self._anchor: Point = (0.0, 0.0)
        self._anchored_at = 0.0
        self._counted = 0.0
        self._doubted_since: float | None = None

    def add(self, at: Point, now: float, *, driving: bool) -> None:
        if self.position is None or self._doubted_since is not None:
            possible = self.position is not None and math.dist(at, self.position) <= _LEAST_JUMP
        else:
            possible = math.dist(at, self.position) <= _LEAST_JUMP + _TOP_SPEED * (
                now - self.seen_at
            )
        if not possible:
            if self._doubted_since is None:
                self._doubted_since = now
            if self.position is not None and now - self._doubted_since < _OUTLIER_TIME:
                return
            self._points = [at]
        self.position, self.seen_at, self._doubted_since = at, now, None
        self._measure(at, now, driving and possible)
        if math.dist(at, self._points[-1]) >= STRIDE:
            self._extend(at)

    def way_back(self, to: Point | None = None, further: float = 0.0) -> list[Point]:
        """The corners of the trail, backwards, to the point nearest `to` or else to its start.

        The way goes on past that point by `further` metres.
        """
        if self.position is None:
            return []
        end = 0 if to is None else max(0, self._nearest(to) - round(further / STRIDE))
        corners, length, last = [self.position], 0.0, self.position
        for point in reversed(self._points[end:]):
            length += math.dist(last, point)
            bent = length > 1.01 * math.dist(corners[-1], point) + 0.02
            if (bent or length > _LONGEST_LEG) and last != corners[-1]:
                corners.append(last)
                length = math.dist(last, point)
            last = point
        return [*corners[1:], last]

    def between(self, earlier: Point, later: Point) -> float:
        """About how much trail leads from one place to another."""
        return max(0, self._nearest(later) - self._nearest(earlier)) * STRIDE if self._points else 0

    def _nearest(self, place: Point) -> int:
        return min(range(len(self._points)), key=lambda n: math.dist(self._points[n], place))

    def _measure(self, at: Point, now: float, counts: bool) -> None:
        stride = math.dist(at, self._anchor)
        if counts:
            self.driven = self._counted + stride
        if not counts or stride >= STRIDE:
            elapsed = now - self._anchored_at
            self.speed = stride / elapsed if counts and elapsed > 0 else 0.0
            self._counted, self._anchor, self._anchored_at = self.driven, at, now

    def _extend(self, at: Point) -> None:
        nearest = self._nearest(at)
        if math.dist(self._points[nearest], at) < _SAME_PLACE:
            del self._points[nearest + 1 :]
        else:
            self._points.append(at)
            del self._points[:-_MOST_POINTS]
