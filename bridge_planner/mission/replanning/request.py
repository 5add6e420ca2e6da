"""What a plan is wanted for, frozen, so that it can cross to another process."""

import math
from dataclasses import dataclass
from enum import IntEnum

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.plan import Hub
from bridge_planner.radio.graph import Radio


class Intent(IntEnum):
    """What a plan is for. When two are due, the greater one serves both."""

    REPAIR = 1
    FOLLOW = 2
    FRESH = 3


@dataclass(frozen=True)
class Candidate:
    """A live robot, or an end.

    Attributes:
        left: How far it may still drive.
        hub: Its present task, with the travel that is still ahead.
        fixed: It must not be sent anywhere.
        relay: It drove or failed for this request, so its radio may serve where it stands.
        doubtful: It has failed before, so a repair tries to do without it.
        spent: What counts against its limit already.
    """

    name: str
    position: Point
    blur: float = 0.0
    left: float = math.inf
    hub: Hub | None = None
    fixed: bool = False
    relay: bool = False
    doubtful: bool = False
    spent: float = 0.0

    @property
    def driving(self) -> bool:
        return self.hub is not None and self.hub.travel > 0

    @property
    def kept(self) -> Hub:
        """This robot in a plan that gives it no new order."""
        return self.hub or Hub(self.name, self.position, 0.0)

    @property
    def radio(self) -> Radio:
        """Where its radio will be if it gets no new order."""
        return Radio(self.name, self.kept.position if self.driving else self.position, self.blur)


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """The fleet and the site at one moment.

    Attributes:
        members: The present hubs come first, from source to target.
        asked: The service asks it.
        first: The planner has made no plan yet, and knows of no earlier planner's.
        hubs_before: How many hubs the last plan that was carried out had.
    """

    intent: Intent
    settings: MissionSettings
    source: Point
    target: Point
    map: SiteMap | None
    members: tuple[Candidate, ...]
    parked: tuple[Point, ...]
    total_left: float
    asked: bool = False
    first: bool = False
    hubs_before: int = 0
