"""Trees with the fewest hubs on open ground, for robots that can go anywhere.

A branch of length d takes ceil(d / link) links, so only the junctions need places. The recursion
of `subsets` over any points gives a real tree. Over square cells, with each distance measured
between their nearest edges, it gives a lower bound. Cells that can hold no junction of a better
tree are dropped and the rest are divided, until few ways to group the targets are left. `counts`
then settles those.
"""

import math

import numpy as np

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.bounds import fewest_in_a_tree
from bridge_planner.solvers.network.branches import Tree, signature, with_hubs
from bridge_planner.solvers.network.counts import shorter_trees
from bridge_planner.solvers.network.subsets import TargetSets, spanning_nest
from bridge_planner.solvers.network.table import TreeTable
from bridge_planner.solvers.network.task import NetworkTask, Shape, as_complex
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.segment import SLACK

MAX_EXACT_TARGETS = 8
"""Up to here every way to group the targets is tried."""

_FIRST_CELLS = 200
_MAX_CELLS = 3500
_MAX_WORK = 8e8
"""Of one recursion, in pairs of places."""
_POINTS = 600
_SAMPLES = 40
_FEW_GROUPINGS, _MANY_GROUPINGS = 6, 105


def least_trees(task: NetworkTask, deadline: Deadline) -> tuple[list[Shape], int]:
    """Some trees with the fewest hubs found, and a number of hubs that no tree can undercut."""
    search = _JunctionSearch(task, deadline)
    search.run()
    return [with_hubs(task, tree) for tree in search.trees.values()], search.bound - search.targets


class _JunctionSearch:
    """`trees` are the best found, each with `links` links. No tree has fewer than `bound`."""

    def __init__(self, task: NetworkTask, deadline: Deadline) -> None:
        self.task, self.deadline = task, deadline
        self.targets = task.first_hub - 1
        self.trees: dict[frozenset[tuple[int, int]], Tree] = {}
        self.links, self.bound = math.inf, fewest_in_a_tree(task) + self.targets
        self._rng = np.random.default_rng(0)
        self._nest = spanning_nest(np.abs(task.terminals[:, None] - task.terminals))

    def run(self) -> None:
        exact = self.targets <= MAX_EXACT_TARGETS
        complete = TargetSets.complete(self.targets) if exact else None
        self._sample(TargetSets.near(self._nest), self.task.terminals)
        if self.targets == 1:
            return
        stalled = 0
        while stalled < (1 if exact else 4) and not self.deadline.expired:
            before = self.links
            self._sample(complete or TargetSets.runs(self._nest, self._rng), self._points())
            stalled = stalled + 1 if self.links == before or self.targets <= 5 else 0
        if complete:
            self._divide(complete)

    def _points(self) -> Points:
        """The hubs of the best trees, and places round them that waste no length."""
        task, rng = self.task, self._rng
        trees = list(self.trees.values())[-4:]
        junctions = np.unique([branch.end for tree in trees for branch in tree])
        hubs = np.concatenate([with_hubs(task, tree).places for tree in trees])
        centres = rng.choice(np.append(np.tile(junctions, 3), hubs), _POINTS)
        scale = task.link * max(1, self.links / self.targets / 4) * rng.choice([0.2, 0.7], _POINTS)
        loose = centres + scale * as_complex(rng.normal(size=(_POINTS, 2)))
        anchors = np.append(
            task.terminals, junctions[np.isin(junctions, task.terminals, invert=True)]
        )
        # Mostly among the nearest few, a point is pulled to a whole number of links from two.
        nearness = np.abs(loose[:, None] - anchors) * rng.uniform(1, 3, (_POINTS, len(anchors)))
        a, b = anchors[np.argsort(nearness, axis=1)[:, :2].T]
        return np.concatenate(
            (anchors, rng.permutation(hubs)[:200], _snapped(loose, a, b, task.link))
        )

    def _sample(self, family: TargetSets, points: Points) -> None:
        table = TreeTable(self.task, family, np.append(self.task.terminals[0], points), 0.0)
        if table.links <= self.links:
            for _ in range(_SAMPLES if self.targets > 1 else 1):
                tree, self._nest = table.sample(self._rng)
                self._offer(tree)

    def _offer(self, tree: Tree) -> None:
        links = sum(branch.links for branch in tree)
        if links < self.links:
            self.trees, self.links = {}, links
        if links == self.links:
            self.trees[signature(tree)] = tree

    def _divide(self, family: TargetSets) -> None:
        """Junctions are never better placed outside the box round the terminals."""
        ends = self.task.terminals
        low = complex(ends.real.min(), ends.imag.min())
        size = complex(ends.real.max(), ends.imag.max()) - low
        side = max(math.sqrt(size.real * size.imag / _FIRST_CELLS), abs(size) / _FIRST_CELLS, SLACK)
        columns, rows = np.mgrid[: int(size.real / side) + 1, : int(size.imag / side) + 1]
        cells = low + side * (columns + 0.5 + 1j * (rows + 0.5)).ravel()
        alive = np.ones((len(family), len(cells)), bool)
        ceiling = self.links  # The cells hold the junctions of every tree with fewer links.
        while self.bound < ceiling and not self.deadline.expired:
            table = TreeTable(self.task, family, cells, side, alive)
            self.bound = max(self.bound, int(min(table.links, ceiling)))
            through = table.through() if self.bound < ceiling else None
            while through is not None and self.bound < (ceiling := min(ceiling, self.links)):
                alive = through < ceiling
                kept = alive.any(axis=0)
                count = 4 * int(kept.sum())
                full = count > _MAX_CELLS or 4 * alive.sum() * count > _MAX_WORK or side < SLACK
                usable = np.asarray(alive.any(axis=1))
                if groupings := family.groupings(
                    usable, _MANY_GROUPINGS if full else _FEW_GROUPINGS
                ):
                    self._settle(groupings, ceiling)
                    return
                if full or self.links > table.links + 1:
                    self._sample(family, self._rng.permutation(cells[kept])[: 2 * _POINTS])
                if not full:
                    break
                # Too many cells are left, so prove one link less.
                ceiling -= ceiling <= self.links
            else:
                return
            side /= 2
            cells = (
                cells[kept, None] + side / 2 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
            ).ravel()
            alive = alive[:, kept].repeat(4, axis=1)

    def _settle(self, groupings: list[tuple[int, ...]], ceiling: float) -> None:
        trees, proved = shorter_trees(self.task, groupings, ceiling, self.deadline)
        for tree in trees:
            self._offer(tree)
        if proved:
            self.bound = int(min(ceiling, self.links))


def _snapped(points: Points, a: Points, b: Points, link: float) -> Points:
    """The nearby points that are a whole number of links from both a and b, where there are any."""
    to_a, to_b = (np.round(np.abs(points - end) / link).clip(1) * link for end in (a, b))
    apart = np.maximum(np.abs(b - a), SLACK)
    along = (apart + (to_a - to_b) * (to_a + to_b) / apart) / 2
    heading = np.exp(1j * np.angle(b - a))
    aside = np.copysign(np.sqrt((to_a**2 - along**2).clip(0)), ((points - a) / heading).imag)
    return np.where(np.abs(along) <= to_a, a + heading * (along + 1j * aside), points)
