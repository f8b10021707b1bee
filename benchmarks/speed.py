"""`make bench`: discsp against a bare pyzmq and msgpack loop, and against its first release.

Each figure is the median of some rounds, and a round measures the baseline and discsp back to
back. Usage: python -m benchmarks.speed [--rounds N] [PART]...
Linux only, for /proc.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from urllib.request import urlopen

import discsp
from agents.model.slices import split
from benchmarks.against_release import algorithms, set_up
from broker.directory.partition import agent_graph
from tests.running import DISCSP, descendants, free_port

FOLDER = Path(tempfile.mkdtemp(prefix="discsp-bench-"))


def workload(agents):
    """Random costs, so that DSA never stops early."""
    return discsp.generate("random", variables=agents, values=3, degree=4.9, max_cost=10, seed=1)


def bare(agents, cycles):
    graph = FOLDER / "graph.json"
    graph.write_text(json.dumps(agent_graph(split(workload(agents)))))
    command = [sys.executable, Path(__file__).with_name("bare.py"), graph, str(cycles)]
    launched = time.monotonic()
    figures = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return figures | {"seconds": time.monotonic() - launched}


def rate(*results):
    assert all(result.status != "failed" for result in results), results
    metrics = [result.metrics for result in results]
    return sum(m["messages"] for m in metrics) / sum(m["search_seconds"] for m in metrics)


def pss_mb(pid):
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) / 1000
    return 0


@contextmanager
def repeating(function, seconds):
    """Gives a list that fills with what the function returns."""
    values, over = [], threading.Event()

    def repeat():
        while not over.wait(seconds):
            values.append(function())

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield values
    finally:
        over.set()
        thread.join()


def command(instance, *options, every=0.5):
    """Run `discsp solve`. Gives its result, and samples of the PSS of it and its descendants."""
    discsp.save(instance, FOLDER / "problem.json")
    words = [*DISCSP, "solve", FOLDER / "problem.json", "--json", *map(str, options)]
    with open(FOLDER / "result.json", "w") as out:
        launcher = subprocess.Popen(words, stdout=out, stderr=subprocess.DEVNULL)
    with repeating(
        lambda: [*map(pss_mb, [launcher.pid, *descendants(launcher.pid)])], every
    ) as pss:
        launcher.wait()
    return discsp.load_result(FOLDER / "result.json"), pss


def sockets():
    key = FOLDER / "bench.key"
    if not key.exists():
        subprocess.run([*DISCSP, "keygen", "-o", key], capture_output=True)
    for agents, cycles in (20, 1000), (100, 400):
        baseline = bare(agents, cycles)["rate"]
        yield f"bare loop, {agents} nodes (messages/s)", baseline
        for name, secret in ("", None), (", with a key", key):
            result = discsp.solve(workload(agents), "dsa", max_cycles=cycles, key=secret)
            yield f"one process per agent, {agents} agents{name} (× bare)", rate(result) / baseline


def start():
    problem, options = FOLDER / "problem.json", ["-a", "dsa", "-p", "anytime=false"]
    discsp.save(workload(130), problem)
    baseline = bare(130, 1)["seconds"]
    launched = time.monotonic()
    words = [*DISCSP, "solve", problem, *options, "--max-cycles", "1"]
    subprocess.run(words, check=True, capture_output=True)
    seconds = time.monotonic() - launched
    yield "bare loop, one cycle from launch to exit, 130 nodes (s)", baseline
    yield "one cycle from launch to exit, 130 agents (× bare)", seconds / baseline


def dashboard():
    field, port = discsp.generate("sensors", targets=133, seed=1), free_port()
    options = {"workers": 2, "max_cycles": 800}

    def look():
        with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/view", timeout=5) as page:
            return len(page.read())

    before = rate(discsp.solve(field, "dba", **options))
    with repeating(look, 1) as sizes:
        watched = rate(discsp.solve(field, "dba", dashboard=f"127.0.0.1:{port}", **options))
    assert max(filter(None, sizes)) > 10_000
    after = rate(discsp.solve(field, "dba", **options))
    yield "400 sensors with the live page open (× without)", 2 * watched / (before + after)


def packed():
    baseline = bare(100, 250)["rate"]
    result = discsp.solve(workload(100), "dsa", runtime="sim", max_cycles=1500)
    yield "sim, 100 agents (× 100-node bare)", rate(result) / baseline
    result = discsp.solve(workload(1000), "dsa", workers=2, max_cycles=250)
    yield "--workers 2, 1,000 agents (× 100-node bare)", rate(result) / baseline
    graphs = [
        discsp.generate("coloring", nodes=15, colors=5, density=0.65, seed=s) for s in range(6)
    ]
    for algorithm in "abt", "agile-abt":
        results = [discsp.solve(graph, algorithm, runtime="sim") for graph in graphs]
        yield f"sim, {algorithm} (× 100-node bare)", rate(*results) / baseline


def trace():
    def seconds(agents, cycles, **options):
        result = discsp.solve(workload(agents), "dsa", max_cycles=cycles, **options)
        assert result.status != "failed", result
        return result.metrics["search_seconds"]

    for name, agents, cycles, where in (
        ("sim", 100, 1000, {"runtime": "sim"}),
        ("--workers 2", 1000, 150, {"workers": 2}),
        ("one process per agent", 20, 500, {}),
    ):
        before = seconds(agents, cycles, **where)
        traced = seconds(agents, cycles, trace=FOLDER / "trace.csv", **where)
        after = seconds(agents, cycles, **where)
        yield f"time with --trace, {name} (× without)", 2 * traced / (before + after)


def memory():
    def means(agents, cycles):
        _, samples = command(workload(agents), "-a", "dsa", "--max-cycles", cycles)
        return [sum(s[2:]) / agents for s in samples if len(s) == agents + 2 and all(s)]

    for agents in 20, 100:
        yield f"memory per agent, {agents} agents (MB PSS)", max(means(agents, 20_000 // agents))
    long = means(6, 100_000)
    yield "memory per agent, 6 agents, 5% into 100,000 cycles (MB PSS)", long[len(long) // 20]
    yield "memory per agent, 6 agents, at their end (MB PSS)", long[-2]


def solved(targets):
    field = discsp.generate("sensors", sensors=targets * 33 // 10, targets=targets, seed=1)
    result, samples = command(field, "--workers", 2, every=2)  # a look at gigabytes is slow
    assert result.status == "solved" and not discsp.check(field, result), result.error
    m, name = result.metrics, f"{targets:,} targets, solved from a file"
    yield f"{name}: set-up (s)", m["setup_seconds"]
    yield f"{name}: search (s)", m["search_seconds"]
    yield f"{name}: cycles run", m["cycles_run"]
    yield f"{name}: memory (MB PSS)", max(map(sum, samples))


def scale():
    return solved(10_000)


def huge():
    return solved(100_000)


QUICK = sockets, start, packed, algorithms, trace, dashboard
SLOW = memory, scale, set_up  # they take minutes, and have one round
PARTS = {part.__name__.replace("_", "-"): part for part in (*QUICK, *SLOW, huge)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    try:
        for part in [PARTS[name] for name in arguments.parts] or (*QUICK, *SLOW):
            figures = {}
            for _ in range(arguments.rounds if part in QUICK else 1):
                for what, value in part():
                    figures.setdefault(what, []).append(value)
            for what, values in figures.items():
                spread = f"  ({min(values):,.2f} to {max(values):,.2f})" * (len(values) > 1)
                print(f"{what:<66}{median(values):>16,.2f}{spread}", flush=True)
    finally:
        for path in FOLDER.iterdir():
            path.unlink()
        FOLDER.rmdir()


if __name__ == "__main__":
    main()
