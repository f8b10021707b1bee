"""The parent of local agent processes: `python -m deploy.processes.parent`.

It loads what an agent needs once and forks the agents, so that they start fast and share its
memory. It reads one line of settings, and starts one more process for each line after that. It
reports each one's end on standard output, and kills them all when standard input closes, which it
does even if the launcher is killed.
"""

import contextlib
import gc
import importlib
import json
import os
import select
import signal
import sys
import threading
from typing import Any, NoReturn

from agents import process
from agents.errors import describe
from agents.network.keys import Key

REAP_SECONDS = 0.05


def live(order: dict[str, Any], parent: int) -> NoReturn:
    status = 1
    try:
        key = Key(*map(str.encode, order["key"])) if order["key"] else None
        joining = process.Joining(
            order["broker"], key=key, plugins=order["plugins"], parent=parent, peers=order["peers"]
        )
        status = process.run(joining).status
    except Exception as error:
        print(f"discsp: agent process: {describe(error)}", file=sys.stderr)
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def live_spawned() -> NoReturn:
    """One agent, where there is no fork.

    In a Windows virtual environment a launcher stands between the parent and this process. So it
    says its own id, and learns of the parent's end from the pipe between them.
    """
    print(os.getpid(), flush=True)
    os.dup2(2, 1)
    pipe = os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a read of it can block imports
    order = json.loads(pipe.readline())

    def end_with_parent() -> None:
        pipe.read()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    live(order, os.getppid())


class Children:
    def __init__(self, order: dict[str, Any]) -> None:
        self._order = order
        self._news = os.dup(1)
        os.dup2(2, 1)  # what a user's algorithm prints must not be taken for news, or for a result
        self._pids: set[int] = set()

    def serve(self) -> None:
        count = self._order["processes"]
        try:
            while count is not None:
                for _ in range(count):
                    self._fork() if self._order["fork"] else self._spawn()
                count = self._next_orders()
        except OSError as error:
            self._report(0, error.strerror)
        for pid in list(self._pids):
            with contextlib.suppress(OSError):
                os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        while self._order["fork"] and self._pids:
            self._pids.discard(os.wait()[0])

    def _report(self, pid: int, status: object) -> None:
        with contextlib.suppress(OSError):
            os.write(self._news, f"{pid} {status}\n".encode())

    def _next_orders(self) -> int | None:
        """Wait to be asked for more processes. None when the launcher has gone."""
        while self._order["fork"] and not select.select([0], [], [], REAP_SECONDS)[0]:
            while self._pids and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                pid, status = ended
                self._pids.discard(pid)
                self._report(pid, os.waitstatus_to_exitcode(status))
        return os.read(0, 4096).count(b"\n") or None

    def _fork(self) -> None:
        """This process has no threads, so that it is safe at any time."""
        me = os.getpid()
        if pid := os.fork():
            self._pids.add(pid)
        else:
            os.close(self._news)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            live(self._order, me)

    def _spawn(self) -> None:
        import subprocess  # here, since every run waits for this module to load

        command = [sys.executable, "-P", "-m", "deploy.processes.parent", "spawned"]
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)

        def reap() -> None:
            said = child.stdout.readline().strip() if child.stdout else b""
            status = child.wait()
            self._pids.discard(child.pid)
            self._report(int(said) if said.isdigit() else child.pid, status)

        assert child.stdin
        self._pids.add(child.pid)
        threading.Thread(target=reap).start()
        child.stdin.write(json.dumps(self._order).encode() + b"\n")


def main() -> None:
    if len(sys.argv) > 1:
        live_spawned()
    with open(0, "rb", buffering=0, closefd=False) as orders:  # a buffer would hide later lines
        line = orders.readline()
    if line:
        order = json.loads(line)
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # else numpy starts one for each core
        if order["numpy"] and order["fork"]:
            importlib.import_module("numpy")
        gc.freeze()  # a collection would touch every shared page, and so copy it
        Children(order).serve()


if __name__ == "__main__":
    main()
