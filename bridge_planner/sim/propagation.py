"""The true signal of a simulated link: the model, plus shadowing and groves that no map shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bridge_planner.declare import refusal
from bridge_planner.geometry import MAX_COORDINATE
from bridge_planner.maps.lines import Floats
from bridge_planner.radio.belief import model_margin
from bridge_planner.radio.model import LinkModel

_WAVES = 48


class Grove(NamedTuple):
    """A disc that costs a link `loss` dB for each metre inside it. Robots drive through it."""

    x: float
    y: float
    radius: float
    loss: float = 2.0

    def losses(self, starts: Floats, ends: Floats) -> Floats:
        start, span = (starts - self[:2]) @ [1, 1j], (ends - starts) @ [1, 1j]
        centre = -start * np.exp(-1j * np.angle(span))
        half = np.sqrt(np.maximum(self.radius**2 - centre.imag**2, 0.0))
        enter, leave = (np.clip(centre.real + side * half, 0, np.abs(span)) for side in (-1, 1))
        return self.loss * (leave - enter)


def read_groves(text: str) -> tuple[Grove, ...]:
    """From `X Y RADIUS [LOSS]`, with semicolons between groves."""
    try:
        groves = tuple(Grove(*map(float, part.split())) for part in text.split(";") if part.strip())
        if all(min(grove[2:]) >= 0 and np.abs(grove).max() <= MAX_COORDINATE for grove in groves):
            return groves
    except (TypeError, ValueError):
        pass
    raise refusal(
        "groves", text, "'X Y RADIUS' or 'X Y RADIUS DB_PER_METRE', with ; between groves"
    )


class Shadowing:
    """A fixed random field over pairs of places, with a mean of 0 and a deviation of 1.

    It is the same in both directions. As either end moves, the correlation falls as
    exp(-metres / distance), which is Gudmundson's model. It is a sum of waves whose frequencies
    are drawn from that function's spectrum, so it needs no grid and has no edge.
    """

    def __init__(self, seed: int, distance: float) -> None:
        random = np.random.default_rng(seed)
        self._distance = distance
        spectrum = random.normal(size=(2, 2, _WAVES)) / np.abs(random.normal(size=(2, 1, _WAVES)))
        self._first, self._second = spectrum / distance
        self._phases = random.uniform(0, math.tau, _WAVES)

    def at(self, starts: Floats, ends: Floats) -> Floats:
        waves = sum(
            np.cos(a @ self._first + b @ self._second + self._phases).sum(axis=1)
            for a, b in ((starts, ends), (ends, starts))
        )
        overlap = np.exp(-2 * np.hypot(*(starts - ends).T) / self._distance)
        return waves / np.sqrt(_WAVES * (1 + overlap))


class Propagation:
    """With radio disk there is no shadowing, and nothing is heard beyond the disk."""

    def __init__(
        self, model: LinkModel, seed: int = 0, distance: float = 4.0, groves: Sequence[Grove] = ()
    ) -> None:
        self.model, self.groves = model, tuple(groves)
        self._shadowing = Shadowing(seed, distance)

    def margins(self, starts: Floats, ends: Floats) -> Floats:
        """Each link's dB above min_signal. It carries data if that is at least 0."""
        margins = model_margin(self.model, starts, ends)
        if self.model.passes_walls:
            margins += self.model.settings.shadowing * self._shadowing.at(starts, ends)
        else:
            margins[~self.model.holds(starts, ends)] = -math.inf
        for grove in self.groves:
            margins -= grove.losses(starts, ends)
        return margins
