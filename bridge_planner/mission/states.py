"""The states of a robot and of a bridge. Each value is the word that the messages carry."""

from enum import Enum
from typing import NamedTuple


class _Word(str, Enum):
    def __str__(self) -> str:
        return str(self.value)


class Contact(_Word):
    """Whether usable poses come from a robot. It says nothing of the robot's health."""

    LIVE = "live"
    ABSENT = "absent"
    LOST = "lost"
    UNREACHABLE = "unreachable"
    INVALID = "invalid"
    UNRESOLVED = "unresolved"
    DOUBTED = "doubted"
    RESET = "reset"


class Health(_Word):
    """Whether a robot may be sent anywhere. Its radio can serve either way."""

    FIT = "fit"
    FAULTY = "faulty"
    SPENT = "spent"
    MANUAL = "manual"
    LOW_BATTERY = "low_battery"
    RELEASED = "released"


class Role(_Word):
    """What the plan asks of a robot."""

    SPARE = "spare"
    DRIVING = "driving"
    STANDING = "standing"


class BridgeState(_Word):
    WAITING = "waiting"
    FORMING = "forming"
    CONNECTED = "connected"
    BROKEN = "broken"


ROBOT_STATES: dict[str, Contact | Health | Role] = {
    state.value: state for state in (*Contact, *Health, *Role)
}


class RobotState(NamedTuple):
    """The one fact about a robot that a user should see first.

    `detail` continues a sentence that starts with the name.
    """

    name: str
    state: Contact | Health | Role
    detail: str = ""

    @property
    def in_trouble(self) -> bool:
        return not isinstance(self.state, Role) and self.state not in (Contact.LIVE, Health.FIT)
