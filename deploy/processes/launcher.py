"""The launcher's end of its line to parent.py, the process that starts the agent processes.

It imports little, so that a command can start that process before it loads the rest of discsp.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator

_early: list["Parent"] = []


@contextlib.contextmanager
def head_start(wanted: bool) -> Iterator[None]:
    """Start a parent now, for the first run inside this block. It loads on another core."""
    if wanted:
        _early.append(Parent())
    try:
        yield
    finally:
        if _early:
            _early.pop().close()


def new_parent() -> "Parent":
    return _early.pop() if _early else Parent()


class Parent:
    def __init__(self) -> None:
        # A session of its own: Ctrl-C is for the launcher, which asks the agents for their best.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "deploy.processes.parent"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self._listener: threading.Thread | None = None

    def begin(self, order: str, hear: Callable[[str], None]) -> None:
        """`hear` gets each line of its news, in a thread."""

        def listen() -> None:
            for line in self._process.stdout or ():
                hear(line)
            hear("0 their parent process ended")

        self._listener = threading.Thread(target=listen, daemon=True)
        self._listener.start()
        self._say(order)

    def launch(self) -> None:
        self._say("")

    def _say(self, line: str) -> None:
        with contextlib.suppress(OSError):  # the listener tells of its end
            print(line, file=self._process.stdin, flush=True)

    def close(self) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):
            process.stdin.close()
        if self._listener:
            self._listener.join(timeout=30)
        if sys.platform != "win32":
            with contextlib.suppress(OSError):  # not yet reaped, so the id is still the parent's
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()
