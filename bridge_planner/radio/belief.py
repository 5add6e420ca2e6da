"""What a link's margin is likely to be, given the model and what was measured nearby.

The difference from the model is taken as a Gaussian process over pairs of places. One part of it
changes within a small step, as multipath does, and one over most of a link, as behind a grove.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bridge_planner.geometry import Point
from bridge_planner.maps.lines import Floats
from bridge_planner.radio.model import LinkModel
from bridge_planner.settings import NEAREST

DISK_EDGE = 10.0
"""A disk has no levels, so a link as long as comm_radius is presumed to have this many dB left."""

_PARTS = ((0.6, 0.15), (0.4, 0.8))
"""Each part's share of the variance, and its correlation distance as a share of the range."""
_LEAST_SPREAD = 4.0
_READING_ERROR = 0.7
_UNHEARD = -12.0
"""The most margin that a link which is not heard at all is presumed to have."""


class Observation(NamedTuple):
    """The margin in dB that was measured between two places; minus infinity if nothing was heard.

    Attributes:
        at_least: The margin may be any higher, as when all that is known is that packets arrive.
    """

    start: Point
    end: Point
    margin: float
    at_least: bool = False


def model_margin(model: LinkModel, starts: Floats, ends: Floats) -> Floats:
    """The median dB above min_signal of each link. A disk's walls and edge are left out."""
    settings = model.settings
    if model.passes_walls:
        return model.signal(starts, ends) - settings.min_signal
    lengths = np.maximum(np.hypot(*(starts - ends).T), NEAREST)
    return DISK_EDGE + 10 * settings.path_loss_exponent * np.log10(model.range / lengths)


class LinkBelief:
    def __init__(self, model: LinkModel, observations: Sequence[Observation]) -> None:
        self._model = model
        self._variance = max(model.settings.shadowing, _LEAST_SPREAD) ** 2
        self._starts = np.array([seen.start for seen in observations]).reshape(-1, 2)
        self._ends = np.array([seen.end for seen in observations]).reshape(-1, 2)
        expected = model_margin(model, self._starts, self._ends).tolist()
        surprises = np.array(list(map(_surprise, observations, expected)))
        rows = np.arange(len(observations))
        covariance = self._covariance(self._starts, self._ends)[rows, rows]
        covariance += _READING_ERROR**2 * np.eye(len(rows))
        self._whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        self._surprises = surprises @ self._whitening

    def margins(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation in dB, for each start (a row) with each end."""
        a, b = np.repeat(starts, len(ends), axis=0), np.tile(ends, (len(starts), 1))
        mean = model_margin(self._model, a, b).reshape(len(starts), len(ends))
        known = self._covariance(starts, ends) @ self._whitening
        left = np.maximum(self._variance - (known**2).sum(axis=2), 0.0)
        return mean + known @ self._surprises, np.sqrt(left + _READING_ERROR**2)

    def _covariance(self, starts: Floats, ends: Floats) -> Floats:
        """Of each start and end with each observation, whichever way round that was made."""
        apart = [
            [cdist(ours, theirs) for theirs in (self._starts, self._ends)]
            for ours in (starts, ends)
        ]
        total = np.zeros((len(starts), len(ends), len(self._starts)))
        for share, reach in _PARTS:
            scale = reach * self._model.range
            (aa, ab), (ba, bb) = ([np.exp(-d / scale) for d in row] for row in apart)
            # This scales each link's own variance to 1, however near its ends are to each other.
            ours = 1 + np.exp(-2 * cdist(starts, ends) / scale)
            theirs = 1 + np.exp(-2 * np.hypot(*(self._starts - self._ends).T) / scale)
            alike = aa[:, None] * bb + ab[:, None] * ba
            total += share * alike / np.sqrt(ours)[..., None] / np.sqrt(theirs)
        return self._variance * total


def _surprise(seen: Observation, expected: float) -> float:
    if seen.margin == -math.inf:
        return min(_UNHEARD - expected, 0.0)
    return max(seen.margin - expected, 0.0) if seen.at_least else seen.margin - expected
