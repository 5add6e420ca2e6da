"""Place robots whose links are fixed. This is a second-order cone programme:

    minimise    the travel,  plus a heavy penalty on each excess e >= 0
    subject to  |place[a] - place[b]| <= length + e    for each link
                each trip within its limit, and their sum within the total

The excesses give every shape an answer, and tell where it is strained. Two hubs are kept apart by
a line between them, drawn from where they stand in the shape. A move is a fraction of its robot's
limit, so a pinned robot needs no special case. Many shapes share one sparse Newton step.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.network.task import Indices, Layout, NetworkTask, Shape, pairs_within
from bridge_planner.solvers.plane import interior
from bridge_planner.solvers.plane.chain import Points
from bridge_planner.solvers.plane.interior import Array

PENALTY = 1e6
_MAX_STEPS = 60


@dataclass(frozen=True, eq=False)
class Placed(Layout):
    """A layout that may still be strained.

    Attributes:
        excess: The metres by which it passes its rules, in all.
        doubt: By how much the excess could still fall.
        tension: How hard each link pulls.
        pull: How fast the cost grows as each robot's home is moved.
    """

    excess: float
    doubt: float
    tension: Array
    pull: Points


class _Rules(NamedTuple):
    """Each is the cone (room + w0.d, w1.d, w2.d), where d runs between two nodes."""

    nodes: Indices
    room: Array
    weights: Points
    price: Array


def place(
    task: NetworkTask,
    trials: Sequence[tuple[Shape, Indices]],
    deadline: Deadline,
    *,
    precision: float = 1e-4,
    costs: tuple[float, float] = (0.0, 1.0),
    spans: Sequence[tuple[Array, Array]] | None = None,
) -> list[Placed]:
    """The best places for these pairs of a shape and its robots, which all have as many hubs.

    `costs` weighs the longest trip and the total. For each shape, `spans` may say how many links in
    a row each link stands for, and how much its excess counts.
    """
    robots = np.array([robots for _, robots in trials], np.intp)
    each = [
        _rules(task, shape, *(spans[row] if spans else (1, 1)))
        for row, (shape, _) in enumerate(trials)
    ]
    programme = _Programme(task, robots, _padded(each), costs)
    x, s, z = programme.start()
    going = np.ones(len(trials), bool)
    for _ in range(_MAX_STEPS):
        if deadline.expired or not going.any():
            break
        try:
            with np.errstate(all="ignore"):
                next_x, next_s, next_z = interior.advance(programme, x, s, z)
        except RuntimeError:  # The Newton matrix is singular to rounding.
            break
        going &= interior.is_interior(next_s) & interior.is_interior(next_z)
        x[going], s[:, going], z[:, going] = next_x[going], next_s[:, going], next_z[:, going]
        going &= interior.duality_gap(s, z) > precision * ((x * programme.cost).sum(axis=1) + 0.1)

    moves, excess, pull = programme.moves(x), programme.excess(x, s), programme.pull(z)
    doubt = interior.duality_gap(s, z) / PENALTY * task.link
    return [
        Placed(
            shape.links,
            task.homes[robots[row]] + moves[row],
            robots[row],
            np.abs(moves[row]),
            float(excess[row]),
            float(doubt[row]),
            np.hypot(*z[1:, row, : len(shape.links)]),
            pull[row],
        )
        for row, (shape, _) in enumerate(trials)
    ]


def _rules(task: NetworkTask, shape: Shape, spans: ArrayLike, price: ArrayLike) -> _Rules:
    groups: list[tuple[Indices, ArrayLike, tuple[ArrayLike, ArrayLike, ArrayLike]]]
    groups = [(shape.links, np.multiply(spans, task.link), (0, 1, 1j))]
    if task.gap:
        near = pairs_within(shape.places, max(task.link * 0.6, task.gap * 2))
        way = np.exp(1j * np.angle(shape.places[near[:, 0]] - shape.places[near[:, 1]]))
        groups.append((near + task.first_hub, -task.gap, (way, 0, 0)))
    if task.on_segment:
        hubs = task.first_hub + np.arange(shape.hubs)
        way = np.exp(1j * np.angle(task.terminals[1] - task.terminals[0]))
        from_source, from_target = (np.column_stack((hubs, 0 * hubs + end)) for end in (0, 1))
        groups += [(from_source, 0, (0, 1j * way, 0)), (from_source, 0, (way, 0, 0))]
        groups.append((from_target, 0, (-way, 0, 0)))
    prices = np.ones(sum(len(nodes) for nodes, _, _ in groups))
    prices[: len(shape.links)] = price
    return _Rules(
        np.vstack([nodes for nodes, _, _ in groups]),
        np.concatenate([np.broadcast_to(room, len(nodes)) for nodes, room, _ in groups]),
        np.hstack([[np.broadcast_to(w, len(nodes)) for w in ws] for nodes, _, ws in groups]),
        prices,
    )


def _padded(each: Sequence[_Rules]) -> _Rules:
    """One row for each shape, filled up with rules that always hold."""
    size = (len(each), max(len(rules.room) for rules in each))
    padded = _Rules(
        np.zeros((*size, 2), np.intp), np.ones(size), np.zeros((3, *size), complex), np.ones(size)
    )
    for row, (nodes, room, weights, price) in enumerate(each):
        used = slice(len(room))
        padded.nodes[row, used], padded.room[row, used] = nodes, room
        padded.weights[:, row, used], padded.price[row, used] = weights, price
    return padded


class _Programme:
    """Lengths are in links. The attributes that are arrays of indices say where things are in x.

    Under a limit on the total, `spent` holds running sums of the trips, which keeps G sparse.
    """

    def __init__(
        self, task: NetworkTask, robots: Indices, rules: _Rules, costs: tuple[float, float]
    ) -> None:
        self._task, self._rules, self._count = task, rules, len(robots)
        hubs, homes = robots.shape[1], task.homes[robots]
        furthest = np.abs(homes[:, :, None] - task.terminals).max(axis=2)
        furthest += np.abs(homes - task.terminals[0]).max(initial=0) + task.link
        self._reach = np.minimum(task.limits[robots], furthest) / task.link
        self._budget = task.total / task.link if hubs and 0 < task.total < math.inf else 0.0
        sizes = (hubs, hubs, hubs, rules.room.shape[1], hubs * bool(self._budget), bool(costs[0]))
        self._size = sum(sizes)
        self._across, self._up, self._trip, self._excess, self._spent, self._longest = np.split(
            np.arange(self._size), np.cumsum(sizes[:-1])
        )
        self.cost = np.zeros((self._count, self._size))
        self.cost[:, self._excess] = PENALTY * rules.price
        self.cost[:, self._longest], self.cost[:, self._trip] = costs[0], costs[1] * self._reach
        self._entries: list[tuple[Indices, ...]] = []
        self._constants: list[Array] = []
        self._add_rules(homes)
        self._add_travel()
        self._assemble()

    def _cones(self, count: int, constant: ArrayLike = 0.0) -> Indices:
        first = sum(part.shape[2] for part in self._constants)
        self._constants.append(np.zeros((3, self._count, count)))
        self._constants[-1][0] = constant
        return first + np.arange(count)

    def _add(self, part: int, cones: Indices, variables: Indices, values: ArrayLike) -> None:
        rows = np.arange(self._count)[:, None]
        entries = np.broadcast_arrays(part, rows, cones, variables, values)
        self._entries.append(tuple(entry.ravel() for entry in entries))

    def _add_rules(self, homes: Points) -> None:
        task, (nodes, room, weights, _) = self._task, self._rules
        rows, first = np.arange(self._count)[:, None], task.first_hub
        cones = self._cones(room.shape[1], room / task.link)
        starts = np.hstack((np.broadcast_to(task.terminals, (self._count, first)), homes))
        apart = starts[rows, nodes[..., 0]] - starts[rows, nodes[..., 1]]
        self._constants[0] += (weights.conj() * apart).real / task.link
        reach = np.pad(self._reach, ((0, 0), (first, 0)))
        across, up = (np.pad(at, (first, 0)) for at in (self._across, self._up))
        for sign, node in ((1, nodes[..., 0]), (-1, nodes[..., 1])):
            for part, weight in enumerate(weights * sign * reach[rows, node]):
                self._add(part, cones, across[node], weight.real)
                self._add(part, cones, up[node], weight.imag)
        self._add(0, cones, self._excess, 1.0)
        self._add(0, self._cones(len(cones)), self._excess, 1.0)

    def _add_travel(self) -> None:
        hubs = len(self._trip)
        trips = self._cones(hubs)
        for part, variables in enumerate((self._trip, self._across, self._up)):
            self._add(part, trips, variables, 1.0)
        self._add(0, self._cones(hubs, 1.0), self._trip, -1.0)
        if len(self._longest):
            peaks = self._cones(hubs)
            self._add(0, peaks, self._longest, 1.0)
            self._add(0, peaks, self._trip, -self._reach)
        if self._budget:
            sums = self._cones(hubs + 1, np.append(np.zeros(hubs), self._budget))
            self._add(0, sums[:-1], self._spent, 1.0)
            self._add(0, sums[1:], self._spent, -1.0)
            self._add(0, sums[:-1], self._trip, -self._reach)

    def _assemble(self) -> None:
        self._constant = np.concatenate(self._constants, axis=2)
        part, row, cone, variable, value = map(np.concatenate, zip(*self._entries, strict=True))
        at = np.ravel_multi_index((part, row, cone), self._constant.shape)
        size = self._constant.size
        self._matrix = csr_matrix(
            (value, (at, row * self._size + variable)), (size, self.cost.size)
        )
        self._matrix.eliminate_zeros()
        self._transposed = self._matrix.T.tocsr()
        blocks = np.tile(np.arange(size).reshape(3, -1).T, (3, 1)).ravel()
        self._weights = csr_matrix((np.ones(3 * size), blocks, 3 * np.arange(size + 1)))

    def start(self) -> tuple[Array, Array, Array]:
        """Every robot at home, with excess enough to be well inside every cone."""
        x = np.zeros((self._count, self._size))
        share = (self._budget or math.inf) / (len(self._trip) + 1)
        x[:, self._trip] = np.minimum(0.5, share / 2 / (self._reach + 1e-300))
        x[:, self._spent] = share * (1 + np.arange(len(self._spent)))
        x[:, self._longest] = self._reach.max(axis=1, keepdims=True, initial=0) + 1
        rules = self._constant[:, :, : len(self._excess)]
        x[:, self._excess] = 2 * np.maximum(np.hypot(*rules[1:]) - rules[0], 0) + 1
        s = self._constant + self.apply(x)
        return x, s, interior.centred_dual(s, (x * self.cost).sum(axis=1) / s.shape[2])

    def apply(self, x: Array) -> Array:
        return (self._matrix @ x.ravel()).reshape(self._constant.shape)

    def transpose(self, z: Array) -> Array:
        return (self._transposed @ z.ravel()).reshape(self.cost.shape)

    def factor(self, weights: Array) -> Callable[[Array], Array]:
        self._weights.data = weights.transpose(0, 2, 3, 1).ravel()
        # The matrix is symmetric, so its transpose is the same in the form that SuperLU wants.
        newton = (self._transposed @ (self._weights @ self._matrix)).T
        newton.data[newton.indices == np.arange(self.cost.size).repeat(np.diff(newton.indptr))] *= (
            1 + 1e-14
        )
        factors = splu(newton, "MMD_AT_PLUS_A", 0.0, 1, 1, {"SymmetricMode": True})
        return lambda right: factors.solve(right.ravel()).reshape(right.shape)

    def moves(self, x: Array) -> Points:
        return (x[:, self._across] + 1j * x[:, self._up]) * self._reach * self._task.link

    def excess(self, x: Array, s: Array) -> Array:
        rules = s[:, :, : len(self._excess)]
        passed = np.hypot(*rules[1:]) - rules[0] + x[:, self._excess]
        return (passed.clip(0) * self._rules.price).sum(axis=1) * self._task.link

    def pull(self, z: Array) -> Points:
        nodes, _, weights, _ = self._rules
        forces = (weights * z[:, :, : len(self._excess)]).sum(axis=0)
        pull = np.zeros((self._count, self._task.first_hub + len(self._trip)), complex)
        rows = np.arange(self._count)[:, None]
        np.add.at(pull, (rows, nodes[..., 0]), -forces)
        np.add.at(pull, (rows, nodes[..., 1]), forces)
        return pull[:, self._task.first_hub :]
