"""Routes round walls, keepout zones and parked robots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from bridge_planner.geometry import Point
from bridge_planner.maps.floor import pairs, tree_of
from bridge_planner.maps.grid import SiteMap
from bridge_planner.maps.keepout import enters_keepout, fenced, in_keepout
from bridge_planner.maps.lines import Flags, Floats, Indices, Points
from bridge_planner.maps.obstacles import distance_to_lines
from bridge_planner.maps.roadmap import edge_lengths, roadmap_for

_RING = np.exp(2j * np.pi * np.arange(16) / 16) * 1.03
"""Nodes round a parked robot, so far out that the lines between them stay clear of it."""

_JOINS = 24
"""A point off the roadmap is joined to so many of the nearest nodes."""

_SKIPS = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 24, 32, 48, 64, 128])
_EVERY = np.maximum(_SKIPS // 8, 1)
_NEAR_TURNS = np.array([1.0, 3.0, 9.0])
_TURN_COST = 1e-3
"""Metres that a turn must save to be kept."""


def find_route(
    site: SiteMap,
    start: Point,
    goal: Point,
    radius: float,
    avoid: Sequence[Point] = (),
    keepout: SiteMap | None = None,
) -> tuple[Point, ...] | None:
    """A short route from start to goal, both included, or None if there is none.

    It keeps `radius` from obstacles and keepout zones, to within a cell, and twice that from the
    robots at `avoid`. A start or a goal that is closer than that, but on free floor, is joined to
    the nearest place that is not.
    """
    roads = Roads(site, radius, site.to_local(avoid), keepout)
    ends = site.to_local([start, goal])
    first, last = (roads.way_out(end) for end in ends)
    if first is None or last is None or (keepout and in_keepout(keepout, goal)):
        return None
    if (way := roads.way(first[-1], last[-1])) is None:
        return None
    way = np.concatenate([first[:-1], way, last[-2::-1]])
    turns = [turn for turn in way if abs(turn - ends).min() > 1e-9]
    return (start, *(site.to_world(turn) for turn in turns), goal)


class Roads:
    """A roadmap less keepout zones and the ground that parked robots take.

    Points are as on a Floor. A *way* is an array of them, joined by straight legs.
    """

    def __init__(
        self, site: SiteMap, radius: float, parked: Points, keepout: SiteMap | None = None
    ) -> None:
        self._site, self._keepout = site, keepout
        self.roadmap = roadmap = roadmap_for(fenced(site, keepout) if keepout else site, radius)
        self.floor = roadmap.floor
        self.nodes, self.graph, self.tree = roadmap.nodes, roadmap.graph, roadmap.tree
        self.node_in = roadmap.node_in
        self._gap = 2 * radius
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
        return (
            self._parked_tree.query(pairs(points), distance_upper_bound=self._gap)[0]
            >= self._gap - 1e-9
        )

    def drivable(self, starts: Points, ends: Points) -> Flags:
        clear = self.floor.drivable(starts, ends)
        if len(self._parked):
            clear[clear] = self._miss_parked(starts[clear], ends[clear], self._gap)
        return clear

    def way_out(self, start: complex) -> Points | None:
        """The way to open floor: the start alone, unless it is squeezed in or in a keepout zone."""
        here, floor = np.array([start]), self.floor
        if self.drivable(here, here)[0]:
            return here
        if self._keepout:
            return self._way_out_of_zone(start, self._keepout)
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
        return np.append(here, places[abs(places - start).argmin()]) if len(places) else None

    def _way_out_of_zone(self, start: complex, keepout: SiteMap) -> Points | None:
        """The shortest way to open floor with the zones ignored, unless it enters another."""
        roads = self._unfenced
        if (way := roads.way_out(start)) is None:
            return None
        if not self.drivable(way[-1:], way[-1:])[0]:
            (journey,) = roads.journeys(way[-1:])
            lengths = np.where(self.open(roads.nodes), journey.lengths, np.inf)
            if not np.isfinite(lengths).any():
                return None
            (rest,) = roads.tighten([journey.path_to(lengths.argmin())])
            way = np.append(way[:-1], rest)
        return None if enters_keepout(keepout, list(map(self._site.to_world, way))) else way

    @cached_property
    def _unfenced(self) -> "Roads":
        return Roads(self._site, self.floor.radius, self._parked)

    def nodes_near(self, points: Points) -> Indices:
        """For each open place, a node in its square, or else the nearest."""
        nodes = self.node_in[self.roadmap.squares_of(points)]
        if (nodes < 0).any():
            nodes[nodes < 0] = self.tree.query(pairs(points[nodes < 0]))[1]
        return nodes

    def joins(self, points: Points, count: int = _JOINS) -> tuple[Indices, Indices]:
        """Pairs of a point and a node nearby that can be driven between."""
        distances, nodes = self.tree.query(
            pairs(points), k=count, distance_upper_bound=3 * self.roadmap.spacing
        )
        found = np.isfinite(distances)
        point, node = np.nonzero(found)[0], nodes[found]
        clear = self.drivable(points[point], self.nodes[node])
        return point[clear], node[clear]

    def spread(self, starts: Points, head_starts: Floats) -> Floats:
        """Each node's least sum of its distance from a start and that start's head start."""
        start, node = self.joins(starts)
        legs = np.full(len(self.nodes), np.inf)
        np.minimum.at(
            legs, node, edge_lengths(self.nodes[node] - starts[start]) + head_starts[start]
        )
        node = np.unique(node)
        graph = self._with_starts(np.array([len(node)]), node, legs[node])
        return dijkstra(graph, indices=len(self.nodes))[:-1]

    def journeys(self, starts: Points, horizon: float = math.inf) -> list["Journey"]:
        """The shortest paths from each open place to the nodes within a horizon."""
        count = len(self.nodes)
        start, node = self.joins(starts)
        legs = edge_lengths(self.nodes[node] - starts[start])
        graph = self._with_starts(np.bincount(start, minlength=len(starts)), node, legs)
        lengths, previous = dijkstra(
            graph, indices=count + np.arange(len(starts)), limit=horizon, return_predecessors=True
        )
        return [
            Journey(self.nodes, start, horizon, lengths[row, :count], previous[row])
            for row, start in enumerate(starts)
        ]

    def _with_starts(self, counts: Indices, nodes: Indices, legs: Floats) -> csr_matrix:
        """The graph with more nodes, each with so many edges that lead into it."""
        graph, size = self.graph, len(self.nodes) + len(counts)
        return csr_matrix(
            (
                np.concatenate([graph.data, legs]),
                np.concatenate([graph.indices, nodes.astype(graph.indices.dtype)]),
                np.append(graph.indptr, graph.nnz + counts.cumsum()).astype(graph.indptr.dtype),
            ),
            shape=(size, size),
        )

    def way(self, start: complex, goal: complex) -> Points | None:
        """The taut way between two open places."""
        ends = np.array([start, goal])
        if self.drivable(ends[:1], ends[1:])[0]:
            return ends
        return self.ways(self.journeys(ends[:1]), ends[1:])[0]

    def ways(self, journeys: Sequence["Journey"], goals: Points) -> list[Points | None]:
        """The taut way from the start of each journey to its own goal, an open place."""
        starts = np.array([journey.start for journey in journeys])
        ways: list[Points | None] = list(np.column_stack([starts, goals]))
        bent = np.flatnonzero(~self.drivable(starts, goals))
        goal, nodes = self.joins(goals[bent])
        paths = {}
        for number, index in enumerate(bent.tolist()):
            near, ways[index] = nodes[goal == number], None
            lengths = journeys[index].lengths[near] + np.abs(self.nodes[near] - goals[index])
            if np.isfinite(lengths).any():
                path = journeys[index].path_to(near[lengths.argmin()])
                paths[index] = np.append(path, goals[index])
        for index, way in zip(paths, self.tighten(list(paths.values())), strict=True):
            ways[index] = way
        return ways

    def tighten(self, ways: Sequence[Points]) -> list[Points]:
        """Pull drivable ways taut, by ever finer short cuts."""
        taut = list(ways)
        for step in (math.inf, 4 * self.floor.cell, self.floor.cell):
            if bent := [number for number, way in enumerate(taut) if len(way) > 2]:
                cut = self._cut_corners([_divided(taut[number], step) for number in bent])
                for number, way in zip(bent, cut, strict=True):
                    taut[number] = way
        return taut

    def _cut_corners(self, ways: list[Points]) -> list[Points]:
        """The shortest path along each way's points, where some may be skipped."""
        points, sizes = np.concatenate(ways), np.array([len(way) for way in ways])
        lasts = sizes.cumsum() - 1
        ahead = np.repeat(lasts, sizes) - np.arange(len(points))
        # A long skip starts only at every few points, and the last skip of each ends the way.
        tails, skip = np.nonzero(
            (_SKIPS - np.diff(_SKIPS, prepend=0) < ahead[:, None]) & (ahead[:, None] % _EVERY == 0)
        )
        heads = tails + np.minimum(_SKIPS[skip], ahead[tails])
        clear = heads == tails + 1
        clear[~clear] = self.drivable(points[tails[~clear]], points[heads[~clear]])
        tails, heads = tails[clear], heads[clear]
        costs = np.abs(points[heads] - points[tails]) + _TURN_COST
        graph = csr_matrix((costs, (tails, heads)), shape=(len(points),) * 2)
        firsts = lasts - sizes + 1
        previous = dijkstra(graph, indices=firsts, min_only=True, return_predecessors=True)[1]
        return [points[_traced(previous, last)] for last in lasts]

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
        """Drop the edges that pass too near a parked robot, and add a ring of nodes round it."""
        graph, first_new = self.graph, len(self.nodes)
        longest = graph.data.max(initial=0.0)
        near = np.zeros(first_new, bool)
        for nodes in self.tree.query_ball_point(pairs(self._parked), self._gap + longest):
            near[nodes] = True
        tails = np.repeat(np.arange(first_new, dtype=np.int32), np.diff(graph.indptr))
        kept = ~near[tails]
        doubtful = np.flatnonzero(~kept)
        a, b = self.nodes[tails[doubtful]], self.nodes[graph.indices[doubtful]]
        kept[doubtful] = self._miss_parked(a, b, self._gap)

        ring = (self._parked[:, None] + _RING * self._gap).ravel()
        self.nodes = np.concatenate([self.nodes, ring[self.open(ring)]])
        self.tree = tree_of(self.nodes)
        self.node_in = self.node_in.copy()
        self.node_in[self.roadmap.squares_of(self.nodes[first_new:])] = range(
            first_new, len(self.nodes)
        )
        point, node = self.joins(self.nodes[first_new:], 2 * _JOINS)
        point += first_new
        shape = (len(self.nodes),) * 2
        rows = np.pad(graph.indptr, (0, shape[0] - first_new), mode="edge")
        old = csr_matrix((graph.data * kept, graph.indices, rows), shape)
        new = csr_matrix((edge_lengths(self.nodes[point] - self.nodes[node]), (point, node)), shape)
        # The sum leaves out the edges that were set to zero.
        self.graph = old + new.maximum(new.T)


