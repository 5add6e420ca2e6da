"""The newest transforms of one tf tree, and which of them still move.

tf2 does the lookups, behind `Buffer`. It is given only the transforms that a lookup needs, when
it needs them, and without their stamps: robots' clocks need not agree, nothing piles up, and a
clock that jumps back leaves nothing to clear.
"""

import math
from collections.abc import Callable, Iterable
from typing import Protocol

from bridge_planner.errors import BadInput
from bridge_planner.geometry import MAX_COORDINATE, Point, Pose
from bridge_planner.nodes.conversions.cdr import Edge, Transform


class Buffer(Protocol):
    def put(self, edge: Edge) -> None: ...

    def lookup(self, target: str, source: str) -> Transform: ...


class Tree:
    def __init__(self, new_buffer: Callable[[], Buffer]) -> None:
        self._buffer = new_buffer()
        self._edges: dict[str, Edge] = {}
        self._parents: set[str] = set()
        self._beats: dict[str, int] = {}
        self._buffered: dict[str, tuple[str, Transform]] = {}
        self._answers: dict[tuple[str, str], tuple[list[tuple[str, Transform]], Transform]] = {}

    def __len__(self) -> int:
        return len(self._edges)

    def __contains__(self, frame: str) -> bool:
        return frame in self._edges or frame in self._parents

    def hear(self, edges: Iterable[Edge], *, static: bool) -> None:
        for edge in edges:
            child = edge.child
            if not child or not edge.parent or child == edge.parent:
                continue
            if static:
                self._beats.pop(child, None)
            elif child not in self._beats:
                self._beats[child] = 0
            elif edge.stamp != self._edges[child].stamp:
                self._beats[child] += 1
            self._edges[child] = edge
            self._parents.add(edge.parent)

    def beats(self, frame: str) -> int:
        """How often the nearest transform above `frame` that is not static got a new stamp.

        For a robot's base that is the robot's own odom -> base. Those further up, such as
        map -> odom, may come from another machine, and go on when the robot is dead.
        """
        for edge in self._chain(frame):
            if edge.child in self._beats:
                return self._beats[edge.child]
        return 0

    def lookup(self, target: str, source: str) -> Transform | None:
        """Where `source` is in `target`; None if the tree does not join them."""
        up, down = self._chain(source), self._chain(target)
        if (up[-1].parent if up else source) != (down[-1].parent if down else target):
            return None
        if source == target:
            return (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
        edges = up + down
        values = [(edge.parent, edge.transform) for edge in edges]
        known = self._answers.get((target, source))
        if known is None or known[0] != values:
            for edge, value in zip(edges, values, strict=True):
                if self._buffered.get(edge.child) != value:
                    self._buffer.put(_normalised(edge))
                    self._buffered[edge.child] = value
            known = self._answers[target, source] = (values, self._buffer.lookup(target, source))
        return known[1]

    def _chain(self, frame: str) -> list[Edge]:
        """The transforms from a frame up to its root."""
        chain: list[Edge] = []
        while edge := self._edges.get(frame):
            if len(chain) > len(self._edges):
                raise BadInput(f"tf has a loop at frame {frame}")
            chain.append(edge)
            frame = edge.parent
        return chain


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """The heading of a quaternion of any length. One that is all zeros counts as no turn."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def flatten(transform: Transform) -> Pose:
    """Seen from above."""
    x, y, _, i, j, k, w = transform
    return Pose(x, y, yaw_of(i, j, k, w))


def place(frame: Transform, local: Transform) -> Pose:
    """A pose in a frame, seen from above in that frame's parent. The frame may be tilted."""
    yaw = yaw_of(*local[3:])
    x, y = _turn(frame, *local[:3])
    ahead = _turn(frame, math.cos(yaw), math.sin(yaw), 0.0)
    return Pose(frame[0] + x, frame[1] + y, math.atan2(ahead[1], ahead[0]))


def check_transform(name: str, transform: Transform) -> None:
    if math.hypot(*transform) <= MAX_COORDINATE:  # the usual case, and false for NaN
        return
    if not math.isfinite(sum(transform)):
        raise BadInput(f"{name} holds NaN or infinity")
    if max(map(abs, transform)) > MAX_COORDINATE:
        raise BadInput(f"{name} is more than {MAX_COORDINATE:g} m from the origin")


def _turn(frame: Transform, x: float, y: float, z: float) -> Point:
    i, j, k, w = frame[3:]
    return (
        x * (1 - 2 * (j * j + k * k)) + 2 * y * (i * j - k * w) + 2 * z * (i * k + j * w),
        y * (1 - 2 * (i * i + k * k)) + 2 * x * (i * j + k * w) + 2 * z * (j * k - i * w),
    )


def _normalised(edge: Edge) -> Edge:
    """tf2 would drop a bad transform, and answer from the last good one."""
    name = f"the transform {edge.parent} -> {edge.child}"
    check_transform(name, edge.transform)
    size = math.hypot(*edge.transform[3:])
    if abs(size - 1) < 1e-9:
        return edge
    if size < 1e-9:
        raise BadInput(f"{name} has a rotation of all zeros")
    return edge._replace(transform=(*edge.transform[:3], *(q / size for q in edge.transform[3:])))
