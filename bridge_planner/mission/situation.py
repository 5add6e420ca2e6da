"""What the planner and the monitor both keep up with: the fleet, the two ends and the map."""

import math
from collections import deque

from bridge_planner.declare import check_point
from bridge_planner.geometry import Point
from bridge_planner.maps.grid import SiteMap
from bridge_planner.mission.settings import MissionSettings
from bridge_planner.mission.tracking.fleet import FleetTracker
from bridge_planner.mission.tracking.track import Track

ENDS = ("source", "target")

_STREAM_GAP = 5.0
"""Positions of an end that come less than this many seconds apart belong to one motion."""

_TRAIL = 100

_REPLAY_TIME = 20.0
"""For this many seconds after a start, a message may be the history of a latched publisher."""


class End:
    """The source or the target, which may stand, move on, or be put somewhere else."""

    def __init__(self, at: Point, time: float) -> None:
        self.track = Track(at)
        self._last, self._heard_at, self._step = at, time, 0.0
        self._trail = deque([at], maxlen=_TRAIL)

    @property
    def heard(self) -> bool:
        """Whether a message has told of this end, and not only a parameter or a plan."""
        return self._heard_at > -math.inf

    def move(self, at: Point, time: float, jump: float) -> bool:
        """Take a position. True for a jump: a long step that continues no motion."""
        streaming = time - self._heard_at < _STREAM_GAP
        step = math.dist(at, self._last)
        jumped = step > max(jump, 3 * self._step if streaming else 0.0)
        if streaming and step <= jump:
            self.track.add(at)
        else:
            self.track = Track(at)
        # Only a brisk stream is a motion; a person who picks one place after another is slower.
        brisk = time - self._heard_at < _STREAM_GAP / 3
        self._last, self._heard_at, self._step = at, time, step if brisk else 0.0
        self._trail.append(at)
        if jumped:
            self._trail = deque([at], maxlen=_TRAIL)
        return jumped

    def settle(self, time: float) -> None:
        """When a stream ends, its last message stands. Only more of them could mend a mean."""
        if time - self._heard_at >= _STREAM_GAP and self.track.position != self._last:
            self.track = Track(self._last)

    def has_been_near(self, at: Point, distance: float) -> bool:
        """Whether a position is this end's own, now or lately. One only set must match exactly."""
        slack = distance if self.heard else 0.0
        return any(math.dist(at, past) <= slack for past in self._trail)


class Situation:
    """The inputs of a node. `now` is always a reading of the node's clock, in seconds.

    Attributes:
        messages: The last message about each end.
    """

    def __init__(self, settings: MissionSettings) -> None:
        self.settings = settings
        self.fleet = FleetTracker(settings.robots, settings.pose_timeout)
        self.map: SiteMap | None = None
        self.messages: dict[str, Point] = {}
        self._overruled: dict[str, Point | None] = {}
        self._ends = {name: End(at, -math.inf) for name in ENDS if (at := getattr(settings, name))}

    @property
    def source(self) -> Point | None:
        return self._end("source")

    @property
    def target(self) -> Point | None:
        return self._end("target")

    def configure(self, settings: MissionSettings, now: float) -> None:
        self.fleet.advance(now)
        old, self.settings = self.settings, settings
        self.fleet.configure(settings.robots, settings.pose_timeout)
        for name in ENDS:
            if getattr(settings, name) not in (None, getattr(old, name)):
                self._overrule_end(name, getattr(settings, name))
                self._on_new_end(name)

    def set_end(self, name: str, at: Point, now: float) -> None:
        """Take a message about the source or the target. Raises BadInput if it is no position."""
        at, time = check_point(name, at), self.fleet.advance(now)
        replayed = name not in self.messages and self._overruled.get(name) == at
        self.messages[name] = at
        if replayed and time < _REPLAY_TIME:
            return
        self._overruled.pop(name, None)
        if name not in self._ends:
            self._ends[name] = End(at, time)
        elif not self._ends[name].move(at, time, self.settings.end_jump):
            return
        self._on_new_end(name)

    def command_end(self, name: str, at: Point) -> None:
        """Put an end where a request has put it, whatever its topic has said so far."""
        moved = self._end(name) != at
        self._overrule_end(name, at)
        if moved:
            self._on_new_end(name)

    def heard_ends(self) -> dict[str, Point]:
        """The ends that are where their topics say."""
        return {name: end.track.position for name, end in self._ends.items() if end.heard}

    def set_map(self, site: SiteMap | None) -> None:
        if site != self.map:
            old, self.map = self.map, site
            self._on_new_map(old)

    def _advance(self, now: float) -> None:
        time = self.fleet.advance(now)
        for end in self._ends.values():
            end.settle(time)

    def _overrule_end(self, name: str, at: Point) -> None:
        self._place_end(name, at)
        self._overruled[name] = self.messages.get(name, self._overruled.get(name))

    def _end(self, name: str) -> Point | None:
        return self._ends[name].track.position if name in self._ends else None

    def _place_end(self, name: str, at: Point) -> None:
        self._ends[name] = End(at, -math.inf)

    def _missing_ends(self) -> str:
        """What is waited for, in words; empty when both ends are known."""
        missing = " and the ".join(name for name in ENDS if name not in self._ends)
        return missing and f"waiting for the {missing}"

    def _on_new_end(self, name: str) -> None:
        raise NotImplementedError

    def _on_new_map(self, old: SiteMap | None) -> None:
        raise NotImplementedError
