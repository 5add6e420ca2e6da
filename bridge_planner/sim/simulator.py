"""A fleet of differential-drive robots that fails on command, in steps of simulated time."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

from bridge_planner.control.pilot import Ending
from bridge_planner.control.steering import Drive, Velocity, advance
from bridge_planner.control.terrain import Terrain
from bridge_planner.control.traffic import Traffic
from bridge_planner.declare import check_point, refusal, setting
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point, Pose
from bridge_planner.problem import Problem
from bridge_planner.sim.batteries import BatterySettings, SimBattery


class Fault(Enum):
    """The value is the command. A fault lasts until the robot is revived."""

    DEAD = "die"
    SILENT = "silence"
    STUCK = "stick"
    NAN = "nan"
    REJECTS = "reject"
    ABORTS = "abort"
    LIES = "lie"


@dataclass(frozen=True, kw_only=True)
class Habits(BatterySettings, Drive):
    """Ways of real robots that the simulated ones can take on."""

    odom_from_spawn: bool = setting(
        "flag", False, "Odometry starts at the spawn pose, in the frame odom.", read_only=True
    )
    spawn_yaw: float = setting(
        "number", 0.0, "The heading of every robot at the start.", unit="rad", read_only=True
    )
    noise: float = setting(
        "number", 0.0, "The standard deviation of reported positions.", unit="m", at_least=0
    )
    silent_while_idle: bool = setting("flag", False, "A robot without a goal sends no odometry.")
    seed: int = setting("integer", 0, "The seed of the noise.", read_only=True)


@dataclass
class Body:
    spawn: Pose
    pose: Pose
    velocity: Velocity = field(default_factory=Velocity)
    faults: set[Fault] = field(default_factory=set)


class Simulator:
    """`bodies` holds the truth, and `odometry()` what the robots say of it."""

    def __init__(self, problem: Problem, habits: Habits) -> None:
        spawns = {robot.name: Pose(*robot.position, habits.spawn_yaw) for robot in problem.robots}
        self.bodies = {name: Body(spawn, spawn) for name, spawn in spawns.items()}
        self.habits = habits
        self.batteries = {
            n: SimBattery(at.position) for n, at in spawns.items() if habits.endurance
        }
        self._traffic = Traffic(Terrain(problem.robot_radius, problem.map, problem.keepout))
        self._random = random.Random(habits.seed)

    def go(self, robot: str, goal: Point) -> None:
        self._traffic.go(robot, goal)

    def stop(self, robot: str) -> None:
        self._traffic.stop(robot)

    def having(self, *faults: Fault) -> set[str]:
        return {name for name, body in self.bodies.items() if not body.faults.isdisjoint(faults)}

    def radios(self) -> dict[str, Point]:
        """The true position of each robot whose radio is on."""
        dead = self.having(Fault.DEAD)
        return {name: body.pose.position for name, body in self.bodies.items() if name not in dead}

    def step(self, seconds: float) -> dict[str, Ending]:
        """Move every robot, and return the goals that have ended."""
        endings = dict(self._faulty_endings())
        for name, body in self.bodies.items():
            self._traffic.see(name, body.pose)
            body.velocity = Velocity()
        held = self.having(Fault.DEAD, Fault.STUCK)
        for name, result in self._traffic.step(seconds, self.habits, held).items():
            if isinstance(result, Ending):
                endings[name] = result
            else:
                body = self.bodies[name]
                body.pose, body.velocity = advance(body.pose, result, seconds), result
        for name, battery in self.batteries.items():
            body = self.bodies[name]
            battery.step(seconds, body.pose.position, any(body.velocity), self.habits)
            if not battery.level:
                body.faults.add(Fault.DEAD)
        return endings

    def _faulty_endings(self) -> Iterable[tuple[str, Ending]]:
        for name in self.having(Fault.ABORTS, Fault.LIES) - self.having(Fault.DEAD):
            if self._traffic.has_goal(name):
                self.stop(name)
                yield name, Ending(Fault.LIES in self.bodies[name].faults, "it was told to")

    def poses(self) -> dict[str, Pose]:
        """Where each robot says that it is, from its `origin`. Silent robots are left out."""
        silent = self.having(Fault.DEAD, Fault.SILENT)
        return {name: self._reported(name) for name in self.bodies if name not in silent}

    def odometry(self) -> dict[str, Pose]:
        """Like `poses`, which tf carries, but without robots that are silent while idle."""
        return {
            name: pose
            for name, pose in self.poses().items()
            if not self.habits.silent_while_idle or self._traffic.has_goal(name)
        }

    def origin(self, robot: str) -> Pose:
        return self.bodies[robot].spawn if self.habits.odom_from_spawn else Pose(0.0, 0.0)

    def _reported(self, robot: str) -> Pose:
        body, noise = self.bodies[robot], self.habits.noise
        if Fault.NAN in body.faults:
            return Pose(math.nan, math.nan)
        x, y, yaw = self.origin(robot).inverse().compose(body.pose)
        return Pose(self._random.gauss(x, noise), self._random.gauss(y, noise), yaw)

    def command(self, line: str, others: Iterable[str] = ()) -> None:
        """Obey `FAULT ROBOT`, `revive ROBOT` or `push ROBOT DX DY`, or raise BadInput.

        `others` are the caller's own commands, which a refusal lists too.
        """
        verbs = [*(fault.value for fault in Fault), "revive", "push"]
        verb, *words = line.split() or [""]
        if verb not in verbs:
            raise refusal("the command", line, "one of " + ", ".join([*verbs, *others]))
        if len(words) != (3 if verb == "push" else 1):
            raise BadInput(f"the form is: {verb} ROBOT" + (" DX DY" if verb == "push" else ""))
        if words[0] not in self.bodies:
            raise refusal("the robot", words[0], "one of the scenario's")
        body = self.bodies[words[0]]
        if verb == "revive":
            body.faults.clear()
            if (battery := self.batteries.get(words[0])) and not battery.level:
                battery.level = 1.0
        elif verb == "push":
            body.pose = _pushed(body.pose, words[1:])
        else:
            body.faults.add(Fault(verb))


def _pushed(pose: Pose, words: list[str]) -> Pose:
    try:
        dx, dy = map(float, words)
    except ValueError:
        raise refusal("the push", " ".join(words), "two numbers") from None
    return Pose(*check_point("the pushed position", (pose.x + dx, pose.y + dy)), pose.yaw)
