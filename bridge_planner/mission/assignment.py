"""One hub's task: drive to a place, then stand there."""

import dataclasses
import math
from itertools import pairwise

from bridge_planner.geometry import Point, off_segment
from bridge_planner.mission.orders import Outcome, Report
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.motion import MotionDetector
from bridge_planner.mission.tracking.track import Track, rest_time
from bridge_planner.plan import Hub

_CLOSER = 0.03
_STRIDE = 0.2
_CELL = 0.5
_LONGEST_DETOUR = (5.0, 50.0)  # times the planned trip, plus metres
_NEAR_GOAL = 2.5
_NUDGE_TIME = 8.0
_ROBOTS_OWN_FAULTS = (Outcome.REJECTED, Outcome.CANCELED, Outcome.UNANSWERED)


def is_pushed(track: Track, place: Point, settings: MissionSettings) -> bool:
    """The one definition of a hub that has been pushed away from its place."""
    return math.dist(track.position, place) - track.blur > settings.push_distance


class ProgressChecker:
    """Progress is getting closer than ever, or covering new ground.

    A detour round a wall covers new ground, and so does backing out of a dead end, because the
    direction counts. Circling and shuffling to and fro soon do not.
    """

    def __init__(self, hub: Hub, track: Track, time: float) -> None:
        self.made_at = self.closer_at = time
        self.has_moved = False
        self._goal = hub.position
        self._closest = math.dist(track.position, hub.position)
        self._mark = track.position
        self._cell = _CELL + 5 * track.noise
        self._ground: set[tuple[int, int, bool, bool]] = set()
        self._detour = _LONGEST_DETOUR[0] * hub.travel + _LONGEST_DETOUR[1]

    def update(self, track: Track, time: float) -> None:
        at = track.position
        distance = math.dist(at, self._goal)
        if distance < self._closest - _CLOSER - track.noise:
            self._closest, self.has_moved = distance, True
            self.made_at = self.closer_at = time
        stride = math.dist(at, self._mark)
        if stride >= _STRIDE + 4 * track.noise:
            (x, y), (old_x, old_y), self._mark = at, self._mark, at
            ground = (round(x / self._cell), round(y / self._cell), x > old_x, y > old_y)
            self._detour -= stride
            if ground not in self._ground and self._detour > 0:
                self._ground.add(ground)
                self.made_at, self.has_moved = time, True


class Assignment:
    """A hub of the plan.

    Attributes:
        trip: The progress of the drive; None for a hub that stands.
        balked: It arrived without moving, as Nav2 does for a goal within its tolerance.
        busy: Its navigator has accepted the goal, and has not finished with it.
        missed: It stood when it fell silent. It keeps its place until another takes it.
        nudged: It stopped short, and was given a goal beyond its place to make up for that.
        report: Its navigator's last word on the drive.
        motion: Of a hub that stands, once it has come to rest.
    """

    def __init__(self, hub: Hub, trip: ProgressChecker | None = None, serial: int = 0) -> None:
        self.hub = hub
        self.trip = trip
        self.serial = serial
        self.balked = False
        self.busy = False
        self.missed = False
        self.nudged = False
        self.report: Report | None = None
        self.motion: MotionDetector | None = None
        self._failure = ""
        self._outside_at = trip.closer_at if trip else 0.0
        self._succeeded_at: float | None = None

    @property
    def place(self) -> Point:
        return self.hub.position

    @property
    def place_may_be_at_fault(self) -> bool:
        """For a drive that has failed."""
        return self.report is None or self.report.outcome not in _ROBOTS_OWN_FAULTS

    @property
    def drifts(self) -> bool:
        """Whether a hub that should stand is on the move."""
        return self.motion is not None and self.motion.moving

    def came_near(self, at: Point, settings: MissionSettings) -> bool:
        """Whether a drive has covered most of its way."""
        near = min(max(self.hub.travel / 2, settings.push_distance), _NEAR_GOAL)
        return self.trip is not None and self.trip.has_moved and math.dist(at, self.place) <= near

    def ahead(self, at: Point) -> float:
        """What is left of the route from its leg that is nearest to `at`; 0 without a route."""
        legs = list(pairwise(self.hub.route))
        if not legs:
            return 0.0
        now = min(range(len(legs)), key=lambda leg: off_segment(at, *legs[leg]))
        return math.dist(at, legs[now][1]) + sum(math.dist(*leg) for leg in legs[now + 1 :])

    def stand(self, at: Point | None = None) -> None:
        """End the drive. With `at`, the hub's place is from now on where it really is."""
        self.trip = None
        if at is not None:
            self.hub = dataclasses.replace(self.hub, position=at)

    def hear(self, report: Report, time: float) -> None:
        if report.serial != self.serial:
            return
        self.busy = report.outcome is Outcome.ACCEPTED
        if self.trip is None or self.busy:
            return
        self.report = report
        if report.outcome is Outcome.SUCCEEDED:
            self._succeeded_at = time
        elif not (report.outcome is Outcome.UNANSWERED and self.trip.has_moved):
            self._failure = report.outcome.value + (report.detail and f" ({report.detail})")

    def drive(
        self, track: Track, heard_at: float, moved_at: float, settings: MissionSettings
    ) -> str:
        """Follow the drive up to the latest pose. Returns what went wrong, if anything did.

        Time is that of the pose, so that silence is not mistaken for standing still.
        """
        assert self.trip is not None
        self.trip.update(track, heard_at)
        distance, rest = math.dist(track.position, self.place), rest_time(track.noise)
        if distance <= settings.goal_tolerance + track.blur:
            # Smoothing can hide that a robot circles its goal, but its odometer shows it.
            hidden = track.noise > STILL and self._succeeded_at is None
            since = max(self.trip.closer_at, self._outside_at, moved_at if hidden else 0.0)
            # A nudged robot starts within its tolerance, and may first have to turn.
            starting = self.nudged and not (self.trip.has_moved or self.report)
            if starting and heard_at - since < rest + _NUDGE_TIME:
                return ""
            if heard_at - since >= rest:
                self.balked = not self.trip.has_moved
                self.stand()
            if not self.trip or heard_at - self.trip.made_at <= settings.stall_timeout + 2 * rest:
                return ""
        else:
            self._outside_at = heard_at
        if self._failure:
            return self._failure
        # The report may overtake the last poses of the drive.
        if (
            self._outside_at == heard_at
            and self._succeeded_at is not None
            and (heard_at - max(self._succeeded_at, self.trip.made_at) >= 2 * rest)
        ):
            return f"reported success {distance:.1f} m from its goal"
        if heard_at - self.trip.made_at > settings.stall_timeout + rest - rest_time(0):
            return f"made no progress for {settings.stall_timeout:g} s"
        return ""
