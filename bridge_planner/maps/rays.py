"""March many rays at once over a grid of distances to walls. Lengths are in cells.

Each step is as long as the nearest wall allows (sphere tracing). Only the steps that pass within a
cell of a wall are tested exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge_planner.maps.lines import BRUSH, TRIM, Floats, Indices, Points

Singles = NDArray[np.float32]

HALF_DIAGONAL = math.sqrt(0.5)
_STEP = 0.98
"""The shortest step. It is under a cell, so that it stays within two rows and two columns."""
_INSET = 0.25
"""Samples keep so far from a ray's ends, because an end may stand on the face of a wall."""
_RAYS_AT_ONCE = 16_000
_SAMPLES_AT_ONCE = 3_000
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

    @property
    def _doubt(self) -> np.float32:
        """From a cell with this distance, a step of one cell is safe."""
        return np.float32(math.hypot(self.spread, 1) + HALF_DIAGONAL)

    def _run(self, rays: Rays, room: Floats, widening: Floats | None) -> Floats:
        runs, grazing, along = self._march(rays, room, widening)
        # A step next to the place where a ray stopped has nothing to add.
        kept = along < runs[grazing] - 2
        whole = np.flatnonzero(runs == np.inf)
        ends = rays.starts[whole] + rays.headings[whole] * rays.lengths[whole]
        first, last = (whole[self._at(end) < self._doubt] for end in (rays.starts[whole], ends))
        grazing = np.concatenate([last, grazing[kept], first])
        if not len(grazing):
            return runs
        tails = np.maximum(rays.lengths[last] - 2 * _INSET, 0)
        along = np.concatenate([tails, along[kept], np.zeros(len(first))])
        starts, headings, lengths = rays.part(grazing)
        trim = np.minimum(TRIM, lengths / 2)
        a = starts + np.maximum(along, trim) * headings
        b = starts + np.minimum(along + 0.99, lengths - trim) * headings
        touched = self._touching(a, b, headings)
        np.minimum.at(runs, grazing[touched], along[touched])
        return runs

    def _at(self, points: Points) -> Singles:
        cells = points.imag.astype(np.intp) * self.distance.shape[1] + points.real.astype(np.intp)
        return self.distance.take(cells, mode="clip")

    def _march(
        self, rays: Rays, room: Floats, widening: Floats | None
    ) -> tuple[Floats, Indices, Singles]:
        """Where samples stopped the rays, and the steps (ray, start) that are in doubt."""
        distances, width = self.distance.ravel(), np.int32(self.distance.shape[1])
        doubt, least = self._doubt, np.float32(self.least)
        runs = np.full(len(room), np.inf)
        ids = np.arange(len(room))
        roomy = widening is not None or room.any()
        state = _state(rays, *(part for part in (room, widening) if roomy and part is not None))
        grazing, along = [ids[:0]], [state[0, :0]]
        while count := len(ids):
            x, y, dx, dy, end, gone = state[:6]
            at = _samples(gone, end)
            cells = (y + at * dy).astype(np.int32) * width + (x + at * dx).astype(np.int32)
            distance = distances.take(cells, mode="clip")
            free = distance[-1] - np.float32(HALF_DIAGONAL)
            if roomy:
                needed = state[6:7] if widening is None else state[6] + at * state[7]
                cut = distance < np.maximum(needed, least)
                # Room need not be exact, so a ray that has only just enough takes long steps too.
                step = np.sqrt(np.maximum(free**2 - needed[-1] ** 2, free**2 / 3))
            else:
                cut = distance < least
                step = np.sqrt(np.maximum(free**2 - self.spread**2, 0)) if self.spread else free
            if len(near := ((distance < doubt) > cut).ravel().nonzero()[0]):
                grazing.append(ids[near % count])
                along.append(at.take(near))
            # Backwards, so that each ray is left with the first of its samples.
            hits = cut.ravel().nonzero()[0][::-1]
            stopped = hits % count
            runs[ids[stopped]] = at.take(hits)
            np.add(at[-1], np.maximum(step, np.float32(_STEP)), out=gone)
            going = gone <= end
            going[stopped] = False
            kept = going.nonzero()[0]
            state, ids = state.take(kept, axis=1), ids.take(kept)
        return runs, np.concatenate(grazing), np.concatenate(along)

    def _touching(self, a: Points, b: Points, headings: Points) -> Indices:
        """Which of some lines, each no longer than a cell, touch a cell that stops rays."""
        columns, rows = (
            np.array([np.minimum(p, q) - BRUSH, np.maximum(p, q) + BRUSH]).astype(np.int32)
            for p, q in ((a.real, b.real), (a.imag, b.imag))
        )
        cells = rows[:, None] * np.int32(self.distance.shape[1]) + columns
        marked = self.distance.take(cells, mode="clip") < np.float32(self.least)
        row, column, line = marked.nonzero()
        centres = columns[column, line] + 1j * rows[row, line] + (0.5 + 0.5j)
        heading = headings[line]
        aside = np.abs(((centres - a[line]) * heading.conj()).imag)
        return line[aside <= (np.abs(heading.real) + np.abs(heading.imag)) / 2 + BRUSH]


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
    if count < 4:
        return gone[None].copy()
    count = min(count, int((end - gone).max() / _STEP) + 1)
    return np.minimum(gone + np.arange(count, dtype=np.float32)[:, None] * np.float32(_STEP), end)
