"""Which robots may be sent: a faulty one rests for a while, and a spent one until recharged."""

from typing import NamedTuple

from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import Health
from bridge_planner.mission.tracking.budget import Budget
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.motion import MotionDetector

_MOST_DOUBLINGS = 5


class Failure(NamedTuple):
    """It has no strikes if the robot drove well, and only its goal was bad."""

    detail: str
    until: float
    strikes: int


class HealthTracker:
    """Each robot's Health.

    Attributes:
        failures: The last failure of each robot that has not reached a goal since.
        manual: The hubs that something else has driven away, until they have rested.
        off_duty: LOW_BATTERY or RELEASED. The Roster keeps it.
        benched: Those off duty whose radios a plan may not use even where they stand.
    """

    def __init__(self, fleet: FleetTracker, budget: Budget) -> None:
        self.failures: dict[str, Failure] = {}
        self.manual: dict[str, MotionDetector] = {}
        self.off_duty: dict[str, Health] = {}
        self.benched: set[str] = set()
        self._fleet, self._budget = fleet, budget

    def of(self, name: str) -> Health:
        if name in self.off_duty:
            return self.off_duty[name]
        if name in self.manual:
            return Health.MANUAL
        if name in self.failures and self._fleet.time < self.failures[name].until:
            return Health.FAULTY
        return Health.SPENT if name in self._budget.exhausted else Health.FIT

    def blame(self, name: str, detail: str, settings: MissionSettings) -> None:
        strikes = self.failures[name].strikes + 1 if name in self.failures else 1
        rest = settings.retry_after * 2 ** min(strikes - 1, _MOST_DOUBLINGS)
        self.failures[name] = Failure(detail, self._fleet.time + rest, strikes)

    def excuse(self, name: str, drove_well: bool) -> None:
        """Let a robot drive again at once, since the place was at fault."""
        if failure := self.failures.get(name):
            strikes = failure.strikes - 1 if drove_well else failure.strikes
            self.failures[name] = Failure(failure.detail, self._fleet.time, strikes)

    def has_failed(self, name: str) -> bool:
        return name in self.failures and self.failures[name].strikes > 0

    def is_driven_by_hand(self, name: str) -> bool:
        return name in self.manual and self.manual[name].moving

    def update(self, settings: MissionSettings) -> None:
        for name, motion in list(self.manual.items()):
            if self._fleet.is_live(name):
                motion.update(self._fleet.track(name), self._fleet.heard_at(name))
            if self._fleet.time - motion.moved_at >= settings.retry_after:
                del self.manual[name]

    def forgive_all(self) -> None:
        self.manual = {name: motion for name, motion in self.manual.items() if motion.moving}
        self.failures.clear()
        self._budget.exhausted.clear()
