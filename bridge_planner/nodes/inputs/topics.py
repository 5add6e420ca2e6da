"""Subscriptions that fit themselves to their publishers, and name those that cannot be read.

A process can subscribe to a topic with one type only, and a subscription whose type or QoS does
not match hears nothing, without an error. So the ROS graph is surveyed a few times a second.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from bridge_planner.nodes.runtime.qos import NEWEST
from bridge_planner.nodes.runtime.runner import BaseNode, take_serialized
from bridge_planner.nodes.runtime.warning_list import WarningList

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

Reader = Callable[[list[bytes]], None]
"""Takes the serialized messages that have come, oldest first."""

SURVEY_PERIOD = (0.2, 3.0)
"""The least and the most seconds between two surveys."""

SURVEY_SHARE = 0.002
"""A large graph is surveyed less often, so that it takes about this share of a core."""

QOS_CHECKS = 6
"""Each check of a topic's QoS searches the whole graph, so a survey makes only this many."""


def decoded(hear: Callable[[Any], None], *kinds: type) -> dict[type, Reader]:
    """Readers that hand each message of these types to `hear`."""

    def reader(kind: type) -> Reader:
        def read(messages: list[bytes]) -> None:
            for data in messages:
                hear(deserialize_message(data, kind))

        return read

    return {kind: reader(kind) for kind in kinds}


@dataclass(eq=False)
class _Input:
    owner: object
    name: str
    readers: Mapping[type, Reader]
    profiles: Sequence[QoSProfile]
    on_found: Callable[[], None]
    kind: type | None = None
    subscriptions: list[Subscription] = field(default_factory=list)
    heard: bool = False

    @cached_property
    def is_strict(self) -> bool:
        """Whether there could be a publisher that none of the profiles hears."""
        return not any(_hears(qos, NEWEST) for qos in self.profiles)


