"""Hands each goal on in stages, so that no robot leaves the reach of the others.

With a separate channel, orders and reports pass through unchanged. docs/control-channel.md
describes the behaviour.
"""

import dataclasses
import math
from dataclasses import dataclass

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.orders import Go, Halt, Order, Outcome, Report
from bridge_planner.mission.replanning.clearance import STILL, clearance
from bridge_planner.mission.replanning.covered_routes import ConvoyPlan, is_blocked
from bridge_planner.mission.replanning.request import PlanRequest
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.staging.coverage import joined
from bridge_planner.mission.staging.route import Route
from bridge_planner.mission.staging.silent_hubs import SilentHubs
from bridge_planner.mission.staging.stages import StagePlanner, Stretch, longest_stage, step_length
from bridge_planner.plan import Plan
from bridge_planner.radio.model import LinkModel

_LEAST_STAGE = 0.15
"""Metres beyond goal_tolerance that a goal must be from a robot, for it to move at all."""

_PATIENCE = 1.0
"""Seconds for which no robot has been able to move, before one is sent out of contact."""

_REST = 3.0
"""A robot that rests this long within push_distance of a stage's end has reached it."""

_NEAR = 1.0
"""A goal this near needs no route, even on a map."""

_SLOWEST = 0.2
"""The speed, in m/s, of a silent robot that was not seen to be faster."""


@dataclass
class _Stage:
    """The goal that a robot has been sent.

    Attributes:
        ahead: What it has yet to drive.
        serial: That of the Go; 0 after a silence, which the goal may not have outlived.
        silent: The robot is not heard.
    """

    ahead: Stretch
    serial: int
    sent_at: float
    silent: bool = False


@dataclass
class _Trip:
    """The dispatcher's order. On a map, `route` is None until a plan has given one."""

    go: Go
    route: Route | None
    done: float = 0.0


