"""Where the robots are, and when one counts as lost."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from bridge_planner.geometry import MAX_COORDINATE, Point, Pose
from bridge_planner.mission.states import Contact, RobotState
from bridge_planner.mission.tracking.jumps import JumpFilter, describe
from bridge_planner.mission.tracking.track import Track

OVERDUE = 0.75
"""A robot that is silent for this share of pose_timeout gets no new goal."""

_OUTLIER_SHOWN = 5.0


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
        unreachable: The silent robots that are cut off, and presumed sound. See contact.py.
    """

    def __init__(self, robots: Sequence[str], pose_timeout: float) -> None:
        self.time = 0.0
        self.joined_at: float | None = None
        self.unreachable: set[str] = set()
        self._now: float | None = None
        self._heard: dict[str, _Heard] = {}
        self._complaints: dict[str, tuple[RobotState, float]] = {}
        self._jumps: dict[str, JumpFilter] = {}
        self._outliers: dict[str, float] = {}
        self._origins: Mapping[str, Pose] = {}
        self._cleared: set[str] = set()  # of a reset, so an older word of one no longer counts
        self._goals: Mapping[str, Point] = {}
        self._tolerance = 0.0
        self.configure(robots, pose_timeout)

    def configure(self, robots: Sequence[str], pose_timeout: float) -> None:
        self.robots = dict.fromkeys(robots).keys()
        self._timeout = pose_timeout
        self._heard = {n: c for n, c in self._heard.items() if n in self.robots}
        self.unreachable &= self.robots
        self._complaints = {n: c for n, c in self._complaints.items() if n in self.robots}
        self._forget_jumps(self._jumps.keys() - self.robots)

    def set_origins(self, origins: Mapping[str, Pose]) -> None:
        """Take odom_origins. A robot whose origin changes is believed anew."""
        self._forget_jumps([n for n in self._jumps if origins.get(n) != self._origins.get(n)])
        self._origins = origins

    def expect(self, goals: Mapping[str, Point], tolerance: float) -> None:
        """Take the hubs' places. A pose that jumps to one is believed at once."""
        self._goals, self._tolerance = goals, tolerance

    def advance(self, now: float) -> float:
        """Take a reading of the node's clock, and return `time`."""
        if self._now is not None:
            self.time += min(max(now - self._now, 0.0), self._timeout / 2)
        self._now = now
        return self.time

    def hear(self, name: str, pose: Pose, now: float) -> None:
        """Take one new sample. One that is no position counts as silence."""
        time = self.time if now == self._now else self.advance(now)
        if name not in self.robots:
            return
        if not (abs(pose.x) <= MAX_COORDINATE and abs(pose.y) <= MAX_COORDINATE):
            detail = "sends a position that is NaN or out of range"
            self._complaints[name] = (RobotState(name, Contact.INVALID, detail), time)
            return
        self._complaints.pop(name, None)
        self.unreachable.discard(name)
        yaw = pose.yaw if math.isfinite(pose.yaw) else 0.0
        if (at := self._believe(name, pose.position, now)) is None:
            return
        if self.is_live(name):
            contact = self._heard[name]
            contact.track.add(at)
            contact.yaw, contact.heard_at = yaw, time
        elif not self._jumps[name].jump:
            noise = self.track(name).noise if name in self._heard else 0.0
            self._heard[name] = _Heard(Track(at, noise), yaw, time)
            self.joined_at = time

    def hear_resets(self, states: Iterable[RobotState]) -> None:
        """Take the other node's word on restarted odometry, which this one may have missed."""
        for name in (robot.name for robot in states if robot.state is Contact.RESET):
            if name in self._jumps and name not in self._cleared and not self._jumps[name].jump:
                self._jumps[name].reset = True
                self.give_up(name)

    def unresolved(self, name: str, why: str, now: float) -> None:
        """Note a sample that cannot be brought into the global frame. It counts as silence."""
        time = self.advance(now)
        if name in self.robots:
            detail = f"cannot be located: {why}"
            self._complaints[name] = (RobotState(name, Contact.UNRESOLVED, detail), time)

    def give_up(self, name: str) -> None:
        """Count a silent robot as lost already."""
        self._heard[name].heard_at = -math.inf

    def place(self, name: str, at: Point) -> None:
        """Put a silent robot where it is believed to be."""
        self._heard[name] = _Heard(Track(at), 0.0, -math.inf)

    def has_position(self, name: str) -> bool:
        return name in self._heard

    def silence(self, name: str) -> float:
        contact = self._heard.get(name)
        return math.inf if contact is None else self.time - contact.heard_at

    def heard_at(self, name: str) -> float:
        return self.time - self.silence(name)

    def is_prompt(self, name: str) -> bool:
        """Whether it was heard so lately that its radio can be counted on."""
        return self.silence(name) <= self._timeout / 2

    def is_cut_off(self, name: str) -> bool:
        """Whether nothing at all has lately come from a robot of the fleet."""
        return name in self.robots and not (self.is_prompt(name) or self.is_garbled(name))

    def is_garbled(self, name: str) -> bool:
        """Whether its poses come, but cannot be used."""
        _, at = self._complaints.get(name, (None, -math.inf))
        return self._sends_doubted_poses(name) or self.time - at <= self._timeout

    def is_overdue(self, name: str) -> bool:
        return self.silence(name) > OVERDUE * self._timeout

    def is_live(self, name: str) -> bool:
        contact = self._heard.get(name)  # not by `silence`: this is the most frequent call of all
        return contact is not None and self.time - contact.heard_at <= self._timeout

    def in_doubt(self, name: str) -> bool:
        """Whether its poses have jumped, and are not believed. It may be live all the same."""
        return name in self._jumps and self._jumps[name].in_doubt

    def is_trusted(self, name: str) -> bool:
        return self.is_live(name) and not self.in_doubt(name)

    def outliers(self) -> list[str]:
        """The robots that have lately sent an impossible pose."""
        return [name for name, at in self._outliers.items() if self.time - at < _OUTLIER_SHOWN]

    def track(self, name: str) -> Track:
        """The track of a robot that has been heard."""
        return self._heard[name].track

    def pose(self, name: str) -> Pose | None:
        if not self.is_live(name):
            return None
        return Pose(*self.track(name).position, self._heard[name].yaw)

    def own_pose(self, name: str) -> Pose | None:
        """Where the robot itself thinks it is, so that a goal there halts it."""
        if self._sends_doubted_poses(name):
            return Pose(*self._jumps[name].latest, self._heard[name].yaw)
        return self.pose(name)

    def live(self) -> dict[str, Point]:
        return {name: self.track(name).position for name in self.robots if self.is_live(name)}

    def wrecks(self) -> list[Point]:
        """Where the lost robots were last seen."""
        silent = (name for name in self._heard if not self.is_live(name))
        return [self.track(name).position for name in silent if name not in self.unreachable]

    def state(self, name: str) -> RobotState:
        if self._sends_doubted_poses(name):
            jumps = self._jumps[name]
            state = Contact.RESET if jumps.reset else Contact.DOUBTED
            return RobotState(name, state, describe(name, jumps))
        if self.is_live(name):
            return RobotState(name, Contact.LIVE)
        if name not in self.robots:
            return RobotState(name, Contact.ABSENT, "is not in the list of robots")
        complaint, at = self._complaints.get(name, (None, -math.inf))
        if complaint is not None and self.time - at <= self._timeout:
            return complaint
        if name in self.unreachable:
            return RobotState(name, Contact.UNREACHABLE, "is unreachable: the way to it is cut")
        if name in self._heard:
            return RobotState(name, Contact.LOST, f"is lost: silent for {self._timeout:g} s")
        return RobotState(name, Contact.ABSENT, "has not been heard")

    def _believe(self, name: str, at: Point, now: float) -> Point | None:
        """The position that a sample stands for, if any."""
        if (jumps := self._jumps.get(name)) is None:
            jumps = self._jumps[name] = JumpFilter(at, now, self.time)
            if name in self._origins:
                jumps.origin = self._origins[name].position
            return at
        track, was_reset = self.track(name), jumps.reset
        jumps.take(at, now, self.time, track.noise if track.steady else None)
        position = jumps.position(self._goals.get(name), self._tolerance)
        if jumps.jump:
            self._outliers[name] = self.time
        if jumps.reset:
            self.give_up(name)
        elif was_reset:
            self._cleared.add(name)
        return position

    def _sends_doubted_poses(self, name: str) -> bool:
        return self.in_doubt(name) and self.time - self._jumps[name].heard_at <= self._timeout

    def _forget_jumps(self, names: Iterable[str]) -> None:
        for name in names:
            if self._jumps.pop(name).reset:
                self._cleared.add(name)
