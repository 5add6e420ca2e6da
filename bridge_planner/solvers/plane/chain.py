"""Place robots whose order in the chain is fixed. Points are complex numbers, source at 0.

With homes u, places v and trips t this is a second-order cone programme:

    minimise    sum(t) or max(t),  plus a heavy penalty on e >= 0
    subject to  |v[j] - u[j]| <= t[j] <= limits[j] + e
                |v[j] - v[j - 1]| <= links[j] + e,  from the source to the target
                sum(t) <= total + e

The excess e gives every chain an answer, and tells how far it is from being a bridge. The Newton
matrix is a band with a border, so a step takes linear time, and many chains share one step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dpbtrf, dpbtrs

from bridge_planner.solvers.deadline import Deadline
from bridge_planner.solvers.plane import interior
from bridge_planner.solvers.plane.interior import Array

Points = NDArray[np.complex128]

_MAX_STEPS = 60
_PENALTY = 1e6


@dataclass(frozen=True)
class Placement:
    """The answer for a batch of chains, one row each.

    Attributes:
        places: Where the hubs stand.
        excess: The most by which `places` passes a link's length or a limit.
        travel: The longest trip, or the total, as asked.
        merit: The travel plus the penalty on the excess; it ranks chains that fail too.
        bound: Proved, on the travel of any placement without excess, however the solve ended.
        pull: How fast the travel grows as each robot's home is moved.
    """

    places: Points
    excess: Array
    travel: Array
    merit: Array
    bound: Array
    pull: Points


def place_chains(
    homes: Points,
    target: complex,
    links: ArrayLike,
    limits: ArrayLike = np.inf,
    total: ArrayLike = np.inf,
    *,
    longest: bool,
    deadline: Deadline,
    precision: float = 1e-8,
    cutoff: ArrayLike = np.inf,
) -> Placement:
    """Minimise the longest trip, or else the total travel, of each row of `homes`.

    `links` (k + 1 in a row) and `limits` (k in a row) are broadcast over the rows; `total` and
    `cutoff` hold one value, or one for each row. A row is finished when it is within the relative
    `precision`, or when its bound reaches `cutoff`.
    """
    count, k = homes.shape
    lengths = np.broadcast_to(np.asarray(links, float), (count, k + 1))
    # No hub of a bridge drives further than this, so it can stand in for "no limit".
    caps = np.minimum(limits, np.abs(homes) + lengths.sum(axis=1, keepdims=True))
    chains = _Chains(
        homes,
        np.diff(homes, axis=1, prepend=0, append=target),
        lengths,
        caps,
        np.minimum(total, caps.sum(axis=1)),
    )
    programme = _Programme(k, longest)
    cutoffs = np.broadcast_to(cutoff, count)
    x, s, z = programme.start(chains)
    last_x, last_z, bound = x.copy(), z.copy(), np.zeros(count)
    rows, active = np.arange(count), chains
    for _ in range(_MAX_STEPS):
        if deadline.expired:
            break
        try:
            x, s, z = interior.advance(programme, x, s, z)
        except np.linalg.LinAlgError:
            break
        last_x[rows], last_z[:, rows] = x, z
        bound[rows] = np.maximum(bound[rows], programme.bound(active, z))
        unsettled = interior.duality_gap(s, z) > precision * (x @ programme.cost + 0.1)
        going = unsettled & (bound[rows] < cutoffs[rows])
        going &= interior.is_interior(s) & interior.is_interior(z)
        if not going.any():
            break
        if not going.all():
            rows, x, s, z = rows[going], x[going], s[:, going], z[:, going]
            active = _Chains._make(part[going] for part in active)
    return programme.placement(chains, last_x, last_z, bound)


class _Chains(NamedTuple):
    homes: Points
    gaps: Points
    links: Array
    limits: Array
    total: Array


class _Programme:
    """The cone programme of k hubs.

    An x holds (t, Re m, Im m) for each hub's trip t and move m, then the longest trip, then e.
    """

    def __init__(self, k: int, longest: bool) -> None:
        self.k, self.longest = k, longest
        self.link = slice(0, k + 1)
        self.trip = slice(k + 1, 2 * k + 1)
        self.limit = slice(2 * k + 1, 3 * k + 1)
        self.total, self.excess = 3 * k + 1, 3 * k + 2
        self.peak = slice(3 * k + 3, None)
        self.cones = 3 * k + 3 + k * longest
        self.cost = np.zeros(3 * k + 2)
        self.cost[-2 if longest else slice(0, -2, 3)] = 1
        # A nearly taut chain is a lever: the longer it is, the more a stretched link would gain.
        self.cost[-1] = _PENALTY * (k if longest else k * k)

    def start(self, chains: _Chains) -> tuple[Array, Array, Array]:
        """An even straight chain, with excess enough to put it well inside every cone."""
        homes, k = chains.homes, self.k
        along = np.cumsum(chains.links, axis=1)
        target = chains.gaps.sum(axis=1, keepdims=True)
        moves = target * along[:, :-1] / along[:, -1:] - homes
        room = chains.links.min(axis=1) + np.abs(moves).mean(axis=1)
        x = np.zeros((len(homes), 3 * k + 2))
        trips = np.abs(moves) + room[:, None]
        x[:, 0:-2:3], x[:, 1:-2:3], x[:, 2:-2:3] = trips, moves.real, moves.imag
        x[:, -2] = trips.max(axis=1) + room
        x[:, -1] = np.maximum(self.excess_of(chains, moves, trips), 0) + room
        s = self.apply(x)
        s[0, :, self.link] += chains.links
        s[1, :, self.link] += chains.gaps.real
        s[2, :, self.link] += chains.gaps.imag
        s[0, :, self.limit] += chains.limits
        s[0, :, self.total] += chains.total
        return x, s, interior.centred_dual(s, x[:, -1] * self.cost[-1] / self.cones)

    def apply(self, x: Array) -> Array:
        s = np.zeros((3, len(x), self.cones))
        hubs = x[:, :-2].reshape(len(x), self.k, 3).transpose(2, 0, 1)
        s[0] = x[:, -1:]
        s[1:, :, : self.k] = hubs[1:]
        s[1:, :, 1 : self.k + 1] -= hubs[1:]
        s[:, :, self.trip] = hubs
        s[0, :, self.limit] -= hubs[0]
        s[0, :, self.total] -= hubs[0].sum(axis=1)
        if self.longest:
            s[0, :, self.peak] = x[:, -2:-1] - hubs[0]
        return s

    def transpose(self, z: Array) -> Array:
        hubs = z[:, :, self.trip].copy()
        hubs[1:] += z[1:, :, : self.k] - z[1:, :, 1 : self.k + 1]
        hubs[0] -= z[0, :, self.limit] + z[0, :, self.total, None]
        if self.longest:
            hubs[0] -= z[0, :, self.peak]
        x = np.empty((z.shape[1], 3 * self.k + 2))
        x[:, :-2] = hubs.transpose(1, 2, 0).reshape(len(x), -1)
        x[:, -2] = z[0, :, self.peak].sum(axis=1)
        eased = z[0, :, self.limit.start : self.peak.start]
        x[:, -1] = z[0, :, self.link].sum(axis=1) + eased.sum(axis=1)
        return x

    def factor(self, weights: Array) -> Callable[[Array], Array]:
        """Eliminate the band. The border is the longest trip, e, and the price of the total."""
        count = weights.shape[2]
        plain, links = weights[0, 0], weights[:, :, :, self.link]
        border = np.zeros((3, count, self.k, 3))
        border[1, :, :, 0] = -plain[:, self.limit]
        border[1, :, :, 1:] = (links[0, 1:, :, :-1] - links[0, 1:, :, 1:]).transpose(1, 2, 0)
        border[2, :, :, 0] = -1
        corner = np.zeros((count, 3, 3))
        corner[:, 0, 0] = 1
        corner[:, 1, 1] = links[0, 0].sum(axis=1) + plain[:, self.limit].sum(axis=1)
        corner[:, 1, 1] += plain[:, self.excess]
        corner[:, 1, 2] = corner[:, 2, 1] = 1
        corner[:, 2, 2] = -1 / plain[:, self.total]
        if self.longest:
            border[0, :, :, 0] = -plain[:, self.peak]
            corner[:, 0, 0] = plain[:, self.peak].sum(axis=1)
        band = self._factor_band(weights)
        columns = border.reshape(3, count, -1)
        solved = dpbtrs(band, columns.reshape(3, -1).T, lower=1)[0].T.reshape(columns.shape)
        corner[:, (0, 1), (0, 1)] *= 1 + 1e-14
        corner -= np.einsum("apn,bpn->pab", columns, solved)
        scale = np.abs(corner[:, (0, 1, 2), (0, 1, 2)]) ** -0.5
        scale = scale[:, :, None] * scale[:, None, :]
        inverse = np.linalg.inv(corner * scale) * scale

        def solve(right: Array) -> Array:
            right = np.broadcast_to(right, (count, 3 * self.k + 2))
            inner = dpbtrs(band, right[:, :-2].reshape(-1), lower=1)[0].reshape(count, -1)
            rest = -np.einsum("apn,pn->pa", columns, inner)
            rest[:, :2] += right[:, -2:]
            outer = np.einsum("pab,pb->pa", inverse, rest)
            return np.concatenate((inner - np.einsum("apn,pa->pn", solved, outer), outer[:, :2]), 1)

        return solve

    def _factor_band(self, weights: Array) -> Array:
        """The Cholesky factor of all chains' bands, laid end to end in LAPACK's lower form."""
        links = weights[1:, 1:, :, self.link]
        own = weights[:, :, :, self.trip].copy()
        own[1:, 1:] += links[..., :-1] + links[..., 1:]
        own[0, 0] += weights[0, 0, :, self.limit]
        if self.longest:
            own[0, 0] += weights[0, 0, :, self.peak]
        band = np.zeros((weights.shape[2], self.k, 3, 5))
        for column in range(3):
            band[:, :, column, : 3 - column] = own[column, column:].transpose(1, 2, 0)
        onward = -links[..., 1:-1].transpose(0, 2, 3, 1)
        band[:, :-1, 1, 3:], band[:, :-1, 2, 2:4] = onward
        # Near the optimum the matrix is singular to rounding.
        band[..., 0] *= 1 + 1e-14
        factor, failed = dpbtrf(band.reshape(-1, 5).T, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the Newton matrix is not positive definite")
        return factor

    def bound(self, chains: _Chains, z: Array) -> Array:
        """Lagrange's bound. It holds for any tensions and prices, so it needs no convergence."""
        tension = -(z[1, :, self.link] + 1j * z[2, :, self.link])
        price = z[0, :, self.total]
        worth = 1.0
        if self.longest:
            shares = z[0, :, self.peak]
            scale = 1 / np.maximum(1, shares.sum(axis=1, keepdims=True))
            tension, price, worth = tension * scale, price * scale[:, 0], shares * scale
        stretch = (tension.conj() * chains.gaps).real - np.abs(tension) * chains.links
        unpaid = np.abs(tension[:, 1:] - tension[:, :-1]) - worth - price[:, None]
        at_limits = chains.limits * np.maximum(unpaid, 0)
        return stretch.sum(axis=1) - at_limits.sum(axis=1) - price * chains.total

    def excess_of(self, chains: _Chains, moves: Points, trips: Array) -> Array:
        links = np.abs(chains.gaps + np.diff(moves, axis=1, prepend=0, append=0))
        each = np.maximum((links - chains.links).max(axis=1), (trips - chains.limits).max(axis=1))
        return np.maximum(each, trips.sum(axis=1) - chains.total)

    def placement(self, chains: _Chains, x: Array, z: Array, bound: Array) -> Placement:
        moves = x[:, 1:-2:3] + 1j * x[:, 2:-2:3]
        trips = np.abs(moves)
        excess = np.maximum(self.excess_of(chains, moves, trips), 0)
        travel = trips.max(axis=1) if self.longest else trips.sum(axis=1)
        pull = z[1, :, self.trip] + 1j * z[2, :, self.trip]
        merit = travel + self.cost[-1] * excess
        return Placement(chains.homes + moves, excess, travel, merit, bound, pull)