class Convoy:
    """Stands between the dispatcher and the navigator."""

    def __init__(self, situation: Situation, dispatcher: Dispatcher) -> None:
        self._situation, self._dispatcher = situation, dispatcher
        self._fleet, self._contacts = situation.fleet, situation.contacts
        self._silent_hubs = SilentHubs(situation, dispatcher)
        self._trips: dict[str, _Trip] = {}
        self._stages: dict[str, _Stage] = {}
        self._routes: dict[str, tuple[Point, ...]] = {}
        self._orders: dict[str, Order] = {}
        self._followers: set[str] = set()
        self._wanted: set[str] | None = None
        self._keepout: SiteMap | None = None
        self._checked_map: SiteMap | None = None
        self._serial = 0
        self._moved_at = 0.0

    def whereabouts(self) -> dict[str, Point]:
        """For a restarted planner: where to look for the robots that it does not hear."""
        fleet, tasks = self._fleet, self._dispatcher.assignments
        live = {name: task for name, task in tasks.items() if fleet.is_live(name)}
        places = {n: fleet.track(n).position if t.trip else t.place for n, t in live.items()}
        places |= {name: at for name, at in self._goals().items() if fleet.is_live(name)}
        return places | {n: self._contacts.whereabouts(n) for n in sorted(fleet.unreachable)}

    def take_plan(self, plan: Plan, request: PlanRequest) -> None:
        """Take its routes, also for hubs that keep their goals, and send its followers."""
        dispatcher = self._dispatcher
        self._checked_map, self._keepout = request.map, request.keepout
        followers = plan.followers if isinstance(plan, ConvoyPlan) else ()
        for name in sorted(self._followers & dispatcher.errands.keys()):
            dispatcher.halt(name)
        followers = tuple(f for f in followers if self._is_ready(f.robot))
        for follower in followers:
            dispatcher.send_on_errand(follower.robot, follower.position)
        self._followers = {follower.robot for follower in followers}
        self._routes = {hub.robot: hub.route for hub in (*plan.hubs, *followers) if hub.route}
        self._wanted, self._moved_at = None, self._fleet.time

    def translate(self, report: Report) -> Report | None:
        """A navigator's word on a stage, as its word on the whole trip."""
        if not self._situation.settings.over_bridge:
            return report
        trip, stage = self._trips.get(report.robot), self._stages.get(report.robot)
        if not (trip and stage and stage.serial == report.serial) or not self._is_on(trip, stage):
            return None
        if report.outcome is Outcome.SUCCEEDED and stage.ahead.end < stage.ahead.route.length:
            return None
        return dataclasses.replace(report, serial=trip.go.serial)

    def follow(self, settings: MissionSettings) -> None:
        """Catch up with the poses. Call it before the dispatcher's review."""
        if not settings.over_bridge:
            return
        fleet, dispatcher = self._fleet, self._dispatcher
        self._silent_hubs.watch()
        for name, stage in list(self._stages.items()):
            if name not in fleet.robots:
                del self._stages[name]
            elif fleet.is_prompt(name):
                self._follow(name, stage)
            else:
                self._miss(name, stage, settings)
        for name, trip in self._trips.items():
            if not fleet.is_prompt(name) or self._is_held(name, trip, settings):
                dispatcher.excuse(name)
            else:
                self._moved_at = fleet.time

    def release(self, orders: list[Order], settings: MissionSettings) -> list[Order]:
        """Take the dispatcher's orders, and return those to send now."""
        if not settings.over_bridge:
            return orders
        for order in orders:
            self._take(order)
        driving = self._dispatcher.destinations()
        for name in self._followers - driving.keys():  # or its end would pass for a trip home
            self._followers.remove(name)
            self._dispatcher.errand_results.pop(name, None)
        self._trips = {name: self._trips[name] for name in driving if name in self._trips}
        for name, trip in self._trips.items():
            corners = self._routes.get(name)
            fits = corners and math.dist(corners[-1], trip.go.goal.position) <= STILL
            if corners and fits and (trip.route is None or trip.route.corners != corners):
                trip.route = Route(corners)
                trip.done = trip.route.locate(self._fleet.track(name).position)
        self._send_stages(settings)
        self._fleet.expect(driving | self._goals(), settings.goal_tolerance)
        released, self._orders = self._orders, {}
        return list(released.values())

    def review(self, settings: MissionSettings, keepout: SiteMap | None) -> list[Cause]:
        """Get a plan on that is at a standstill. Returns what calls for another plan."""
        if not settings.over_bridge:
            return []
        if cause := self._silent_hubs.returned() or self._check_routes(keepout):
            return [cause]
        fleet, plan = self._fleet, self._dispatcher.topology
        pending = [name for name in plan.hubs if name in self._trips or not fleet.is_prompt(name)]
        if any(map(self._silent_hubs.is_expected, pending)) or not (pending or self._trips):
            self._moved_at = fleet.time
        if fleet.time - self._moved_at < _PATIENCE:
            return []
        first = [name for name in pending if set(pending).isdisjoint(plan.upstream(name))]
        causes = [self._unblock(name, settings) for name in first or list(self._trips)]
        return [cause for cause in causes if cause]

    @property
    def _has_obstacles(self) -> bool:
        return bool(self._situation.map or self._keepout)

    def _goals(self) -> dict[str, Point]:
        """Where each robot that is on its way would stop, if it got no other order."""
        return {n: s.ahead.route.pose(s.ahead.end).position for n, s in self._stages.items()}

    def _check_routes(self, keepout: SiteMap | None) -> Cause | None:
        """A navigator would drive round a new obstacle, but not to a stage's end inside it."""
        site = self._situation.map
        if (site, keepout) == (self._checked_map, self._keepout):
            return None
        self._checked_map, self._keepout = site, keepout
        for name, trip in self._trips.items():
            ahead = trip.route.between(trip.done, trip.route.length) if trip.route else ()
            if ahead and is_blocked(ahead, site, keepout):
                return Cause(CauseKind.GOAL_BLOCKED, f"the route of {name} is blocked")
        return None

    def _take(self, order: Order) -> None:
        name, self._wanted = order.robot, None
        self._trips.pop(name, None)
        if isinstance(order, Halt):
            self._orders[name] = order
            return
        ends = self._fleet.track(name).position, order.goal.position
        trip = self._trips[name] = _Trip(order, Route(ends))
        if name not in self._dispatcher.assignments and name not in self._followers:
            self._send(name, trip, math.dist(*ends))  # its home need not be within reach
        elif self._has_obstacles and math.dist(*ends) > _NEAR:
            trip.route = None

    def _follow(self, name: str, stage: _Stage) -> None:
        (route, start, end), at = stage.ahead, self._fleet.track(name).position
        done = route.locate(at, start, end)
        if stage.silent:  # the odometer knows only the straight line from where it was last seen
            bend = done - start - abs(route.at(done) - route.at(start))
            self._dispatcher.budget.charge(name, float(bend))
        trip = self._trips.get(name)
        if trip and trip.route is route:
            trip.done = route.locate(at, 0.0 if stage.silent else start, end)
        if stage.silent:
            stage.serial, stage.silent = 0, False
        stage.ahead = Stretch(route, done, end)
        if trip is None:
            del self._stages[name]

    def _miss(self, name: str, stage: _Stage, settings: MissionSettings) -> None:
        """A silent robot is taken to drive its stage to the end."""
        odometer, (route, start, end) = self._dispatcher.budget.rolling.get(name), stage.ahead
        if not stage.silent:
            step = step_length(LinkModel(settings, self._situation.map))
            ahead = route.at(route.marks(start, end, step)).tolist()
            way = [self._fleet.track(name).position, *((at.real, at.imag) for at in ahead)]
            if stage.sent_at >= self._fleet.heard_at(name):  # so the goal has probably not come
                way.reverse()
            speed = max(_SLOWEST, odometer.top_speed if odometer else 0.0)
            self._contacts.expect(name, way, self._fleet.heard_at(name) + (end - start) / speed)
        stage.silent = True
        if not self._fleet.is_live(name):
            self._dispatcher.budget.assume(name, end - start)

    def _is_ready(self, name: str) -> bool:
        """Whether a robot can take an order now, and is known to be where its poses say."""
        return self._fleet.is_prompt(name) and not self._fleet.in_doubt(name)

    def _is_on(self, trip: _Trip, stage: _Stage) -> bool:
        """Whether a robot is known to have a goal on its present route."""
        return stage.ahead.route is trip.route and bool(stage.serial)

    def _is_held(self, name: str, trip: _Trip, settings: MissionSettings) -> bool:
        """Whether a robot has driven all that it may, and that is not its whole route."""
        stage = self._stages.get(name)
        if stage is None:
            return True
        if self._is_on(trip, stage) and stage.ahead.end >= stage.ahead.route.length:
            return False
        track, odometer = self._fleet.track(name), self._dispatcher.budget.rolling.get(name)
        moved_at = max(stage.sent_at, odometer.moved_at if odometer else 0.0)
        rests = self._fleet.time - moved_at >= _REST
        near = settings.push_distance if rests else settings.goal_tolerance
        return stage.ahead.length <= near + track.blur

    def _send_stages(self, settings: MissionSettings) -> None:
        model, planner = LinkModel(settings, self._situation.map), None
        for name, trip in self._trips.items():
            if not (trip.route and self._is_ready(name)):
                continue
            stage = self._stages.get(name)
            ahead = stage.ahead if stage and self._is_on(trip, stage) else None
            if ahead and (
                ahead.end >= ahead.route.length or ahead.length > longest_stage(model) / 2
            ):
                continue
            planner = planner or self._planner(settings)
            rest, least = self._rest(name, trip, settings), self._least(name, trip, settings)
            end = planner.furthest(name, rest, least, self._has_obstacles)
            if end is None and ahead is None and not planner.is_covered(name):
                end = planner.beyond_shadow(name, rest, least)
            if end is not None:
                self._send(name, trip, end)
            elif stage and ahead is None:
                self._orders[name] = Halt(name)
                del self._stages[name]

    def _rest(self, name: str, trip: _Trip, settings: MissionSettings) -> Stretch:
        """As much of the route as the limits allow, since a cut would keep a halt from coming."""
        assert trip.route
        budget = self._dispatcher.budget
        live = (n for n in self._stages if n != name and self._fleet.is_live(n))
        promised = sum(self._stages[other].ahead.length for other in live)
        left = min(budget.left(name, settings), budget.total_left(settings) - promised)
        return Stretch(
            trip.route, trip.done, min(trip.route.length, trip.done + max(left, 0.0) + STILL)
        )

    def _least(self, name: str, trip: _Trip, settings: MissionSettings) -> float:
        """The nearest mark that is worth a new goal: it must double what the robot has ahead."""
        assert trip.route
        stage = self._stages.get(name)
        ahead = stage.ahead.length if stage and self._is_on(trip, stage) else 0.0
        gain = STILL if self._is_held(name, trip, settings) else ahead
        least = max(ahead + gain, settings.goal_tolerance + _LEAST_STAGE)
        return min(trip.done + least, trip.route.length)

    def _send(self, name: str, trip: _Trip, end: float) -> None:
        assert trip.route
        self._serial += 1
        self._orders[name] = Go(name, trip.route.pose(end), self._serial)
        ahead = Stretch(trip.route, trip.done, end)
        self._stages[name] = _Stage(ahead, self._serial, self._fleet.time)
        self._moved_at = self._fleet.time

    def _planner(self, settings: MissionSettings) -> StagePlanner:
        fleet, source = self._fleet, self._situation.source
        assert source
        model = LinkModel(settings, self._situation.map)
        names = [name for name in fleet.robots if fleet.is_live(name) or name in fleet.unreachable]
        positions = {name: fleet.track(name).position for name in names}
        if self._wanted is None:  # nobody waits for a spare that the finished bridge leaves behind
            places = positions | self._dispatcher.destinations()
            self._wanted = {*joined(model, source, places), *self._dispatcher.assignments}
        stages = {name: stage.ahead for name, stage in self._stages.items() if name in positions}
        relays = set(filter(self._is_ready, names))
        return StagePlanner(
            model, clearance(settings), source, positions, stages, relays, self._wanted
        )

    def _unblock(self, name: str, settings: MissionSettings) -> Cause | None:
        """Act on a robot that waits though every hub before it stands."""
        fleet, dispatcher, trip = self._fleet, self._dispatcher, self._trips.get(name)
        if name in fleet.unreachable:
            return self._silent_hubs.look_for(name, fleet.time - self._moved_at, settings)
        if not (trip and trip.route and self._is_ready(name)):
            return None
        planner, rest = self._planner(settings), self._rest(name, trip, settings)
        cut_off = planner.dependents(name)
        least = self._least(name, trip, settings)
        end = None if cut_off else planner.beyond_shadow(name, rest, least)
        if end is None and rest.end < trip.route.length:
            return dispatcher.exhaust(name, settings)
        self._send(name, trip, trip.route.length if end is None else end)
        # Where they wait, the finished bridge might not reach them.
        for other in cut_off:
            follower = self._trips.get(other)
            if follower and follower.route and self._is_ready(other):
                self._send(other, follower, self._rest(other, follower, settings).end)
        return None
