"""Jobs for the worker's tests. The worker's process imports this module to run them."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from bridge_planner import Plan


@dataclass
class Echo:
    text: str

    def run(self):
        return Plan(status="planned", reason=self.text, warnings=(str(os.getpid()),))


@dataclass
class Endless:
    begun: Path
    deaf: bool = False

    def run(self):
        if self.deaf:
            signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        self.begun.touch()
        while True:
            time.sleep(0.01)


class Raises:
    def run(self):
        raise ZeroDivisionError("a bug")


class Crashes:
    def run(self):
        os._exit(3)
