"""Why a plan is needed, and which kind of plan each cause calls for."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple


class Intent(IntEnum):
    """What a plan is for. When two are due, the greater one serves both."""

    STRENGTHEN = 1
    REPAIR = 2
    FOLLOW = 3
    FRESH = 4


class CauseKind(Enum):
    START = auto()
    COMMAND = auto()
    NEW_TERMINAL = auto()
    NEW_MAP = auto()
    NEW_SETTING = auto()
    TERMINAL_MOVED = auto()
    TARGETS_CHANGED = auto()
    RESTART = auto()
    RETRY = auto()
    ROBOT_SILENT = auto()
    CONTACT = auto()
    ROBOT_FAULTY = auto()
    TRAVEL_LIMIT = auto()
    PUSHED = auto()
    LINK_CUT = auto()
    LINK_WEAK = auto()
    GOAL_BLOCKED = auto()
    RELIEF = auto()


_INTENTS = {
    CauseKind.START: Intent.FRESH,
    CauseKind.COMMAND: Intent.FRESH,
    CauseKind.NEW_TERMINAL: Intent.FRESH,
    CauseKind.NEW_MAP: Intent.FRESH,
    CauseKind.NEW_SETTING: Intent.FRESH,
    CauseKind.TERMINAL_MOVED: Intent.FOLLOW,
    CauseKind.TARGETS_CHANGED: Intent.FOLLOW,
    CauseKind.LINK_WEAK: Intent.STRENGTHEN,
}
"""Every other cause calls for a repair."""

_MOST_CAUSES = 5


class Cause(NamedTuple):
    kind: CauseKind
    text: str

    @property
    def intent(self) -> Intent:
        return _INTENTS.get(self.kind, Intent.REPAIR)


@dataclass(frozen=True)
class Demand:
    """The plan that is due, and the latest of its causes."""

    intent: Intent
    causes: tuple[Cause, ...]

    @classmethod
    def of(cls, cause: Cause) -> "Demand":
        return cls(cause.intent, (cause,))

    def plus(self, cause: Cause) -> "Demand":
        causes = (*(other for other in self.causes if other != cause), cause)
        return Demand(max(self.intent, cause.intent), causes[-_MOST_CAUSES:])

    def only(self, cause: Cause) -> "Demand":
        """The same demand after a failure, whose announcement has told the earlier causes."""
        return Demand(max(self.intent, cause.intent), (cause,))

    @property
    def text(self) -> str:
        return "; ".join(cause.text for cause in self.causes)
