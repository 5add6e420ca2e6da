"""Which radios hear each other, and the chain with the fewest hubs among them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.geometry import TOLERANCE, Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.settings import Settings


class Radio(NamedTuple):
    """An end or a robot. A link gets the benefit of the doubt for the blur of its two radios."""

    name: str
    position: Point
    blur: float = 0.0


class Reach:
    """The rule for one link: within comm_radius, and in sight where walls count."""

    def __init__(self, settings: Settings, site: SiteMap | None) -> None:
        self.radius = settings.comm_radius
        self._site = site if settings.line_of_sight else None

    def sees(self, a: Point, b: Point) -> bool:
        return self._site is None or self._site.sees(a, b)

    def in_range(self, a: Radio, b: Radio) -> bool:
        doubt = math.hypot(a.blur, b.blur)
        return math.dist(a.position, b.position) <= self.radius + doubt + TOLERANCE

    def holds(self, a: Radio, b: Radio) -> bool:
        return self.in_range(a, b) and self.sees(a.position, b.position)

    def find_chain(self, radios: Sequence[Radio]) -> list[Radio] | None:
        """A chain from the first radio to the last with the fewest links, or None."""
        lengths = distances([radio.position for radio in radios])
        blurs = np.array([radio.blur for radio in radios])
        near = lengths <= self.radius + np.hypot(blurs[:, None], blurs) + TOLERANCE
        path = fewest_links(
            near, lengths, lambda i, j: self.sees(radios[i].position, radios[j].position)
        )
        return None if path is None else [radios[index] for index in path]


def distances(points: Sequence[Point]) -> NDArray[np.float64]:
    spots = np.array([complex(*point) for point in points])
    return np.abs(spots[:, None] - spots)


def fewest_links(
    near: NDArray[np.bool_], lengths: NDArray[np.float64], linked: Callable[[int, int], bool]
) -> list[int] | None:
    """Search breadth first from the first node to the last, preferring short links.

    `linked` is the costly test, so it is asked only about pairs that are near and would help.
    """
    last = len(near) - 1
    parents = {0: 0}
    longest = np.zeros(len(near))
    unseen = np.arange(len(near)) > 0
    frontier = np.array([0])
    while len(frontier) and last not in parents:
        reached = np.flatnonzero(unseen & near[frontier].any(axis=0))
        for node in reached[::-1].tolist():
            options = frontier[near[frontier, node]]
            worst = np.maximum(longest[options], lengths[options, node])
            for option in np.argsort(worst).tolist():
                if linked(int(options[option]), node):
                    parents[node], longest[node] = int(options[option]), worst[option]
                    unseen[node] = False
                    break
            if last in parents:
                break
        frontier = reached[~unseen[reached]]
    if last not in parents:
        return None
    path = [last]
    while path[-1]:
        path.append(parents[path[-1]])
    return path[::-1]


def off_segment(point: Point, source: Point, target: Point) -> float:
    """The distance from a point to the segment between the ends."""
    start = complex(*source)
    line, offset = complex(*target) - start, complex(*point) - start
    along = (offset * line.conjugate()).real / abs(line) ** 2 if abs(line) > TOLERANCE else 0.0
    return abs(offset - line * min(max(along, 0.0), 1.0))


def describe_cut(a: Radio, b: Radio, reach: Reach) -> str:
    if reach.in_range(a, b):
        return f"a wall cuts the link from {a.name} to {b.name}"
    return f"the link from {a.name} to {b.name} is out of range"
