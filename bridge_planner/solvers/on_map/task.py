"""What one search on a map is asked."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bridge_planner.maps.lines import Flags, Floats
from bridge_planner.solvers.on_map.scene import Scene
from bridge_planner.solvers.segment import SLACK

STILL = 1e-3
"""A robot that drives no further than this stays where it is, and so needs no room."""


@dataclass(frozen=True, eq=False)
class MapTask:
    """A scene's problem, perhaps on the segment, with other limits or with less room.

    Attributes:
        minimax: The objective is the longest trip, and not the total.
        wants_room: The scene's room for robots that stop short comes before the objective.
        needs_room: A chain with less room than this is no bridge.
    """

    scene: Scene
    on_segment: bool
    limits: Floats
    total: float
    minimax: bool
    wants_room: bool
    needs_room: float = 0.0

    @classmethod
    def of(cls, scene: Scene) -> "MapTask":
        problem = scene.problem
        return cls(
            scene,
            on_segment=problem.placement == "segment",
            limits=problem.limits,
            total=math.inf if problem.total_travel is None else problem.total_travel,
            minimax=problem.objective == "max_dist",
            wants_room=scene.links.walls is not None or problem.stop_within > 0,
        )

    @cached_property
    def reach(self) -> Floats:
        """The most that each robot may drive."""
        return np.minimum(self.limits, self.total) + SLACK

    @cached_property
    def may_stay(self) -> Flags:
        return self.scene.settled & ((self.scene.off_line <= SLACK) | (not self.on_segment))

    @cached_property
    def may_move(self) -> Flags:
        return (self.reach > SLACK) & ~np.isnan(self.scene.exits)

    @cached_property
    def may_drive(self) -> Flags:
        """Further than STILL."""
        return self.may_move & (self.reach > STILL)

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.reach[self.may_drive]).any())

    def unlimited(self) -> "MapTask":
        """The task with no limit on the robots that may drive at all."""
        return replace(
            self, limits=np.where(self.may_drive, np.inf, self.reach - SLACK), total=math.inf
        )
