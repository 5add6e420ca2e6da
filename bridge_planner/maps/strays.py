"""Tell the specks that SLAM leaves on open floor from the walls that cut a radio link."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from bridge_planner.maps.lines import Flags, Indices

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
    found, pieces = _small_pieces(blocked, side)
    if not len(found):
        return blocked
    firsts = np.flatnonzero(np.diff(pieces, prepend=-1))
    low, high = np.minimum.reduceat(found, firsts), np.maximum.reduceat(found, firsts)
    size = (high - low + 1).max(axis=1)
    occupied = np.maximum.reduceat(cells[tuple(found.T)], firsts) >= OCCUPIED_FROM
    stray = ~occupied & (size <= side)
    posts = np.flatnonzero(occupied)
    apart = cKDTree(low[posts]).query(low[posts], 2)[0][:, 1] * resolution
    stray[posts] = (size[posts] * resolution <= _OCCUPIED_SIZE * 1.01) & (apart > _ALONE)
    if not stray.any():
        return blocked
    walls = blocked.copy()
    walls[tuple(found[np.repeat(stray, np.diff(firsts, append=len(found)))].T)] = False
    return walls


def _small_pieces(blocked: Flags, side: int) -> tuple[Indices, Indices]:
    """The rows and columns of the pieces that have no longer run of cells, sorted by piece.

    Also each cell's piece. Labelling the whole grid would take several times as long.
    """
    grid, width = np.pad(blocked, 1).ravel(), blocked.shape[1] + 2
    long = _in_long_run(grid, side, 1) | _in_long_run(grid, side, width)
    cells = np.flatnonzero(grid > long)
    around = (
        cells
        + np.array([1, width - 1, width, width + 1, -1, 1 - width, -width, -1 - width])[:, None]
    )
    step, cell = np.nonzero(grid[around[:4]] > long[around[:4]])
    touching = np.ones(len(cell), bool), (cell, cells.searchsorted(around[step, cell]))
    pieces = connected_components(csr_matrix(touching, shape=(len(cells),) * 2), directed=False)[1]
    kept = np.flatnonzero(~np.isin(pieces, pieces[long[around].any(axis=0)]))
    kept = kept[np.argsort(pieces[kept], kind="stable")]
    return np.column_stack(np.divmod(cells[kept], width)) - 1, pieces[kept]


def _in_long_run(grid: Flags, longest: int, step: int) -> Flags:
    """The marked cells of a flat grid that are among more than `longest` in a line."""
    shifts = np.diff(np.minimum(2 ** np.arange(longest.bit_length() + 1), longest + 1)) * step
    run = grid.copy()
    for shift in shifts:
        run[shift:] &= run[:-shift].copy()
        run[:shift] = False
    for shift in shifts:
        run[:-shift] |= run[shift:].copy()
    return run
