"""Which cells a straight line touches. Points are complex numbers, column + row * 1j."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

BRUSH = 1e-6
"""A line this many cells from a cell touches it, so none slips between two that share a corner."""

TRIM = 1e-3
"""So much is left off each end, which lets an end stand on the face of a wall."""

_BATCH = 30_000


def touches(mask: Flags, starts: Points, ends: Points) -> Flags:
    """Whether each line touches a marked cell. Nothing is marked beyond the mask's edge."""
    touched = np.zeros(len(starts), bool)
    for lines, _, _ in touched_cells(mask, starts, ends):
        touched[lines] = True
    return touched


def touched_cells(
    mask: Flags, starts: Points, ends: Points
) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Batches of (line, row, column), for every marked cell that a line touches."""
    span = ends - starts
    trim = span * (TRIM / np.maximum(np.abs(span), 2 * TRIM))
    a, b = starts + trim, ends - trim
    steep = np.abs(span.imag) > np.abs(span.real)
    flat, upright = np.flatnonzero(~steep), np.flatnonzero(steep)
    for lines, rows, columns in _sweep(mask, a[flat], b[flat]):
        yield flat[lines], rows, columns
    for lines, columns, rows in _sweep(mask.T, 1j * a[upright].conj(), 1j * b[upright].conj()):
        yield upright[lines], rows, columns


def _sweep(mask: Flags, a: Points, b: Points) -> Iterator[tuple[Indices, Indices, Indices]]:
    """Go column by column along lines no steeper than 45 degrees."""
    if not len(a):
        return
    height, width = mask.shape
    left, right = np.minimum(a.real, b.real), np.maximum(a.real, b.real)
    slope = (b.imag - a.imag) / np.where(left < right, b.real - a.real, 1.0)
    first = np.clip(np.floor(left - BRUSH), 0, width).astype(np.intp)
    counts = np.clip(np.floor(right + BRUSH) + 1, 0, width).astype(np.intp) - first
    for line, step in counted(counts):
        column = first[line] + step
        x, y, rise = a.real[line], a.imag[line], slope[line]
        enter = y + rise * (np.maximum(column, left[line]) - x)
        leave = y + rise * (np.minimum(column + 1, right[line]) - x)
        low = np.floor(np.minimum(enter, leave) - BRUSH).astype(np.intp)
        high = np.floor(np.maximum(enter, leave) + BRUSH).astype(np.intp)
        rows = np.stack([low, (low + high) >> 1, high])
        inside = np.clip(rows, 0, height - 1)
        which, hit = np.nonzero(mask[inside, column] & (inside == rows))
        yield line[hit], rows[which, hit], column[hit]


def counted(counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Every (item, step) with step below the item's count, in batches that stay in cache."""
    ends = np.cumsum(counts)
    start = 0
    while start < len(counts):
        before = ends[start] - counts[start]
        stop = max(start + 1, int(np.searchsorted(ends, before + _BATCH)))
        items = np.repeat(np.arange(start, stop), counts[start:stop])
        yield items, np.arange(before, ends[stop - 1]) - (ends[items] - counts[items])
        start = stop
