"""The mission world with the bridge as the only network, and with its own idea of a link."""

import itertools

import numpy as np
from mission_world import STEP, World

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Report


class NoWalls:
    """Open ground, with the methods of a ClutteredSite."""

    map = None

    def sees(self, a, b, room=0.0):
        return np.ones(np.broadcast(a, b).shape, bool)

    def is_free(self, at, room):
        return self.sees(at, at)

    def way(self, start, goal):
        return [goal]

    def trips(self, start, goals):
        return np.abs(goals - start)


OPEN = NoWalls()


class ChannelWorld(World):
    """Poses, orders and reports pass only where radios reach. Robots find their own ways.

    A robot is heard `delay` seconds after a cut has ended. All orders that were sent meanwhile
    arrive then, in their order.

    Attributes:
        in_contact: The robots, and the target, that true links join to the source.
        cut_off: Seconds for which robots that work were out of contact, added up.
    """

    def __init__(self, robots, *, ground=OPEN, delay=0.0, **settings):
        self.ground = ground
        super().__init__(robots, site=ground.map, **{"control_channel": "bridge", **settings})
        self.ends = {name: complex(*at) for name, at in self.settings.terminals.items()}
        self.delay, self.cut_off = delay, 0.0
        self.in_contact = set()
        self._radios = {}
        self._heard_from = dict.fromkeys(robots, 0.0)
        self._held = {name: [] for name in robots}

    @property
    def stands(self):
        return "target" in self.in_contact

    def true_range(self, a, b):
        return self.settings.comm_radius

    def set_end(self, name, at):
        self.ends[name] = complex(*at)
        super().set_end(name, at)

    def show_planner(self):
        super().show_planner()
        if self.monitor:
            self.monitor.set_states(self.mission.states())

    def move(self):
        outcomes = {name: (rover.order, rover.step()) for name, rover in self.rovers.items()}
        self._find_contact()
        for name, rover in self.rovers.items():
            if self.settings.over_bridge and name not in self.in_contact:
                self._heard_from[name] = self.now + STEP / 2 + self.delay
                self.cut_off += STEP * (rover.fault != "dead")
            if rover.fault == "dead" or self.now < self._heard_from[name]:
                continue
            order, outcome = outcomes[name]
            if order and outcome and rover.reports:
                self.mission.report(Report(name, order.serial, outcome), self.now)
            self._deliver_held(name)
            x, y = (self._random.gauss(part, self.noise) for part in rover.position)
            for observer in self.observers() if rover.fault != "mute" else ():
                observer.fleet.hear(name, Pose(x, y), self.now)

    def deliver(self, order):
        self._held[order.robot].append(order)
        if self.now >= self._heard_from[order.robot]:
            self._deliver_held(order.robot)

    def _deliver_held(self, name):
        while self._held[name]:
            super().deliver(self._held[name].pop(0))

    def way(self, go):
        return self.ground.way(self.rovers[go.robot].at, complex(*go.goal.position))

    def _find_contact(self):
        radios = self.ends | {n: r.at for n, r in self.rovers.items() if r.fault != "dead"}
        if radios == self._radios:
            return
        self._radios, reach = radios, self.true_range
        near = [
            (a, b)
            for a, b in itertools.combinations(radios, 2)
            if abs(radios[a] - radios[b]) <= reach(a, b)
        ]
        starts, ends = (np.array([radios[pair[side]] for pair in near]) for side in (0, 1))
        links = set(itertools.compress(near, self.ground.sees(starts, ends)))
        reached = ["source"]
        for a in (name for name in reached if name in self.rovers or name == "source"):
            reached += [b for b in radios if b not in reached and {(a, b), (b, a)} & links]
        self.in_contact = set(reached[1:])
