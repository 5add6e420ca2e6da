"""Single points of failure: the hubs whose loss would cut a target off."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def single_points(
    links: Iterable[Sequence[_Node]], source: _Node, targets: Collection[_Node]
) -> dict[_Node, tuple[_Node, ...]]:
    """For each target that the links reach, the nodes on every way to it, from the source on.

    These are its dominators. Links work both ways, but no way leads through a target.
    """
    around: dict[_Node, list[_Node]] = {source: []}
    for a, b in links:
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)
    order, bits = [source], {source: 0}
    for node in order:
        for other in () if node in targets else around[node]:
            if other not in bits:
                bits[other] = 1 << len(order)
                order.append(other)
    # Sets of nodes are bits. Each starts full, and shrinks to what all its neighbours share.
    passed = dict.fromkeys(order, -1) | {source: 0}
    changed = True
    while changed:
        changed = False
        for node in order[1:]:
            shared = -1
            for other in around[node]:
                if other in passed and other not in targets:
                    shared &= passed[other] | bits[other]
            changed |= shared != passed[node]
            passed[node] = shared
    return {
        target: tuple(node for node in order if passed[target] & bits[node])
        for target in targets
        if target in passed
    }
