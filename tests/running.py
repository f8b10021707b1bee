"""Running the real command, and waiting on conditions."""

import contextlib
import csv
import itertools
import json
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import discsp

ROOT = Path(__file__).parent.parent
DISCSP = [sys.executable, "-m", "discsp"]


def run(*words, **options):
    command = [*DISCSP, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def rows_of(table):
    with table.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def until(condition, seconds=90):
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "the condition never held"
        time.sleep(0.05)
    return value


def _own_ports():
    """Below the range from which the system hands out ports, to agents and outgoing connections
    alike: one of those could be taken before the test binds it. Each pytest worker has its own."""
    worker = int(os.getenv("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.getenv("PYTEST_XDIST_WORKER_COUNT", "1"))
    ports = range(20_000 + worker, 32_000, workers)
    first = os.getpid() * 101 % len(ports)  # apart from another test run's
    return itertools.cycle([*ports[first:], *ports[:first]])


_PORTS = _own_ports()


def free_port():
    for port in itertools.islice(_PORTS, 100):
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")


def alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def descendants(pid):
    found = []
    with contextlib.suppress(OSError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            for child in map(int, (task / "children").read_text().split()):
                found += [child, *descendants(child)]
    return found


def endless(variables=5):
    """No state of it is perfect, so local search goes on to its cycle limit."""
    problem = discsp.generate("random", variables=variables, values=3, density=0.7, max_cost=9)
    for value in range(3):
        problem.add_constraint(discsp.Cost(["x1"], {(value,): 1}))
    return problem


FOR_EVER = ("-a", "dsa", "--max-cycles", 10**8)


class Started:
    """A command in the background, with its output in files."""

    def __init__(self, words, stem, prefix=(), stdin=None):
        self.out, self.err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self.out.open("w") as out, self.err.open("w") as err:
            command = [*prefix, *DISCSP, *map(str, words)]
            self.process = subprocess.Popen(
                command, stdin=stdin, stdout=out, stderr=err, start_new_session=True
            )
        self.pid = self.process.pid

    def says(self, pattern):
        def match():
            ended = self.process.poll() is not None
            found = re.search(pattern, self.err.read_text())
            assert found or not ended, self.err.read_text()
            return found

        return until(match)

    def searching(self):
        self.says(r"best: .* messages")

    def wait(self):
        return self.process.wait(timeout=150)

    def result(self):
        self.wait()
        assert self.out.read_text(), self.err.read_text()
        return discsp.Result.from_document(json.loads(self.out.read_text()))

    def end(self):
        if self.process.poll() is None:
            os.killpg(self.pid, 9)
        self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()
