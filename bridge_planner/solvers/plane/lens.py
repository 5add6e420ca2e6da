"""The overlap of two discs."""

import numpy as np
from numpy.typing import ArrayLike

from bridge_planner.solvers.plane.chain import Points

_TINY = 1e-12


def nearest_in_lens(
    point: Points,
    a: Points | complex,
    radius_a: ArrayLike,
    b: Points | complex,
    radius_b: ArrayLike,
) -> Points:
    """The point of both discs that is nearest to `point`. All arguments are broadcast.

    Where the discs do not meet, the answer lies outside at least one of them.
    """
    ra, rb = np.asarray(radius_a, float), np.asarray(radius_b, float)
    on_a, on_b = nearest_in_disc(point, a, ra), nearest_in_disc(point, b, rb)
    apart = np.maximum(np.abs(b - a), _TINY)
    axis = (b - a) / apart
    along = np.clip((apart + (ra - rb) * (ra + rb) / apart) / 2, -ra, ra)
    aside = np.copysign(np.sqrt((ra - along) * (ra + along)), ((point - a) * np.conj(axis)).imag)
    corner = a + axis * (along + 1j * aside)
    noise = _TINY * (ra + rb)
    return np.where(
        np.abs(on_a - b) <= rb + noise, on_a, np.where(np.abs(on_b - a) <= ra + noise, on_b, corner)
    )


def nearest_in_disc(point: Points, centre: Points | complex, radius: ArrayLike) -> Points:
    offset = point - centre
    return centre + offset * np.minimum(1, np.asarray(radius) / np.maximum(np.abs(offset), _TINY))
