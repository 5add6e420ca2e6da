"""Each robot's charge, and whether it counts as low."""

import math
from dataclasses import dataclass

_SAG_TIME = 3.0
"""Seconds for which a level must stay low, since voltage sags while a robot accelerates."""

_MOST_FRACTION = 1.5


@dataclass
class Battery:
    """`level` is from 0 to 1, and NaN while it is not known."""

    level: float = math.nan
    charging: bool = False
    _low_since: float | None = None
    _scale: float = 1.0

    def hear(self, level: float, charging: bool, low: float, time: float) -> None:
        """Take a reading. One that is NaN or negative says nothing of the level."""
        self.charging = charging
        if not 0 <= level < math.inf:
            return
        # BatteryState asks for a fraction, but some drivers, such as TurtleBot3's, send per cent.
        if level > _MOST_FRACTION:
            self._scale = 100.0
        first, self.level = math.isnan(self.level), level / self._scale
        if self.level >= low:
            self._low_since = None
        elif self._low_since is None:
            self._low_since = -math.inf if first else time

    def is_low(self, low: float, time: float) -> bool:
        since = self._low_since
        return self.level < low and since is not None and time - since >= _SAG_TIME
