"""What a scan costs in time, and what a long tracking run holds on to.

Usage: python -m benchmarks.scans [PART]...
The crowd needs DISCSP_TRACKS. Linux only, for /proc.
"""

import copy
import os
import sys
import time
import warnings
from contextlib import suppress
from itertools import islice
from pathlib import Path
from random import Random
from statistics import mean, median

import discsp
from discsp.formats.tracks import read_tracks
from discsp.generators.tracks import walk
from tests.running import descendants


def grid(columns, rows, step, reach):
    field = discsp.Field()
    for i in range(columns):
        for j in range(rows):
            field.add_sensor(f"s{i}-{j}", step * i, step * j, reach)
    return field


def seconds_for(function, *arguments, **options):
    began = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - began


def crowd():
    """One process for each target. Every tenth scan is also solved afresh, in two ways."""
    field, times = grid(13, 12, 1.25, 2.5), []
    fresh = {"market, 20 cycles": [], "auction": []}
    with warnings.catch_warnings(action="ignore"):
        scans = read_tracks(Path(os.environ["DISCSP_TRACKS"], "students003.txt"), field)
    scans = list(islice(scans, 100))
    with discsp.Tracker(field) as tracker:
        times = [seconds_for(tracker.update, scan.targets) for scan in scans][1:]
    for scan in scans[5::10]:
        snapshot = copy.copy(field)
        snapshot.targets = scan.targets
        fresh["market, 20 cycles"].append(seconds_for(discsp.solve, snapshot, max_cycles=20))
        fresh["auction"].append(seconds_for(discsp.solve, snapshot, "auction"))
    yield "a scan of the crowd, mean (s)", mean(times)
    yield "the slowest (s)", max(times)
    for name, seconds in fresh.items():
        yield f"a scan (× a fresh solve with {name})", mean(times) / mean(seconds)


def large():
    field, random = grid(200, 200, 1, 2), Random(1)
    start = {f"t{i}": (random.uniform(0, 199), random.uniform(0, 199)) for i in range(10_000)}
    for name, options in ("sim", {"runtime": "sim"}), ("--workers 2", {"workers": 2}):
        places, times = dict(start), []
        with discsp.Tracker(field, **options) as tracker:
            for _ in range(21):
                times.append(seconds_for(tracker.update, places))
                for id in random.sample(list(places), 100):
                    places[id] = tuple(x + random.uniform(-0.3, 0.3) for x in places[id])
        yield f"10,000 targets, {name}: the first scan (s)", times[0]
        yield "  a scan in which 1% move, mean (× the first)", mean(times[1:]) / times[0]


def descriptors(pid):
    with suppress(OSError):
        return len(os.listdir(f"/proc/{pid}/fd"))
    return 0


def heap_mb(pid):
    """Unlike PSS, this does not grow as the pages shared since the fork turn private."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0]) / 1000
    return 0


def flat():
    """Eight targets, each with its own process, that live for 25 scans on average."""
    field, samples = grid(7, 7, 1, 2), []
    with discsp.Tracker(field) as tracker:
        for number, scan in enumerate(islice(walk(field, 8, 0.2, 1, lifetime=25), 20_000)):
            tracker.update(scan.targets)
            if number % 100 == 0:
                pids = [os.getpid(), *descendants(os.getpid())]
                memory = heap_mb(pids[0]), median(map(heap_mb, pids[2:]))
                samples.append((*memory, sum(map(descriptors, pids)), len(pids) - 2))
    names = "the broker's memory (MB)", "an agent process's (MB)", "descriptors", "processes"
    for name, column in zip(names, zip(*samples)):
        yield f"scans 2,000 to 4,000: {name}", median(column[20:40])
        yield "  scans 10,000 to 12,000", median(column[100:120])
        yield "  scans 18,000 to 20,000", median(column[-20:])


# `flat` is first, or its growth would hide in the memory that the others have freed.
PARTS = {part.__name__: part for part in (flat, crowd, large)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        for what, value in PARTS[part]():
            print(f"{what:<62}{value:>12,.3f}", flush=True)
