"""What the mission tells a navigator, and what it hears back."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from bridge_planner.geometry import Pose


@dataclass(frozen=True)
class Go:
    """Drive to a goal in the global frame. It replaces the robot's earlier order.

    Attributes:
        longest_path: For a trip that is near a travel limit. The goal is not to be sent if the
            robot's navigator says that its path is longer.
    """

    robot: str
    goal: Pose
    serial: int
    longest_path: float = math.inf


@dataclass(frozen=True)
class Halt:
    """Stop. A robot that cannot be reached now is stopped as soon as it can be.

    Attributes:
        inherited: It may be driving to a goal that this navigator has no record of.
        last_seen: Its pose, for a robot whose odometry is no longer listened to.
    """

    robot: str
    inherited: bool = False
    last_seen: Pose | None = None


Order = Go | Halt


class Delivery(Enum):
    """How far a Halt has come."""

    WAITING = auto()
    SENT = auto()
    ACKNOWLEDGED = auto()


class Outcome(Enum):
    ACCEPTED = "accepted its goal"
    SUCCEEDED = "reported success"
    REJECTED = "rejected its goal"
    ABORTED = "aborted its goal"
    CANCELED = "had its goal cancelled from elsewhere"
    UNANSWERED = "did not answer its goal"
    TOO_FAR = "has too long a path"


@dataclass(frozen=True)
class Report:
    """A navigator's word on the Go with this serial. Some robots never report at all.

    Attributes:
        path: With TOO_FAR, the length of the navigator's path.
    """

    robot: str
    serial: int
    outcome: Outcome
    detail: str = ""
    path: float = 0.0
