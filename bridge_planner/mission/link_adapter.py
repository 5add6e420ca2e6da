"""Watches the measured links of the plan: what to remember, and when to mend one."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from bridge_planner.mission.causes import Cause, CauseKind
from bridge_planner.mission.dispatcher import Dispatcher
from bridge_planner.mission.replanning.link_evidence import LinkEvidence
from bridge_planner.mission.situation import Situation
from bridge_planner.mission.states import Health
from bridge_planner.radio.belief import Observation
from bridge_planner.radio.measured import SMOOTHING, WEAK, Reading, Readings
from bridge_planner.topology import Pair, label

_SETTLING = 1.5 * SMOOTHING
"""Seconds after its radios have stopped, before a link's smoothed level is that of its place."""
_AVERAGING = 10.0
_FAILED_FOR, _WEAK_FOR, _WHILE_OTHERS_DRIVE = 1.0, 4.0, 8.0
"""Seconds for which a link must be bad before it is mended."""
_SOUND_FOR = 60.0
"""After a bridge has held for this many seconds, a new fault gets its full number of tries."""
_TRIES, _TRIES_PER_LINK = 12, 2
_DEAF_PLACES = 2
_SAME_PLACE = 0.5
_MOST_REMEMBERED, _REMEMBERED_FOR = 100, 1800.0


@dataclass
class _Watch:
    """A link whose radios both stand. `mean` is its margin over a longer time than a Reading's."""

    since: float
    reading: Reading
    mean: float = math.nan
    averaged_at: float = -math.inf
    bad_since: float = math.inf

    def update(self, reading: Reading, time: float) -> None:
        self.reading, age = reading, time - self.since - _SETTLING
        if age < 0:
            return
        if math.isfinite(self.mean) and math.isfinite(reading.margin):
            weight = (time - self.averaged_at) / min(age + SMOOTHING, _AVERAGING)
            self.mean += min(weight, 1.0) * (reading.margin - self.mean)
        else:
            self.mean = reading.margin
        self.averaged_at = time
        bad = not reading.holds or (reading.weak and self.mean < WEAK)
        self.bad_since = min(self.bad_since, time) if bad else math.inf

    @property
    def margin(self) -> float:
        return self.mean if self.reading.holds else min(self.mean, self.reading.margin)


class LinkAdapter:
    """It comes to rest: it never asks twice about the same state of things, nor without end.

    Attributes:
        remark: A bad link that it has stopped trying to mend; empty if there is none.
    """

    def __init__(self, situation: Situation, dispatcher: Dispatcher) -> None:
        self.remark = ""
        self._situation, self._fleet, self._dispatcher = situation, situation.fleet, dispatcher
        self._watches: dict[Pair, _Watch] = {}
        self._memory: dict[Observation, float] = {}
        self._remembered_at = -math.inf
        self._asked: set[Hashable] = set()
        self._tries = 0
        self._failed_at = 0.0
        self._silences: Counter[str] = Counter()

    def start_over(self) -> None:
        """Allow the full number of tries again. What was measured is kept."""
        self._asked.clear()
        self._tries = 0
        self._silences.clear()

    def evidence(self) -> LinkEvidence:
        return LinkEvidence(
            self._situation.readings(),
            tuple(self._memory),
            tuple(link for link, watch in self._watches.items() if watch.bad_since < math.inf),
            frozenset(name for name, count in self._silences.items() if count >= _DEAF_PLACES),
            max(self._tries - 1, 0),
        )

    def watch(self) -> None:
        """Catch up with the reports. Call it on every tick."""
        readings, time = self._situation.readings(), self._fleet.time
        old, self._watches = self._watches, {}
        for link in self._dispatcher.topology.links if readings.heard else ():
            if all(map(self._stands, link)) and (reading := readings.between(*link)):
                self._watches[link] = old.get(link) or _Watch(time, reading)
                self._watches[link].update(reading, time)
        for name in [name for name in self._silences if readings.heard.get(name)]:
            del self._silences[name]
        if not all(watch.reading.holds for watch in self._watches.values()):
            self._failed_at = time
        elif time - self._failed_at > _SOUND_FOR and not self._dispatcher.goals():
            self._tries = 0
        if time - self._remembered_at >= 1.0:
            self._remember()

    def review(self) -> list[Cause]:
        """The bad links, if it is time to mend them."""
        self.remark = ""
        if not any(map(self._is_due, self._watches.values())):
            return []
        bad = {link: w.reading for link, w in self._watches.items() if w.bad_since < math.inf}
        state = self._state(bad)
        names = [f"the link from {label(a)} to {label(b)}" for a, b in bad]
        worn_out = self._tries >= _TRIES + _TRIES_PER_LINK * len(self._dispatcher.topology.links)
        if state in self._asked or worn_out:
            why = (
                f"{self._tries} tries have not mended it"
                if worn_out
                else "no move is likely to help"
            )
            verdicts = ["is weak" if reading.holds else "fails" for reading in bad.values()]
            first = verdicts.index(min(verdicts))
            self.remark = f"{names[first]} {verdicts[first]}, and {why}"
            return []
        self._asked.add(state)
        self._tries += 1
        self._remember()
        self._silences.update(_silent(self._situation.readings(), bad))
        return [
            Cause(CauseKind.LINK_WEAK, f"{name} {reading}")
            for name, reading in zip(names, bad.values(), strict=True)
        ]

    def _stands(self, name: str) -> bool:
        """A hub that has just died is not heard either, which says nothing about its place."""
        if (task := self._dispatcher.assignments.get(name)) is None:
            return name in self._situation.terminals
        timeout = self._situation.settings.pose_timeout
        return not task.trip and self._fleet.silence(name) <= timeout / 2

    def _is_due(self, watch: _Watch) -> bool:
        wait = _WEAK_FOR if watch.reading.holds else _FAILED_FOR
        lasted = self._fleet.time - watch.bad_since
        return lasted >= _WHILE_OTHERS_DRIVE or (lasted >= wait and not self._dispatcher.goals())

    def _state(self, bad: dict[Pair, Reading]) -> Hashable:
        """All that could make another search come out differently."""
        health = self._dispatcher.health
        return (
            frozenset((link, reading.holds) for link, reading in bad.items()),
            tuple(task.place for task in self._dispatcher.assignments.values()),
            frozenset(name for name in self._fleet.live() if health.of(name) is Health.FIT),
            frozenset(self._dispatcher.goals()),
        )

    def _remember(self) -> None:
        time = self._remembered_at = self._fleet.time
        news = [
            Observation(start, end, watch.margin, watch.reading.saturated)
            for link, watch in self._watches.items()
            for start, end in [map(self._situation.position, link)]
            if start and end and not math.isnan(watch.mean)
        ]
        kept = [
            (seen, at)
            for seen, at in self._memory.items()
            if time - at < _REMEMBERED_FOR and not any(_same_link(seen, new) for new in news)
        ]
        self._memory = dict([*kept[-_MOST_REMEMBERED:], *((new, time) for new in news)])


def _same_link(a: Observation, b: Observation) -> bool:
    return math.dist(a.start, b.start) < _SAME_PLACE > math.dist(a.end, b.end)


def _silent(readings: Readings, bad: dict[Pair, Reading]) -> set[str]:
    """The hubs of bad links that report, and hear nobody at all."""
    return {name for link in bad for name in link if readings.heard.get(name) == {}}
