"""Simulated batteries, with a charger where each robot starts."""

import math
from dataclasses import dataclass

from bridge_planner.declare import Declared, setting
from bridge_planner.geometry import Point

CHARGER_REACH = 0.5
"""A robot charges while it rests within this many metres of its charger."""

DRIVING_DRAIN = 2.0
"""Driving drains a battery this many times as fast as standing does."""


@dataclass(frozen=True, kw_only=True)
class BatterySettings(Declared):
    endurance: float | None = setting(
        "number",
        None,
        "How long a full battery lasts a robot that stands. Without it there are no batteries.",
        unit="s",
        above=0,
        read_only=True,
    )
    charge_time: float = setting(
        "number", 120.0, "From empty to full, at the spot where a robot starts.", unit="s", above=0
    )


@dataclass
class SimBattery:
    charger: Point
    level: float = 1.0
    charging: bool = False

    def step(self, seconds: float, at: Point, moving: bool, settings: BatterySettings) -> None:
        self.charging = not moving and math.dist(at, self.charger) <= CHARGER_REACH
        if self.charging:
            self.level = min(1.0, self.level + seconds / settings.charge_time)
        elif settings.endurance:
            drain = (DRIVING_DRAIN if moving else 1.0) / settings.endurance
            self.level = max(0.0, self.level - seconds * drain)
