"""Every local search on problems with costs: the tables in docs/costs.md.

The instances are generated, and a cost is compared with the best that any run has found. If
DISCSP_COSTS is set, those in its folder `generated` stand in, by class. The INDEX.tsv there has
the columns `file` and `cost`, the best known; a file's name begins with its class, as in dense-1.
"""

import csv
import json
import os
import time
from collections import Counter
from functools import partial
from itertools import combinations, product
from pathlib import Path
from random import Random
from statistics import mean
from typing import NamedTuple

import click

import discsp
from agents.model.slices import fingerprint
from tests.solving import LOCAL

VARIANTS = ["max-sum damping=0.7 split=1"]


def random_tables(variables, tables, seed):
    options = {"variables": variables, "degree": 2 * tables / variables, "max_cost": 99}
    return discsp.generate("random", values=10, seed=seed, **options)


def colouring(nodes, colours, edges, seed):
    """Each edge has its own cost for a clash."""
    random, problem = Random(f"colouring {seed}"), discsp.Problem()
    for i in range(nodes):
        problem.add_variable(f"x{i}", range(colours))
    for edge in random.sample(list(combinations(problem.domains, 2)), edges):
        clashes = dict.fromkeys([(c, c) for c in range(colours)], random.randint(1, 99))
        problem.add_constraint(discsp.Cost(edge, clashes))
    return problem


def meetings(seed, count=30, slots=20, people=200):
    """Each person has two meetings, and costs 1 if there is no time to travel between them."""
    random, problem = Random(f"meetings {seed}"), discsp.Problem()
    for i in range(count):
        problem.add_variable(f"m{i}", range(slots))
    pairs = Counter(random.choices(list(combinations(problem.domains, 2)), k=people))
    for pair, attending in pairs.items():
        travel = random.randint(6, 10)
        close = [(a, b) for a, b in product(range(slots), repeat=2) if abs(a - b) < travel]
        problem.add_constraint(discsp.Cost(pair, dict.fromkeys(close, attending)))
    return problem


CLASSES = {
    "sparse": partial(random_tables, 70, 241),
    "dense": partial(random_tables, 40, 468),
    "colouring": partial(colouring, 120, 3, 357),
    "dense-colouring": partial(colouring, 40, 5, 390),
    "meetings": meetings,
}


class Instance(NamedTuple):
    problem: discsp.Problem
    key: str
    best_known: float | None


def instances(kind, count):
    known = []
    if "DISCSP_COSTS" in os.environ:
        folder = Path(os.environ["DISCSP_COSTS"], "generated")
        with Path(folder, "INDEX.tsv").open(newline="") as index:
            rows = csv.DictReader(index, delimiter="\t")
            rows = [row for row in rows if row["file"].rpartition("-")[0] == kind]
        known = [(discsp.load(Path(folder, r["file"])), float(r["cost"])) for r in rows[:count]]
    found = known or [(CLASSES[kind](seed), None) for seed in range(1, count + 1)]
    return [Instance(problem, fingerprint(problem), best) for problem, best in found]


class Runs:
    """Finished runs, kept in a file of JSON lines if there is one."""

    def __init__(self, path):
        self._path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self._runs = {tuple(run["case"]): run for run in map(json.loads, lines)}

    def run(self, instance, algorithm, seed, cycles):
        case = instance.key, algorithm, seed, cycles
        if case not in self._runs:
            name, *settings = algorithm.split()
            parameters = dict(setting.split("=") for setting in settings)
            began = time.process_time()
            result = discsp.solve(
                instance.problem, name, parameters, runtime="sim", seed=seed, max_cycles=cycles
            )
            if result.error or result.violations:
                raise click.ClickException(f"{algorithm}: {result.error or 'broke a constraint'}")
            run = {"case": case, "cost": result.cost, "seconds": time.process_time() - began}
            self._runs[case] = run | {key: result.metrics[key] for key in ("messages", "bytes")}
            if self._path:
                with self._path.open("a") as file:
                    print(json.dumps(self._runs[case]), file=file)
        return self._runs[case]

    def excess(self, instance, run):
        """Per cent above the best known, or else the best seen."""
        seen = (other["cost"] for case, other in self._runs.items() if case[0] == instance.key)
        return 100 * (run["cost"] / (instance.best_known or min(seen)) - 1)


def print_table(title, kinds, rows):
    print(f"\n| {title} | {' | '.join(kinds)} |\n|---|{'--:|' * len(kinds)}")
    for algorithm, cells in rows.items():
        print(f"| `{algorithm}` | {' | '.join(cells)} |")


@click.command(help=__doc__)
@click.option("-a", "--algorithm", "algorithms", multiple=True, help="As in 'dsa variant=C'.")
@click.option("-c", "--class", "kinds", multiple=True, type=click.Choice(list(CLASSES)))
@click.option("--instances", "count", default=3, type=click.IntRange(1), help="Of each class.")
@click.option("--seeds", default=5, type=click.IntRange(1))
@click.option("--cycles", default=1000, type=click.IntRange(1))
@click.option("--cache", type=Path, help="Keeps finished runs. Delete it when the code changes.")
def main(algorithms, kinds, count, seeds, cycles, cache):
    algorithms, kinds, runs = algorithms or LOCAL + VARIANTS, kinds or list(CLASSES), Runs(cache)
    problems = {kind: instances(kind, count) for kind in kinds}
    done = {
        (algorithm, kind): [
            (instance, runs.run(instance, algorithm, seed, cycles))
            for instance, seed in product(problems[kind], range(seeds))
        ]
        for algorithm, kind in product(algorithms, kinds)
    }
    measures = [
        ("Per cent above the best", ".2f", runs.excess),
        ("Thousand messages", ",.0f", lambda instance, run: run["messages"] / 1e3),
        ("Megabytes", ".1f", lambda instance, run: run["bytes"] / 1e6),
        ("CPU seconds", ".1f", lambda instance, run: run["seconds"]),
    ]
    for title, form, measure in measures:
        rows = {
            a: [format(mean(measure(*pair) for pair in done[a, kind]), form) for kind in kinds]
            for a in algorithms
        }
        print_table(title, kinds, rows)


if __name__ == "__main__":
    main()
