"""The shape of a bridge: named terminals, hubs, and the links between them.

A chain is the case of one target and one path. Positions are kept elsewhere, since a plan, the
planner and the monitor each have their own.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from bridge_planner.single_points import single_points

SOURCE, TARGET = "source", "target"
"""The names of the source, and of the target of a bridge that has only one."""

Pair = tuple[str, str]


def label(name: str) -> str:
    """A terminal or a robot as a sentence names it."""
    return f"the {name}" if name in (SOURCE, TARGET) else name


@dataclass(frozen=True)
class Topology:
    """Each link is a pair of names, the one nearer to the source first.

    Attributes:
        targets: The terminals besides the source. They relay for nobody.
    """

    links: tuple[Pair, ...] = ()
    targets: tuple[str, ...] = (TARGET,)

    @classmethod
    def chain(cls, hubs: Iterable[str], target: str = TARGET) -> "Topology":
        return cls(tuple(pairwise([SOURCE, *hubs, target])), (target,))

    @classmethod
    def direct(cls, targets: Sequence[str]) -> "Topology":
        """Each target linked straight to the source."""
        return cls.of_paths(((SOURCE, target) for target in targets), targets)

    @classmethod
    def of_paths(cls, paths: Iterable[Sequence[str]], targets: Iterable[str]) -> "Topology":
        """The union of paths from the source."""
        links = dict.fromkeys(link for path in paths for link in pairwise(path))
        return cls(tuple(links), tuple(targets))

    @classmethod
    def of_links(cls, pairs: Iterable[Pair], targets: Iterable[str]) -> "Topology":
        """From links in any order and direction. They are listed one branch after another."""
        targets, around = tuple(targets), defaultdict[str, list[str]](list)
        for a, b in pairs:
            around[a].append(b)
            around[b].append(a)
        order, rank = [SOURCE], {SOURCE: 0} | dict.fromkeys(targets, len(around))
        for name in order:
            for other in around[name]:
                if other not in rank:
                    rank[other] = len(order)
                    order.append(other)
        links, waiting, visited = [], [(SOURCE, SOURCE)], set()
        while waiting:
            links.append(waiting.pop())
            if (name := links[-1][1]) not in visited:
                visited.add(name)
                onward = (other for other in around[name][::-1] if rank.get(other, 0) > rank[name])
                waiting += [(name, other) for other in onward]
        return cls(tuple(links[1:]), targets)

    @property
    def terminals(self) -> tuple[str, ...]:
        return (SOURCE, *self.targets)

    @cached_property
    def hubs(self) -> tuple[str, ...]:
        """In the order of the links, so from source to target in a chain."""
        names = dict.fromkeys(name for link in self.links for name in link)
        return tuple(name for name in names if name not in self.terminals)

    def neighbors(self, name: str) -> list[str]:
        return [b if a == name else a for a, b in self.links if name in (a, b)]

    def upstream(self, name: str) -> list[str]:
        """The hubs on the way from this radio to the source, the nearest first."""
        found = [name]
        for child in found:
            found += [a for a, b in self.links if b == child and a != SOURCE and a not in found]
        return found[1:]

    def single_points(self) -> dict[str, tuple[str, ...]]:
        """For each target that the links reach, the hubs whose loss would cut it off."""
        return single_points(self.links, SOURCE, self.targets)

    def towards(self, targets: Sequence[str]) -> "Topology":
        """For other targets: without links to those that have gone, and direct to new ones."""
        gone = set(self.targets) - set(targets)
        links = [link for link in self.links if link[1] not in gone]
        reached = {name for _, name in links}
        return Topology(
            (*links, *((SOURCE, t) for t in targets if t not in reached)), tuple(targets)
        )

    def split(self, link: Pair, hub: str) -> "Topology":
        """With a new hub in the middle of one link."""
        at, halves = self.links.index(link), ((link[0], hub), (hub, link[1]))
        return Topology((*self.links[:at], *halves, *self.links[at + 1 :]), self.targets)

    def renamed(self, hub: str, name: str) -> "Topology":
        links = ((name if a == hub else a, name if b == hub else b) for a, b in self.links)
        return Topology(tuple(links), self.targets)

    def without(self, hubs: Iterable[str]) -> "Topology":
        """These hubs taken out, with each one's children linked to its parents instead."""
        links = list(self.links)
        for hub in hubs:
            parents = [a for a, b in links if b == hub]
            spliced = []
            for a, b in links:
                if a == hub:
                    spliced += [(parent, b) for parent in parents]
                elif b != hub:
                    spliced.append((a, b))
            links = list(dict.fromkeys(spliced))
        return Topology(tuple(links), self.targets)
