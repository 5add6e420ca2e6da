"""What the robots in contact could do at best, by brute force on a lattice and with no solver."""

import functools

import numpy as np

SPACING, FINE = 0.5, 0.1
RESERVE = 0.5
"""Metres of each battery that a repair does not count on."""

_CLEARANCE = 0.64
_OPEN_GROUND = (-10, -20, 60, 20)


class Lattice:
    """Places for hubs, and links between them of at most `reach` that keep `room` from walls."""

    def __init__(self, ground, on_segment, reach, room):
        self._ground, self._reach, self._room = ground, reach, room
        if on_segment:
            spots = np.arange(0, 60, FINE) + 0j
        else:
            x0, y0, x1, y1 = (0, 0, ground.width, ground.height) if ground.map else _OPEN_GROUND
            spots = (np.arange(x0, x1, SPACING) + 1j * np.arange(y0, y1, SPACING)[:, None]).ravel()
        self.spots = spots[ground.is_free(spots, 0.22 + room / 2)]
        self._rows = np.zeros((len(self.spots), -(-len(self.spots) // 8)), np.uint8)
        self._known = np.zeros(len(self.spots), bool)

    def links(self, start, ends):
        linked = np.abs(ends - start) <= self._reach
        linked[linked] = self._ground.sees(start, ends[linked], self._room)
        return linked

    def beyond(self, chosen):
        """The spots that are linked to any of the chosen ones."""
        for spot in np.flatnonzero(chosen & ~self._known):
            self._rows[spot] = np.packbits(self.links(self.spots[spot], self.spots))
        self._known |= chosen
        row = np.bitwise_or.reduce(self._rows[chosen], axis=0)
        return np.unpackbits(row, count=len(self.spots)).view(bool)


lattice_for = functools.cache(Lattice)


class Oracle:
    """A robot in contact may drive, and any other that works may relay where it stands.

    A `careful` oracle finds only what surely works: it keeps link_margin, 0.3 m between links and
    walls, and a reserve of each battery. The other takes the radios' full range.
    """

    def __init__(self, world, *, careful):
        settings, rovers = world.settings, world.rovers
        reach, room = (settings.link_length, 0.3) if careful else (settings.comm_radius, 0.0)
        self._lattice = lattice_for(world.ground, settings.placement == "segment", reach, room)
        working = [name for name, rover in rovers.items() if rover.fault != "dead"]
        others = [world.ends["source"], world.ends["target"], *(rovers[n].at for n in working)]
        self._count = len(self._lattice.spots)
        points = np.append(self._lattice.spots, others)
        self._links = np.array([self._lattice.links(at, points) for at in others])
        self._pinned = np.zeros(len(points), bool)
        self._ground, self._points, self._drivers = world.ground, points, []
        self._wrecks = [rover.at for rover in rovers.values() if rover.fault and careful]
        for index, name in enumerate(working, self._count + 2):
            rover = rovers[name]
            if name in world.in_contact and not rover.fault:
                left = settings.limit(name) - rover.driven - careful * RESERVE
                self._drivers.append((index, left, rover.top_speed))
            else:
                self._pinned[index] = True

    @functools.cached_property
    def _seconds(self):
        """For each robot in contact, how long it takes to each place."""
        seconds = np.full((len(self._drivers), len(self._points)), np.inf)
        for row, (index, left, speed) in zip(seconds, self._drivers, strict=True):
            trips = self._ground.trips(self._points[index], self._lattice.spots)
            row[: self._count] = np.where(trips <= left, trips / speed, np.inf)
            for wreck in self._wrecks:
                row[np.abs(self._points - wreck) < _CLEARANCE] = np.inf
            row[index] = 0.0
        return seconds

    def mends_within(self, seconds):
        """Try every order of every subset of the robots, each at any place that it can get to."""
        places = [trips <= seconds for trips in self._seconds]
        start = self._through_pinned(self._links[0])
        # For each set of robots: what a chain of them all reaches, and what no shorter one does.
        level = {0: (start, start)}
        while level:
            following = {}
            for used, (reached, frontier) in level.items():
                if reached[self._count + 1]:
                    return True
                for robot, near in enumerate(places):
                    if not used >> robot & 1 and (chosen := frontier & near).any():
                        new = self._through_pinned(self._beyond(chosen) & ~reached)
                        old = following.get(used | 1 << robot, (False, False))
                        following[used | 1 << robot] = old[0] | reached | new, old[1] | new
            level = following
        return False

    def least_seconds(self, most):
        """The least longest trip at top speed, to 0.05 s and from below."""
        low, high = 0.0, most
        while high - low > 0.05:
            middle = (low + high) / 2
            low, high = (low, middle) if self.mends_within(middle) else (middle, high)
        return low

    def _beyond(self, chosen):
        spots, others = chosen[: self._count], chosen[self._count :]
        reached = self._links[others].any(axis=0)
        reached[: self._count] |= self._lattice.beyond(spots)
        reached[self._count :] |= (self._links[:, : self._count] & spots).any(axis=1)
        return reached

    def _through_pinned(self, reached):
        while True:
            more = reached | self._links[(reached & self._pinned)[self._count :]].any(axis=0)
            if (more == reached).all():
                return reached
            reached = more
