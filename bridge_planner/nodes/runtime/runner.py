"""Run one node as a process: start it, spin it, and stop it in good order."""

import contextlib
import re
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription

from bridge_planner.errors import BadInput
from bridge_planner.nodes.params.arguments import mend_arguments

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Humble
    Executor = SingleThreadedExecutor

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # A dropped ssh login, unless under nohup.
    STOP_SIGNALS.append(signal.SIGHUP)

WIND_DOWN = 2.0
"""Seconds that a node gets to stop its robots. ros2 launch sends SIGTERM after five."""


class BaseNode(Node):
    """A node that `run` can stop in good order, and that no fault in a callback ends."""

    def __init__(self, name: str) -> None:
        self._polled: set[Subscription] = set()
        # Parameters refuses undeclared names itself, and says what was probably meant.
        try:
            super().__init__(name, allow_undeclared_parameters=True)
        except ParameterException as error:  # use_sim_time
            raise BadInput(str(error)) from None

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        """Those that an executor is to serve."""
        return (one for one in super().subscriptions if one not in self._polled)

    def leave_to_polling(self, subscription: Subscription) -> None:
        """Hide a new subscription from the executor. `take_serialized` reads it instead.

        DDS then drops what is outdated before Python sees it, and no backlog can build up in
        front of the timers and services.
        """
        self._polled.add(subscription)

    def destroy_subscription(self, subscription: Subscription) -> bool:
        self._polled.discard(subscription)
        return super().destroy_subscription(subscription)

    def seconds(self) -> float:
        """The node's clock: simulation time with use_sim_time, and zero until /clock is heard."""
        return self.get_clock().now().nanoseconds * 1e-9

    def begin_stop(self) -> None:
        """Called once when the process is to end, while ROS still works."""

    def end_stop(self) -> None:
        """The last call before the node ends, whether or not it has `stopped`."""

    def stopped(self) -> bool:
        """Asked again and again after begin_stop. The node is spun until this is true."""
        return True

    def create_deferred_service(
        self, kind: Any, name: str, serve: Callable[[Any, Callable[[Any], None]], None]
    ) -> None:
        """A service that may answer later: `serve(request, reply)` sees to `reply(response)`.

        The events executor of rclpy 7.1.6 cannot run a coroutine as a callback. But every
        executor hands a callback's result to send_response, along with the caller's address.
        """
        service = self.create_service(kind, name, lambda request, _: request)
        send = service.send_response
        service.send_response = lambda request, caller: serve(
            request, lambda response: send(response, caller)
        )

    def call_soon(self, callback: Callable[[], None]) -> None:
        """Have the executor make a call. This is the one method for other threads."""
        # The events executor has no guard conditions.
        if executor := self.executor:
            executor.create_task(callback)

    def report_fault(self) -> None:
        """Log the exception that is being handled."""
        self.get_logger().error(
            f"internal error:\n{traceback.format_exc()}", throttle_duration_sec=5
        )


def take_serialized(subscription: Subscription) -> list[bytes]:
    """The messages that are waiting, oldest first."""
    messages = []
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            if (taken := subscription.handle.take_message(subscription.msg_type, True)) is None:
                break
            messages.append(taken[0])
    return messages


def run(make_node: Callable[[], BaseNode]) -> int:
    """Spin a node until a signal stops it. Returns 0, or 2 if making it raised BadInput."""
    received: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    # The executables hold these back while they import, so that an early one is not fatal.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    try:
        _init()
        _spin(make_node(), lambda: bool(received))
    except BadInput as error:
        print(f"{Path(sys.argv[0]).name}: {error}", file=sys.stderr)
        return 2
    finally:
        # Python drops its handlers as it exits, when a second Ctrl-C would still be fatal.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def _init() -> None:
    with tempfile.TemporaryDirectory() as folder:
        arguments = mend_arguments(sys.argv, Path(folder))
        try:
            # rclpy's own handlers would shut ROS down before any robot could be stopped.
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            cause = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
            for mended, given in zip(arguments, sys.argv, strict=False):
                cause = cause.replace(mended, given)
            raise BadInput(f"ROS refuses the command line: {cause}") from None


def _spin(node: BaseNode, signalled: Callable[[], bool]) -> None:
    executor = Executor()
    executor.add_node(node)

    def spin_until(done: Callable[[], bool], patience: float) -> None:
        # EventsExecutor.spin() delivers nothing in rclpy 7.1.6, while spin_once does.
        while not done():
            try:
                executor.spin_once(timeout_sec=patience)
            except Exception:
                if not rclpy.ok():
                    raise
                node.report_fault()

    with contextlib.ExitStack() as stack:
        stack.callback(node.destroy_node)
        stack.callback(executor.shutdown)
        spin_until(signalled, 0.1)
        node.begin_stop()
        end = time.monotonic() + WIND_DOWN
        spin_until(lambda: node.stopped() or time.monotonic() > end, 0.02)
        node.end_stop()
