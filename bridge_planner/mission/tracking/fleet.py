"""Where the robots are, and which of them are heard."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge_planner.geometry import MAX_COORDINATE, Point, Pose
from bridge_planner.mission.tracking.track import Track

TROUBLE = frozenset({"absent", "lost", "invalid", "unresolved", "faulty", "spent"})
"""The states of a robot that deserve a warning."""


class RobotState(NamedTuple):
    """One robot in words. `detail` continues a sentence that starts with the name."""

    name: str
    state: str
    detail: str = ""


@dataclass
class _Contact:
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
        self._contacts: dict[str, _Contact] = {}
        self._complaints: dict[str, tuple[RobotState, float]] = {}
        self.configure(robots, pose_timeout)

    def configure(self, robots: Sequence[str], pose_timeout: float) -> None:
        self.robots = dict.fromkeys(robots).keys()
        self._timeout = pose_timeout
        self._contacts = {n: c for n, c in self._contacts.items() if n in self.robots}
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
            self._complaints[name] = (RobotState(name, "invalid", detail), time)
            return
        self._complaints.pop(name, None)
        yaw = pose.yaw if math.isfinite(pose.yaw) else 0.0
        if self.is_live(name):
            contact = self._contacts[name]
            contact.track.add(pose.position)
            contact.yaw, contact.heard_at = yaw, time
        else:
            noise = self.track(name).noise if name in self._contacts else 0.0
            self._contacts[name] = _Contact(Track(pose.position, noise), yaw, time)
            self.joined_at = time

    def unresolved(self, name: str, why: str, now: float) -> None:
        """Note a sample that cannot be brought into the global frame. It counts as silence."""
        time = self.advance(now)
        if name in self.robots:
            detail = f"has a frame that cannot be resolved: {why}"
            self._complaints[name] = (RobotState(name, "unresolved", detail), time)

    def give_up(self, name: str) -> None:
        """Count a silent robot as lost already."""
        self._contacts[name].heard_at = -math.inf

    def silence(self, name: str) -> float:
        contact = self._contacts.get(name)
        return math.inf if contact is None else self.time - contact.heard_at

    def is_live(self, name: str) -> bool:
        return self.silence(name) <= self._timeout

    def track(self, name: str) -> Track:
        """The track of a robot that has been heard."""
        return self._contacts[name].track

    def pose(self, name: str) -> Pose | None:
        if not self.is_live(name):
            return None
        return Pose(*self.track(name).position, self._contacts[name].yaw)

    def live(self) -> dict[str, Point]:
        return {name: self.track(name).position for name in self.robots if self.is_live(name)}

    def wrecks(self) -> list[Point]:
        """Where the lost robots were last seen."""
        return [self.track(name).position for name in self._contacts if not self.is_live(name)]

    def state(self, name: str) -> RobotState:
        if self.is_live(name):
            return RobotState(name, "live")
        if name not in self.robots:
            return RobotState(name, "absent", "is not in the list of robots")
        complaint, at = self._complaints.get(name, (None, -math.inf))
        if complaint is not None and self.time - at <= self._timeout:
            return complaint
        if name in self._contacts:
            return RobotState(name, "lost", f"is lost: silent for {self._timeout:g} s")
        return RobotState(name, "absent", "has not been heard")
