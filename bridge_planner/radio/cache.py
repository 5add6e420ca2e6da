"""The link model for a caller that asks about the same radios many times a second."""

import math
from collections.abc import Container, Sequence

from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.radio.model import LinkModel, Radio
from bridge_planner.settings import Settings

_STEP = 0.02
"""A radio must move this many metres, beyond its blur, before its walls are looked at again."""


class CachedLinkModel(LinkModel):
    """Looks along a line only when one of its radios has moved: most of a fleet is parked."""

    def __init__(self, settings: Settings, site: SiteMap | None) -> None:
        super().__init__(settings, site)
        self._spots: dict[Point, Point] = {}
        self._exact: Container[str] = ()
        self._held: dict[str, Point] = {}
        self._reaches: dict[Point, dict[Point, float]] = {}

    def update(self, radios: Sequence[Radio], exact: Container[str]) -> None:
        """Take the newest positions. Radios named in `exact` are never taken at an older one."""
        self._exact = exact
        if self.site is None:
            return
        earlier, before, self._spots, self._held = self._spots, self._held, {}, {}
        for name, position, blur, _ in radios:
            held = before.get(name)
            at_rest = position in earlier and not blur
            if held is None or at_rest or name in exact or math.dist(held, position) > _STEP + blur:
                held = position
            self._spots[position] = self._held[name] = held
        spots = set(self._held.values())
        self._reaches = {
            spot: known
            for spot, known in self._reaches.items()
            if spot in spots and len(known) <= 4 * len(spots)
        }

    def predicted(self, a: Radio, b: Radio) -> bool:
        # Lines beside a link are not cached, so only the bridge's own radios get that benefit.
        if a.name in self._exact and b.name in self._exact:
            return super().predicted(a, b)
        return self.spans(a.position, b.position, math.hypot(a.blur, b.blur))

    def reach_between(self, a: Point, b: Point) -> float:
        if a not in self._spots or b not in self._spots:
            return super().reach_between(a, b)
        a, b = self._spots[a], self._spots[b]
        known = self._reaches.setdefault(a, {})
        if b not in known:
            known[b] = super().reach_between(a, b)
        return known[b]
