"""How many walls a link passes through."""

import numpy as np
from numpy.typing import ArrayLike

from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Indices, touched_cells

WALL_DEPTH = 1.0
"""Obstacles within this many metres along a link are one wall; on a coarse map, two cells."""


def count_walls(site: SiteMap, starts: ArrayLike, ends: ArrayLike) -> Indices:
    """For rows of (x, y): the fewest stretches of WALL_DEPTH that cover each line's wall cells.

    So a ragged or double-drawn wall counts once, and a solid block counts by its depth.
    """
    a, b = (site.to_local(points) / site.resolution for points in (starts, ends))
    # The addition keeps rounding from splitting a wall that is a whole number of cells deep.
    depth = max(WALL_DEPTH / site.resolution, 2.0) + 1e-4
    heading = np.exp(-1j * np.angle(b - a))
    spacing = 4 * (sum(site.cells.shape) + depth)
    counts = np.zeros(len(a), np.intp)
    for lines, rows, columns in touched_cells(site.walls, a, b):
        if not len(lines):
            continue
        # All lines of a batch are laid end to end on one axis, far apart.
        along = np.sort(((columns + 1j * rows) * heading[lines]).real + lines * spacing)
        lines = np.sort(lines)
        at = np.flatnonzero(np.diff(lines, prepend=-1))
        stop = np.append(at[1:], len(lines))
        while len(at):
            counts[lines[at]] += 1
            at = np.searchsorted(along, along[at] + depth)
            at, stop = at[at < stop], stop[at < stop]
    return counts
