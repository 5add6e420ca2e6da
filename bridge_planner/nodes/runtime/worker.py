"""Solve in another process, so that no solve can stall a node.

A thread would share the interpreter's lock with the node, and could not be ended.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, Protocol

from bridge_planner import Plan, Problem, Robot, solve

GRACE = 2.0
"""Seconds in which a process must let go of a cancelled job, before it is replaced."""

RESTART_PAUSE = 1.0
"""A process that keeps dying is started no more often than this."""

_CANCEL = b""
_CANCELLED = Plan(status="cancelled", reason="the solve was overtaken by a stop or a newer plan")


class Runnable(Protocol):
    def run(self) -> Plan: ...


@dataclass
class _Task:
    job: Any
    done: Callable[[Plan], object]
    tries: int = 0
    cancelled_at: float | None = None


class Worker:
    """Runs jobs in turn. Each job's `done` is called exactly once, from `poll` or `close`.

    `wake` is called from another thread when there is reason to poll.
    """

    def __init__(self, wake: Callable[[], None], *, warm: bool = False) -> None:
        self._wake = wake
        self._warm = warm
        self._waiting: deque[_Task] = deque()
        self._running: _Task | None = None
        self._process: _Process | None = None
        self._next_start = 0.0
        self.poll()

    def __len__(self) -> int:
        return len(self._waiting) + (self._running is not None)

    def submit(self, job: Runnable, done: Callable[[Plan], object]) -> None:
        self._waiting.append(_Task(job, done))
        self._wake()

    def poll(self, wanted: Callable[[Any], bool] = lambda job: True) -> None:
        """Hand over answers, cancel the jobs that are no longer wanted, and start the next."""
        self._collect()
        for task in [task for task in self._waiting if not wanted(task.job)]:
            self._waiting.remove(task)
            task.done(_CANCELLED)
        if self._process and (running := self._running):
            if running.cancelled_at is None and not wanted(running.job):
                running.cancelled_at = time.monotonic()
                self._process.send(_CANCEL)
            elif running.cancelled_at and time.monotonic() > running.cancelled_at + GRACE:
                self._process.kill()
        if not self._process and (self._warm or self._waiting):
            if time.monotonic() < self._next_start:
                return
            self._next_start = time.monotonic() + RESTART_PAUSE
            self._process = _Process(self._wake)
        if self._process and self._waiting and not self._running:
            self._running = self._waiting.popleft()
            self._running.tries += 1
            self._process.send(pickle.dumps(self._running.job))

    def close(self) -> None:
        if self._process:
            self._process.close()
        tasks = [*filter(None, [self._running]), *self._waiting]
        self._process, self._running, self._warm = None, None, False
        self._waiting.clear()
        for task in tasks:
            task.done(Plan(status="cancelled", reason="the planner is shutting down"))

    def _collect(self) -> None:
        if not self._process or self._process.answers.empty():
            return
        plan = self._process.answers.get()
        task, self._running = self._running, None
        if plan is None:
            status = self._process.close()
            self._process = None
            if task and task.cancelled_at is None and task.tries == 1:
                self._waiting.appendleft(task)
                return
            reason = f"the solver's process ended with status {status}"
            plan = Plan(status="internal_error", reason=reason)
        if task:
            task.done(plan if task.cancelled_at is None else _CANCELLED)


class _Process:
    """`answers` gets a Plan for each job, and None when the process has ended."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.answers: queue.SimpleQueue[Plan | None] = queue.SimpleQueue()
        self._pipe, theirs = Pipe()
        with theirs:
            self._popen = subprocess.Popen(
                # Run by path: -m would import from the working directory first.
                [sys.executable, __file__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C is for the node, which then ends this process.
            )
        # A job with a map is more than the pipe holds, so sending it can block.
        self._sender = ThreadPoolExecutor(1)
        self._reader = threading.Thread(target=self._read, args=(wake,), daemon=True)
        self._reader.start()

    def send(self, data: bytes) -> None:
        self._sender.submit(self._pipe.send_bytes, data)

    def kill(self) -> None:
        self._popen.kill()

    def close(self) -> int:
        self.kill()
        self._reader.join()
        self._sender.shutdown()
        self._pipe.close()
        return self._popen.wait()

    def _read(self, wake: Callable[[], None]) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self.answers.put(self._pipe.recv())
                wake()
        self.answers.put(None)
        wake()


class _Cancelled(BaseException):
    pass


def _serve(pipe: Connection) -> None:
    """The other process."""
    jobs: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    cancelled: threading.Event | None = None

    def listen() -> None:
        newest = threading.Event()
        with contextlib.suppress(EOFError, OSError):
            while True:
                if (data := pipe.recv_bytes()) == _CANCEL:
                    newest.set()
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
                else:
                    newest = threading.Event()
                    jobs.put((data, newest))
        os._exit(0)  # The node is gone, however it went.

    def interrupt(*_: object) -> None:
        nonlocal cancelled
        if cancelled is not None and cancelled.is_set():
            cancelled = None
            raise _Cancelled

    signal.signal(signal.SIGUSR1, interrupt)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    threading.Thread(target=listen, daemon=True).start()
    _warm_up()
    while True:
        data, event = jobs.get()
        try:
            cancelled = event
            interrupt()
            plan = _run(data)
            cancelled = None
        except _Cancelled:
            plan = _CANCELLED
        pipe.send(plan)


def _run(data: bytes) -> Plan:
    try:
        return pickle.loads(data).run()
    except Exception as error:
        traceback.print_exc()
        return Plan(status="internal_error", reason=f"the solver failed: {error!r}")


def _warm_up() -> None:
    """Import the solver before the first job is waiting for it."""
    solve(Problem(source=(0, 0), target=(3, 0), comm_radius=2, robots=[Robot("a", (1, 1))]))


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
