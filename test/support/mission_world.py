"""Robots with Nav2's habits and a choice of faults, wired to the mission logic without ROS.

benchmarks/missions.py and the tests of the mission logic run in this world. It shares no code
with the built-in simulator, and its robots pass through each other.
"""

import cmath
import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bridge_planner.geometry import Point, Pose
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.coordinator import Coordinator
from bridge_planner.mission.monitor import Monitor, Verdict
from bridge_planner.mission.orders import Go, Order, Outcome, Report
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import BridgeState

STEP = 0.2
SILENT = ("dead", "mute", "nan")
REFUSALS = {"rejects": Outcome.REJECTED, "aborts": Outcome.ABORTED, "deaf": Outcome.UNANSWERED}
FAULTS = (*SILENT, *REFUSALS, "stuck", "lies", "circles")


@dataclass
class Rover:
    """A robot's true state. A mute one, or one that sends NaN, drives on; a dead one does not.

    Its poses are off by `error`, and it drives to where they put its goal. `outlier` is added to
    its next pose alone.
    """

    at: complex
    heading: float = 0.0
    fault: str = ""
    top_speed: float = 1.0
    stops_short: float = 0.24
    reports: bool = True
    speed: float = 0.0
    driven: float = 0.0
    error: complex = 0j
    outlier: complex = 0j
    order: Go | None = None
    way: list[complex] = field(default_factory=list)

    @property
    def position(self) -> Point:
        return (self.at.real, self.at.imag)

    def step(self) -> Outcome | None:
        outcome, wanted = None, 0.0
        if self.fault in ("dead", "stuck"):
            self.speed = 0.0
        elif self.order and self.fault in (*REFUSALS, "lies"):
            outcome, self.order = REFUSALS.get(self.fault, Outcome.SUCCEEDED), None
        elif self.order and self.fault == "circles":
            self.heading, wanted = self.heading + STEP, self.top_speed
        elif self.order:
            here = self.at + self.error
            while len(self.way) > 1 and abs(self.way[0] - here) < 0.25:
                self.way.pop(0)
            ahead = self.way[0] - here
            short = abs(ahead) - (self.stops_short if len(self.way) == 1 else 0.0)
            if short < 1e-3:
                outcome, self.order, self.speed = Outcome.SUCCEEDED, None, 0.0
            else:
                error = math.remainder(cmath.phase(ahead) - self.heading, math.tau)
                self.heading += min(max(error, -2 * STEP), 2 * STEP)
                wanted = min(self.top_speed * max(math.cos(error), 0.0), short / STEP)
                self.speed = min(self.speed, short / STEP)
        self.speed += min(max(wanted - self.speed, -2 * STEP), 2 * STEP)  # so a halted one coasts
        self.at += cmath.rect(self.speed * STEP, self.heading)
        self.driven += self.speed * STEP
        return outcome


class World:
    """A fleet, a planner and a monitor on one clock. Jobs are run as soon as they are given."""

    def __init__(
        self,
        robots: Mapping[str, Point],
        *,
        noise: float = 0.0,
        seed: int = 0,
        site: SiteMap | None = None,
        monitor: bool = True,
        **settings: Any,
    ) -> None:
        # No result may depend on the speed of the machine.
        defaults = {"comm_radius": 10, "time_limit": 3600, "repair_time_limit": 3600}
        self.settings = MissionSettings(robots=tuple(robots), **{**defaults, **settings})
        self.rovers = {name: Rover(complex(*at)) for name, at in robots.items()}
        self.noise, self.site, self.now = noise, site, 0.0
        self.orders: list[Order] = []
        self.jobs: list[Job] = []
        self.verdict = Verdict(BridgeState.WAITING, "")
        self.monitor: Monitor | None = None
        self._random = random.Random(seed)
        self.mission = Coordinator(self.settings)
        self.mission.set_map(site)
        if monitor:
            self.restart_monitor()

    def restart_monitor(self) -> None:
        self.monitor, self._shown = Monitor(self.settings), None
        self.monitor.set_map(self.site)

    def restart_planner(self) -> None:
        self.show_planner()
        self.mission = Coordinator(self.settings)
        self.mission.set_map(self.site)
        if self.monitor:
            self.mission.resume(self.monitor.snapshots.memory, self.now)

    def observers(self) -> list[Coordinator | Monitor]:
        return [self.mission, self.monitor] if self.monitor else [self.mission]

    def set_end(self, name: str, at: Point) -> None:
        for observer in self.observers():
            observer.set_end(name, at, self.now)

    def set_map(self, site: SiteMap) -> None:
        self.site = site
        for observer in self.observers():
            observer.set_map(site)

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> None:
        for _ in range(round(seconds / STEP)):
            self.step()
            if until():
                break

    def step(self) -> None:
        self.now += STEP
        self.move()
        while job := self.tick():
            self.mission.solved(job, job.run(), self.now)
        if self.monitor:
            self.show_planner()
            self.verdict = self.monitor.tick(self.now)
            self.mission.fleet.hear_resets(self.verdict.robots)
            self.mission.alert(self.verdict.suspects, self.now, self.verdict.cut)

    def show_planner(self) -> None:
        """Give the monitor the planner's plan and snapshot."""
        if self.monitor is None:
            return
        current = self.mission.current
        if current and current is not self._shown:
            hubs = [(hub.robot, hub.position) for hub in current.plan.hubs]
            self.monitor.set_plan(hubs, current.terminals, self.now, current.plan.topology)
            self._shown = current
        self.monitor.snapshots.take(self.mission.snapshot() or "")
        self.monitor.fleet.hear_resets(map(self.mission.fleet.state, self.rovers))

    def move(self) -> None:
        """Drive every robot one step, and pass on its pose and its report."""
        for name, rover in self.rovers.items():
            order, outcome = rover.order, rover.step()
            if order and outcome and rover.reports:
                self.mission.report(Report(name, order.serial, outcome), self.now)
            if rover.fault in ("dead", "mute"):
                continue
            at, rover.outlier = rover.at + rover.error + rover.outlier, 0j
            x, y = (at.real, at.imag) if rover.fault != "nan" else (math.nan, math.nan)
            if self.noise:
                x, y = self._random.gauss(x, self.noise), self._random.gauss(y, self.noise)
            for observer in self.observers():
                observer.fleet.hear(name, Pose(x, y), self.now)

    def tick(self) -> Job | None:
        """Tick the planner and deliver its orders."""
        orders, job = self.mission.tick(self.now)
        self.orders += orders
        self.jobs += [job] if job else []
        for order in orders:
            self.deliver(order)
        return job

    def deliver(self, order: Order) -> None:
        rover = self.rovers[order.robot]
        rover.order = order if isinstance(order, Go) else None
        if rover.order:
            rover.way = self.way(rover.order)

    def way(self, go: Go) -> list[complex]:
        """The points that a robot steers for: those of the plan's route, if that is still ahead."""
        hubs = self.mission.current.plan.hubs if self.mission.current else ()
        route = next(
            (
                hub.route
                for hub in hubs
                if hub.robot == go.robot and hub.position == go.goal.position
            ),
            (),
        )
        return [complex(*at) for at in (*route[1:-1], go.goal.position)]
