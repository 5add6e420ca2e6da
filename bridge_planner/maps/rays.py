"""March many rays at once over a grid of distances to walls. Lengths are in cells.

Each step is as long as the nearest wall allows (sphere tracing). Only the steps that pass within a
cell of a wall are tested exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.maps.lines import BRUSH, TRIM, Flags, Floats, Indices, Points

Singles = NDArray[np.float32]

HALF_DIAGONAL = math.sqrt(0.5)
_STEP = 0.98
"""The shortest step. It is under a cell, so that it stays within two rows and two columns."""
_INSET = 0.25
"""Samples keep so far from a ray's ends, because an end may stand on the face of a wall."""
_RAYS_AT_ONCE = 16_000
_SAMPLES_AT_ONCE = 4_000
"""When few rays are left, each takes several samples a round, which saves rounds."""


class Rays(NamedTuple):
    """`headings` are unit vectors."""

    starts: Points
    headings: Points
    lengths: Floats

    @classmethod
    def between(cls, starts: Points, ends: Points) -> "Rays":
        spans = ends - starts
        lengths = np.abs(spans)
        return cls(starts, np.where(lengths > 1e-9, spans / np.maximum(lengths, 1e-9), 1), lengths)

    def part(self, which: slice | Indices) -> "Rays":
        return Rays(self.starts[which], self.headings[which], self.lengths[which])


class Barrier(NamedTuple):
    """The cells that stop a ray: those whose centre is nearer to a wall than `least`.

    Attributes:
        distance: From each cell's centre to the nearest wall.
        spread: How far from a wall such a cell can extend.
    """

    distance: Singles
    least: float
    spread: float

    def free_run(self, rays: Rays, room: Floats, widening: Floats | None = None) -> Floats:
        """How far each ray gets, to within a cell; infinite if to its end.

        A ray also stops where a wall is nearer than its room, which grows by `widening` a cell.
        """
        runs = np.empty(len(room))
        for start in range(0, len(room), _RAYS_AT_ONCE):
            part = slice(start, start + _RAYS_AT_ONCE)
            slope = None if widening is None else widening[part]
            runs[part] = self._run(rays.part(part), room[part], slope)
        return runs

    def _run(self, rays: Rays, room: Floats, widening: Floats | None) -> Floats:
        runs, grazing, along = self._march(rays, room, widening)
        # A step next to the place where a ray stopped has nothing to add.
        kept = along < runs[grazing] - 2
        grazing, along = grazing[kept], along[kept]
        whole = np.flatnonzero(runs == np.inf)
        lengths = rays.lengths[whole]
        grazing = np.concatenate([whole, grazing, whole])
        along = np.concatenate([np.maximum(lengths - 2 * _INSET, 0), along, 0 * lengths])
        lengths = rays.lengths[grazing]
        trim = np.minimum(TRIM, lengths / 2)
        first, last = np.maximum(along, trim), np.minimum(along + 0.99, lengths - trim)
        starts, headings = rays.starts[grazing], rays.headings[grazing]
        touched = self._touches(starts + first * headings, starts + last * headings, headings)
        np.minimum.at(runs, grazing[touched], along[touched])
        return runs

    def _march(
        self, rays: Rays, room: Floats, widening: Floats | None
    ) -> tuple[Floats, Indices, Floats]:
        """Where samples stopped the rays, and the steps (ray, start) that are in doubt."""
        distances, width = self.distance.ravel(), np.int32(self.distance.shape[1])
        doubt = np.float32(math.hypot(self.spread, 1) + HALF_DIAGONAL)
        least, spread = np.float32(self.least), np.float32(self.spread)
        runs = np.full(len(room), np.inf)
        ids = np.arange(len(room))
        state = _state(rays, room, room if widening is None else widening)
        grazing, along = [ids[:0]], [state[0, :0]]
        while len(ids):
            x, y, dx, dy, end, gone, wanted, slope = state
            at = _samples(gone, end)
            cells = (y + at * dy).astype(np.int32) * width + (x + at * dx).astype(np.int32)
            distance = distances.take(cells, mode="clip")
            needed = wanted if widening is None else wanted + at * slope
            cut = distance < np.maximum(needed, least)
            stopped = cut.any(axis=0)
            if len(hit := np.flatnonzero(stopped)):
                runs[ids[hit]] = at[cut[:, hit].argmax(axis=0), hit]
            sample, ray = np.divmod(np.flatnonzero((distance < doubt) & ~cut), len(ids))
            grazing.append(ids[ray])
            along.append(at[sample, ray])
            aside = np.maximum(needed if widening is None else needed[-1], spread)
            ahead = (distance[-1] - np.float32(HALF_DIAGONAL)) ** 2 - aside**2
            gone[:] = at[-1] + np.sqrt(np.maximum(ahead, np.float32(_STEP**2)))
            going = np.flatnonzero((gone <= end) & ~stopped)
            state, ids = state.take(going, axis=1), ids.take(going)
        return runs, np.concatenate(grazing), np.concatenate(along).astype(float)

    def _touches(self, a: Points, b: Points, headings: Points) -> Flags:
        """Whether each line, no longer than a cell, touches a cell that stops rays."""
        width = self.distance.shape[1]
        columns, rows = (
            np.floor([np.minimum(p, q) - BRUSH, np.maximum(p, q) + BRUSH])
            for p, q in ((a.real, b.real), (a.imag, b.imag))
        )
        cells = (rows[:, None] * width + columns).astype(np.intp)
        marked = self.distance.ravel().take(cells, mode="clip") < np.float32(self.least)
        aside = ((rows + 0.5 - a.imag) * headings.real)[:, None]
        aside = aside - (columns + 0.5 - a.real) * headings.imag
        within = (np.abs(headings.real) + np.abs(headings.imag)) / 2 + BRUSH
        return (marked & (np.abs(aside) <= within)).any(axis=(0, 1))


