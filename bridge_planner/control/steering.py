"""One step of a differential-drive robot among discs: which way to head, and how fast."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.declare import Declared, setting
from bridge_planner.geometry import Point, Pose, wrap_angle

Array = NDArray[np.float64]

HORIZON = 1.5
"""How many metres ahead a robot looks when it chooses its heading."""

BERTH = 0.015
"""Headings pass a disc by this many metres, so that the brake below does not bite."""

BRAKING_TIME = 0.6
"""A robot never closes a gap faster than in this many seconds, so it never closes it at all."""

_TURN_GAIN = 3.0
_WIDEST_DRIVING_ERROR = 0.6
_FAN = np.radians(np.arange(-180, 180, 5))
_KEEP_RIGHT = np.where(_FAN > 0, 0.02, 0.0)


@dataclass(frozen=True, kw_only=True)
class Drive(Declared):
    """What the robots can do, in the simulator and under the driver alike."""

    max_speed: float = setting(
        "number", 0.5, "The top forward speed.", unit="m/s", above=0, at_most=5, read_only=True
    )
    max_turn_rate: float = setting(
        "number", 1.5, "The top turning speed.", unit="rad/s", above=0, at_most=10, read_only=True
    )
    stop_within: float = setting(
        "number",
        0.05,
        "A robot stops as soon as it is this near to its goal. Nav2 stops 0.25 m short.",
        unit="m",
        at_least=0.01,
        at_most=100,
    )


class Velocity(NamedTuple):
    forward: float = 0.0
    turn: float = 0.0


class Discs(NamedTuple):
    """What a robot's centre must keep out of. `offsets` are relative to that centre."""

    offsets: Array
    radii: Array

    def free_runs(self, headings: Array) -> Array:
        """How far the robot can drive along each heading. From inside a disc it may only leave."""
        if not len(self.radii):
            return np.full(len(headings), np.inf)
        along = np.column_stack([np.cos(headings), np.sin(headings)]) @ self.offsets.T
        chord = (self.radii + BERTH) ** 2 - (self.offsets**2).sum(axis=1) + along**2
        entry = np.maximum(along - np.sqrt(np.maximum(chord, 0)), 0)
        return np.where((along > 0) & (chord > 0), entry, np.inf).min(axis=1)

    def safe_speed(self, heading: float) -> float:
        distances = np.maximum(np.hypot(*self.offsets.T), 1e-9)
        closing = self.offsets @ (math.cos(heading), math.sin(heading)) / distances
        ahead = closing > 1e-3
        if not ahead.any():
            return math.inf
        gaps = np.maximum(distances - self.radii, 0)
        return float((gaps[ahead] / closing[ahead]).min()) / BRAKING_TIME


def bearing(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def fan(around: float, discs: Discs, reach: float) -> tuple[Array, Array]:
    """Headings all round, and how far the robot can drive along each, up to `reach`."""
    headings = around + _FAN
    return headings, np.minimum(discs.free_runs(headings), reach)


def best_heading(pose: Pose, aim: Point, discs: Discs) -> tuple[float, float]:
    """The heading whose free run ends nearest to the aim, and that run's length.

    This is the pedestrians' rule of Moussaid, Helbing and Theraulaz (2011). Two robots that meet
    head on both keep right.
    """
    direct = bearing(pose.position, aim)
    reach = min(math.dist(pose.position, aim), HORIZON)
    if discs.free_runs(np.array([direct]))[0] >= reach:
        return direct, reach
    headings, runs = fan(direct, discs, reach)
    runs = np.clip(reach * np.cos(_FAN), 0, runs)
    left_over = np.hypot(reach - runs * np.cos(_FAN), runs * np.sin(_FAN))
    # A price on turning keeps a robot from dithering between the two sides of an obstacle.
    turning = 0.1 * (1 - np.cos(headings - pose.yaw))
    best = int(
        np.argmin(np.where(runs > 0.01, left_over + reach * (_KEEP_RIGHT + turning), np.inf))
    )
    return (float(headings[best]), float(runs[best])) if runs[best] > 0.01 else (direct, 0.0)


def steer(pose: Pose, heading: float, room: float, discs: Discs, drive: Drive) -> Velocity:
    """Turn to a heading, on the spot if it is far off, and drive so as to stop within `room`."""
    error = wrap_angle(heading - pose.yaw)
    turn = max(-drive.max_turn_rate, min(drive.max_turn_rate, _TURN_GAIN * error))
    aligned = max(0.0, 1 - (error / _WIDEST_DRIVING_ERROR) ** 2)
    speed = min(drive.max_speed, room / BRAKING_TIME) * aligned
    return Velocity(min(speed, discs.safe_speed(pose.yaw)), turn)


def advance(pose: Pose, velocity: Velocity, seconds: float) -> Pose:
    """Where a differential-drive robot is after holding a velocity."""
    half_turn = velocity.turn * seconds / 2
    chord = velocity.forward * seconds * (math.sin(half_turn) / half_turn if half_turn else 1)
    return pose.compose(
        Pose(chord * math.cos(half_turn), chord * math.sin(half_turn), 2 * half_turn)
    )
