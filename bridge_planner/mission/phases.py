"""The planner's phases, and every transition between them. docs/architecture.md draws them."""

from enum import Enum, auto


class Phase(Enum):
    WAITING = auto()
    """For the terminals, the robots or a snapshot. No goal has been sent."""
    STOPPED_WAITING = auto()
    """The same, and a stop holds once the wait is over."""
    PLANNING = auto()
    """A plan is due or being solved. Hubs keep their goals meanwhile."""
    ACTIVE = auto()
    """The plan is being carried out and watched."""
    FAILED = auto()
    """There is no plan. The planner tries again when that could help."""
    STOPPED = auto()
    """No goal is sent until an operator says so."""
    STANDBY = auto()
    """Another planner commands, or has commanded, these robots."""

    @property
    def started(self) -> bool:
        return self in (Phase.PLANNING, Phase.ACTIVE, Phase.FAILED, Phase.STOPPED)

    @property
    def stopped(self) -> bool:
        return self in (Phase.STOPPED_WAITING, Phase.STOPPED)

    @property
    def running(self) -> bool:
        """Whether the planner may plan and send goals of its own accord."""
        return self.started and not self.stopped

    def after(self, event: "Event") -> "Phase":
        return TRANSITIONS[event].get(self, self)


class Event(Enum):
    GATHERED = auto()
    """The terminals are known, and the robots have had time to be heard."""
    PLAN_NEEDED = auto()
    PLAN_FOUND = auto()
    NO_PLAN = auto()
    OUTLOOK_CHANGED = auto()
    """The map or a setting has changed, so a plan that failed may now succeed."""
    STOP = auto()
    REPLAN = auto()
    EXECUTED = auto()
    """A service call with `execute` has found a plan."""
    OUTRANKED = auto()


TRANSITIONS: dict[Event, dict[Phase, Phase]] = {
    Event.GATHERED: {Phase.WAITING: Phase.PLANNING, Phase.STOPPED_WAITING: Phase.STOPPED},
    Event.PLAN_NEEDED: {Phase.ACTIVE: Phase.PLANNING, Phase.FAILED: Phase.PLANNING},
    Event.PLAN_FOUND: {Phase.PLANNING: Phase.ACTIVE, Phase.FAILED: Phase.ACTIVE},
    Event.NO_PLAN: {Phase.PLANNING: Phase.FAILED},
    Event.OUTLOOK_CHANGED: {Phase.FAILED: Phase.PLANNING},
    Event.STOP: {
        **dict.fromkeys([Phase.WAITING, Phase.STANDBY], Phase.STOPPED_WAITING),
        **dict.fromkeys([Phase.PLANNING, Phase.ACTIVE, Phase.FAILED], Phase.STOPPED),
    },
    Event.REPLAN: {
        **dict.fromkeys([Phase.STOPPED_WAITING, Phase.STANDBY], Phase.WAITING),
        **dict.fromkeys([Phase.ACTIVE, Phase.FAILED, Phase.STOPPED], Phase.PLANNING),
    },
    Event.EXECUTED: dict.fromkeys(Phase, Phase.ACTIVE),
    Event.OUTRANKED: dict.fromkeys(Phase, Phase.STANDBY),
}
"""For each event, the phase that follows each phase. In any other phase it changes nothing."""
