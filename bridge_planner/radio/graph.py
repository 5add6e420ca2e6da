"""Who hears whom: the paths with the fewest links from the source to each target."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import TOLERANCE, Point
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.topology import SOURCE, Topology


def connect(model: LinkModel, radios: Mapping[str, Radio], targets: Sequence[str]) -> Topology:
    """A tree over these radios, the terminals among them. Its targets are those that it reaches."""
    nodes, near, lengths = _within_range(model, radios, targets)
    found = fewest_links(near, lengths, lambda i, j: model.linked(nodes[i], nodes[j]), len(targets))
    paths = [[nodes[index].name for index in path] for path in found]
    return Topology.of_paths(paths, (path[-1] for path in paths))


def backbone(model: LinkModel, radios: Mapping[str, Radio], targets: Sequence[str]) -> Topology:
    """Few links that have the same single points of failure as all links among these radios.

    Among the relays these are a breadth-first forest, and a second one over the links that are left
    (Cheriyan, Kao and Thurimella, 1993). Each target gets all of its links.
    """
    nodes, near, _ = _within_range(model, radios, targets)
    relays = len(nodes) - len(targets)
    links = [
        (a, b)
        for a, b in np.add(np.argwhere(near[:relays, relays:]), (0, relays)).tolist()
        if model.linked(nodes[a], nodes[b])
    ]
    for _ in range(2):
        unseen = np.ones(relays, bool)
        while unseen.any():
            order = [int(unseen.argmax())]
            unseen[order] = False
            for a in order:
                for b in np.flatnonzero(near[a, :relays] & unseen).tolist():
                    near[a, b] = near[b, a] = False
                    if model.linked(nodes[a], nodes[b]):
                        unseen[b] = False
                        order.append(b)
                        links.append((a, b))
    return Topology.of_links(((nodes[a].name, nodes[b].name) for a, b in links), targets)


def _within_range(
    model: LinkModel, radios: Mapping[str, Radio], targets: Sequence[str]
) -> tuple[list[Radio], NDArray[np.bool_], NDArray[np.float64]]:
    """The radios, the source first and the targets last; which pairs may link; their distances."""
    relays = [radio for name, radio in radios.items() if name != SOURCE and name not in targets]
    nodes = [radios[SOURCE], *relays, *(radios[name] for name in targets)]
    lengths = distances([node.position for node in nodes])
    blurs = np.array([node.blur for node in nodes])
    near = lengths <= model.range + np.hypot(blurs[:, None], blurs) + TOLERANCE
    index = {node.name: number for number, node in enumerate(nodes)}
    for a, b in model.readings.pairs():
        if a in index and b in index:
            near[index[a], index[b]] = near[index[b], index[a]] = True
    return nodes, near, lengths


def distances(points: Sequence[Point]) -> NDArray[np.float64]:
    spots = np.array([complex(*point) for point in points])
    return np.abs(spots[:, None] - spots)


def fewest_links(
    near: NDArray[np.bool_],
    lengths: NDArray[np.float64],
    linked: Callable[[int, int], bool],
    targets: int = 1,
) -> list[list[int]]:
    """A path from the first node to each of the last `targets` nodes that can be reached.

    The search is breadth first and prefers short links. Targets relay for nobody. `linked` is the
    costly test, so it is asked only about pairs that are near and would help.
    """
    first_target = len(near) - targets
    parents = {0: 0}
    longest = np.zeros(len(near))
    unseen = np.arange(len(near)) > 0
    frontier = np.array([0])
    while len(frontier) and unseen[first_target:].any():
        reached = np.flatnonzero(unseen & near[frontier].any(axis=0))
        for node in reached[::-1].tolist():
            options = frontier[near[frontier, node]]
            worst = np.maximum(longest[options], lengths[options, node])
            for option in np.argsort(worst).tolist():
                if linked(int(options[option]), node):
                    parents[node], longest[node] = int(options[option]), worst[option]
                    unseen[node] = False
                    break
            if not unseen[first_target:].any():
                break
        frontier = reached[~unseen[reached] & (reached < first_target)]
    paths = [[node] for node in range(first_target, len(near)) if node in parents]
    for path in paths:
        while path[0]:
            path.insert(0, parents[path[0]])
    return paths
