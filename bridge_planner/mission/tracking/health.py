"""Which robots may be sent: a faulty one rests for a while, and a spent one until recharged."""

from typing import NamedTuple

from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import Health
from bridge_planner.mission.tracking.budget import Budget
from bridge_planner.mission.tracking.fleet import FleetTracker

_MOST_DOUBLINGS = 5


class Failure(NamedTuple):
    detail: str
    until: float
    strikes: int


class HealthTracker:
    """Each robot's Health.

    Attributes:
        failures: The last failure of each robot that has not reached a goal since.
        off_duty: LOW_BATTERY or RELEASED. The Roster keeps it.
        benched: Those off duty whose radios a plan may not use even where they stand.
    """

    def __init__(self, fleet: FleetTracker, budget: Budget) -> None:
        self.failures: dict[str, Failure] = {}
        self.off_duty: dict[str, Health] = {}
        self.benched: set[str] = set()
        self._fleet, self._budget = fleet, budget

    def of(self, name: str) -> Health:
        if name in self.off_duty:
            return self.off_duty[name]
        if name in self.failures and self._fleet.time < self.failures[name].until:
            return Health.FAULTY
        return Health.SPENT if name in self._budget.exhausted else Health.FIT

    def blame(self, name: str, detail: str, settings: MissionSettings) -> None:
        strikes = self.failures[name].strikes + 1 if name in self.failures else 1
        rest = settings.retry_after * 2 ** min(strikes - 1, _MOST_DOUBLINGS)
        self.failures[name] = Failure(detail, self._fleet.time + rest, strikes)

    def forgive_all(self) -> None:
        self.failures.clear()
        self._budget.exhausted.clear()
