"""The cheapest network on a graph of spots, where each spot has a cost."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from bridge_planner.solvers.deadline import Deadline, OutOfTime
from bridge_planner.solvers.network.shapes import tree_within
from bridge_planner.solvers.network.subsets import Nest, TargetSets, spanning_nest
from bridge_planner.solvers.network.task import Indices, NetworkTask
from bridge_planner.solvers.plane.interior import Array

_ALL_SETS_UP_TO = 4
_FREE = 1e-9
"""A weight of 0 would mean no link."""


class SpotGraph:
    """Nodes are numbered as in a shape, with a spot for each hub. `links` has each pair once.

    `tolls` holds what each link costs, in hubs.
    """

    def __init__(
        self, task: NetworkTask, spots: int, links: Indices, tolls: Array, deadline: Deadline
    ) -> None:
        self._task, self._deadline = task, deadline
        self._size = task.first_hub + spots
        self._targets = task.first_hub - 1
        tails, heads = np.vstack((links, links[:, ::-1])).T
        # Data climbs from the targets to the source, so no way leads through either.
        upward = (tails > 0) & ((heads == 0) | (heads >= task.first_hub))
        marked = np.tile(tolls, 2)[upward] + 1
        graph = csr_matrix((marked, (tails[upward], heads[upward])), (self._size,) * 2)
        self._tolls = graph.data - 1
        self._rows, self._heads = graph.indptr, graph.indices
        self._tails = np.arange(self._size).repeat(np.diff(graph.indptr))
        self._nest: Nest | None = None

    def cheapest(self, costs: Array) -> Indices | None:
        """The links of a cheap network, or None if there is none. A cost may be infinite."""
        costs = np.append(np.full(self._task.first_hub, _FREE), costs)
        return self._redundant(costs) if self._task.redundant else self._tree(costs)

    def _poll(self) -> None:
        if self._deadline.expired:
            raise OutOfTime

    def _tree(self, costs: Array) -> Indices | None:
        size, weights, before = self._size, costs[self._tails] + self._tolls, {}

        def spread(row: int, starts: Array) -> Array:
            """Dijkstra's search from one more node, which leads to each start at its cost."""
            self._poll()
            first = np.flatnonzero(np.isfinite(starts)).astype(self._heads.dtype)
            rows = np.append(self._rows, len(weights) + len(first)).astype(self._heads.dtype)
            parts = (np.append(weights, starts[first] + _FREE), np.append(self._heads, first), rows)
            graph = csr_matrix(parts, (size + 1,) * 2)
            reached, before[row] = dijkstra(graph, indices=size, return_predecessors=True)
            return reached[:size]

        alone = np.where(np.eye(self._targets, size, 1), 0, np.inf)
        leaves = np.array([spread(row, starts) for row, starts in enumerate(alone)])
        if not np.isfinite(leaves[:, 0]).all():
            return None
        links: list[tuple[int, int]] = []

        def trace(row: int, node: int) -> Nest:
            while (lower := int(before[row][node])) != size:
                links.append((node, lower))
                node = lower
            if row < self._targets:
                return row
            left, right = family.cheapest_parts(trees, row, node)[0].tolist()
            return trace(left, node), trace(right, node)

        family = self._family(leaves, costs)
        trees = family.fill(leaves, spread)[1]
        self._nest = trace(len(family) - 1, 0)
        return tree_within(self._task, np.array(links, np.intp))

    def _family(self, leaves: Array, costs: Array) -> TargetSets:
        if self._targets <= _ALL_SETS_UP_TO:
            return TargetSets.complete(self._targets)
        if self._nest is None:
            apart = np.zeros((self._targets + 1,) * 2)
            apart[1:, 1:] = [(leaves + (leaf + costs)).min(axis=1) for leaf in leaves]
            apart[0, 1:] = apart[1:, 0] = leaves[:, 0]
            self._nest = spanning_nest(apart)
        return TargetSets.near(self._nest)

    def _redundant(self, costs: Array) -> Indices | None:
        """Each target in turn gets two ways, on which the other targets' hubs are free."""
        direct = set(self._tails[self._heads == 0].tolist())
        targets = range(1, self._targets + 1)
        ways = {target: np.array([(target, 0)]) for target in targets if target in direct}
        wanted = [target for target in targets if target not in direct]
        for target in wanted * min(2, len(wanted)):
            shared = costs.copy()
            for other in ways.keys() - {target}:
                shared[ways[other]] = _FREE
            if (found := self._two_ways(target, shared)) is None:
                return None
            ways[target] = found
        return np.vstack(list(ways.values()))

    def _two_ways(self, target: int, costs: Array) -> Indices | None:
        """The cheapest two ways to the source that share no spot, by Suurballe's method.

        Each node is split into a way in and a way out, so that it can be used only once.
        """
        self._poll()
        size, nodes = self._size, np.arange(self._size)
        tails = np.append(self._tails + size, nodes)
        heads = np.append(self._heads, nodes + size)
        weights = np.append(self._tolls, costs)
        flow: set[tuple[int, int]] = set()
        for _ in range(2):
            graph = csr_matrix((weights + _FREE, (tails, heads)), (2 * size,) * 2)
            reached, before = dijkstra(graph, indices=target + size, return_predecessors=True)
            if reached[0] == np.inf:
                return None
            path = [0]
            while before[path[-1]] >= 0:
                path.append(int(before[path[-1]]))
            for head, tail in pairwise(path):
                flow ^= {(head, tail) if (head, tail) in flow else (tail, head)}
            reached = np.minimum(reached, reached[0])
            weights = (weights + reached[tails] - reached[heads]).clip(0)
            onward = np.full(2 * size, -1)
            onward[path[1:]] = path[:-1]
            used = onward[tails] == heads
            tails[used], heads[used], weights[used] = heads[used], tails[used], 0
        return np.array([(tail - size, head) for tail, head in flow if tail >= size], np.intp)
