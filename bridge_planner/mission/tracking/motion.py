"""Whether a robot with no goal is being driven by something else, such as a joystick."""

import math

from bridge_planner.mission.tracking.track import Track, rest_time

_STRIDE = 0.03
_STRIDES_OF_A_DRIVE = 3
_SHOVE, _SHOVE_SPEED = 0.5, 1.0
"""A shove moves a robot this many metres in one pose, besides what this many m/s would."""


class MotionDetector:
    """Counts strides that are long beside the noise, until the robot rests.

    Attributes:
        moved_at: When it finished its last stride.
    """

    def __init__(self, track: Track, heard_at: float) -> None:
        self.moved_at = self._heard_at = heard_at
        self._mark = self._last = track.position
        self._strides = 0

    @property
    def moving(self) -> bool:
        return self._strides > 0

    @property
    def driven(self) -> bool:
        """Whether it has kept moving, which one push does not explain."""
        return self._strides >= _STRIDES_OF_A_DRIVE

    def update(self, track: Track, heard_at: float) -> None:
        at, jitter = track.position, 4 * track.noise
        shove = _SHOVE + _SHOVE_SPEED * (heard_at - self._heard_at) + jitter
        if math.dist(at, self._mark) >= _STRIDE + jitter:
            self._strides += self.moving or math.dist(at, self._last) < shove
            self._mark, self.moved_at = at, heard_at
        elif heard_at - self.moved_at >= rest_time(track.noise):
            self._strides = 0
        self._last, self._heard_at = at, heard_at
