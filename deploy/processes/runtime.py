"""A run on this machine: a broker here, and agent processes on free loopback ports."""

import contextlib
import json
import signal
import sys
from collections.abc import Callable

from agents.network.keys import Key
from agents.runtime import catalog
from broker.collector.collector import Collector, Watcher
from broker.directory.partition import agent_graph
from broker.feed import Feed
from broker.result import Result
from broker.run.events import Exited, Fail
from broker.server import Broker
from deploy.processes.capacity import require_room
from deploy.processes.launcher import new_parent

FORK = sys.platform == "linux"


def run_processes(
    collector: Collector,
    watch: Watcher,
    interrupted: Callable[[], bool],
    workers: int | None = None,
    key: Key | None = None,
    feed: Feed | None = None,
) -> Result:
    processes = workers if feed else min(workers or len(collector.names), len(collector.names))
    require_room(processes or 0, 0)
    require_room(processes or 0, _most_peers(collector, processes or 0))

    def launch() -> None:
        if processes is None:  # one for each target
            require_room(collector.expected, 0)
        parent.launch()

    order = {
        "processes": processes or 0,
        "peers": processes,
        "plugins": catalog.portable(collector.settings)[1],
        "key": key and [key.public.decode(), key.secret.decode()],
        "fork": FORK,
        "numpy": collector.staged or catalog.find(collector.settings.algorithm).uses_numpy is True,
    }
    with (
        contextlib.closing(new_parent()) as parent,
        Broker(collector, key=key, workers=processes, launch=launch, feed=feed) as broker,
    ):
        line = json.dumps(order | {"broker": broker.endpoint})
        parent.begin(line, lambda news: broker.post(_read_news(news)))
        return broker.run(watch, interrupted)


def _most_peers(collector: Collector, processes: int) -> int:
    if processes == len(collector.names) and catalog.find(collector.settings.algorithm).synchronous:
        return max(map(len, agent_graph(collector.slices or ())), default=0)
    return processes - 1


def _read_news(line: str) -> Exited | Fail:
    pid, _, status = line.strip().partition(" ")
    if pid == "0":
        return Fail(f"cannot keep the agent processes running ({status}); try --workers")
    cause = f"exited with status {status}"
    if int(status) < 0:
        cause = f"was killed by signal {-int(status)} ({signal.strsignal(-int(status))})"
    return Exited(cause, pid=int(pid))
