"""Make a shape from another: with a hub more or less, with other links, or doubled."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bridge_planner.single_points import single_points
from bridge_planner.solvers.network.task import Indices, NetworkTask, Shape
from bridge_planner.solvers.plane.chain import Points


def shape_of(task: NetworkTask, links: Indices, points: Points) -> tuple[Shape, Indices]:
    """The shape of the points that these links use, and which points those are."""
    first = task.first_hub
    links = np.unique(np.sort(links, axis=1), axis=0)
    links = links[links[:, 0] != links[:, 1]]
    used = np.unique(links[links >= first])
    renumbered = np.where(links < first, links, first + np.searchsorted(used, links))
    return Shape(renumbered, points[used - first]), used - first


def is_sound(task: NetworkTask, links: Indices) -> bool:
    """Whether the links join every target, with the redundancy that is asked for."""
    targets = range(1, task.first_hub)
    cuts = single_points(links.tolist(), 0, targets)
    return len(cuts) == len(targets) and not (task.redundant and any(cuts.values()))


def tree_within(task: NetworkTask, links: Indices) -> Indices:
    """The links of a shortest way from the source to each target."""
    tails, heads = np.vstack((links, links[:, ::-1])).T
    relays = (tails == 0) | (tails >= task.first_hub)
    size = (links.max() + 1,) * 2
    graph = csr_matrix((np.ones(relays.sum()), (tails[relays], heads[relays])), size)
    parents, kept = breadth_first_order(graph, 0)[1], {}
    for node in range(1, task.first_hub):
        while node and node not in kept:
            kept[node] = node = parents[node]
    return np.array(list(kept.items()), np.intp)


def with_direct_links(links: Indices, direct: Indices) -> Indices:
    """These targets are linked to the source alone, since such a link depends on no hub."""
    others = links[~np.isin(links, direct).any(axis=1)]
    return np.vstack((others, np.column_stack((0 * direct, direct))))


def without_hub(task: NetworkTask, shape: Shape, hub: int) -> Shape | None:
    """The hub merged into its nearest neighbour that relays. None if that loses the redundancy."""
    node, nodes = task.first_hub + hub, task.nodes(shape)
    around = shape.links[:, ::-1][shape.links == node]
    around = around[(around == 0) | (around >= task.first_hub)]
    for other in around[np.argsort(np.abs(nodes[around] - nodes[node]))]:
        places = shape.places.copy()
        if other:
            places[other - task.first_hub] = (nodes[other] + nodes[node]) / 2
        merged = shape_of(task, np.where(shape.links == node, other, shape.links), places)[0]
        if not task.redundant or is_sound(task, merged.links):
            return merged
    return None


def with_hub(task: NetworkTask, shape: Shape, link: int) -> Shape:
    """A new hub in the middle of a link."""
    (a, b), nodes = shape.links[link], task.nodes(shape)
    links = np.vstack((np.delete(shape.links, link, axis=0), [(a, len(nodes)), (b, len(nodes))]))
    return Shape(links, np.append(shape.places, (nodes[a] + nodes[b]) / 2))


def spanning(task: NetworkTask, places: Points) -> Shape:
    """The shortest tree through these places. Hubs left over go on its longest links."""
    first = task.first_hub
    relays = np.append(task.terminals[0], places)
    # To the graph, a length of 0 would mean no link.
    tree = minimum_spanning_tree(np.triu(np.abs(relays[:, None] - relays) + 1, 1)).nonzero()
    nearest = np.abs(task.terminals[1:, None] - relays).argmin(axis=1)
    node_of = np.append(0, first + np.arange(len(places)))
    last_links = np.column_stack((np.arange(1, first), node_of[nearest]))
    links = np.vstack((node_of[np.column_stack(tree)], last_links))
    shape = shape_of(task, tree_within(task, links), places)[0]
    while shape.hubs < len(places):
        shape = with_hub(task, shape, int(task.lengths(shape).argmax()))
    return shape


def doubled(task: NetworkTask, tree: Shape) -> Shape:
    """Two copies of a tree, each hub beside its twin."""
    first, nodes = task.first_hub, task.nodes(tree)
    heading = np.exp(1j * np.angle(nodes[first:] - nodes[0]))
    aside = heading * task.gap * (0.5 if task.on_segment else 0.5j)
    twins = np.where(tree.links < first, tree.links, tree.links + tree.hubs)
    places = np.concatenate((tree.places + aside, tree.places - aside))
    return shape_of(task, np.vstack((tree.links, twins)), places)[0]
