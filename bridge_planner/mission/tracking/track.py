"""Tell motion from noise in a stream of positions."""

import math
from collections import deque

from bridge_planner.geometry import Point

MAX_NOISE = 0.5
"""Anything rougher than this, in metres, is taken to be motion."""

_KINK_PER_SIGMA = math.sqrt(6 * 2 * math.log(2))  # the median second difference of Gaussian noise
_FIRST_KINKS = 5  # one jump makes two kinks, which must not be the median
_LONGEST_MEAN = 400
_QUICK_GAIN = 0.3


class Track:
    """The mean of the samples since the last motion. Without noise it is the last sample.

    The noise is measured from second differences, which steady driving does not raise. Motion is
    found by comparing each sample, and a quick running mean, with that noise.

    Attributes:
        latest: The last sample.
        noise: The standard deviation of one sample along one axis.
        steady: Whether enough has been heard to know the noise.
    """

    def __init__(self, at: Point, noise: float = 0.0) -> None:
        self.position = self.latest = at
        self.noise = noise
        self.steady = False
        self._mean = self._quick = complex(*at)
        self._step: complex | None = None
        self._count = 1
        self._kinks: deque[float] = deque(maxlen=41)

    @property
    def blur(self) -> float:
        """How far `position` may be from the truth, for something that stands still."""
        return 4 * self.noise / math.sqrt(self._count)

    def add(self, at: Point) -> None:
        sample = complex(*at)
        self._measure_noise(sample - complex(*self.latest))
        self.latest = at
        if abs(sample - self._quick) >= 6 * self.noise:
            self._mean = self._quick = sample
            self._count = 1
        else:
            self._count = min(self._count + 1, _LONGEST_MEAN)
            self._quick += _QUICK_GAIN * (sample - self._quick)
            self._mean += (sample - self._mean) / self._count
            if abs(self._quick - self._mean) > 2 * self.noise:
                self._mean, self._count = self._quick, 3
        self.position = (self._mean.real, self._mean.imag)

    def _measure_noise(self, step: complex) -> None:
        if not step:  # a noisy sensor never repeats itself
            self._kinks.clear()
            self.noise, self.steady = 0.0, True
        elif self._step is not None:
            self._kinks.append(abs(step - self._step))
            if len(self._kinks) >= _FIRST_KINKS:
                median = sorted(self._kinks)[len(self._kinks) // 2]
                self.noise = min(MAX_NOISE, median / _KINK_PER_SIGMA)
                self.steady |= len(self._kinks) >= 3 * _FIRST_KINKS
        self._step = step


def rest_time(noise: float) -> float:
    """How long a robot must be seen not to move on before it is known to stand."""
    return 1.0 + 20 * noise
