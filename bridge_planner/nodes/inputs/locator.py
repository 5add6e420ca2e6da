"""Turn odometry, GPS fixes and tf into poses in the global frame. Time is passed in."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from bridge_planner.errors import BadInput
from bridge_planner.geodesy import MAX_DISTANCE, Datum, LatLon
from bridge_planner.geometry import Point, Pose
from bridge_planner.names import fill
from bridge_planner.nodes.conversions.cdr import Edge, Transform, read_fix, read_odometry
from bridge_planner.nodes.inputs.frames import Buffer, Tree, check_transform, flatten, place

_HERE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_NO_FIX = -1
_FROM_FIX = " fix"
"""Stands for the frame of a pose that came from a fix: it is global, whatever odom_origins says."""


@dataclass(frozen=True)
class Frames:
    """What a Locator is told by the parameters."""

    robots: Sequence[str]
    global_frame: str
    base_frame: str
    origins: Mapping[str, Pose]
    current_for: float
    """Seconds after which a source that has fallen silent gives way to the other."""
    datum: Datum | None = None


@dataclass
class _Track:
    tree: Tree | None
    unread: tuple[Callable[[bytes], Edge], bytes] | None = None
    odometry: Edge | None = None
    odometry_at: float | None = None
    beats: int = 0
    beat_at: float | None = None


class Locator:
    """Each robot has a tf tree of its own, and all share one more.

    `new_buffer` is None where tf2 is not installed.
    """

    def __init__(self, frames: Frames, new_buffer: Callable[[], Buffer] | None) -> None:
        self._new_buffer = new_buffer
        self._shared = self._new_tree()
        self._tracks: dict[str, _Track] = {}
        self._claims: Counter[str] = Counter()
        self.configure(frames)

    def configure(self, frames: Frames) -> None:
        self._frames = frames
        self._tracks = {
            robot: self._tracks.get(robot) or _Track(self._new_tree()) for robot in frames.robots
        }
        self._count_claims()

    def hear_odometry(
        self, robot: str, serialized: bytes, read: Callable[[bytes], Edge] = read_odometry
    ) -> None:
        """`read` is for other messages than Odometry."""
        if track := self._tracks.get(robot):
            track.unread = (read, serialized)

    def read_fix(self, serialized: bytes) -> Edge:
        """A NavSatFix as odometry. It has no heading."""
        return Edge(_FROM_FIX, "", (0, 0), (*self.place_fix(*read_fix(serialized)), *_HERE[2:]))

    def place_fix(self, status: int, latitude: float, longitude: float) -> Point:
        """Where a fix is in the global frame. Raises BadInput if it is no position."""
        if self._frames.datum is None:
            raise BadInput(
                f"latitude and longitude need the parameter datum: [lat, lon, yaw] of "
                f"'{self._frames.global_frame}'"
            )
        # Receivers that have no fix yet also send zeros or NaN under any status.
        if status == _NO_FIX or latitude == longitude == 0 or math.isnan(latitude + longitude):
            raise BadInput("the GPS receiver has no fix")
        try:
            return self._frames.datum.to_metres(LatLon(latitude, longitude))
        except BadInput:
            # Without the numbers, which change with every message and would flood the log.
            raise BadInput(
                f"the fix is not within {MAX_DISTANCE / 1000:,.0f} km of datum; "
                "are latitude and longitude swapped?"
            ) from None

    def hear_transforms(self, robot: str | None, edges: list[Edge], *, static: bool) -> None:
        """`robot` is None for the shared tree."""
        track = self._tracks.get(robot or "")
        tree = self._shared if robot is None else track.tree if track else None
        if tree is not None:
            tree.hear(edges, static=static)

    def sightings(self, now: float) -> Iterator[tuple[str, Pose | BadInput]]:
        """For each robot heard since the last call: its pose, or why that cannot be told.

        Odometry that holds NaN gives a pose that holds NaN.
        """
        spoke = set()
        renamed = False
        for robot, track in self._tracks.items():
            if track.unread is not None:
                (read, data), track.unread, old = track.unread, None, track.odometry
                try:
                    track.odometry, track.odometry_at = read(data), now
                except BadInput as error:
                    yield robot, error
                    continue
                spoke.add(robot)
                renamed = renamed or old is None or old.child != track.odometry.child
        if renamed:
            self._count_claims()
        for robot, track in self._tracks.items():
            try:
                if pose := self._locate(robot, track, robot in spoke, now):
                    yield robot, pose
            except BadInput as error:
                yield robot, error

    def to_global(self, frame: str, local: Transform = _HERE) -> Pose:
        """A pose that belongs to no robot, such as an end. An empty frame is the global one.

        `<robot>/<frame>` names a frame of that robot's own tree. Raises BadInput.
        """
        goal = self._frames.global_frame
        frame = frame.lstrip("/")
        if frame in ("", goal):
            return flatten(local)
        robot = frame
        while robot := robot.rpartition("/")[0]:
            if robot in self._tracks:
                break
        track, own = self._tracks.get(robot), frame[len(robot) + 1 :]
        is_odom = track and (own == "odom" or _odom_frame(track) in (frame, own))
        if is_odom and robot in self._frames.origins:
            return self._frames.origins[robot].compose(flatten(local))
        places = [
            (self._shared, frame),
            *([(track.tree, frame), (track.tree, own)] if track else []),
        ]
        for tree, name in places:
            if tree is not None and name in tree and (found := tree.lookup(goal, name)):
                return place(found, local)
        raise BadInput(self._no_way(frame))

    def _locate(self, robot: str, track: _Track, spoke: bool, now: float) -> Pose | None:
        tree, base = self._base(robot, track) if track.tree or self._shared else (None, "")
        beats = tree.beats(base) if tree is not None else 0
        beat = beats not in (0, track.beats)
        track.beats = beats
        if beat:
            track.beat_at = now
        if not spoke and not beat:
            return None
        goal, origin = self._frames.global_frame, self._frames.origins.get(robot)
        odometry = track.odometry if self._is_current(track.odometry_at, now) else None
        if odometry is not None:
            if odometry.parent == _FROM_FIX:
                return flatten(odometry.transform) if spoke else None
            try:
                check_transform("odometry", odometry.transform)
            except BadInput:
                return Pose(*[float("nan")] * 3)
            if origin is not None or odometry.parent == goal:
                pose = flatten(odometry.transform)
                return (origin.compose(pose) if origin else pose) if spoke else None
        # tf goes before odometry, as it does for Nav2: where a filter owns odom -> base,
        # the wheels' odometry drifts away from the frame that map -> odom corrects.
        if tree is not None and self._is_current(track.beat_at, now):
            if origin is None:
                if found := tree.lookup(goal, base):
                    return flatten(found)
            else:
                for frame in _spellings(robot, _odom_frame(track)):
                    if found := tree.lookup(frame, base):
                        return origin.compose(flatten(found))
        if odometry is None:
            raise BadInput(self._no_way(base, robot))
        return self._through_tf(robot, track, odometry) if spoke else None

    def _through_tf(self, robot: str, track: _Track, odometry: Edge) -> Pose:
        goal, frame = self._frames.global_frame, odometry.parent
        for tree in (track.tree, self._shared):
            for name in _spellings(robot, frame):
                if tree is None or name not in tree:
                    continue
                if tree is self._shared and name == frame and self._is_contested(odometry.child):
                    raise BadInput(
                        f"several robots call their base {odometry.child} on the shared tf topic; "
                        "give each its own frame prefix, or its own tf topic"
                    )
                if found := tree.lookup(goal, name):
                    return place(found, odometry.transform)
        raise BadInput(self._no_way(frame, robot))

    def _base(self, robot: str, track: _Track) -> tuple[Tree | None, str]:
        """The tree in which a robot's base moves, and what it is called there."""
        for tree in filter(None, (track.tree, self._shared)):
            for name in self._base_names(robot, track):
                for frame in _spellings(robot, name):
                    if (tree is track.tree or self._claims[frame] < 2) and tree.beats(frame):
                        return tree, frame
        return None, ""

    def _base_names(self, robot: str, track: _Track) -> list[str]:
        told = [track.odometry.child] if track.odometry and track.odometry.child else []
        return [*told, fill(self._frames.base_frame, robot), "base_footprint"]

    def _count_claims(self) -> None:
        self._claims = Counter(
            name for item in self._tracks.items() for name in set(self._base_names(*item))
        )

    def _is_contested(self, base: str) -> bool:
        return self._shared is not None and base in self._shared and self._claims[base] > 1

    def _is_current(self, heard: float | None, now: float) -> bool:
        return heard is not None and 0 <= now - heard <= self._frames.current_for

    def _new_tree(self) -> Tree | None:
        return Tree(self._new_buffer) if self._new_buffer else None

    def _no_way(self, frame: str, robot: str = "") -> str:
        goal = self._frames.global_frame
        cure = f"; odom_origins.{robot} would do instead" if robot else ""
        if self._new_buffer:
            return f"tf does not join '{frame}' to '{goal}'{cure}"
        return f"'{frame}' is not '{goal}', and tf2 is not installed{cure}"


def _spellings(robot: str, frame: str) -> tuple[str, str]:
    return (f"{robot}/{frame}", frame)


def _odom_frame(track: _Track) -> str:
    frame = track.odometry.parent if track.odometry else _FROM_FIX
    return "odom" if frame == _FROM_FIX else frame