def pierce(distance: Singles, rays: Rays, depth: float, reach: Floats) -> tuple[Floats, Indices]:
    """How far each ray gets, and through how many walls, if `reach[n]` is the most through n.

    What lies up to `depth` behind a wall's face is the same wall. Cells that share a side with a
    wall count as wall, except at a ray's ends, so that no wall is missed between two samples.
    """
    height, width = distance.shape
    distances = distance.ravel()
    runs, walls = np.minimum(rays.lengths, reach[0]), np.zeros(len(rays.lengths), np.intp)
    ids = np.arange(len(runs))
    state = _state(rays._replace(lengths=runs))
    while len(ids):
        x, y, dx, dy, end, gone = state
        at = _samples(gone, end)
        rows = np.clip(y + at * dy, 0, height - 1).astype(np.int32)
        columns = np.clip(x + at * dx, 0, width - 1).astype(np.int32)
        found = distances.take(rows * np.int32(width) + columns)
        inside = (found == 0) | ((found <= 0.5) & (at > 2) & (at < end - 2))
        hit = np.flatnonzero(inside.any(axis=0))
        face = at[inside[:, hit].argmax(axis=0), hit]
        gone[:] = at[-1] + np.maximum(found[-1] - np.float32(1.5), np.float32(_STEP))
        gone[hit] = face + depth
        ray = ids[hit]
        walls[ray] += 1
        runs[ray] = np.minimum(runs[ray], np.maximum(reach.take(walls[ray], mode="clip"), face - 1))
        end[hit] = runs[ray] - _INSET
        going = np.flatnonzero(gone <= end)
        state, ids = state.take(going, axis=1), ids.take(going)
    return runs, walls


def _state(rays: Rays, *more: Floats) -> Singles:
    """A column for each ray: x, y, dx, dy, its last sample, its next sample, and what is given."""
    starts, headings, lengths = rays
    inset = np.minimum(lengths / 2, _INSET)
    rows = starts.real, starts.imag, headings.real, headings.imag, lengths - inset, inset, *more
    return np.array(rows, np.float32)


def _samples(gone: Singles, end: Singles) -> Singles:
    """[sample, ray]: how far along its ray each of this round's samples is."""
    count = _SAMPLES_AT_ONCE // len(gone)
    if count < 2:
        return gone[None].copy()
    count = min(count, int((end - gone).max() / _STEP) + 1)
    return np.minimum(gone + np.arange(count, dtype=np.float32)[:, None] * np.float32(_STEP), end)
