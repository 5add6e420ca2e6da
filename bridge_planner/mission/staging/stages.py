"""How far along its route each robot may be sent, so that every robot stays in contact."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from bridge_planner.geometry import Point
from bridge_planner.maps.lines import Flags, Floats, Indices
from bridge_planner.maps.obstacles import distance_to_lines
from bridge_planner.mission.staging.coverage import Coverage, Sweep
from bridge_planner.mission.staging.route import Route
from bridge_planner.radio.model import LinkModel

_STEPS = 16
"""A stage has at most so many steps, and links are judged at each."""

_STEP, _STEPS_PER_LINK = 0.3, 32

_BEND = 0.35
"""On a map a stage is straight to within this, so a robot's own planner has no other way to go."""

_MOST_DASH_STEPS = 1000


class Stretch(NamedTuple):
    """The part of a route between two marks."""

    route: Route
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


class StagePlanner:
    """The fleet at one moment.

    Args:
        clearance: The least distance from the end of a stage to another robot.
        positions: Of every robot that is not lost.
        stages: What each robot has been told to drive, and has not driven yet.
        relays: The robots that were heard just now.
        wanted: The robots that must not be cut off.
    """

    def __init__(
        self,
        model: LinkModel,
        clearance: float,
        source: Point,
        positions: Mapping[str, Point],
        stages: Mapping[str, Stretch],
        relays: Collection[str],
        wanted: Collection[str],
    ) -> None:
        self._model, self._source, self._positions = model, source, positions
        self._relays, self._wanted, self._clearance = relays, wanted, clearance
        self._step = step_length(model)
        self._sweeps = {name: Sweep.at(at) for name, at in positions.items()}
        for name, stage in stages.items():
            self._sweeps[name] = self._sweep(name, stage.route, self._marks(stage))

    def furthest(self, name: str, rest: Stretch, least: float, on_map: bool) -> float | None:
        """The mark to send a robot to now: the furthest in `rest` from `least` on, if any."""
        marks = self._marks(rest._replace(end=min(rest.end, rest.start + _STEPS * self._step)))
        sweep = self._sweep(name, rest.route, marks)
        free = self._free(name, sweep, marks >= rest.route.length) & (marks >= least)
        ends = np.flatnonzero(free & _straight(sweep) if on_map else free)
        if not len(ends):
            return None
        # The robot's present sweep and the new one are both judged, and one is chosen at a time.
        coverage = self._coverage({**self._sweeps, name: self._sweeps[name].then(sweep)})
        old, new = np.split(coverage.rows[name], [len(self._sweeps[name].points)])
        others = _without(np.ones(len(coverage.points), bool), coverage.rows[name])
        needed = coverage.covered(_with(others, old)) & others & self._wanted_points(coverage)

        def fails(end: int) -> bool:
            covered = coverage.covered(_with(others, new[: end + 2]))
            return not (covered[needed].all() and covered[new[1 : end + 2]].all())

        if fails(ends[0]):
            return None
        best = ends[bisect_left(ends, True, lo=1, key=fails) - 1 if fails(ends[-1]) else -1]
        self._sweeps[name] = Sweep(sweep.points[: best + 2], sweep.margins[: best + 2])
        return float(marks[best])

    def is_covered(self, name: str) -> bool:
        """Whether the link model explains why a robot is heard where it is."""
        coverage = self._coverage({n: Sweep.at(at) for n, at in self._positions.items()})
        return bool(coverage.covered()[coverage.rows[name]].all())

    def dependents(self, name: str) -> list[str]:
        """The wanted robots that are in contact only through this one."""
        coverage = self._coverage(self._sweeps)
        others = _without(np.ones(len(coverage.points), bool), coverage.rows[name])
        cut = coverage.covered() & others & ~coverage.covered(others)
        return [n for n, rows in coverage.rows.items() if n in self._wanted and cut[rows].any()]

    def beyond_shadow(self, name: str, rest: Stretch, least: float) -> float | None:
        """The first mark from `least` on where the others cover a robot that stops a step short."""
        step = max(self._step, rest.length / _MOST_DASH_STEPS)
        marks = rest.route.marks(rest.start, rest.end, step)
        sweep = self._sweep(name, rest.route, marks)
        relays = [relay for relay in self._relays if relay != name]
        coverage = Coverage(self._model, self._source, {**self._sweeps, name: sweep}, relays)
        covered, last = coverage.covered()[coverage.rows[name]], marks >= rest.route.length
        fits = covered[1:] & (covered[:-1] | last) & self._free(name, sweep, last)
        return next(map(float, marks[fits & (marks >= least)]), None)

    def _coverage(self, sweeps: Mapping[str, Sweep]) -> Coverage:
        return Coverage(self._model, self._source, sweeps, self._relays)

    def _wanted_points(self, coverage: Coverage) -> Flags:
        return np.concatenate(
            [np.full(len(rows), name in self._wanted) for name, rows in coverage.rows.items()]
        )

    def _marks(self, stretch: Stretch) -> Floats:
        step = max(self._step, stretch.length / (4 * _STEPS))
        return stretch.route.marks(stretch.start, stretch.end, step)

    def _sweep(self, name: str, route: Route, marks: Floats) -> Sweep:
        """A robot strays a little from its route. For its last place, the plan has allowed."""
        margins = np.where(marks < route.length, self._model.settings.link_margin / 3, 0.0)
        return Sweep.at(self._positions[name]).then(Sweep(route.at(marks), margins))

    def _free(self, name: str, sweep: Sweep, last: Flags) -> Flags:
        """Whether each goal is clear of other robots' goals, and of those that have none."""
        taken = np.array([s.points[-1] for other, s in self._sweeps.items() if other != name])
        gaps = np.abs(sweep.points[1:, None] - taken).min(axis=1, initial=math.inf)
        return gaps >= np.where(last, self._model.settings.robot_radius, self._clearance)


def step_length(model: LinkModel) -> float:
    """Between the points at which links are judged. A wall's shadow can be narrow."""
    return _STEP if model.site else max(_STEP, model.range / _STEPS_PER_LINK)


def longest_stage(model: LinkModel) -> float:
    return _STEPS * step_length(model)


def _straight(sweep: Sweep) -> Flags:
    """For each point after the robot's own, whether the way to it is nearly a straight line."""
    here, way = sweep.points[0], sweep.points[1:]
    bends = np.tril(distance_to_lines(way, here, way[:, None])).max(axis=1)
    return np.logical_and.accumulate(bends <= _BEND + max(0.0, abs(way[0] - here) - _STEP))


def _with(flags: Flags, rows: Indices) -> Flags:
    flags = flags.copy()
    flags[rows] = True
    return flags


def _without(flags: Flags, rows: Indices) -> Flags:
    return ~_with(~flags, rows)
