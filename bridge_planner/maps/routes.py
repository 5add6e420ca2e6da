"""Routes round walls and parked robots."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from bridge_planner.geometry import Point
from bridge_planner.maps.floor import distance_to_lines, pairs, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.lines import Flags, Floats, Indices, Points, counted
from bridge_planner.maps.roadmap import Roadmap, edge_lengths, roadmap_for

_RING = np.exp(2j * np.pi * np.arange(16) / 16) * 1.03
"""Nodes round a parked robot, so far out that the lines between them stay clear of it."""

_JOINS = 24
"""A point off the roadmap is joined to so many of the nearest nodes."""


def find_route(
    site: SiteMap, start: Point, goal: Point, radius: float, avoid: Sequence[Point] = ()
) -> tuple[Point, ...] | None:
    """A short route from start to goal, both included, or None if there is none.

    It keeps `radius` from obstacles, to within a cell, and twice that from the robots at `avoid`.
    A start or a goal that is closer than that, but on free floor, is joined to the nearest place
    that is not.
    """
    roads = Roads(roadmap_for(site, radius), site.to_local(avoid))
    ends = site.to_local([start, goal])
    first, last = (roads.way_out(end) for end in ends)
    if first is None or last is None:
        return None
    way = Journey(roads, first).way_to(last)
    if way is None:
        return None
    turns = [turn for turn in way if abs(turn - ends).min() > 1e-9]
    return (start, *(site.to_world(turn) for turn in turns), goal)


class Roads:
    """A roadmap less the ground that parked robots take. Points are as on a Floor."""

    def __init__(self, roadmap: Roadmap, parked: Points) -> None:
        self.roadmap, self.floor = roadmap, roadmap.floor
        self.nodes, self.graph, self.tree = roadmap.nodes, roadmap.graph, roadmap.tree
        self._gap = 2 * self.floor.radius
        self._parked = parked if self._gap else parked[:0]
        self._parked_tree = tree_of(self._parked)
        if len(self._parked):
            self._go_round_parked()

    def open(self, points: Points) -> Flags:
        """Whether a route may pass through each point."""
        return ~self.floor.tight[self.floor.cells_of(points)] & self.clear_of_parked(points)

    def clear_of_parked(self, points: Points) -> Flags:
        if not len(self._parked):
            return np.ones(len(points), bool)
        return self._parked_tree.query(pairs(points))[0] >= self._gap - 1e-9

    def drivable(self, starts: Points, ends: Points) -> Flags:
        clear = self.floor.drivable(starts, ends)
        if len(self._parked):
            clear[clear] = self._miss_parked(starts[clear], ends[clear], self._gap)
        return clear

    def way_out(self, start: complex) -> complex | None:
        """The start itself, or the nearest open place that a robot squeezed in there can go to."""
        here, floor = np.array([start]), self.floor
        if self.drivable(here, here)[0]:
            return start
        (row,), (column,) = floor.cells_of(here)
        cells = math.ceil(self._gap / floor.cell) + 2
        steps = np.arange(-cells, cells + 1, max(1, cells // 20))
        places = floor.centres(row + steps[:, None], column + steps).ravel()
        places = places[self.open(places)]
        starts = np.full(len(places), start)
        free = floor.visible(starts, places) & (abs(places - start) <= cells * floor.cell)
        if len(self._parked):
            nearest = self._parked_tree.query(pairs(here))[0][0]
            free &= self._miss_parked(starts, places, min(self._gap, nearest))
        places = places[free]
        return complex(places[abs(places - start).argmin()]) if len(places) else None

    def joins(self, points: Points, count: int = _JOINS) -> tuple[Indices, Indices]:
        """Pairs of a point and a node nearby that can be driven between."""
        distances, nodes = self.tree.query(
            pairs(points), k=count, distance_upper_bound=3 * self.roadmap.spacing
        )
        found = np.isfinite(distances)
        point, node = np.nonzero(found)[0], nodes[found]
        clear = self.drivable(points[point], self.nodes[node])
        return point[clear], node[clear]

    def spread(
        self, starts: Points, head_starts: Floats, horizon: float = math.inf
    ) -> tuple[Floats, Indices]:
        """Each node's distance from the nearest start, and the node before it on the way.

        A start's head start is added to its distances. Those beyond the horizon are infinite.
        """
        graph, count = self.graph, len(self.nodes)
        start, node = self.joins(starts)
        first_legs = np.full(count, np.inf)
        legs = edge_lengths(self.nodes[node] - starts[start]) + head_starts[start]
        np.minimum.at(first_legs, node, legs)
        joined = np.unique(node).astype(graph.indices.dtype)
        with_start = csr_matrix(
            (
                np.concatenate([graph.data, first_legs[joined]]),
                np.concatenate([graph.indices, joined]),
                np.append(graph.indptr, graph.nnz + len(joined)).astype(graph.indptr.dtype),
            ),
            shape=(count + 1, count + 1),
        )
        lengths, previous = dijkstra(
            with_start, indices=count, limit=horizon, return_predecessors=True
        )
        return lengths[:count], previous

    def tighten(self, way: Points) -> Points:
        """Pull a drivable way taut, from each end in turn."""
        for step in (math.inf, 3 * self.floor.cell, self.floor.cell, self.floor.cell):
            if len(way) > 2:
                way = self._cut_corners(_divided(way, step))
            way = way[::-1]
        return way

    def _cut_corners(self, way: Points) -> Points:
        kept = [0]
        while (here := kept[-1]) < len(way) - 1:
            later = way[here + 1 :]
            clear = np.flatnonzero(self.drivable(np.full(len(later), way[here]), later))
            kept.append(here + 1 + (clear[-1] if len(clear) else 0))
        return way[kept]

    def _miss_parked(self, starts: Points, ends: Points, gap: float) -> Flags:
        clear = np.ones(len(starts), bool)
        if len(starts):
            middles, reach = (starts + ends) / 2, np.abs(ends - starts) / 2 + gap
            centre = middles.mean()
            widest = (np.abs(middles - centre) + reach).max()
            for parked in self._parked[np.abs(self._parked - centre) <= widest]:
                near = np.flatnonzero(np.abs(middles - parked) < reach)
                clear[near] &= distance_to_lines(parked, starts[near], ends[near]) >= gap - 1e-9
        return clear

    def _go_round_parked(self) -> None:
        ring = (self._parked[:, None] + _RING * self._gap).ravel()
        first_new = len(self.nodes)
        self.nodes = np.concatenate([self.nodes, ring[self.open(ring)]])
        self.tree = tree_of(self.nodes)
        edges = self.graph.tocoo()
        gaps = self._parked_tree.query(pairs(self.nodes))[0]
        kept = gaps[edges.row] > self._gap + edges.data
        doubtful = np.flatnonzero(~kept)
        kept[doubtful] = self._miss_parked(
            self.nodes[edges.row[doubtful]], self.nodes[edges.col[doubtful]], self._gap
        )
        point, node = self.joins(self.nodes[first_new:], 2 * _JOINS)
        point += first_new
        shape = (len(self.nodes),) * 2
        old = csr_matrix((edges.data[kept], (edges.row[kept], edges.col[kept])), shape)
        new = csr_matrix((edge_lengths(self.nodes[point] - self.nodes[node]), (point, node)), shape)
        self.graph = old + new.maximum(new.T)


class Journey:
    """The ways from one open place to all within a horizon, by one run of Dijkstra's algorithm.

    Attributes:
        lengths: To each node along the graph: a few per cent more than the taut way.
    """

    def __init__(self, roads: Roads, start: complex, horizon: float = math.inf) -> None:
        self._roads, self._start, self.horizon = roads, start, horizon
        self.lengths, self._previous = roads.spread(np.array([start]), np.zeros(1), horizon)

    def way_to(self, goal: complex) -> Points | None:
        """The taut way to an open place."""
        roads, ends = self._roads, np.array([self._start, goal])
        if roads.drivable(ends[:1], ends[1:])[0]:
            return ends
        nodes = roads.joins(ends[1:])[1]
        lengths = self.lengths[nodes] + np.abs(roads.nodes[nodes] - goal)
        if not np.isfinite(lengths).any():
            return None
        path = [nodes[lengths.argmin()]]
        while (node := self._previous[path[-1]]) < len(roads.nodes):
            path.append(node)
        return roads.tighten(np.array([self._start, *roads.nodes[path[::-1]], goal]))


def length_of(way: Points) -> float:
    return float(np.abs(np.diff(way)).sum())


def _divided(way: Points, step: float) -> Points:
    """The same way with more points near its turns, where a shorter one may branch off."""
    if step == math.inf:
        return way
    spans = np.diff(way)
    lengths = np.maximum(np.abs(spans), 1e-12)
    doublings = np.clip(np.ceil(np.log2(lengths / step)), 0, None).astype(np.intp)
    places = [np.arange(len(way), dtype=float)]
    for leg, power in counted(2 * doublings):
        fraction = step * 2 ** (power / 2) / lengths[leg]
        leg, fraction = leg[fraction < 0.6], fraction[fraction < 0.6]
        places += [leg + fraction, leg + 1 - fraction]
    return np.interp(np.unique(np.concatenate(places)), places[0], way)
