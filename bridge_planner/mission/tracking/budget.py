"""Travel limits as batteries: what each robot has driven for a request, and when to stop it."""

import cmath
import math
from collections.abc import Iterable, Mapping

from bridge_planner.geometry import Point
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.track import Track, rest_time

DETOUR = 1.25
"""A trip is tight if a path this many times as long would pass a limit."""

_STRIDE = 0.05
_STRIDE_PER_NOISE = 3.5
_LEAST_JUMP = 1.0
_MOST_HIDDEN = 0.05
_WORTH_A_TRIP = 1.0
_USUAL_SPEED = 0.5
_ROUNDING = 1e-3
_STRAIGHT_ON = 0.9  # the cosine of the angle between a robot's course and its goal


def is_tight(travel: float, left: float) -> bool:
    return travel > _WORTH_A_TRIP and DETOUR * travel > left + _ROUNDING


class Odometer:
    """The path of one robot, from an order until it has come to rest.

    It adds up strides that are long beside the noise, so that jitter is not taken for travel,
    and takes a stride that turns to be an arc. Its own filter is light: a heavy one cuts curves.

    Attributes:
        moved_at: When it last finished a stride.
        unseen: What a robot is taken to have driven since it fell silent.
        arrived: It has been seen to stand at its goal already.
    """

    def __init__(self, at: Point, time: float) -> None:
        self.at = at
        self.course = 0j
        self.unseen = 0.0
        self.arrived = False
        self._mark = self._smooth = complex(*at)
        self.moved_at = self._heard_at = time
        self._goal = complex(*at)
        self._jumped = False
        self._counted = 0.0
        self._speeds = (0.0, 0.0)
        self._released: tuple[Point, float, float] | None = None

    @property
    def driven(self) -> float:
        return self._counted + self.unseen + abs(complex(*self.at) - self._mark)

    @property
    def speed(self) -> float:
        """The slower of the last two strides, so that one jump of the pose is not a speed."""
        return min(self._speeds)

    @property
    def top_speed(self) -> float:
        return max(self._speeds)

    def update(self, track: Track, heard_at: float) -> None:
        elapsed, self._heard_at = heard_at - self._heard_at, max(heard_at, self._heard_at)
        if elapsed <= 0:
            return
        self.unseen = 0.0
        leap = complex(*(track.position if self._released else track.latest)) - self._smooth
        possible = (2 * self.top_speed + 1) * elapsed + 6 * track.noise
        if self._released:
            self._jumped = abs(leap) > possible
        else:  # two in a row are a fast robot, and not a jump
            self._jumped = abs(leap) > possible + _LEAST_JUMP and not self._jumped
        if self._jumped:
            self._skip(leap)
        else:
            self._smooth += leap if abs(leap) >= 6 * track.noise else leap / 2
        self.at = (self._smooth.real, self._smooth.imag)
        step = self._smooth - self._mark
        if abs(step) >= _STRIDE + _STRIDE_PER_NOISE * track.noise:
            # An arc is longer than its chord by turn²/24, and the filter takes as much again.
            turn = cmath.phase(step * self.course.conjugate()) if self.course else 0.0
            self._counted += abs(step) + min(abs(step) * turn**2 / 12, _STRIDE + track.noise)
            self._speeds = (self._speeds[1], abs(step) / (heard_at - self.moved_at))
            self._mark, self.moved_at, self.course = self._smooth, heard_at, step / abs(step)

    def _skip(self, leap: complex) -> None:
        """A push or a jump of the localisation is travel only as far as it does the trip."""
        if not self._released:
            way = self._goal - self._smooth
            self._counted += max(0.0, abs(way) - abs(way - leap))
        self._mark += leap
        self._smooth += leap

    def at_rest(self, noise: float, time: float) -> bool:
        """For a robot with no goal: whether it has stopped getting further from where it was."""
        origin, furthest, since = self._released or (self.at, 0.0, time)
        if math.dist(origin, self.at) > furthest + _STRIDE + noise:
            furthest, since = math.dist(origin, self.at), time
        self._released = (origin, furthest, since)
        return time - since >= (0.0 if self.arrived else rest_time(noise)) + rest_time(0.0)

    def head_for(self, goal: Point) -> None:
        self._goal = complex(*goal)
        self._released, self.arrived = None, False


