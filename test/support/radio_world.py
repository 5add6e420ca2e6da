"""The mission world with real radios: shadowing, groves and link reports."""

import numpy as np
from mission_world import STEP, World

from bridge_planner.mission.states import BridgeState
from bridge_planner.radio.model import LinkModel
from bridge_planner.sim.medium import Medium
from bridge_planner.sim.propagation import Propagation

# The median range is 25 m, and the range with a margin for 95% is 11.7 m.
RADIO = {
    "radio": "path_loss",
    "comm_radius": None,
    "signal_at_1m": -43.06,
    "path_loss_exponent": 3.0,
    "shadowing": 6.0,
    "min_signal": -85.0,
}


class RadioWorld(World):
    """`truth` gives the true radio, if it is not the one in the planner's settings.

    `edit(robot, neighbors)` may change a report before it is sent; None drops it.
    """

    def __init__(self, robots, *, truth=None, groves=(), seed=0, reports=True, **settings):
        super().__init__(robots, seed=seed, **settings)
        model = LinkModel(truth or self.settings, self.site)
        self.medium = Medium(model, self.settings.terminals)
        self.propagation = Propagation(model, seed)
        self.plant(*groves)
        self.edit = (lambda robot, neighbors: neighbors) if reports else None
        self.steps = self.false_steps = 0
        self.works_since = None
        self._fading = np.random.default_rng(seed)

    def plant(self, *groves):
        self.propagation.groves = groves
        self.medium.set_propagation(self.propagation)

    @property
    def carries_data(self):
        return self.medium.ends.keys() - {"source"} <= self.medium.in_contact

    def move(self):
        super().move()
        on = {name: rover.position for name, rover in self.rovers.items() if rover.fault != "dead"}
        self.medium.update(on, STEP)
        if self.edit and self.steps % round(1 / STEP) == 0:
            for robot, neighbors in self.medium.reports(self._fading).items():
                if (report := self.edit(robot, neighbors)) is not None:
                    for observer in self.observers():
                        observer.hear_links(robot, report, self.now)

    def step(self):
        super().step()
        self.steps += 1
        self.false_steps += self.verdict.state is BridgeState.CONNECTED and not self.carries_data
        self.works_since = (self.works_since or self.now) if self.carries_data else None

    def settle(self, quiet=15.0, most=900.0):
        """Run until no robot has had a goal for `quiet` seconds. False if that never happens."""
        end, busy_at = self.now + most, self.now
        while self.now < min(end, busy_at + quiet):
            self.step()
            if any(rover.order for rover in self.rovers.values()):
                busy_at = self.now
        return self.now < end
