"""The ends of a bridge by name, and which of a parameter, a message and a request is newest."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping

from bridge_planner.declare import check_point
from bridge_planner.errors import BadInput
from bridge_planner.geometry import Point
from bridge_planner.mission.tracking.jumps import PROOF_TIME, Jump
from bridge_planner.mission.tracking.track import Track
from bridge_planner.problem import check_target_count
from bridge_planner.radio.model import Radio
from bridge_planner.topology import SOURCE, TARGET, label

_STREAM_GAP = 5.0
"""Positions of a terminal that come less than this many seconds apart belong to one motion."""

_TRACKED = 2.0
"""After a brisk stream of this many seconds, a terminal is taken to follow a tracker."""

_TRAIL = 100

_REPLAY_TIME = 20.0
"""For this many seconds after a start, a message may be the history of a latched publisher."""


class Terminal:
    """The source or a target, which may stand, move on, or be put somewhere else.

    Attributes:
        jump: One in a tracker's stream, which may be an outlier and so must last to count.
    """

    def __init__(self, at: Point, time: float) -> None:
        self.track = Track(at)
        self.jump: Jump | None = None
        self._brisk_since = time
        self._last, self._heard_at, self._step = at, time, 0.0
        self._trail = deque([at], maxlen=_TRAIL)

    @property
    def heard(self) -> bool:
        """Whether a message has told of this terminal, and not only a parameter or a plan."""
        return self._heard_at > -math.inf

    def move(self, at: Point, time: float, jump: float) -> bool:
        """Take a position. True for a jump: a long step that continues no motion."""
        streaming = time - self._heard_at < _STREAM_GAP
        step = math.dist(at, self._last)
        jumped = step > max(jump, 3 * self._step if streaming else 0.0)
        if jumped and (self.jump or self._is_tracked(time)):
            self._doubt(at, time, jump)
            return False
        self.jump = None
        if streaming and step <= jump:
            self.track.add(at)
        else:
            self.track = Track(at)
        # Only a brisk stream is a motion; a person who picks one place after another is slower.
        brisk = time - self._heard_at < _STREAM_GAP / 3
        self._last, self._heard_at, self._step = at, time, step if brisk else 0.0
        self._brisk_since = self._brisk_since if brisk and not jumped else time
        self._trail.append(at)
        if jumped:
            self._trail = deque([at], maxlen=_TRAIL)
        return jumped

    def settle(self, time: float) -> None:
        """When a stream of messages ends, take the last one in place of their mean."""
        if time - self._heard_at >= _STREAM_GAP and self.track.position != self._last:
            self.track = Track(self._last)

    def _is_tracked(self, time: float) -> bool:
        brisk = time - self._heard_at < _STREAM_GAP / 3
        return brisk and self._heard_at - self._brisk_since >= _TRACKED

    def _doubt(self, at: Point, time: float, jump: float) -> None:
        old, landing = self.jump, complex(*at)
        since = old.since if old and abs(landing - old.landing) <= 3 * jump else time
        self.jump = Jump(landing - complex(*self._last), landing, since, old is not None, False)

    def has_been_near(self, at: Point, distance: float) -> bool:
        """Whether it is or lately was near `at`. Without messages, it must match exactly."""
        slack = distance if self.heard else 0.0
        return any(math.dist(at, past) <= slack for past in self._trail)


class Terminals(Mapping[str, Terminal]):
    """The terminals that are known, the source first. `on_new` is told when one comes or jumps.

    Attributes:
        messages: The last message about each.
        overruled: For each that a request or a parameter has moved, the last message before that.
        dismissed: The same for each target that has gone. A newer message brings it back.
    """

    def __init__(self, configured: Mapping[str, Point], on_new: Callable[[str], None]) -> None:
        self.messages: dict[str, Point] = {}
        self.overruled: dict[str, Point | None] = {}
        self.dismissed: dict[str, Point | None] = {}
        self._known = {name: Terminal(at, -math.inf) for name, at in configured.items()}
        self._configured, self._on_new = dict(configured), on_new

    def __getitem__(self, name: str) -> Terminal:
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.names if name in self._known)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(sorted(self._known.keys() - {SOURCE})) or (TARGET,)

    @property
    def names(self) -> tuple[str, ...]:
        """All that a bridge needs, known or not."""
        return (SOURCE, *self.targets)

    @property
    def missing(self) -> str:
        """What is waited for, in words; empty when every terminal is known."""
        missing = " and ".join(label(name) for name in self.names if name not in self._known)
        return missing and f"waiting for {missing}"

    @property
    def doubt(self) -> str:
        """The terminals whose trackers keep showing a jump, in words; empty if none does."""
        names = [label(name) for name, end in self.items() if end.jump and end.jump.repeated]
        return " and ".join(names) + " jumped, and the new position is in doubt" if names else ""

    def positions(self) -> dict[str, Point]:
        return {name: terminal.track.position for name, terminal in self.items()}

    def heard(self) -> dict[str, Point]:
        """The positions of the terminals that are where their topics say."""
        return {name: at for name, at in self.positions().items() if self[name].heard}

    def radio(self, name: str) -> Radio:
        return Radio(name, self[name].track.position, self[name].track.blur)

    def hear(self, name: str, at: Point, time: float, jump: float) -> None:
        """Take a message. Raises BadInput if it is no position."""
        at = check_point(name, at)
        if at == (0, 0) and self._cannot_be_zero(name, jump):
            raise BadInput(
                "it is exactly (0, 0), as from a tracker with no fix; to put it there, send "
                "(0.001, 0)"
            )
        if name not in self._known and name != SOURCE:
            check_target_count(len(self._known.keys() - {SOURCE}) + 1)
        before = self.overruled.get(name) or self.dismissed.get(name)
        replayed = name not in self.messages and before == at
        self.messages[name] = at
        if replayed and time < _REPLAY_TIME:
            return
        self.overruled.pop(name, None)
        self.dismissed.pop(name, None)
        if name not in self._known:
            self._known[name] = Terminal(at, time)
        elif not self._known[name].move(at, time, jump):
            return
        self._on_new(name)

    def _cannot_be_zero(self, name: str, jump: float) -> bool:
        """The first message may replace a parameter, unless it would join two ends in one spot."""
        at = self.positions()
        if name not in at or math.hypot(*at[name]) <= jump:
            return False
        return self[name].heard or at[name] != self._configured.get(name) or (0, 0) in at.values()

    def place(self, name: str, at: Point) -> None:
        """Put a terminal where a plan or a snapshot has it."""
        self._known[name] = Terminal(at, -math.inf)
        self.dismissed.pop(name, None)

    def dismiss(self, name: str) -> None:
        """Drop a target, whatever its topic has said."""
        self._known.pop(name, None)
        self.dismissed[name] = self.messages.get(name, self.overruled.get(name))
        self.overruled.pop(name, None)

    def overrule(self, name: str, at: Point) -> None:
        """Put a terminal where a request or a parameter says, whatever its topic has said."""
        self.place(name, at)
        self.overruled[name] = self.messages.get(name, self.overruled.get(name))

    def settle(self, time: float) -> None:
        for name, terminal in list(self._known.items()):
            terminal.settle(time)
            if (jump := terminal.jump) and time - jump.since >= PROOF_TIME:
                self._known[name] = Terminal((jump.landing.real, jump.landing.imag), time)
                self._on_new(name)
