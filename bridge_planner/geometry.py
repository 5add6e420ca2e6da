"""Points and poses in the plane (metres, radians), and the one tolerance on distances."""

import math
from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[float, float]

TOLERANCE = 1e-6
"""A link or a trip may pass its limit by this many metres, so "exactly r" survives rounding."""

MAX_COORDINATE = 1e8
"""Beyond this a double no longer resolves TOLERANCE with room to spare. UTM needs 1e7."""


class Pose(NamedTuple):
    """A position and a heading; also the transform from its own frame to its parent's."""

    x: float
    y: float
    yaw: float = 0.0

    @property
    def position(self) -> Point:
        return (self.x, self.y)

    def compose(self, local: "Pose") -> "Pose":
        """Bring a pose that is given relative to this one into this one's parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * local.x - sin * local.y,
            self.y + sin * local.x + cos * local.y,
            wrap_angle(self.yaw + local.yaw),
        )

    def inverse(self) -> "Pose":
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(-cos * self.x - sin * self.y, sin * self.x - cos * self.y, -self.yaw)


def off_segment(point: Point, source: Point, target: Point) -> float:
    """The distance from a point to the segment between the ends."""
    start = complex(*source)
    line, offset = complex(*target) - start, complex(*point) - start
    along = (offset * line.conjugate()).real / abs(line) ** 2 if abs(line) > TOLERANCE else 0.0
    return abs(offset - line * min(max(along, 0.0), 1.0))


def path_length(corners: Sequence[Point]) -> float:
    return math.fsum(map(math.dist, corners, corners[1:]))


def up_to_millimetre(metres: float) -> float:
    """For a limit in a message, which must still be enough when it is typed back."""
    return math.ceil(metres * 1000) / 1000


def wrap_angle(angle: float) -> float:
    """The same direction, in [-pi, pi]."""
    return math.remainder(angle, math.tau)
