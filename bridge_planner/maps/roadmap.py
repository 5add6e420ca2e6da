"""A sparse graph of where a robot can drive, kept for the last few maps.

Its nodes are a lattice over open floor, and every cell on the outline of the floor. The outline
is what keeps a passage open that is narrower than the lattice, and it is where short routes turn.
"""

import threading
from collections import OrderedDict
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from bridge_planner.maps.floor import Floor, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points

SPACING = 0.3
"""Of the lattice. It is doubled until the lattice has at most _MAX_LATTICE points."""

_MAX_LATTICE = 250_000
_LATTICE_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_OUTLINE_STEPS = _LATTICE_STEPS[:4]
_MARGIN = 4
"""Squares beyond the floor on each side, so that a square's neighbours need no bounds check."""
_KEPT_MAPS, _KEPT_CELLS = 4, 12_000_000

_kept: "OrderedDict[tuple[str, float], Roadmap]" = OrderedDict()
_lock = threading.Lock()


class Roadmap:
    """Nodes and drivable edges on a floor.

    Each point of the lattice is the centre of a *square*. Squares are numbered in reading order.

    Attributes:
        nodes: The lattice's points first, then the outline's.
        shape: The rows and columns of squares.
        node_in: A node in each square, or -1 if no robot fits there.
    """

    def __init__(self, site: SiteMap, radius: float) -> None:
        self.floor = floor = Floor(site, radius)
        height, width = floor.walls.shape
        self.spacing = SPACING
        while height * width * (floor.cell / self.spacing) ** 2 > _MAX_LATTICE:
            self.spacing *= 2
        # The lattice starts at the centre of the map's first cell, however the floor is cropped.
        anchor = (0.5 + 0.5j) * site.resolution
        low = (floor.corner - anchor) / self.spacing
        self._first = (
            anchor + complex(int(low.real) - _MARGIN, int(low.imag) - _MARGIN) * self.spacing
        )
        rows, columns = (
            int(cells * floor.cell / self.spacing) + 2 * _MARGIN + 2 for cells in (height, width)
        )
        self.shape = rows, columns
        points = self.centres(np.arange(rows * columns))
        self._usable = ~floor.tight[floor.cells_of(points)]
        self._outline = _outline(floor.tight)
        outline = floor.centres(*np.divmod(np.flatnonzero(self._outline), width))
        self.nodes = np.concatenate([points[self._usable], outline])
        self.lattice_size = int(self._usable.sum())
        self.node_in = np.full(len(points), -1)
        self.node_in[self.squares_of(outline)] = np.arange(self.lattice_size, len(self.nodes))
        self.node_in[self._usable] = np.arange(self.lattice_size)

    def centres(self, squares: Indices) -> Points:
        rows, columns = np.divmod(squares, self.shape[1])
        return self._first + (columns + 1j * rows) * self.spacing

    def squares_of(self, points: Points) -> Indices:
        """A point beyond the squares is given the nearest."""
        at = (points - self._first) * (1 / self.spacing) + (0.5 + 0.5j)
        rows = np.minimum(np.maximum(at.imag, 0), self.shape[0] - 1).astype(np.intp)
        columns = np.minimum(np.maximum(at.real, 0), self.shape[1] - 1).astype(np.intp)
        return rows * self.shape[1] + columns

    def squares_along(
        self, starts: Points, headings: Points, counts: Indices, along: Floats
    ) -> Indices:
        """A quick `squares_of` for so many points along each ray; right only within the squares."""
        at, step = (starts - self._first) / self.spacing + (0.5 + 0.5j), headings / self.spacing
        rays = np.array([at.real, at.imag, step.real, step.imag], np.float32)
        x, y, dx, dy = rays.repeat(counts, axis=1)
        gone = along.astype(np.float32)
        return (y + gone * dy).astype(np.intp) * self.shape[1] + (x + gone * dx).astype(np.intp)

    @cached_property
    def tree(self) -> cKDTree:
        return tree_of(self.nodes)

    @cached_property
    def graph(self) -> csr_matrix:
        """The length of each edge, in both directions."""
        floor, nodes = self.floor, self.nodes
        lattice = _neighbours(self._usable.reshape(self.shape), _LATTICE_STEPS)
        across = np.hstack([lattice, self._spokes()])
        # Most edges are so far from any wall that they need no test.
        safe, lengths = floor.safe_drive(nodes), np.abs(np.subtract(*nodes[across]))
        clear = np.add(*safe[across]) > lengths
        # A knight's move only straightens a path, so it is not worth a test.
        doubtful = np.flatnonzero(~clear & (lengths < 2 * self.spacing))
        clear[doubtful] = floor.drivable(*nodes[across[:, doubtful]])
        along = _neighbours(self._outline, _OUTLINE_STEPS) + self.lattice_size
        if floor.radius < 1.5 * floor.cell:
            # A diagonal step may brush a tight cell, but never a wall.
            a, b = nodes[along]
            sides = (floor.walls[floor.cells_of(x.real + 1j * y.imag)] for x, y in ((a, b), (b, a)))
            along = along[:, ~np.logical_or(*sides)]
        tails, heads = np.hstack([across[:, clear], along]).astype(np.int32)
        lengths = np.tile(edge_lengths(nodes[tails] - nodes[heads]), 2)
        ends = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        return csr_matrix((lengths, ends), shape=(len(nodes),) * 2)

    def _spokes(self) -> Indices:
        """Pairs of a node of the outline, every few cells, and a point of the lattice round it."""
        outline = self.lattice_size + one_per_square(self.nodes[self.lattice_size :], self.spacing)
        below = self.squares_of(self.nodes[outline] - self.spacing * (0.5 + 0.5j))
        squares = below + np.array([0, 1, self.shape[1], self.shape[1] + 1])[:, None]
        corner, node = np.nonzero(self._usable[squares])
        return np.stack([outline[node], self.node_in[squares[corner, node]]])


