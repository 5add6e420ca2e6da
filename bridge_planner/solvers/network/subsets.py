"""The Dreyfus-Wagner recursion: the cheapest tree that joins a set of targets to each place.

A set of targets is a bit mask. The tree of a set forks at some junction into the trees of two
parts. Over all sets the answer is exact. For many targets, only sets like those of a known tree
are tried.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import minimum_spanning_tree

from bridge_planner.solvers.network.task import Indices
from bridge_planner.solvers.plane.interior import Array

Costs = NDArray[Any]
Nest = int | tuple["Nest", "Nest"]
"""A target's number from 0, or the two parts that meet at a junction."""


class TargetSets:
    """Sets of targets, smallest first: each target alone, and last all of them.

    Attributes:
        parts: For each set, the rows of the pairs of sets that make it up.
    """

    def __init__(self, targets: int, sets: Iterable[int]) -> None:
        self.targets = targets
        self.sets = [1 << target for target in range(targets)]
        self.parts: list[Indices] = [np.zeros((2, 0), np.intp)] * targets
        rows = {one: row for row, one in enumerate(self.sets)}
        for whole in sorted(set(sets) - rows.keys(), key=lambda it: (it.bit_count(), it)):
            parts = [
                (row, rows[whole ^ part])
                for part, row in rows.items()
                if part | whole == whole and part < whole ^ part and whole ^ part in rows
            ]
            if parts:
                rows[whole] = len(self.sets)
                self.sets.append(whole)
                self.parts.append(np.array(parts, np.intp).T)

    def __len__(self) -> int:
        return len(self.sets)

    @classmethod
    def complete(cls, targets: int) -> "TargetSets":
        return cls(targets, range(1, 1 << targets))

    @classmethod
    def runs(cls, nest: Nest, rng: np.random.Generator) -> "TargetSets":
        """Every run of targets, in one of the orders in which the tree can be drawn."""

        def drawn(part: Nest) -> list[int]:
            if isinstance(part, int):
                return [1 << part]
            first = int(rng.integers(2))
            return drawn(part[first]) + drawn(part[1 - first])

        order = drawn(nest)
        cuts = combinations(range(len(order) + 1), 2)
        return cls(len(order), (sum(order[start:end]) for start, end in cuts))

    @classmethod
    def near(cls, nest: Nest) -> "TargetSets":
        """The tree's own sets, and those that a swap of two neighbouring branches gives."""
        sets: set[int] = set()

        def visit(part: Nest) -> tuple[int, Sequence[int]]:
            if isinstance(part, int):
                return 1 << part, ()
            (left, in_left), (right, in_right) = map(visit, part)
            sets.update((left | right) ^ inner for inner in (0, *in_left, *in_right))
            return left | right, (left, right)

        return cls(visit(nest)[0].bit_count(), sets)

    def fill(self, leaves: Costs, spread: Callable[[int, Costs], Costs]) -> tuple[Costs, Costs]:
        """[set, place]: the cost of a tree that forks at the place, and of one that leads to it.

        `leaves` has the second for each target alone. `spread` makes the second from the first.
        """
        forks, trees = np.empty((2, len(self), leaves.shape[1]), leaves.dtype)
        forks[: self.targets] = trees[: self.targets] = leaves
        for row in range(self.targets, len(self)):
            left, right = self.parts[row]
            forks[row] = (trees[left] + trees[right]).min(axis=0)
            trees[row] = spread(row, forks[row])
        return forks, trees

    def groupings(self, usable: NDArray[np.bool_], most: int) -> list[tuple[int, ...]] | None:
        """Each way to make a tree of the usable sets, every set before its parts.

        None if there are more than `most`.
        """
        ways: list[list[tuple[int, ...]]] = [[(one,)] for one in self.sets[: self.targets]]
        for row in range(self.targets, len(self)):
            parts = self.parts[row].T.tolist() if usable[row] else []
            pairs = (pair for a, b in parts for pair in product(ways[a], ways[b]))
            ways.append([(self.sets[row], *a, *b) for a, b in islice(pairs, most + 1)])
        return ways[-1] if len(ways[-1]) <= most else None

    def cheapest_parts(self, trees: Costs, row: int, place: int) -> Indices:
        """The pairs of sets, one in each row, that fork most cheaply at a place."""
        costs = trees[self.parts[row], place].sum(axis=0)
        return self.parts[row].T[costs == costs.min()]


def spanning_nest(distances: Array) -> Nest:
    """How the targets nest in a spanning tree, from the distances among source and targets."""
    tree = minimum_spanning_tree(distances + 1).toarray()
    tree += tree.T

    def below(node: int, parent: int) -> Nest:
        children = [int(child) for child in np.flatnonzero(tree[node]) if child != parent]
        parts = [below(child, node) for child in children] + [node - 1] * bool(node)
        nest = parts[0]
        for part in parts[1:]:
            nest = (nest, part)
        return nest

    return below(0, -1)
