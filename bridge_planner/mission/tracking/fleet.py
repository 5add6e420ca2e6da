"""Where the robots are, and when one counts as lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bridge_planner.geometry import MAX_COORDINATE, Point, Pose
from bridge_planner.mission.states import Contact, RobotState
from bridge_planner.mission.tracking.track import Track

OVERDUE = 0.75
"""A robot that is silent for this share of pose_timeout gets no new goal."""


@dataclass
class _Heard:
    track: Track
    yaw: float
    heard_at: float


class FleetTracker:
    """The latest poses in the global frame.

    Attributes:
        time: The mission's own clock. It follows the node's, but never runs back, and one step
            counts for half of pose_timeout at most: a frozen process must not lose its fleet.
        joined_at: When a robot was last heard for the first time, or came back.
    """

    def __init__(self, robots: Sequence[str], pose_timeout: float) -> None:
        self.time = 0.0
        self.joined_at: float | None = None
        self._now: float | None = None
        self._heard: dict[str, _Heard] = {}
        self._complaints: dict[str, tuple[RobotState, float]] = {}
        self.configure(robots, pose_timeout)

    def configure(self, robots: Sequence[str], pose_timeout: float) -> None:
        self.robots = dict.fromkeys(robots).keys()
        self._timeout = pose_timeout
        self._heard = {n: c for n, c in self._heard.items() if n in self.robots}
        self._complaints = {n: c for n, c in self._complaints.items() if n in self.robots}

    def advance(self, now: float) -> float:
        """Take a reading of the node's clock, and return `time`."""
        if self._now is not None:
            self.time += min(max(now - self._now, 0.0), self._timeout / 2)
        self._now = now
        return self.time

    def hear(self, name: str, pose: Pose, now: float) -> None:
        """Take one new sample. One that is no position counts as silence."""
        time = self.advance(now)
        if name not in self.robots:
            return
        if not (abs(pose.x) <= MAX_COORDINATE and abs(pose.y) <= MAX_COORDINATE):
            detail = "sends a position that is NaN or out of range"
            self._complaints[name] = (RobotState(name, Contact.INVALID, detail), time)
            return
        self._complaints.pop(name, None)
        yaw = pose.yaw if math.isfinite(pose.yaw) else 0.0
        if self.is_live(name):
            contact = self._heard[name]
            contact.track.add(pose.position)
            contact.yaw, contact.heard_at = yaw, time
        else:
            noise = self.track(name).noise if name in self._heard else 0.0
            self._heard[name] = _Heard(Track(pose.position, noise), yaw, time)
            self.joined_at = time

    def unresolved(self, name: str, why: str, now: float) -> None:
        """Note a sample that cannot be brought into the global frame. It counts as silence."""
        time = self.advance(now)
        if name in self.robots:
            detail = f"has a frame that cannot be resolved: {why}"
            self._complaints[name] = (RobotState(name, Contact.UNRESOLVED, detail), time)

    def give_up(self, name: str) -> None:
        """Count a silent robot as lost already."""
        self._heard[name].heard_at = -math.inf

    def silence(self, name: str) -> float:
        contact = self._heard.get(name)
        return math.inf if contact is None else self.time - contact.heard_at

    def heard_at(self, name: str) -> float:
        return self.time - self.silence(name)

    def is_overdue(self, name: str) -> bool:
        return self.silence(name) > OVERDUE * self._timeout

    def is_live(self, name: str) -> bool:
        return self.silence(name) <= self._timeout

    def track(self, name: str) -> Track:
        """The track of a robot that has been heard."""
        return self._heard[name].track

    def pose(self, name: str) -> Pose | None:
        if not self.is_live(name):
            return None
        return Pose(*self.track(name).position, self._heard[name].yaw)

    def live(self) -> dict[str, Point]:
        return {name: self.track(name).position for name in self.robots if self.is_live(name)}

    def wrecks(self) -> list[Point]:
        """Where the lost robots were last seen."""
        return [self.track(name).position for name in self._heard if not self.is_live(name)]

    def state(self, name: str) -> RobotState:
        if self.is_live(name):
            return RobotState(name, Contact.LIVE)
        if name not in self.robots:
            return RobotState(name, Contact.ABSENT, "is not in the list of robots")
        complaint, at = self._complaints.get(name, (None, -math.inf))
        if complaint is not None and self.time - at <= self._timeout:
            return complaint
        if name in self._heard:
            return RobotState(name, Contact.LOST, f"is lost: silent for {self._timeout:g} s")
        return RobotState(name, Contact.ABSENT, "has not been heard")