def edge_lengths(spans: Points) -> Floats:
    """Never zero, which a sparse matrix would take for no edge."""
    return np.maximum(np.abs(spans), 1e-12)


def one_per_square(points: Points, side: float) -> Indices:
    """The first of the points in each square of a grid."""
    squares = np.floor(points.real / side) * 2**26 + np.floor(points.imag / side)
    return np.unique(squares, return_index=True)[1]


def roadmap_for(site: SiteMap, radius: float) -> Roadmap:
    """The roadmap of a map, made on first use."""
    key = (site.digest, radius)
    with _lock:
        if key not in _kept:
            _kept[key] = Roadmap(site, radius)
        _kept.move_to_end(key)
        while len(_kept) > _KEPT_MAPS or (
            len(_kept) > 1 and sum(kept.floor.walls.size for kept in _kept.values()) > _KEPT_CELLS
        ):
            _kept.popitem(last=False)
        return _kept[key]


def _outline(tight: Flags) -> Flags:
    """The cells that are not tight but touch one that is, if only at a corner."""
    wide = tight.copy()
    wide[:, 1:] |= tight[:, :-1]
    wide[:, :-1] |= tight[:, 1:]
    near = wide.copy()
    near[1:] |= wide[:-1]
    near[:-1] |= wide[1:]
    return near & ~tight


def _neighbours(marked: Flags, steps: tuple[tuple[int, int], ...]) -> Indices:
    """Pairs of marked cells a step apart, numbered in reading order. None is near the edge."""
    cells = np.flatnonzero(marked)
    found = []
    for rows, columns in steps:
        others = cells + rows * marked.shape[1] + columns
        present = np.flatnonzero(marked.ravel().take(others, mode="clip"))
        found.append(np.stack([present, np.searchsorted(cells, others[present])]))
    return np.hstack(found)
