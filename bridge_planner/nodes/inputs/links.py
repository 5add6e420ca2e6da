"""The robots' link reports, on their way to the situation and the survey log."""

import reprlib
from collections.abc import Callable, Collection, Mapping
from functools import partial

from rclpy.serialization import deserialize_message

from bridge_planner.mission.situation import Situation
from bridge_planner.msg import LinkReport
from bridge_planner.nodes.inputs.topics import Topics
from bridge_planner.nodes.runtime.qos import NEWEST
from bridge_planner.nodes.runtime.warning_list import WarningList
from bridge_planner.radio.measured import Neighbor

MAX_BYTES = 200_000
"""A report of some thousands of radios. A larger one would take too long to decode."""
_PERIOD = 0.2
"""Of the reports that one robot sends within this many seconds, only the newest is read."""
_WARNED_FOR = 30.0


class LinkInputs:
    """`on_report` is told of each report that was used."""

    def __init__(self, topics: Topics, situation: Situation, warnings: WarningList) -> None:
        self.on_report: Callable[[str, Mapping[str, Neighbor]], None] = lambda robot, heard: None
        self._topics, self._situation, self._warnings = topics, situation, warnings
        self._robots: set[str] = set()
        self._unread: dict[str, bytes] = {}
        self._read_at: dict[str, float] = {}
        self._complaint, self._complained_at = "", 0.0

    def configure(self, robots: Collection[str]) -> None:
        for robot in self._robots - set(robots):
            self._topics.forget((self, robot))
            self._unread.pop(robot, None)
        for robot in set(robots) - self._robots:
            readers = {LinkReport: partial(self._keep, robot)}
            self._topics.listen(
                f"/{robot}/links", readers, NEWEST, owner=(self, robot), optional=True
            )
        self._robots = set(robots)

    def deliver(self, now: float) -> None:
        situation = self._situation
        time = situation.fleet.advance(now)
        for robot in [r for r in self._unread if time - self._read_at.get(r, -_PERIOD) >= _PERIOD]:
            self._read_at[robot] = time
            self._read(robot, self._unread.pop(robot), now)
        if time - self._complained_at > _WARNED_FOR:
            self._complaint = ""
        self._warnings.note("link reports", self._complaint)
        stale = situation.links.stale(time, situation.settings.link_timeout)
        stale = [robot for robot in stale if situation.fleet.is_live(robot)]
        more = f" and {len(stale) - 3} more" * (len(stale) > 3)
        warning = f"no link reports from {', '.join(stale[:3])}{more} within link_timeout"
        self._warnings.note("stale link reports", warning if stale else "")

    def _keep(self, robot: str, messages: list[bytes]) -> None:
        self._unread[robot] = messages[-1]

    def _read(self, robot: str, data: bytes, now: float) -> None:
        if len(data) > MAX_BYTES:
            self._complain(f"a link report of {robot} is ignored: it is over {MAX_BYTES:,} bytes")
            return
        entries = deserialize_message(data, LinkReport).neighbors
        neighbors = [Neighbor(entry.name, entry.signal, entry.delivery) for entry in entries]
        heard = self._situation.hear_links(robot, neighbors, now)
        self.on_report(robot, heard)
        if unknown := [n.name for n in neighbors if n.name not in heard and n.name != robot]:
            self._complain(
                f"{robot} reports a link to {reprlib.repr(unknown[0])}, which is ignored: "
                "a neighbour must be named as in robots, or as an end"
            )

    def _complain(self, complaint: str) -> None:
        """The first complaint stands while any come, so that a flood cannot fill the log."""
        self._complaint = self._complaint or complaint
        self._complained_at = self._situation.fleet.time
