"""A sparse graph of where a robot can drive, kept for the last few maps.

Its nodes are a lattice over open floor, and every cell on the outline of the floor. The outline
is what keeps a passage open that is narrower than the lattice, and it is where short routes turn.
"""

import threading
from collections import OrderedDict

import numpy as np
from scipy.sparse import csr_matrix

from bridge_planner.maps.floor import Floor, pairs, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points

SPACING = 0.3
"""Of the lattice. It is doubled until the lattice has at most _MAX_LATTICE points."""

_MAX_LATTICE = 250_000
_LATTICE_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_OUTLINE_STEPS = _LATTICE_STEPS[:4]
_KEPT_MAPS, _KEPT_CELLS = 4, 12_000_000

_kept: "OrderedDict[tuple[str, float], Roadmap]" = OrderedDict()
_lock = threading.Lock()


class Roadmap:
    """Nodes and drivable edges on a floor.

    Attributes:
        nodes: The lattice's points first, then the outline's.
        places: The row and column in the lattice of each of its points.
        graph: The length of each edge, in both directions.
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
        high = low + complex(width, height) * floor.cell / self.spacing
        rows, columns = np.mgrid[
            int(low.imag) - 2 : int(high.imag) + 3, int(low.real) - 2 : int(high.real) + 3
        ]
        points = anchor + (columns + 1j * rows) * self.spacing
        usable = ~floor.tight[floor.cells_of(points)]
        outline = _outline(floor.tight)
        self.places = np.column_stack([rows[usable], columns[usable]])
        self.nodes = np.concatenate([points[usable], floor.centres(*np.nonzero(outline))])
        self.tree = tree_of(self.nodes)

        count = len(self.places)
        across = np.hstack([_neighbours(usable, _LATTICE_STEPS), self._spokes(count)])
        across = across[:, floor.drivable(*self.nodes[across])]
        along = _neighbours(outline, _OUTLINE_STEPS) + count
        # A diagonal step may brush a tight cell, but never a wall.
        a, b = self.nodes[along]
        for x, y in ((a, b), (b, a)):
            along = np.where(floor.walls[floor.cells_of(x.real + 1j * y.imag)], -1, along)
        tails, heads = np.hstack([across, along[:, along[0] >= 0]])
        lengths = edge_lengths(self.nodes[tails] - self.nodes[heads])
        graph = csr_matrix((lengths, (tails, heads)), shape=(len(self.nodes),) * 2)
        self.graph = graph + graph.T

    def _spokes(self, count: int) -> Indices:
        """Pairs of a node of the outline and one of the lattice's points round it."""
        distances, nearest = tree_of(self.nodes[:count]).query(
            pairs(self.nodes[count:]), k=4, distance_upper_bound=2 * self.spacing
        )
        found = np.isfinite(distances)
        return np.stack([np.nonzero(found)[0] + count, nearest[found]])


def edge_lengths(spans: Points) -> Floats:
    """Never zero, which a sparse matrix would take for no edge."""
    return np.maximum(np.abs(spans), 1e-12)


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
