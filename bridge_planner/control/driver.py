"""The driver's rules of safety: when a real robot may move, and when it is told to stand."""

import math
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field

from bridge_planner.control.pilot import Ending
from bridge_planner.control.steering import Drive, Velocity
from bridge_planner.control.terrain import Terrain
from bridge_planner.control.traffic import Traffic
from bridge_planner.geometry import Pose

ZEROS = 5
"""A stop is said this often, since a message may be lost. Then others may use cmd_vel."""

_LONGEST_STEP = 0.5


@dataclass
class DriverOutput:
    velocities: dict[str, Velocity] = field(default_factory=dict)
    endings: dict[str, Ending] = field(default_factory=dict)
    newly_stale: list[str] = field(default_factory=list)


class Driver:
    """Of its two clocks, `now` is ROS time, which may pause or jump, and `wall` never does."""

    def __init__(self, robots: Iterable[str], terrain: Terrain) -> None:
        self.traffic = Traffic(terrain)
        # An earlier driver may have died and left the wheels turning.
        self._zeros_owed = dict.fromkeys(robots, ZEROS)
        self._moving: set[str] = set()
        self._heard_at: dict[str, float] = {}
        self._stamps: dict[str, Hashable] = {}
        self._waiting: set[str] = set()
        self._now = 0.0
        self._ticked_at = -math.inf

    @property
    def at_rest(self) -> bool:
        return not self._moving

    def hear(self, robot: str, pose: Pose, stamp: tuple[int, int], wall: float) -> None:
        """A stamp that is repeated is old news. Odometry without stamps is taken as it comes."""
        if stamp != self._stamps.get(robot) or not any(stamp):
            self._stamps[robot], self._heard_at[robot] = stamp, wall
            self.traffic.see(robot, pose)

    def lose(self, robot: str) -> None:
        self._heard_at.pop(robot, None)

    def moving_to_rest(self) -> dict[str, Velocity]:
        return dict.fromkeys(self._moving, Velocity())

    def step(
        self, now: float, wall: float, drive: Drive, timeout: float, listening: Collection[str]
    ) -> DriverOutput:
        """`listening` are the robots whose cmd_vel has a subscriber: only their zeros count."""
        seconds = min(max(now - self._now, 0), _LONGEST_STEP)
        if now != self._now:
            self._now, self._ticked_at = now, wall
        stale = {
            robot
            for robot in self._zeros_owed
            if wall - min(self._heard_at.get(robot, -math.inf), self._ticked_at) > timeout
        }
        waiting = {robot for robot in stale if self.traffic.has_goal(robot)}
        step = DriverOutput(newly_stale=sorted(waiting - self._waiting))
        self._waiting = waiting
        for robot, result in self.traffic.step(seconds, drive, stale).items():
            if isinstance(result, Ending):
                step.endings[robot] = result
            else:
                step.velocities[robot] = result
                self._zeros_owed[robot] = ZEROS
                self._moving.add(robot)
        for robot, owed in self._zeros_owed.items():
            if robot in step.velocities or not (owed or robot in waiting):
                continue
            step.velocities[robot] = Velocity()
            if owed and robot in listening:
                self._zeros_owed[robot] -= 1
            if not self._zeros_owed[robot] or robot not in listening:
                self._moving.discard(robot)
        return step
