"""Network namespaces without names. Each ends with the last process that uses it."""

import contextlib
import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

from bridge_planner.demo.processes import DemoFailed

_PACKAGES = {
    "babeld": "babeld",
    "ip": "iproute2",
    "nft": "nftables",
    "setpriv": "util-linux",
    "unshare": "util-linux",
}
_ADMIN_PATH = f"{os.pathsep}/usr/sbin{os.pathsep}/sbin"
_AS_ROOT = ("unshare", "--map-root-user", "--net")
_RESTARTED = "BRIDGE_PLANNER_IN_USER_NAMESPACE"
_CLONE_NEWNET = 0x40000000

_libc = ctypes.CDLL(None, use_errno=True)


def obstacle() -> str:
    """Why no mesh can be built on this machine, with the cure; empty if one can."""
    path = os.environ.get("PATH", "") + _ADMIN_PATH
    missing = {package for tool, package in _PACKAGES.items() if not shutil.which(tool, path=path)}
    if missing:
        return f"programs are missing: run `sudo apt install {' '.join(sorted(missing))}`"
    for command in (("unshare", "--net"), _AS_ROOT):
        trial = subprocess.run(
            [*command, "ip", "link", "set", "lo", "up"],
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
        )
        if trial.returncode == 0:
            return ""
    return (
        f"this user may not make network namespaces ({trial.stderr.strip()}). Allow user "
        "namespaces (on Ubuntu, see kernel.apparmor_restrict_unprivileged_userns), or be root "
        "with CAP_SYS_ADMIN and CAP_NET_ADMIN"
    )


def leave_the_network() -> None:
    """Move this thread, and whatever it starts, into a new and empty network namespace.

    Where that is not permitted, the whole program is started again in a user namespace.
    """
    if reason := obstacle():
        raise DemoFailed(reason)
    os.environ["PATH"] += _ADMIN_PATH
    try:
        _check(_libc.unshare(_CLONE_NEWNET))
        run("ip", "link", "set", "lo", "up")
    except (PermissionError, DemoFailed):
        if os.environ.get(_RESTARTED):
            raise
        os.environ[_RESTARTED] = "1"
        os.execvp(_AS_ROOT[0], [*_AS_ROOT, sys.executable, *sys.orig_argv[1:]])


class NetworkNamespace:
    """A new one, or with `here` the one that this thread is in."""

    def __init__(self, *, here: bool = False) -> None:
        with contextlib.nullcontext() if here else _returning():
            if not here:
                _check(_libc.unshare(_CLONE_NEWNET))
            self.descriptor = _open_current()

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes that are made meanwhile stay in the namespace."""
        with _returning():
            _check(_libc.setns(self.descriptor, _CLONE_NEWNET))
            yield


def run(*command: str, script: str = "", descriptors: tuple[int, ...] = ()) -> None:
    done = subprocess.run(
        command, input=script, pass_fds=descriptors, capture_output=True, text=True
    )
    if done.returncode:
        raise DemoFailed(
            f"{command[0]} failed: {done.stderr.strip()}\n"
            "The kernel needs IPv6, veth, bridges, and nftables for bridges."
        )


@contextlib.contextmanager
def _returning() -> Iterator[None]:
    home = _open_current()
    try:
        yield
    finally:
        _check(_libc.setns(home, _CLONE_NEWNET))
        os.close(home)


def _open_current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _check(result: int) -> None:
    """Python has os.unshare and os.setns only from 3.12 on."""
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
