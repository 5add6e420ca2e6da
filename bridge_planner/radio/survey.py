"""Write link reports, with the radios' positions, as the log that `calibrate` reads."""

import csv
import math
import os
from collections.abc import Mapping
from pathlib import Path

from bridge_planner.errors import BadInput
from bridge_planner.formats.radio_log import COLUMNS, LABELS
from bridge_planner.geometry import Point
from bridge_planner.radio.measured import Neighbor
from bridge_planner.topology import Pair

_HEADER = ",".join((*COLUMNS, *LABELS))
_STEP = 0.5
_REPEAT = 300.0
"""A link is logged again once an end has moved _STEP metres, or after this many seconds. More
rows of parked robots would only outweigh the rest of the site."""


class SurveyLog:
    """Appends to a file, which is whole after every report. Raises BadInput if it cannot."""

    def __init__(self, path: str) -> None:
        self._path = Path(os.path.expanduser(path))
        self._logged: dict[Pair, tuple[Point, Point, float]] = {}
        self._with_levels: set[str] = set()
        self._ever_heard: set[str] = set()
        self._append([])

    def add(
        self, robot: str, heard: Mapping[str, Neighbor], radios: Mapping[str, Point], time: float
    ) -> None:
        """Log one report. `radios` are all that are known to be on, with their positions."""
        self._ever_heard.update(heard)
        if any(math.isfinite(neighbor.signal) for neighbor in heard.values()):
            self._with_levels.add(robot)
        # Silence is evidence only between radios that have shown that they can do better.
        if robot not in radios or robot not in self._with_levels:
            return
        rows = []
        for name, at in radios.items():
            _, signal, delivery = heard.get(name, Neighbor(name))
            telling = math.isfinite(signal) if name in heard else name in self._ever_heard
            if name != robot and telling and self._is_new((name, robot), at, radios[robot], time):
                numbers = map(_cell, (*at, *radios[robot], signal, time))
                rows.append([*numbers, name, robot, _cell(delivery)])
        if rows:
            self._append(rows)

    def _is_new(self, link: Pair, tx: Point, rx: Point, time: float) -> bool:
        if last := self._logged.get(link):
            moved = max(math.dist(last[0], tx), math.dist(last[1], rx))
            if moved < _STEP and 0 <= time - last[2] < _REPEAT:
                return False
        self._logged[link] = tx, rx, time
        return True

    def _append(self, rows: list[list[str]]) -> None:
        try:
            with self._path.open("a+", encoding="utf-8", errors="replace", newline="") as file:
                file.seek(0)
                if not (first := file.readline(len(_HEADER) + 2)):
                    file.write(f"{_HEADER}\n")
                elif first.strip() != _HEADER:
                    raise BadInput(f"survey_log {self._path} holds something else; name a new file")
                csv.writer(file, lineterminator="\n").writerows(rows)
        except OSError as error:
            reason = error.strerror or error
            raise BadInput(f"survey_log {self._path} cannot be written: {reason}") from None


def _cell(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f}"
