"""Drive nodes from outside, as separate processes, over real ROS.

Nothing here runs in the background: messages move only inside `until` and `call`.
"""

import contextlib
import itertools
import os
import signal
import subprocess
import time

import rclpy
import yaml
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from bridge_planner.nodes.runtime.qos import PLAIN

PATIENCE = 90.0
"""Only a failing test waits this long."""


class Process:
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log, env=None):
        self.name = " ".join(map(str, command[:4]))
        self._log = log
        with log.open("wb") as out:
            self._popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=subprocess.STDOUT,
                env={**os.environ, "PYTHONUNBUFFERED": "1", **(env or {})},
                start_new_session=True,
            )
        self.pid = self._popen.pid

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def returncode(self):
        """None while it runs."""
        return self._popen.poll()

    def signal(self, number=signal.SIGINT):
        self._popen.send_signal(number)

    def kill(self):
        """End it and all of its children at once."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self._popen.wait()

    def end(self):
        """Kill it, once it has had the chance to act on a signal."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(8)
        self.kill()


class Outside:
    """One node that publishes, records and calls, and the processes under test."""

    def __init__(self, folder):
        self.folder = folder
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("outside", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._processes = []
        self._clients = {}
        self._numbers = itertools.count()

    def run(self, *command, env=None):
        """Start any command."""
        process = Process(command, self.folder / f"process{next(self._numbers)}.log", env)
        self._processes.append(process)
        return process

    def parameter_file(self, parameters):
        path = self.folder / f"parameters{next(self._numbers)}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        return path

    def start(self, executable, parameters, *ros_args):
        """Start one of the project's nodes with these parameters."""
        path = self.parameter_file(parameters)
        return self.run(executable, "--ros-args", "--params-file", str(path), *ros_args)

    def stop(self, process, number=signal.SIGINT):
        """Signal a process, keep spinning until it ends, and return its exit status."""
        process.signal(number)
        return self.exit_status(process)

    def exit_status(self, process, timeout=PATIENCE):
        self.until(lambda: process.returncode is not None, f"{process.name} ends", timeout)
        return process.returncode

    def record(self, kind, topic, qos=PLAIN):
        """A list that grows by each message on the topic."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos=PLAIN):
        return self.node.create_publisher(kind, topic, qos)

    def every(self, period, action):
        """Call `action` again and again; cancel the returned timer to end that."""
        return self.node.create_timer(period, action)

    def until(self, condition, what="the condition holds", timeout=PATIENCE):
        """Spin until `condition()` gives something true, and return that."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting until {what}"
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def call(self, kind, name, request=None):
        """Call a service and return its response.

        DDS drops a response when the server has not yet discovered the caller, so a call that
        stays unanswered for long is made again.
        """
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        client = self._clients[name]
        futures, asked_at = [], [0.0]

        def response():
            if client.service_is_ready() and (not futures or time.monotonic() > asked_at[0] + 20):
                futures.append(client.call_async(kind.Request() if request is None else request))
                asked_at[0] = time.monotonic()
            return next((future.result() for future in futures if future.done()), None)

        return self.until(response, f"{name} answers")

    def close(self):
        # Fast DDS can deadlock in a node that is destroyed while many of its peers vanish.
        self.executor.shutdown()
        # destroy_node leaves these alive, and a later test would hear them.
        for action in list(self.node.waitables):
            if isinstance(action, ActionClient | ActionServer):
                action.destroy()
        self.node.destroy_node()
        rclpy.shutdown(context=self.context)
        # A process that is killed outright leaves its shared memory behind.
        for process in self._processes:
            process.signal()
        for process in self._processes:
            process.end()
            print(f"--- {process.name}\n{process.output[-8000:]}")
