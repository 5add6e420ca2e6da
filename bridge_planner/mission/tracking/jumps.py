"""Poses that cannot be true: outliers, jumps of the localisation, and odometry that restarts."""

from dataclasses import dataclass

from bridge_planner.geometry import Point
from bridge_planner.mission.tracking.track import MAX_NOISE

PROOF_TIME = 3.0
"""Seconds for which a jump must last to be believed."""

_LEAST_JUMP = 0.7
_LEAST_RESET = 0.25
_AT_ORIGIN = 0.05
_ODOMETRY_NOISE = 0.06
"""Poses that are rougher than this do not come from odometry."""

_SUDDEN_SPEED = 1.0
"""A robot may go this many m/s faster than twice its recent speed."""

_SPEED_MEMORY = 0.5
_LONGEST_DELAY = 2.0


@dataclass
class Jump:
    """A jump that is not believed yet.

    Attributes:
        offset: From where the robot would be without it, to where its poses say.
        repeated: More than one pose has shown it, so it is no mere outlier.
        to_origin: It landed where the robot's odometry began.
    """

    offset: complex
    landing: complex
    since: float
    repeated: bool
    to_origin: bool


class JumpFilter:
    """Takes the jumps out of one robot's poses until they have lasted.

    Meanwhile the robot's further motion is added to its last good pose, so its travel still counts.

    Attributes:
        origin: Where its poses land when its odometry restarts. The first pose counts as one too.
        reset: Its odometry has restarted, so its poses are wrong until they jump once more.
    """

    def __init__(self, at: Point, now: float, time: float) -> None:
        self.heard_at = time
        self.origin: Point = (0.0, 0.0)
        self.jump: Jump | None = None
        self.reset = False
        self._first = self._last = complex(*at)
        self._first_at = self._last_at = now
        self._velocity = self._believed = 0j
        self._period = self._delay = 0.0
        self._leap: complex | None = None  # the last step, if it was a jump

    @property
    def latest(self) -> Point:
        return (self._last.real, self._last.imag)

    @property
    def in_doubt(self) -> bool:
        return self.reset or (self.jump is not None and self.jump.repeated)

    def take(self, at: Point, now: float, time: float, noise: float | None) -> None:
        """Take a pose, and its noise if that is known yet.

        Speeds go by the node's clock, `now`, and waits by the mission's `time`.
        """
        sample, elapsed = complex(*at), max(now - self._last_at, 0.0)
        step, room = sample - self._last, _LEAST_JUMP + 6 * (MAX_NOISE if noise is None else noise)
        leap = step - self._velocity * min(elapsed, 2 * self._period)
        # The pose before may have come late, and a clock and a pose may overtake each other.
        span, speed = max(elapsed, self._period) + self._delay, abs(self._velocity)
        self._delay = min(max(elapsed - self._period, 0.0), _LONGEST_DELAY)
        reach = room + (_SUDDEN_SPEED + 2 * speed) * span
        to_origin = noise is not None and self._is_reset(sample, leap, noise)
        undone = self.jump and abs(self.jump.offset + leap) < abs(self.jump.offset) / 3
        last_leap, self._leap = self._leap, None
        if self._last_at == self._first_at:
            pass  # the first pose is no more to be trusted than this one
        elif last_leap and abs(step - last_leap) < abs(step) / 2 and elapsed:
            self._shift(-last_leap, sample, time, room)  # two alike are a fast robot
            self._velocity = step / elapsed
        elif last_leap and abs(last_leap) + abs(step) <= 2 * speed * elapsed:
            self._shift(-last_leap, sample, time, room)  # the clock has caught up with the pose
        elif abs(step) > reach or to_origin or undone:
            self._leap = leap
            self._shift(leap, sample, time, room, to_origin)
        else:
            self._velocity += (step - self._velocity * elapsed) / max(elapsed, _SPEED_MEMORY)
            if self.jump:
                self.jump.repeated = True
        self._period += (min(elapsed, 2 * self._period + 0.5) - self._period) / 4
        self._last, self._last_at, self.heard_at = sample, now, time

    def position(self, goal: Point | None, tolerance: float) -> Point | None:
        """What to make of the last pose; None if nothing. A jump onto the goal is believed."""
        if jump := self.jump:
            expected = goal is not None and abs(jump.landing - complex(*goal)) <= tolerance
            if not expected and self.heard_at - jump.since < PROOF_TIME:
                at = self._last - jump.offset
                return None if self._leap or self.reset else (at.real, at.imag)
            self._believed += jump.offset
            self.jump, self._leap, self.reset = None, None, jump.to_origin and not expected
        return None if self.reset else self.latest

    def _shift(
        self, leap: complex, sample: complex, time: float, room: float, to_origin: bool = False
    ) -> None:
        old = self.jump
        offset = leap + (old.offset if old else 0j)
        over = old is not None and abs(offset) < room
        self.jump = None if over else Jump(offset, sample, time, old is not None, to_origin)

    def _is_reset(self, sample: complex, leap: complex, noise: float) -> bool:
        """Whether a pose has leapt to an origin that the robot has driven away from."""
        if abs(leap) <= _LEAST_RESET + 8 * noise:
            return False
        driven_since = min(2 * abs(self._velocity) * self._period, _LEAST_RESET)
        near = _AT_ORIGIN + 4 * min(noise, _ODOMETRY_NOISE) + driven_since
        origins = [complex(*self.origin), *([self._first] if noise < _ODOMETRY_NOISE else [])]
        driven_to = self._last - self._believed - (self.jump.offset if self.jump else 0j)
        return any(
            abs(sample - origin) <= near and abs(driven_to - origin) > near + _LEAST_RESET
            for origin in origins
        )


def describe(name: str, jumps: JumpFilter) -> str:
    """Why a robot is in doubt, as the rest of a sentence that starts with its name."""
    if jumps.reset:
        return (
            "jumped back to where its odometry began, so its pose is not used; localise it again, "
            f"or set odom_origins.{name}; if it really is there, take it out of robots and put it "
            "back"
        )
    assert jumps.jump
    return f"jumped {abs(jumps.jump.offset):.1f} m, so its pose is in doubt"