@dataclass(frozen=True, eq=False)
class Journey:
    """The shortest paths from one open place to the nodes within a horizon.

    Attributes:
        lengths: To each node along the graph: a few per cent more than the taut way.
    """

    nodes: Points
    start: complex
    horizon: float
    lengths: Floats
    previous: Indices

    def path_to(self, node: int | np.intp) -> Points:
        return np.append(self.start, self.nodes[_traced(self.previous, node)[1:]])


def length_of(way: Points) -> float:
    return float(np.abs(way[1:] - way[:-1]).sum())


def _traced(previous: Indices, last: int | np.intp) -> list[int]:
    """The path that Dijkstra's algorithm found to a node, from its start."""
    path = [int(last)]
    while (node := previous.item(path[-1])) >= 0:
        path.append(node)
    return path[::-1]


def _divided(way: Points, step: float) -> Points:
    """The same way with more points near its turns, where a shorter one may branch off."""
    if step == math.inf:
        return way
    shares = step * _NEAR_TURNS[:, None] / np.maximum(np.abs(np.diff(way)), 1e-12)
    leg = np.nonzero(shares < 0.5)[1]
    shares, turns = shares[shares < 0.5], np.arange(len(way))
    places = np.concatenate(
        [turns, (leg + shares)[leg > 0], (leg + 1 - shares)[leg < len(way) - 2]]
    )
    return np.interp(np.sort(places), turns, way)
