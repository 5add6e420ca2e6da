"""Who is off duty, and how far each one's relief has come. docs/batteries.md has the steps."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bridge_planner.declare import refusal
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point, path_length
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import floor_round
from bridge_planner.maps.routes import find_route
from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.orders import Outcome
from bridge_planner.mission.relief.batteries import Battery
from bridge_planner.mission.relief.job import ReliefJob
from bridge_planner.mission.replanning.covered_routes import is_blocked
from bridge_planner.mission.replanning.job import Job
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.states import Health, RobotState
from bridge_planner.mission.tracking.budget import is_tight
from bridge_planner.mission.tracking.motion import MotionDetector
from bridge_planner.plan import Plan
from bridge_planner.radio.graph import connect
from bridge_planner.radio.model import LinkModel, Radio

_WHY = {Health.LOW_BATTERY: "has a low battery", Health.RELEASED: "was released"}
_MOST_TRIPS_HOME = 3

_LEAST_CHARGE = 0.1
"""A level must rise by this much to show a charge, since it also recovers when a robot rests."""


@dataclass
class _Leave:
    """One robot's time off duty.

    Attributes:
        covers: It has been a hub, and its radio may still be needed.
        lowest: The lowest level of its battery.
        stuck: Why it cannot be relieved; `outlook` and `retry_at` tell when to try again.
        settled: It gets no more goals, so that a docking routine or a person can take over.
        motion: Since it last came to rest with no goal.
        way_home: The start, the end and the length of the route that was last searched for.
    """

    covers: bool = False
    lowest: float = math.inf
    stuck: str = ""
    outlook: object = None
    retry_at: float = 0.0
    needless_since: float | None = None
    dismissed: bool = False
    sent_home: bool = False
    trips: int = 0
    settled: bool = False
    whereabouts: str = ""
    motion: MotionDetector | None = None
    way_home: tuple[Point, Point, float] | None = None


class Roster:
    """A robot that is off duty is not chosen. As a hub, it serves until it has been relieved.

    Attributes:
        batteries: It has an entry for each robot that is known to publish its battery's state.
    """

    def __init__(self, situation: Situation, dispatcher: Dispatcher) -> None:
        self.batteries: dict[str, Battery] = defaultdict(Battery)
        self.keepout: SiteMap | None = None
        self._situation, self._fleet, self._dispatcher = situation, situation.fleet, dispatcher
        self._off_duty = dispatcher.health.off_duty
        self._leaves: dict[str, _Leave] = defaultdict(_Leave)
        self._unheard: set[str] = set()
        self._arrived: set[str] = set()  # hubs that have stood since they joined the bridge

    @property
    def awaits_a_battery(self) -> bool:
        return bool(self._unheard)

    @property
    def warning(self) -> str:
        return "; ".join(
            f"{name} {_WHY[why]}, and cannot be relieved: {self._leaves[name].stuck}"
            for name, why in self._off_duty.items()
            if self._leaves[name].stuck and name in self._dispatcher.assignments
        )

    def expect_battery(self, name: str) -> None:
        """Note that a robot's battery has a publisher, so that the first plan may wait for it."""
        self._unheard.add(name)

    def hear_battery(self, name: str, level: float, charging: bool = False) -> None:
        self._unheard.discard(name)
        low = self._situation.settings.battery_low
        self.batteries[name].hear(level, charging, low, self._fleet.time)

    def release(self, name: str) -> str:
        """Take a robot off duty, and say what will happen. Raises BadInput for an unknown one."""
        self._check(name)
        self._off_duty[name] = Health.RELEASED
        if name in self._dispatcher.assignments:
            return (
                f"{name} stays until a spare has taken its place; its status says when it is free"
            )
        return f"{name} is no hub, and will not be chosen"

    def recall(self, name: str) -> str:
        """Put a robot back on duty. Raises BadInput if it is unknown, or its battery is low."""
        self._check(name)
        if (level := self.batteries[name].level) < self._situation.settings.battery_low:
            raise BadInput(f"the battery of {name} is at {level:.0%}, which is below battery_low")
        self._end_leave(name)
        return f"{name} is on duty"

    def retry(self) -> None:
        """Give every relief and every trip home that has failed another chance."""
        for leave in self._leaves.values():
            leave.retry_at, leave.trips = 0.0, 0

    def saved(self) -> dict[str, tuple[str, bool]]:
        """For the snapshot: why each robot is off duty, and whether it is to get no more goals."""
        return {n: (why.value, self._leaves[n].settled) for n, why in self._off_duty.items()}

    def restore(self, saved: Mapping[str, tuple[str, bool]]) -> None:
        for name, (why, settled) in saved.items():
            if why in _WHY and name not in self._off_duty:
                self._off_duty[name] = Health(why)
                lowest = 0.0 if why == Health.LOW_BATTERY else math.inf
                self._leaves[name] = _Leave(lowest=lowest, dismissed=settled, settled=settled)

    def update(self, settings: MissionSettings) -> None:
        """Catch up with the batteries and the plan."""
        for name, battery in self.batteries.items():
            if battery.is_low(settings.battery_low, self._fleet.time):
                self._off_duty.setdefault(name, Health.LOW_BATTERY)
        tasks = self._dispatcher.assignments
        self._arrived = {n for n, task in tasks.items() if n in self._arrived or not task.trip}
        for name, why in list(self._off_duty.items()):
            leave, level = self._leaves[name], self.batteries[name].level
            if level < leave.lowest:
                leave.lowest = level
            if name in tasks:
                leave.covers, leave.needless_since = True, None
            if self._is_taken_over(name, leave) and not leave.settled:
                leave.settled, leave.whereabouts = True, "something else has driven it away"
            if _is_charged(level, leave.lowest, settings):
                self._dispatcher.budget.refill(name)
                self._end_leave(name)
            elif name not in self._fleet.robots or (
                why is Health.LOW_BATTERY and not settings.battery_low
            ):
                self._end_leave(name)
        covering = {name for name, leave in self._leaves.items() if leave.covers}
        self._dispatcher.health.benched = self._off_duty.keys() - covering

    def parked(self) -> list[Point]:
        """Where the robots stand that are no part of any plan."""
        names = sorted(self._dispatcher.health.benched - self._dispatcher.errands.keys())
        return [self._fleet.track(name).position for name in names if self._fleet.is_live(name)]

    def amend(self, states: list[RobotState]) -> list[RobotState]:
        """The robots' states, with what the roster knows of those that are heard."""
        known = {name: self._state(name) for name in self._off_duty if self._fleet.is_live(name)}
        return [known.get(state.name, state) for state in states] if known else states

    def _state(self, name: str) -> RobotState:
        leave, why = self._leaves[name], self._off_duty[name]
        if name in self._dispatcher.assignments:
            step = f"it serves on, since {leave.stuck}" if leave.stuck else "it waits for relief"
        elif leave.sent_home and name in self._dispatcher.errands:
            step = "it drives home"
        elif leave.covers:
            step = "it stays until its replacement is in place"
        else:
            step = leave.whereabouts or ("it is free" if leave.dismissed else "it is not chosen")
        return RobotState(name, why, f"{_WHY[why]}; {step}")

    def due(self, settings: MissionSettings) -> str | None:
        """A hub for which a relief is to be planned now."""
        hubs = [n for n in self._off_duty if n in self._dispatcher.assignments]
        outlook = self._outlook() if hubs else None
        for name in filter(self._fleet.is_live, hubs):
            leave = self._leaves[name]
            # Without `stuck`, the last job was overtaken before it was answered.
            if not leave.stuck or leave.outlook != outlook or self._fleet.time >= leave.retry_at:
                leave.outlook, leave.retry_at = outlook, self._fleet.time + settings.retry_after
                return name
        return None

    def job(self, leaver: str, repair: Job) -> ReliefJob:
        half = (repair.settings.battery_low + repair.settings.battery_charged) / 2
        weak = frozenset(name for name, battery in self.batteries.items() if battery.level < half)
        return ReliefJob(**vars(repair), leaver=leaver, weak=weak)

    def solved(self, job: ReliefJob, plan: Plan) -> Cause | None:
        """Take the answer to a relief. Returns its cause, if it is to be carried out."""
        if job.leaver not in self._off_duty:
            return None
        leave = self._leaves[job.leaver]
        leave.stuck = plan.reason
        if not plan.planned:
            return None
        return Cause(CauseKind.RELIEF, f"{job.leaver} {_WHY[self._off_duty[job.leaver]]}")

    def dismiss(self, settings: MissionSettings, *, hopeless: bool) -> None:
        """Let go of the robots that the bridge can do without, and send them home.

        `hopeless` means that there is no bridge to keep up.
        """
        tasks, time = self._dispatcher.assignments, self._fleet.time
        idle = [n for n in self._off_duty if n not in tasks and self._fleet.is_live(n)]
        waiting = {name for name in idle if not self._leaves[name].dismissed}
        for name in idle:
            leave = self._leaves[name]
            if leave.dismissed:
                self._send_home(name, leave, settings)
            elif not hopeless and self._is_needed(name, waiting, settings):
                leave.needless_since = None
            elif leave.needless_since is None:
                leave.needless_since = time
            elif time - leave.needless_since >= settings.handover_time:
                leave.dismissed, leave.covers, leave.retry_at = True, False, 0.0
                waiting.remove(name)
                self._send_home(name, leave, settings)
                # Another robot's wait may have counted on this one's radio.
                for other in waiting:
                    if self._is_needed(other, waiting, settings) and not hopeless:
                        self._leaves[other].needless_since = None

    def _is_taken_over(self, name: str, leave: _Leave) -> bool:
        """Whether a robot that is no hub drives with no goal from here, as by a joystick."""
        dispatcher, fleet = self._dispatcher, self._fleet
        rolls = name in dispatcher.budget.rolling or dispatcher.halts.is_pending(name)
        if rolls or name in dispatcher.assignments or not fleet.is_trusted(name):
            leave.motion = None
        elif leave.motion:
            leave.motion.update(fleet.track(name), fleet.heard_at(name))
        else:
            leave.motion = MotionDetector(fleet.track(name), fleet.heard_at(name))
        driven = leave.motion is not None and leave.motion.driven
        return driven or dispatcher.health.is_driven_by_hand(name)

    def _is_needed(self, name: str, waiting: set[str], settings: MissionSettings) -> bool:
        covers = self._leaves[name].covers
        if covers and settings.redundancy and self._dispatcher.assignments.keys() - self._arrived:
            return True
        if self._joined(waiting - {name}, settings):
            return False
        return covers or self._joined(waiting, settings)

    def _joined(self, others: Iterable[str], settings: MissionSettings) -> bool:
        """Whether the hubs that have arrived, and these robots, join the plan's terminals now."""
        fleet, terminals = self._fleet, self._situation.terminals
        radios = {name: terminals.radio(name) for name in terminals.positions()}
        for name in filter(fleet.is_live, [*sorted(self._arrived), *sorted(others)]):
            radios[name] = Radio(name, fleet.track(name).position, fleet.track(name).blur)
        model = LinkModel(settings, self._situation.map, self._situation.readings())
        # A plan may leave out a target that it cannot serve.
        served = [name for name in terminals.targets if name in self._dispatcher.planned.targets]
        targets = tuple(served or terminals.targets)
        radios = {
            n: radio for n, radio in radios.items() if n in targets or n not in terminals.targets
        }
        return connect(model, radios, targets).targets == targets

    def _send_home(self, name: str, leave: _Leave, settings: MissionSettings) -> None:
        dispatcher, home = self._dispatcher, settings.homes.get(name)
        failure = dispatcher.errand_results.pop(name, None)
        if failure is not None and leave.sent_home:  # and not the end of an earlier errand
            leave.whereabouts = f"on its way home it {failure}" if failure else "it is at home"
            leave.settled = not failure or failure.startswith(Outcome.CANCELED.value)
            leave.retry_at = self._fleet.time + settings.retry_after
            leave.trips += 1
        if (
            home is None
            or leave.settled
            or name in dispatcher.errands
            or self._fleet.in_doubt(name)
        ):
            return
        at: Point = self._fleet.track(name).position
        left = min(dispatcher.budget.left(name, settings), dispatcher.budget.total_left(settings))
        if math.dist(at, home) <= settings.goal_tolerance:
            leave.settled, leave.whereabouts = True, "it is at home"
        elif self.batteries[name].charging:
            leave.settled, leave.whereabouts = True, "it is charging"
        elif math.dist(at, home) > left or self._may_overrun(leave, at, home, left, settings):
            leave.whereabouts = "it is free, but its home is beyond its travel limit"
        elif leave.trips < _MOST_TRIPS_HOME and self._fleet.time >= leave.retry_at:
            dispatcher.send_on_errand(name, home)
            leave.sent_home = True

    def _may_overrun(
        self, leave: _Leave, at: Point, home: Point, left: float, settings: MissionSettings
    ) -> bool:
        """Over the bridge, a halt may not reach a robot whose way home leads round obstacles."""
        if not settings.over_bridge or left == math.inf:
            return False
        site, keepout, radius = self._situation.map, self.keepout, settings.robot_radius
        if not is_blocked((at, home), site, keepout):
            return False
        way = leave.way_home
        if not way or way[1] != home or math.dist(way[0], at) > settings.push_distance:
            ground = site or (keepout and floor_round(keepout, [at, home], radius))
            route = ground and find_route(ground, at, home, radius, keepout=keepout)
            way = leave.way_home = (at, home, path_length(route) if route else math.inf)
        return is_tight(way[2], left)

    def _outlook(self) -> object:
        """What a relief that failed depends on."""
        health, dispatcher = self._dispatcher.health, self._dispatcher
        fit = {name for name in self._fleet.live() if health.of(name) is Health.FIT}
        return (fit, dispatcher.planned, dispatcher.goals())

    def _end_leave(self, name: str) -> None:
        self._off_duty.pop(name, None)
        self._leaves.pop(name, None)

    def _check(self, name: str) -> None:
        if name not in self._fleet.robots:
            raise refusal("robot", name, "one of the parameter robots")


def _is_charged(level: float, lowest: float, settings: MissionSettings) -> bool:
    rise = min(_LEAST_CHARGE, settings.battery_charged - settings.battery_low)
    return lowest < settings.battery_charged <= level and level - lowest >= rise
