"""The fewest links of a tree whose junctions lie in given cells, or at given points."""

import numpy as np
from numpy.typing import NDArray

from bridge_planner.solvers.network.branches import Branch, Tree
from bridge_planner.solvers.network.subsets import Costs, Nest, TargetSets
from bridge_planner.solvers.network.task import NetworkTask, links_over
from bridge_planner.solvers.plane.chain import Points


class TreeTable:
    """The recursion over square cells of some side, which is 0 for points. Costs are in links.

    `alive` says for each set of targets in which cells it may fork.
    """

    def __init__(
        self,
        task: NetworkTask,
        family: TargetSets,
        cells: Points,
        side: float,
        alive: NDArray[np.bool_] | None = None,
    ) -> None:
        self._task, self._family, self._cells = task, family, cells
        self._alive = np.ones((len(family), len(cells)), bool) if alive is None else alive
        extent = np.abs(np.append(cells, task.terminals) - task.terminals[0]).max() / task.link
        # Short integers make the recursion several times as fast.
        self._type = np.int16 if (2 * extent + 1) * (family.targets + 2) < 8000 else np.int64
        self._never = np.iinfo(self._type).max // 4
        blocks = np.array_split(cells, len(cells) // 100 + 1)
        self._between = np.vstack([self._links(block, side) for block in blocks])
        ends = self._links(task.terminals, side / 2)
        self._from_source = ends[0]
        self._forks, self._trees = family.fill(np.maximum(ends[1:], 1), self._spread)
        self.links = int((self._from_source + self._forks[-1]).min())

    def _links(self, points: Points, allowance: float) -> Costs:
        x = (np.abs(points.real[:, None] - self._cells.real) - allowance).clip(0)
        y = (np.abs(points.imag[:, None] - self._cells.imag) - allowance).clip(0)
        return links_over(np.sqrt(x * x + y * y), self._task.link).astype(self._type)

    def _spread(self, row: int, forks: Costs) -> Costs:
        forks[~self._alive[row]] = self._never
        return self._reach(forks)

    def _reach(self, costs: Costs) -> Costs:
        starts = np.flatnonzero(costs < self._never)
        ways = self._between[starts]
        ways += costs[starts, None]
        return ways.min(axis=0, initial=self._never)

    def through(self) -> Costs:
        """[set, cell]: the links of the best whole tree in which the set forks in the cell."""
        family = self._family
        rest, above = np.full((2, *self._forks.shape), self._never, self._type)
        rest[-1] = self._from_source
        for row in range(len(family) - 1, family.targets - 1, -1):
            if not self._alive[row].any():
                continue
            if row < len(family) - 1:
                rest[row] = self._reach(above[row])
            rest[row, ~self._alive[row]] = self._never
            for part, other in (family.parts[row], family.parts[row][::-1]):
                above[part] = np.minimum(above[part], rest[row] + self._trees[other])
        return rest + self._forks

    def sample(self, rng: np.random.Generator) -> tuple[Tree, Nest]:
        """One of the best trees, at random, and how its targets nest."""
        family, branches = self._family, []

        def below(row: int, links: Costs, start: complex) -> Nest:
            if row < family.targets:
                end = self._task.terminals[row + 1]
                count = max(1, int(links_over(np.abs(end - start), self._task.link)))
                branches.append(Branch(1 << row, count, end))
                return row
            costs = links + self._forks[row]
            best = np.flatnonzero(costs == costs.min())
            cell = best[rng.integers(len(best))]
            branches.append(Branch(family.sets[row], int(links[cell]), self._cells[cell]))
            parts = family.cheapest_parts(self._trees, row, cell)
            left, right = parts[rng.integers(len(parts))].tolist()
            onward = (self._between[cell], self._cells[cell])
            return below(left, *onward), below(right, *onward)

        nest = below(len(family) - 1, self._from_source, self._task.terminals[0])
        return tuple(branches), nest
