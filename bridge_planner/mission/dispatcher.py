"""The only owner of each robot's assignment: who drives, who stands, and what each is told."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

from bridge_planner.geometry import Point, Pose
from bridge_planner.mission.assignment import Assignment, ProgressChecker, is_pushed
from bridge_planner.mission.bad_places import BadPlaces
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.orders import Go, Halt, Order, Outcome, Report
from bridge_planner.mission.replanning.clearance import STILL
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.states import Health, RobotState, Role
from bridge_planner.mission.tracking.budget import Budget, is_tight
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.halts import HaltTracker
from bridge_planner.mission.tracking.health import HealthTracker
from bridge_planner.mission.tracking.motion import MotionDetector
from bridge_planner.mission.tracking.track import rest_time
from bridge_planner.plan import Hub
from bridge_planner.radio.model import Radio
from bridge_planner.topology import Topology

_EXHAUSTED = "was stopped at a travel limit"
_MANUAL = "was driven away by something else, such as a joystick"

_CHECKED_DETOUR = 2.0
"""The navigator is asked for its path if one this many times the trip would pass a limit."""

_PATH_RESERVE = 1.03


class Dispatcher:
    """Carries plans out. It decides nothing about bridges.

    Attributes:
        planned: The topology of the last plan that was carried out.
        errand_results: How each robot's last errand ended: empty if it arrived, else the failure.
    """

    def __init__(self, fleet: FleetTracker) -> None:
        self.planned = Topology()
        self.budget = Budget(fleet)
        self.health = HealthTracker(fleet, self.budget)
        self.halts = HaltTracker(fleet)
        self.bad_places = BadPlaces()
        self._fleet = fleet
        self._assignments: dict[str, Assignment] = {}
        self._errands: dict[str, Assignment] = {}
        self.errand_results: dict[str, str] = {}
        self._inherited: set[str] = set()  # left driving by an earlier planner
        self._orders: dict[str, Order] = {}
        self._sent: set[str] = set()
        self._serial = 0

    @property
    def assignments(self) -> Mapping[str, Assignment]:
        """The hubs, in the plan's order."""
        return self._assignments

    @property
    def errands(self) -> Mapping[str, Assignment]:
        """The trips of robots that are no hubs, such as the way home."""
        return self._errands

    @property
    def topology(self) -> Topology:
        """The plan's links, without the hubs that have left it."""
        return self.planned.without(h for h in self.planned.hubs if h not in self._assignments)

    def goals(self) -> dict[str, Point]:
        return {name: task.place for name, task in self._assignments.items() if task.trip}

    def destinations(self) -> dict[str, Point]:
        """Where each robot is going, hub or not."""
        return self.goals() | {name: errand.place for name, errand in self._errands.items()}

    def radio(self, name: str) -> Radio:
        """Where a hub is, or is going."""
        task, track = self._assignments[name], self._fleet.track(name)
        return (
            Radio(name, task.place, planned=True)
            if task.trip
            else Radio(name, track.position, track.blur)
        )

    def in_place(self, name: str, settings: MissionSettings) -> bool:
        if not self._fleet.is_live(name):
            return True
        track = self._fleet.track(name)
        off = math.dist(track.position, self._assignments[name].place)
        return off <= settings.goal_tolerance + track.blur

    def tight(self, settings: MissionSettings) -> list[str]:
        """The drivers that have little travel to spare."""
        trips = {name: self._trip_ahead(name) for name in self.goals()}
        if is_tight(sum(trips.values()), self.budget.total_left(settings)):
            return list(trips)
        return [n for n, trip in trips.items() if is_tight(trip, self.budget.left(n, settings))]

    def restless(self) -> list[str]:
        """The robots that may be moving, or still work on a goal, or have an order waiting."""
        busy = [name for name, task in self._assignments.items() if task.busy]
        names = [*self.budget.rolling, *busy, *self._orders, *sorted(self._inherited)]
        return [name for name in dict.fromkeys(names) if name in self._fleet.robots]

    def state(self, name: str) -> RobotState:
        if not self._fleet.is_trusted(name):
            return self._fleet.state(name)
        task, health = self._assignments.get(name), self.health.of(name)
        failure = self.health.failures.get(name)
        if name in self._errands:
            what = "drives home" if name in self.health.off_duty else "follows, to stay in contact"
            return RobotState(name, Role.SPARE, what)
        if task and task.trip:
            return RobotState(name, Role.DRIVING, "drives to ({:.2f}, {:.2f})".format(*task.place))
        if failure and health is Health.FAULTY:
            serves = "; its radio serves where it stands" if task else ""
            return RobotState(name, health, failure.detail + serves)
        if health is Health.MANUAL:
            return RobotState(name, health, f"{_MANUAL}, and gets no goal until it has rested")
        past = f"; it {failure.detail} before" if failure else ""
        if task:
            return RobotState(name, Role.STANDING, "stands as a hub" + past)
        if health is Health.SPENT:
            return RobotState(name, health, _EXHAUSTED)
        if self.halts.is_overdue(name):
            return RobotState(name, Role.SPARE, "was told to halt, and may still be driving")
        return RobotState(name, Role.SPARE, "is not needed" + past)

    def take_orders(self) -> list[Order]:
        orders, self._orders = self._orders, {}
        return list(orders.values())

    def hear(self, report: Report) -> None:
        if task := self._assignments.get(report.robot) or self._errands.get(report.robot):
            task.hear(report, self._fleet.time)

    def assign(
        self, hubs: Iterable[Hub], topology: Topology, settings: MissionSettings, near: float = 0.0
    ) -> None:
        """Make these the hubs. Only a changed goal is sent; whoever leaves is halted.

        A standing hub that is as `near` to its new place as that gets no goal either.
        """
        driving = self.goals()
        self._assignments = {hub.robot: self._assign(hub, settings, near) for hub in hubs}
        self._limit_paths(self.goals().keys() - driving.keys(), settings)
        self.planned = topology
        self._fleet.expect(self.goals(), settings.goal_tolerance)
        self._halt_the_rest()

    def send_on_errand(self, name: str, place: Point) -> None:
        """Send a robot that is no hub. Its travel limit holds, and any halt ends the errand."""
        track = self._fleet.track(name)
        hub = Hub(name, place, math.dist(track.position, place))
        progress = ProgressChecker(hub, track, self._fleet.time)
        self._errands[name] = Assignment(hub, progress, self._send(hub))
        self._sent.discard(name)  # so that no new plan halts it

    def release(self, name: str) -> None:
        """Take a hub out of the plan, so that a repair fills its place anew."""
        task = self._assignments.pop(name)
        if task.trip:
            self.halt(name)
        elif task.motion and task.motion.driven:
            self.health.manual[name] = task.motion
            if not task.busy:  # a halt could leave it a goal, to resume when it is let go
                self._sent.discard(name)

    def nudge(self, name: str, aim: Point, settings: MissionSettings) -> bool:
        """Give a standing hub a goal just beyond its place. False if it may not drive that far."""
        if not self._fleet.is_live(name):
            return False
        track, hub = self._fleet.track(name), self._assignments[name].hub
        ahead = math.fsum(map(self._trip_ahead, self.goals()))
        left = min(self.budget.left(name, settings), self.budget.total_left(settings) - ahead)
        if self.health.of(name) is not Health.FIT or left < math.dist(track.position, aim):
            return False
        hub = Hub(name, hub.position, math.dist(track.position, hub.position))
        progress = ProgressChecker(hub, track, self._fleet.time)
        serial = self._send(dataclasses.replace(hub, position=aim))
        self._assignments[name] = Assignment(hub, progress, serial)
        self._assignments[name].nudged = True
        return True

    def settle(self, name: str, at: Point) -> None:
        """Make the spot where a hub has stopped its place."""
        self._assignments[name].stand(at)

    def excuse(self, name: str) -> None:
        """A robot that waits, or cannot be heard, has not stalled."""
        if (task := self._assignments.get(name) or self._errands.get(name)) and task.trip:
            task.trip.made_at = self._fleet.time

    def exhaust(self, name: str, settings: MissionSettings) -> Cause | None:
        """Halt a robot at its travel limit. That calls for a repair, unless it has arrived."""
        self.budget.exhausted.add(name)
        if name in self._errands:
            self.halt(name)
            self.errand_results[name] = _EXHAUSTED
        elif not self._end_drive(name, settings):
            return Cause(CauseKind.TRAVEL_LIMIT, f"{name} {_EXHAUSTED}")
        return None

    def inherit(self, drivers: Iterable[str]) -> None:
        """Note the robots that an earlier planner left driving, so that a stop reaches them."""
        self._inherited.update(drivers)

    def take_over(
        self, places: Mapping[str, Point], topology: Topology, standing: Iterable[str]
    ) -> None:
        """Take on an earlier planner's hubs, without an order. Only those that stand are kept."""
        self._assignments = {name: Assignment(Hub(name, places[name], 0.0)) for name in standing}
        self._inherited -= self._assignments.keys()
        self._sent.update(places)
        self.planned = topology

    def halt(self, name: str, last_seen: Pose | None = None) -> None:
        if name in self.restless():
            self.halts.begin(name)
        self._sent.discard(name)
        self._errands.pop(name, None)
        if not isinstance(self._orders.get(name), Halt):
            self._orders[name] = Halt(name, name in self._inherited, last_seen)
        self._inherited.discard(name)
        if name in self._assignments:
            self._assignments[name].busy = False

    def halt_restless(self) -> list[str]:
        """Halt every robot that may be moving, and return their names."""
        names = self.restless()
        for name in names:
            self.halt(name)
        return names

    def halt_drivers(self) -> None:
        """Give up the goals. Standing hubs stay."""
        drivers = self.goals()
        self._assignments = {n: task for n, task in self._assignments.items() if n not in drivers}
        self._halt_the_rest()

    def halt_inherited(self) -> None:
        for name in sorted(self._inherited - self.goals().keys()):
            self.halt(name)

    def stand_down(self) -> None:
        """Leave the fleet to another planner. Only robots that drive to our goals are halted."""
        self._orders = {
            name: order
            for name, order in self._orders.items()
            if isinstance(order, Halt) and not order.inherited
        }
        self._inherited.clear()
        for name in self.destinations():
            self.halt(name)
        self.halts.drop_all()  # a robot that drives on may be doing so for the other planner
        self._assignments, self._sent = {}, set()

    def follow_halts(self) -> None:
        for name in self.halts.update():
            self._orders[name] = Halt(name, inherited=True)

    def review(self, settings: MissionSettings) -> list[Cause]:
        """Catch up with the poses. Returns what has newly happened that calls for a repair."""
        self.budget.update(self.destinations(), settings)
        self.health.update(settings)
        for name, errand in list(self._errands.items()):
            self._review_errand(name, errand, settings)
        reviews = (self._review(*item, settings) for item in list(self._assignments.items()))
        causes = list(reviews)
        heard = {name: at for name, at in self.destinations().items() if self._fleet.is_live(name)}
        causes += [self.exhaust(name, settings) for name in self.budget.must_stop(heard, settings)]
        return [cause for cause in causes if cause]

    def _review_errand(self, name: str, errand: Assignment, settings: MissionSettings) -> None:
        if self._fleet.is_live(name):
            moved_at, track = self.budget.rolling[name].moved_at, self._fleet.track(name)
            failure = errand.drive(track, self._fleet.heard_at(name), moved_at, settings)
        else:
            self.budget.lose(name, errand.place, settings)
            failure = "fell silent"
        if failure:
            self.halt(name)
        if failure or not errand.trip:
            self._errands.pop(name, None)
            self.errand_results[name] = failure

    def _assign(self, hub: Hub, settings: MissionSettings, near: float) -> Assignment:
        if hub.robot in self._errands:
            self.halt(hub.robot)
        name, old = hub.robot, self._assignments.get(hub.robot)
        same = old is not None and math.dist(old.place, hub.position) <= STILL
        if old and same and (old.trip or self.in_place(name, settings)):
            return old
        trip, track = old.trip if old else None, self._fleet.track(name)
        if not trip and hub.travel <= max(STILL, track.blur):
            return Assignment(hub)
        if old and not trip and math.dist(track.position, hub.position) < near:
            return Assignment(hub)
        progress = ProgressChecker(hub, track, self._fleet.time)
        if trip:  # or a robot that is stuck would be excused by each new goal
            progress.made_at = trip.made_at
        return Assignment(hub, progress, self._send(hub))

    def _send(self, hub: Hub) -> int:
        """Order a robot to its place, and return the order's serial number."""
        name, (x, y) = hub.robot, hub.position
        start = self._fleet.track(name).position
        behind = hub.route[-2] if len(hub.route) > 1 else start
        heading = math.atan2(y - behind[1], x - behind[0])  # as it arrives, so it need not turn
        self._serial += 1
        self._orders[name] = Go(name, Pose(x, y, heading), self._serial)
        self._sent.add(name)
        self.halts.drop(name)
        self.budget.start(name, start, hub.position)
        return self._serial

    def _trip_ahead(self, name: str) -> float:
        task, at = self._assignments[name], self._fleet.track(name).position
        return max(math.dist(at, task.place), task.ahead(at))

    def _limit_paths(self, names: Iterable[str], settings: MissionSettings) -> None:
        """Have tight trips checked. To ask a robot that drives would disturb its navigator."""
        spare = self.budget.total_left(settings) - math.fsum(map(self._trip_ahead, self.goals()))
        for name in names:
            go, travel = self._orders.get(name), self._assignments[name].hub.travel
            longest = min(self.budget.left(name, settings), travel + spare)
            near = longest < _CHECKED_DETOUR * travel or name in self.budget.detours
            if isinstance(go, Go) and near:
                # A navigator stops short of the end of its path.
                longest += settings.goal_tolerance / 2
                self._orders[name] = dataclasses.replace(go, longest_path=longest)

    def _halt_the_rest(self) -> None:
        for name in sorted(self._sent - self._assignments.keys()):
            self.halt(name)

    def _review(self, name: str, task: Assignment, settings: MissionSettings) -> Cause | None:
        if name in self._fleet.unreachable:
            return None
        if not self._fleet.is_live(name):
            if task.trip:
                self.release(name)
                self.budget.lose(name, task.place, settings)
            news, task.missed = not task.missed, True
            detail = self._fleet.state(name).detail
            return Cause(CauseKind.ROBOT_SILENT, f"{name} {detail}") if news else None
        task.missed = False
        if self._fleet.in_doubt(name):
            return None
        track = self._fleet.track(name)
        if not task.trip:
            return self._review_standing(name, task, settings)
        if task.report and task.report.outcome is Outcome.TOO_FAR:
            path = task.report.path
            self.budget.detours[name] = _PATH_RESERVE * path - task.hub.travel
            self.release(name)
            text = f"the path of {name} is {path:.2f} m by its navigator, which is past a limit"
            return Cause(CauseKind.TRAVEL_LIMIT, text)
        moved_at = self.budget.rolling[name].moved_at
        if failure := task.drive(track, self._fleet.heard_at(name), moved_at, settings):
            self._blame(name, task, failure, settings)
            self._end_drive(name, settings)
            return Cause(CauseKind.ROBOT_FAULTY, f"{name} {failure}")
        if not task.trip:
            self.budget.rolling[name].arrived = True
            self._inherited.discard(name)
            if not task.balked:
                self.health.failures.pop(name, None)
                self.budget.detours.pop(name, None)
                self.bad_places.reached(name)
        return None

    def _review_standing(
        self, name: str, task: Assignment, settings: MissionSettings
    ) -> Cause | None:
        track, heard_at = self._fleet.track(name), self._fleet.heard_at(name)
        if task.motion:
            task.motion.update(track, heard_at)
        elif name not in self.budget.rolling or self.budget.rolling[name].arrived:
            task.motion = MotionDetector(track, heard_at)
        undecided = task.motion and task.motion.moving and not task.motion.driven
        if undecided or not is_pushed(track, task.place, settings):
            return None
        self.release(name)
        what = _MANUAL if name in self.health.manual else "was pushed away from its place"
        return Cause(CauseKind.PUSHED, f"{name} {what}")

    def _blame(self, name: str, task: Assignment, failure: str, settings: MissionSettings) -> None:
        """Blame a robot for a failed goal, unless the place is more likely at fault."""
        self.health.blame(name, failure, settings)
        if not task.place_may_be_at_fault:
            return
        track, still_for = (
            self._fleet.track(name),
            self._fleet.time - self.budget.rolling[name].moved_at,
        )
        circles = task.report is None and still_for < rest_time(track.noise)
        came_near = task.came_near(track.position, settings) and not circles
        for robot in self.bad_places.fail(name, task.place, came_near):
            self.health.excuse(robot, drove_well=came_near and robot == name)

    def _end_drive(self, name: str, settings: MissionSettings) -> bool:
        """Halt a hub. Close to its goal it stays a hub. True if it has as good as arrived."""
        self.halt(name)
        at, task = self._fleet.track(name).position, self._assignments[name]
        off = math.dist(at, task.place)
        if off > settings.push_distance:
            del self._assignments[name]
        else:
            task.stand(None if off <= settings.goal_tolerance else at)
        return off <= settings.goal_tolerance