class Topics:
    """A node's polled inputs. Its other subscriptions are checked too, but never changed.

    Attributes:
        graph: The types on every topic, as of the last survey.
    """

    def __init__(self, node: BaseNode, warnings: WarningList) -> None:
        self._node = node
        self._warnings = warnings
        self.graph: dict[str, list[str]] = {}
        self._inputs: dict[str, list[_Input]] = defaultdict(list)
        self._open: list[tuple[_Input, Subscription, Reader]] | None = None
        self._problems: dict[str, str] = {}
        self._qos_queue: list[str] = []
        self._survey_at = 0.0

    def listen(
        self,
        name: str,
        readers: Mapping[type, Reader],
        *profiles: QoSProfile,
        owner: object = None,
        optional: bool = False,
        on_found: Callable[[], None] = lambda: None,
    ) -> None:
        """Read a topic, as whichever of the readers' types its publishers have.

        A looser profile is added for any publisher that none of `profiles` can hear.

        Args:
            owner: For `forget`.
            optional: Subscribe only once there is a publisher, so that it costs nothing before.
            on_found: Called when a publisher makes it subscribe.
        """
        entry = _Input(owner, name, readers, profiles, on_found)
        self._inputs[self._node.resolve_topic_name(name)].append(entry)
        if not optional:
            self._subscribe_as(entry, next(iter(readers)))

    def forget(self, owner: object) -> None:
        for topic, entries in list(self._inputs.items()):
            for entry in [entry for entry in entries if entry.owner == owner]:
                self._unsubscribe(entry)
                entries.remove(entry)
            if not entries:
                del self._inputs[topic]

    def poll(self) -> None:
        """Hand what has come to the readers."""
        if self._open is None:
            self._open = [
                (entry, subscription, entry.readers[subscription.msg_type])
                for entries in self._inputs.values()
                for entry in entries
                for subscription in entry.subscriptions
            ]
        for entry, subscription, read in self._open:
            if messages := take_serialized(subscription):
                entry.heard = True
                read(messages)
        if time.monotonic() >= self._survey_at:
            started = time.thread_time()
            self._survey()
            pause = (time.thread_time() - started) / SURVEY_SHARE
            self._survey_at = time.monotonic() + min(max(pause, SURVEY_PERIOD[0]), SURVEY_PERIOD[1])

    def _survey(self) -> None:
        self.graph = dict(self._node.get_topic_names_and_types())
        others = {one.topic_name: one for one in self._node.subscriptions}
        ours = self._inputs.keys() | others.keys()
        self._problems = {t: text for t, text in self._problems.items() if t in ours}
        if not self._qos_queue:
            self._qos_queue = [t for t, entries in self._inputs.items() if entries[0].is_strict]
            self._qos_queue += others
        # With a large fleet the queue is long, and the site's few topics should not wait in it.
        due = {t for t, entries in self._inputs.items() if entries[0].owner is None}
        due.update(self._problems, self._qos_queue[-QOS_CHECKS:])
        del self._qos_queue[-QOS_CHECKS:]
        for topic in ours & self.graph.keys():
            entries = self._inputs.get(topic)
            if topic in due or len(self.graph[topic]) > 1 or (entries and not entries[-1].kind):
                self._check(topic, others.get(topic))
        self._tell()

    def _check(self, topic: str, fixed: Subscription | None) -> None:
        entries = self._inputs.get(topic, [])
        if entries and self._is_settled(topic, entries):
            return
        publishers = self._node.get_publishers_info_by_topic(entries[0].name if entries else topic)
        problems = [self._adapt(entry, publishers) for entry in entries]
        if fixed is not None:
            problems.append(_complaint(fixed, publishers))
        if problem := next(filter(None, problems), ""):
            self._problems[topic] = problem
        else:
            self._problems.pop(topic, None)

    def _is_settled(self, topic: str, entries: list[_Input]) -> bool:
        """Whether the graph alone shows that every publisher is heard."""
        return topic not in self._problems and all(
            entry.kind and self.graph[topic] == [_type_name(entry.kind)] and not entry.is_strict
            for entry in entries
        )

    def _adapt(self, entry: _Input, publishers: list[Any]) -> str:
        """Subscribe as the publishers need, and say what is still wrong."""
        sent = {publisher.topic_type for publisher in publishers}
        known = {_type_name(kind): kind for kind in entry.readers}
        # Only a type that nobody sends is given up, or an old latched message would come again.
        usable = [kind for name, kind in known.items() if name in sent]
        if usable and entry.kind not in usable:
            if entry.kind is None and not entry.is_strict:
                # A profile that matches no publisher would only make each of them log a warning.
                offers = [publisher.qos_profile for publisher in publishers]
                entry.profiles = [q for q in entry.profiles if any(_hears(q, o) for o in offers)]
            self._subscribe_as(entry, usable[0])
            entry.on_found()
        if unknown := sent - known.keys():
            return _wrong_type(unknown, known)
        if entry.kind is None:
            return ""
        if unread := sent - {_type_name(entry.kind)}:
            return (
                f"{_short(unread, 'and')} is not read while {entry.kind.__name__} is published "
                "too; keep one type on the topic"
            )
        for offer in (publisher.qos_profile for publisher in publishers):
            if not any(_hears(one.qos_profile, offer) for one in entry.subscriptions):
                depth = entry.profiles[0].depth
                self._subscribe(entry, QoSProfile(depth=depth, reliability=offer.reliability))
        if not entry.heard and len(entry.subscriptions) > len(entry.profiles) and publishers:
            return (
                "nothing has come yet from a publisher that is not latched; make it reliable and "
                "transient local, or have it publish again"
            )
        return ""

    def _tell(self) -> None:
        topics = defaultdict(list)
        for topic, problem in sorted(self._problems.items()):
            topics[problem].append(topic)
        sentences = [
            f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {problem}"
            for problem, names in topics.items()
        ]
        self._warnings.note("topics", ". ".join(sentences))

    def _subscribe_as(self, entry: _Input, kind: type) -> None:
        self._unsubscribe(entry)
        entry.kind = kind
        for qos in entry.profiles:
            self._subscribe(entry, qos)

    def _subscribe(self, entry: _Input, qos: QoSProfile) -> None:
        # rclpy's own warning of a QoS mismatch would be wrong, since another profile hears it.
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        subscription = self._node.create_subscription(
            entry.kind, entry.name, lambda _: None, qos, event_callbacks=events
        )
        self._node.leave_to_polling(subscription)
        entry.subscriptions.append(subscription)
        self._open = None

    def _unsubscribe(self, entry: _Input) -> None:
        while entry.subscriptions:
            self._node.destroy_subscription(entry.subscriptions.pop())
        self._open = None


def _complaint(subscription: Subscription, publishers: list[Any]) -> str:
    wanted = _type_name(subscription.msg_type)
    if unknown := {publisher.topic_type for publisher in publishers} - {wanted}:
        return _wrong_type(unknown, [wanted])
    qos = subscription.qos_profile
    if all(_hears(qos, publisher.qos_profile) for publisher in publishers):
        return ""
    latched = " and transient local" * (qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)
    return f"a publisher's QoS cannot be read; make it reliable{latched}"


def _wrong_type(sent: Collection[str], known: Collection[str]) -> str:
    return f"{' and '.join(sorted(sent))} cannot be read; publish {_short(known, 'or')}"


def _short(types: Collection[str], word: str) -> str:
    return f" {word} ".join(sorted(name.rpartition("/")[2] for name in types))


def _type_name(kind: type) -> str:
    package, folder = kind.__module__.split(".")[:2]
    return f"{package}/{folder}/{kind.__name__}"


def _hears(wanted: QoSProfile, offered: QoSProfile) -> bool:
    return not (
        wanted.reliability == ReliabilityPolicy.RELIABLE
        and offered.reliability == ReliabilityPolicy.BEST_EFFORT
    ) and not (
        wanted.durability == DurabilityPolicy.TRANSIENT_LOCAL
        and offered.durability == DurabilityPolicy.VOLATILE
    )
