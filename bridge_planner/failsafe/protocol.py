"""What the planner and a robot's hub_node say to each other.

The robot sends its state several times a second, each time with a new random token. The planner
answers with its newest order and that token. The robot knows by its own clock when it sent the
token, so it knows how old the order can be, and no clocks need to agree. Only a round trip counts
as contact. Every message says everything, so none needs to be delivered reliably.
"""

import math
from dataclasses import dataclass
from enum import Enum

from bridge_planner.geometry import Pose
from bridge_planner.mission.orders import Outcome

HEARTBEAT = 0.25
"""Seconds between two states."""

STATE_TOPIC, ORDER_TOPIC = "/{robot}/hub/state", "/{robot}/hub/order"


class Action(Enum):
    NONE = "none"
    GO = "go"
    HALT = "halt"


class Mode(Enum):
    STANDING = "standing"
    DRIVING = "driving"
    WAITING = "waiting"
    BACKING_UP = "backing_up"
    STOPPED = "stopped"


@dataclass(frozen=True, kw_only=True)
class HubOrder:
    """msg/HubOrder.msg describes the fields."""

    planner: int = 0
    token: int = 0
    number: int = 0
    action: Action = Action.NONE
    frame: str = ""
    goal: Pose = Pose(0.0, 0.0)  # noqa: RUF009
    travel_left: float = math.inf
    stopped: bool = False


@dataclass(frozen=True, kw_only=True)
class HubState:
    """msg/HubState.msg describes the fields. `halted` confirms an order to halt."""

    token: int
    mode: Mode
    in_contact: bool
    planner: int
    number: int
    outcome: Outcome | None
    halted: bool
    detail: str
    detour: float
