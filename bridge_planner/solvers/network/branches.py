"""A tree on open ground, as straight branches of whole links between its junctions."""

from typing import NamedTuple

import numpy as np

from bridge_planner.solvers.network.task import NetworkTask, Shape
from bridge_planner.solvers.plane.interior import Array


class Branch(NamedTuple):
    """So many links, down to the junction of a set of targets, or to a target."""

    targets: int
    links: int
    end: complex


Tree = tuple[Branch, ...]
"""Each branch comes before those below it."""


def signature(tree: Tree) -> frozenset[tuple[int, int]]:
    """What trees share that differ only in where their junctions stand."""
    return frozenset((branch.targets, branch.links) for branch in tree if branch.links)


def skeleton(task: NetworkTask, tree: Tree) -> tuple[Shape, Array]:
    """The junctions alone, and how many links each line between them stands for."""
    above, lines, spans = [(-1, 0)], [], []
    places: list[complex] = []
    for targets, links, end in tree:
        while above[-1][0] & targets != targets:
            above.pop()
        if not links:
            continue
        node = targets.bit_length()
        if targets.bit_count() > 1:
            node = task.first_hub + len(places)
            places.append(end)
        lines.append((above[-1][1], node))
        spans.append(links)
        above.append((targets, node))
    return Shape(np.array(lines, np.intp), np.array(places, complex)), np.array(spans, float)


def with_hubs(task: NetworkTask, tree: Tree) -> Shape:
    """The tree with hubs at even steps along each branch."""
    forks, spans = skeleton(task, tree)
    nodes, links = task.nodes(forks).tolist(), []
    for (a, b), span in zip(forks.links.tolist(), spans.astype(int).tolist(), strict=True):
        path = [a, *range(len(nodes), len(nodes) + span - 1), b]
        nodes += np.linspace(nodes[a], nodes[b], span + 1)[1:-1].tolist()
        links.append(np.column_stack((path[:-1], path[1:])))
    return Shape(np.vstack(links), np.array(nodes[task.first_hub :], complex))
