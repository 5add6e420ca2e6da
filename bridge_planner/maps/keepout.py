"""Nav2's keepout masks: zones that robots stay out of, and that radio links pass through.

A mask is a SiteMap with its own resolution and origin. As in Nav2's keepout filter, only the cells
of 100 are closed; unknown cells, lower costs and all that is beyond the mask are open.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from bridge_planner.geometry import Point, Pose
from bridge_planner.maps.grid import MAX_RESOLUTION, SiteMap, check_size
from bridge_planner.maps.lines import Flags, Floats, Indices, touches

_CLOSED = 100
_BLANK_CELLS, _BLANK_SIDE = 1_000_000, 20_000
_ROWS_AT_ONCE = 256
_WAY_ROUND = 2.0
"""Metres of floor beyond the mask and the points."""


def in_keepout(mask: SiteMap, point: Point) -> bool:
    at = mask.to_local(point)[0] / mask.resolution
    height, width = mask.cells.shape
    on_mask = 0 <= at.real < width and 0 <= at.imag < height
    return bool(on_mask and mask.cells[int(at.imag), int(at.real)] == _CLOSED)


def clear_of_keepout(mask: SiteMap | None, points: ArrayLike, radius: float) -> Flags:
    """Whether a robot at each row of (x, y) is out of the zones, going by eight diameters of it."""
    if mask is None:
        return np.ones(np.size(points) // 2, bool)
    centres = mask.to_local(points)[:, None] / mask.resolution
    spokes = radius / mask.resolution * np.exp(1j * np.pi * np.arange(8) / 8)
    touching = touches(zones(mask), (centres - spokes).ravel(), (centres + spokes).ravel())
    return np.asarray(~touching.reshape(-1, len(spokes)).any(axis=1))


def enters_keepout(mask: SiteMap, route: Sequence[Point]) -> bool:
    """Whether a leg that starts outside the zones touches one."""
    points = mask.to_local(route) / mask.resolution
    touching = touches(zones(mask), points[:-1], points[1:])
    return any(not in_keepout(mask, route[leg]) for leg in np.flatnonzero(touching).tolist())


def zones(mask: SiteMap) -> Flags:
    return mask.cells == _CLOSED


@lru_cache(maxsize=2)
def fenced(site: SiteMap, mask: SiteMap) -> SiteMap:
    """The map as robots may drive it: each cell that overlaps a zone is occupied."""
    sums = np.pad(zones(mask).cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32), (1, 0))
    first = mask.to_local(site.origin.position)[0] / mask.resolution
    step = site.resolution / mask.resolution * np.exp(1j * (site.origin.yaw - mask.origin.yaw))
    half = (abs(step.real) + abs(step.imag)) / 2 - 1e-6 * min(1.0, abs(step))

    def covered(centres: Floats, count: int) -> tuple[Indices, Indices]:
        ends = np.floor(centres - half), np.ceil(centres + half)
        low, high = (np.clip(end, 0, count).astype(np.intp) for end in ends)
        return low, high

    cells = site.cells.copy()
    columns = np.arange(cells.shape[1]) + 0.5
    for start in range(0, len(cells), _ROWS_AT_ONCE):
        part = cells[start : start + _ROWS_AT_ONCE]
        rows = np.arange(start, start + len(part))[:, None] + 0.5
        x, y = first.real + columns * step.real, first.imag + rows * step.real
        if step.imag:
            x, y = x - rows * step.imag, y + columns * step.imag
        (left, right), (low, high) = covered(x, sums.shape[1] - 1), covered(y, len(sums) - 1)
        part[sums[high, right] - sums[low, right] > sums[high, left] - sums[low, left]] = 100
    return SiteMap(cells, site.resolution, site.origin)


def floor_round(mask: SiteMap, points: ArrayLike, radius: float) -> SiteMap:
    """Open ground on which robots of this radius can drive round the zones to these points."""
    return open_ground(mask, points, _WAY_ROUND + 4 * radius)


def open_ground(mask: SiteMap, points: ArrayLike, margin: float) -> SiteMap:
    """An empty map round a mask and some points, with cells that line up with the mask's."""
    places = np.append(mask.to_local(points), [0, complex(*mask.size)])
    sides = np.array([places.real, places.imag])
    low, high = sides.min(axis=1) - margin, sides.max(axis=1) + margin
    coarsest = max(math.sqrt(np.prod(high - low) / _BLANK_CELLS), (high - low).max() / _BLANK_SIDE)
    # A power of two, and a box that grows in steps, let one roadmap serve many plans.
    resolution = mask.resolution * 2.0 ** math.ceil(
        math.log2(max(coarsest, 0.06) / mask.resolution)
    )
    resolution = min(resolution, MAX_RESOLUTION)
    low, high = np.floor(low / resolution / 64) * 64, np.ceil(high / resolution / 64) * 64
    width, height = (high - low).astype(int).tolist()
    check_size(width, height)
    origin = mask.origin.compose(Pose(*(low * resolution).tolist()))
    return SiteMap(np.zeros((height, width), np.int8), resolution, origin)
