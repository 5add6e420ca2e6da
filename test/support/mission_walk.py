"""A seeded random walk over commands and mishaps, with the mission's features on together."""

import dataclasses
import random
from contextlib import suppress

from channel_world import ChannelWorld
from mission_world import STEP

from bridge_planner.errors import BadInput
from bridge_planner.mission.orders import Go
from bridge_planner.mission.phases import Phase
from bridge_planner.mission.states import BridgeState

_TARGETS = ("north", "south")


class Walk(ChannelWorld):
    """As in the nodes, a job takes time, and things happen meanwhile. `log` lists the events."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        names = ["ada", "bo", "cy", "dee", "eli", "team/fay", "team/gus"]
        robots = {name: (1.0 + n % 3 * 1.5, n // 3 * 1.5 - 1.5) for n, name in enumerate(names)}
        super().__init__(
            robots,
            seed=seed,
            source=(0, 0),
            target=(24, 0),
            homes=robots,
            placement_is_set=False,
            pose_timeout=1,
            stall_timeout=5,
            retry_after=10,
            reconnect_time=4,
            handover_time=1,
            control_channel=dice.choice(["separate", "bridge"]),
            repair=dice.choice(["fewest_moves", "quickest"]),
            redundancy=dice.choice([0, 0, 0, 1]),
            max_travel=dice.choice([None, 25, 40]),
        )
        self.mission.resume("", self.now)
        self.log, self._due, self._idle = [], [], 0.0

    def wander(self, events):
        happenings = [getattr(self, name) for name in dir(self) if name.startswith("on_")]
        for _ in range(events):
            self.run(self.dice.choice([0, 0, 0.2, 0.2, 0.4, 1, 3, 8]))
            happen, robot = self.dice.choice(happenings), self._robot()
            self.log.append((round(self.now, 1), happen.__name__, robot))
            with suppress(BadInput):
                happen(robot)
        self.run(3)

    def tick(self):
        mission = self.mission
        due, self._due = self._due, []
        for at, job in due:
            if at > self.now:
                self._due.append((at, job))
            elif mission.wants(job):
                mission.solved(job, job.run(), self.now)
        told = len(self.orders)
        if job := super().tick():
            self._start(job)
        goals = [order for order in self.orders[told:] if isinstance(order, Go)]
        assert mission.phase.running or not goals, f"{goals} in {mission.phase}"
        _ = mission.tight_trips, mission.roster.warning
        idle = mission.activity.endswith("hubs stand") and not any(
            rover.order for rover in self.rovers.values()
        )
        self._idle = self._idle + STEP if idle and self.verdict.state is BridgeState.BROKEN else 0
        assert self._idle < 20, f"idle, though {self.verdict.cause}"
        if not mission.phase.running and mission.phase is not Phase.WAITING:
            heard = (n for n in self.settings.robots if self.now >= self._heard_from[n])
            driving = [
                name for name in heard if self.rovers[name].order and self.rovers[name].speed
            ]
            assert not driving, f"{driving} drive in {mission.phase}"

    def on_stop(self, _):
        self.mission.stop(self.now)
        self.run(self.dice.choice([0, 2]))
        if self.dice.random() < 0.7:
            self.mission.replan(self.now)

    def on_standby(self, _):
        if not self.mission.phase.started:  # whoever drives then is the other planner's
            return
        self.mission.stand_by(self.now)
        self.run(1)
        self.mission.replan(self.now)

    def on_replan(self, _):
        self.mission.replan(self.now)

    def on_request(self, _):
        ends = [{}, {"target": self._spot()}, {"targets": {"north": self._spot()}}]
        self._start(self.mission.ask(self.dice.choice(ends), True, self.now))

    def on_planner_restart(self, _):
        self._due.clear()
        self.restart_planner()

    def on_monitor_restart(self, _):
        self.restart_monitor()

    def on_death(self, robot):
        self.rovers[robot].fault = self.dice.choice(["dead", "dead", "mute", "stuck", "rejects"])

    def on_recovery(self, _):
        for rover in self.rovers.values():
            rover.fault = ""

    def on_push(self, robot):
        self.rovers[robot].at += self.dice.choice([1.5j, -2, 12j])

    def on_release(self, robot):
        self.mission.roster.release(robot)

    def on_battery(self, robot):
        self.mission.roster.hear_battery(robot, self.dice.choice([0.1, 0.1, 1.0]))

    def on_new_target(self, _):
        self.set_end(self.dice.choice(["target", *_TARGETS]), self._spot())

    def on_creep(self, _):
        name = self.dice.choice(sorted(self.ends))
        at = self.ends[name] + self.dice.choice([0.2, 0.4j, -1])
        self.set_end(name, (at.real, at.imag))

    def on_target_parameter(self, _):
        name, at = self.dice.choice(_TARGETS), self.dice.choice([None, self._spot()])
        self._configure(targets={**self.settings.targets, name: at})

    def on_roll_call(self, robot):
        self._configure(robots=tuple(name for name in self.rovers if name != robot))

    def _configure(self, **changes):
        self.settings = dataclasses.replace(self.settings, **changes)
        for observer in self.observers():
            observer.configure(self.settings, self.now)

    def _start(self, job):
        self._due.append((self.now + self.dice.choice([0, 0, 0.5]), job))

    def _robot(self):
        hubs = self.mission.current.plan.hubs if self.mission.current else ()
        return self.dice.choice([*self.rovers, *(2 * [hub.robot for hub in hubs])])

    def _spot(self):
        return (self.dice.uniform(4, 22), self.dice.uniform(-14, 14))
