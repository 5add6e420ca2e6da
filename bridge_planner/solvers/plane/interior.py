"""A primal-dual interior-point step for a batch of small second-order cone programmes.

Each programme minimises c.x with s = h + G x in a product of cones {(a, b, c): a >= |(b, c)|}.
Its dual variable z lies in the same cones, and G'z = c at the optimum. An array of cone vectors
has the shape (3, programmes, cones); a plain inequality is a cone whose b and c are zero.

The method is Mehrotra's predictor and corrector under Nesterov-Todd scaling.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MIRROR = np.array([1.0, -1.0, -1.0])[:, None, None]
_TO_BOUNDARY = 0.98


class Programme(Protocol):
    """The c and G of a batch. An x has one row for each programme."""

    cost: Array

    def apply(self, x: Array) -> Array:
        """G x."""

    def transpose(self, z: Array) -> Array:
        """G' z."""

    def factor(self, weights: Array) -> Callable[[Array], Array]:
        """A solver for G' M G, where weights[:, :, p, i] is the block of M for cone i."""


def centred_dual(s: Array, level: Array) -> Array:
    """The z that makes each cone's share of the duality gap equal to `level`."""
    return level[:, None] * _MIRROR * s / _determinant(s)


def duality_gap(s: Array, z: Array) -> Array:
    return np.einsum("apc,apc->p", s, z)


def is_interior(s: Array) -> NDArray[np.bool_]:
    """For each programme, whether rounding has left it room for another step."""
    return np.all(s[0] * (1 - 1e-15) > np.hypot(s[1], s[2]), axis=1)


def advance(programme: Programme, x: Array, s: Array, z: Array) -> tuple[Array, Array, Array]:
    """One step towards the optimum. A feasible x stays feasible."""
    inverse, point = _scaling(s, z)
    solve = programme.factor(np.einsum("abpc,bdpc->adpc", inverse, inverse))
    determinant = _determinant(point)

    ds = _times(inverse, programme.apply(solve(-programme.cost)))
    dz = -point - ds
    reach = _longest_step(point, determinant, ds, dz)
    aim = -_product(ds, dz)
    aim[0] += ((1 - reach) ** 3 * duality_gap(s, z) / s.shape[2])[:, None]
    aim = _quotient(aim, point, determinant)

    dx = solve(programme.transpose(_times(inverse, aim)) - programme.cost)
    change = programme.apply(dx)
    ds = _times(inverse, change)
    dz = aim - point - ds
    step = _TO_BOUNDARY * _longest_step(point, determinant, ds, dz)[:, None]
    return x + step * dx, s + step * change, z + step * _times(inverse, dz)


def _scaling(s: Array, z: Array) -> tuple[Array, Array]:
    """The inverse of the symmetric W for which W z = s / W, and that common point."""
    size_s, size_z = np.sqrt(_determinant(s)), np.sqrt(_determinant(z))
    unit_s, unit_z = s / size_s, z / size_z
    gamma = np.sqrt(0.5 + 0.5 * _dot(unit_s, unit_z))
    axis = (_MIRROR * unit_s + unit_z) / (2 * gamma)
    axis[0] += 1
    inverse = axis[:, None] * (axis / axis[0])
    inverse[0, 0] -= 1
    inverse[1, 1] += 1
    inverse[2, 2] += 1
    inverse *= np.sqrt(size_z / size_s)
    # This form of W z does not cancel near the boundary.
    point = (gamma + unit_z[0]) * unit_s + (gamma + unit_s[0]) * unit_z
    point /= unit_s[0] + unit_z[0] + 2 * gamma
    point[0] = gamma
    return inverse, point * np.sqrt(size_s * size_z)


def _longest_step(point: Array, determinant: Array, ds: Array, dz: Array) -> Array:
    """How far, up to 1, `point` can move along both directions and stay in its cones."""
    size = np.sqrt(determinant)
    unit = point / size
    mirrored = _MIRROR * unit
    worst = np.ones(point.shape[1])
    for direction in (ds, dz):
        along = _dot(mirrored, direction)
        across = direction[1:] - (along + direction[0]) / (unit[0] + 1) * unit[1:]
        outward = (np.sqrt(_dot(across, across)) - along) / size
        worst = np.maximum(worst, outward.max(axis=1))
    return 1 / worst


def _determinant(a: Array) -> Array:
    norm = np.sqrt(_dot(a[1:], a[1:]))
    return (a[0] - norm) * (a[0] + norm)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("apc,apc->pc", a, b)


def _times(matrices: Array, a: Array) -> Array:
    return np.einsum("abpc,bpc->apc", matrices, a)


def _product(a: Array, b: Array) -> Array:
    """The cones' Jordan product."""
    product = a[0] * b + b[0] * a
    product[0] = _dot(a, b)
    return product


def _quotient(a: Array, b: Array, determinant: Array) -> Array:
    """The x whose Jordan product with b is a."""
    head = _dot(_MIRROR * b, a) / determinant
    quotient = (a - head * b) / b[0]
    quotient[0] = head
    return quotient