class Budget:
    """The travel of one request. A robot that was not told to drive spends nothing.

    Attributes:
        exhausted: The robots that had to be stopped at a limit, and are not to be sent.
        detours: For each robot whose navigator's path was too long, its excess over the plan's.
    """

    def __init__(self, fleet: FleetTracker) -> None:
        self.exhausted: set[str] = set()
        self.detours: dict[str, float] = {}
        self.rolling: dict[str, Odometer] = {}
        self._fleet = fleet
        self._closed: dict[str, float] = {}

    def renew(self) -> None:
        self.exhausted.clear()
        self.detours.clear()
        self._closed.clear()
        for name, odometer in self.rolling.items():
            self._closed[name] = -odometer.driven

    def refill(self, name: str) -> None:
        """Forget one robot's travel, since its battery has been charged."""
        self.exhausted.discard(name)
        self.charge(name, -self.spent(name))

    def charge(self, name: str, metres: float) -> None:
        self._closed[name] = self._closed.get(name, 0.0) + metres

    def start(self, name: str, at: Point, goal: Point) -> None:
        self.rolling.setdefault(name, Odometer(at, self._fleet.time)).head_for(goal)

    def lose(self, name: str, goal: Point, settings: MissionSettings) -> None:
        """A robot fell silent on its way. It may have driven on until its halt came."""
        if odometer := self.rolling.get(name):
            # One that has only just set out has shown no speed yet.
            speed = max(odometer.top_speed, _USUAL_SPEED)
            blind = speed * (settings.pose_timeout + 2 * settings.reaction_time)
            self.assume(name, min(blind, math.dist(odometer.at, goal)))

    def assume(self, name: str, metres: float) -> None:
        """Take a silent robot to have driven this far, until it is heard again."""
        if odometer := self.rolling.get(name):
            odometer.unseen = max(odometer.unseen, metres)

    def update(self, driving: Iterable[str], settings: MissionSettings) -> None:
        driving = set(driving)
        for name, odometer in list(self.rolling.items()):
            # A lost robot may drive on, so its odometer stays open until it is heard again.
            if self._fleet.is_live(name):
                track = self._fleet.track(name)
                heard_at = self._fleet.heard_at(name)
                odometer.update(track, heard_at)
                if name not in driving and odometer.at_rest(track.noise, heard_at):
                    self.charge(name, self.rolling.pop(name).driven)
                    # A fast or noisy robot is halted early. At rest, what is left is known.
                    left = min(self.left(name, settings), self.total_left(settings))
                    if min(left, odometer.driven) > _WORTH_A_TRIP:
                        self.exhausted.discard(name)

    def spent(self, name: str) -> float:
        driven = self.rolling[name].driven if name in self.rolling else 0.0
        return max(0.0, self._closed.get(name, 0.0) + driven)

    def account(self) -> dict[str, float]:
        return {name: self.spent(name) for name in {**self._closed, **self.rolling}}

    def left(self, name: str, settings: MissionSettings) -> float:
        return max(0.0, settings.limit(name) - self.spent(name))

    def total_left(self, settings: MissionSettings) -> float:
        if settings.total_travel is None:
            return math.inf
        spent = sum(self.account().values())
        return max(0.0, round(settings.total_travel - spent, 3)) if spent else settings.total_travel

    def must_stop(self, goals: Mapping[str, Point], settings: MissionSettings) -> list[str]:
        """The driving robots that would pass a limit if they were not halted now."""
        if self._overruns(goals, self.total_left(settings), settings):
            return list(goals)
        return [
            name
            for name, goal in goals.items()
            if self._overruns({name: goal}, self.left(name, settings), settings)
        ]

    def _overruns(self, goals: Mapping[str, Point], left: float, settings: MissionSettings) -> bool:
        """Each robot may yet drive its braking distance, or to its goal if it heads for it."""
        if left == math.inf:
            return False
        ahead = doubt = 0.0
        for name, goal in goals.items():
            odometer, noise = self.rolling[name], self._fleet.track(name).noise
            way = complex(*goal) - complex(*odometer.at)
            braking = odometer.speed * (settings.reaction_time + self._fleet.silence(name))
            on_course = (way * odometer.course.conjugate()).real >= _STRAIGHT_ON * abs(way)
            ahead += min(braking, abs(way) if on_course else math.inf)
            finishing = on_course and abs(way) < braking + noise
            doubt = math.hypot(doubt, (2 if finishing else 3) * noise)
            # Noise hides a little of each curve, so a robot that strays gets a reserve.
            ahead += 0.0 if on_course else odometer.driven * min(noise / 3, _MOST_HIDDEN)
            ahead += 0.0 if braking or on_course else min(abs(way), _STRIDE)
        return ahead + doubt > left + _ROUNDING
