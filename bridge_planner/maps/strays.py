"""Tell the specks that SLAM leaves on open floor from the walls that cut a radio link."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import cKDTree

from bridge_planner.maps.lines import Flags

OCCUPIED_FROM = 65
"""The least occupancy of a cell that was surely hit: the default of Nav2's map saver."""

_UNSURE_SIZE, _OCCUPIED_SIZE = 0.25, 0.1
"""The most metres across that a speck may be, without and with an occupied cell in it."""
_ALONE = 1.5
"""Occupied specks nearer together than this many metres may be furniture, or a dotted wall."""


def without_strays(blocked: Flags, cells: NDArray[np.int8], resolution: float) -> Flags:
    """The blocked cells, less the specks that have free floor all round.

    Cells that touch, if only at a corner, are one piece, so a thin or slanting wall is no speck.
    """
    side = int(_UNSURE_SIZE / resolution * 1.01)
    labels, count = ndimage.label(blocked, np.ones((3, 3))) if side else (None, 0)
    if not count:
        return blocked
    # Leaving out the largest piece, mostly the space round the building, saves much time.
    largest = np.bincount(labels[::8, ::8].ravel(), minlength=2)[1:]
    found = np.flatnonzero(blocked & (labels != (largest.argmax() + 1) * (largest.max() > side**2)))
    pieces = labels.ravel()[found]
    small = np.bincount(pieces)[pieces] <= side**2
    if not small.any():
        return blocked
    order = np.argsort(pieces[small], kind="stable")
    found, pieces = found[small][order], pieces[small][order]
    firsts = np.flatnonzero(np.diff(pieces, prepend=0))
    places = np.column_stack(np.divmod(found, blocked.shape[1]))
    low, high = np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)
    size = (high - low + 1).max(axis=1)
    occupied = np.maximum.reduceat(cells.ravel()[found], firsts) >= OCCUPIED_FROM
    stray = ~occupied & (size <= side)
    posts = np.flatnonzero(occupied)
    apart = cKDTree(low[posts]).query(low[posts], 2)[0][:, 1] * resolution
    stray[posts] = (size[posts] * resolution <= _OCCUPIED_SIZE * 1.01) & (apart > _ALONE)
    if not stray.any():
        return blocked
    walls = blocked.copy()
    walls.ravel()[found[np.repeat(stray, np.diff(firsts, append=len(found)))]] = False
    return walls
