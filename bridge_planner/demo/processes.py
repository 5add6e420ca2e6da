"""Start the demo's programs, notice if one ends, and see that all end with the demo."""

import contextlib
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path


class DemoFailed(Exception):
    pass


class Processes:
    """Programs by name. `folder` holds their one log, and any file that they need."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.log = folder / "programs.log"
        self.log.touch()
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, *command: object, descriptors: tuple[int, ...] = ()) -> None:
        with self.log.open("ab") as log:
            self._running[name] = subprocess.Popen(
                [str(word) for word in command], stdout=log, stderr=log, pass_fds=descriptors
            )

    def check(self) -> None:
        for name, process in self._running.items():
            if process.poll() is not None:
                raise DemoFailed(f"{name} ended with status {process.returncode}")

    def kill(self, name: str) -> None:
        process = self._running.pop(name)
        process.kill()
        process.wait()

    def end_all(self, number: signal.Signals) -> None:
        for process in self._running.values():
            process.send_signal(number)
        for name, process in list(self._running.items()):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(10)
            self.kill(name)


@contextlib.contextmanager
def supervised(ending: signal.Signals) -> Iterator[Processes]:
    """Programs that are sent the signal `ending` afterwards. A DemoFailed gets their log."""
    with tempfile.TemporaryDirectory() as folder:
        processes = Processes(Path(folder))
        try:
            yield processes
        except DemoFailed as error:
            raise DemoFailed(f"{error}\n{processes.log.read_text(errors='replace')}") from None
        finally:
            processes.end_all(ending)
