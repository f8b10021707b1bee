"""How many known answers `solve` reaches with no algorithm named, in 10 s each, in sim.

Usage: DISCSP_CORPUS=FOLDER python -m benchmarks.corpus [PART OF A NAME]...
"""

import csv
import math
import os
import sys
import warnings
from pathlib import Path

import discsp

SECONDS = 10


def reaches(result, kind, number):
    if kind == "unsat":
        return result.status == "unsatisfiable"
    if kind == "optimum":
        return result.violations == 0 and math.isclose(result.cost, float(number), abs_tol=1e-6)
    return result.violations == 0


def main():
    folder, reached = Path(os.environ["DISCSP_CORPUS"]), []
    with (folder / "INDEX.tsv").open(encoding="utf-8") as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["answer"]]
    for row in rows:
        if sys.argv[1:] and not any(part in row["file"] for part in sys.argv[1:]):
            continue
        kind, _, number = row["answer"].partition(" ")
        try:
            with warnings.catch_warnings(action="ignore"):
                colors = int(number) if kind == "chromatic" else None
                problem = discsp.load(folder / row["file"], colors=colors)
        except discsp.InputError as error:
            print(f"refused {error}")
            continue
        result = discsp.solve(problem, runtime="sim", timeout=SECONDS)
        assert discsp.check(problem, result) == []
        reached.append(reaches(result, kind, number))
        stages = ", ".join(stage["algorithm"] for stage in result.stages)
        verdict, seconds = "yes" if reached[-1] else "NO", result.metrics["search_seconds"]
        print(f"{verdict:<4}{row['file']:<45}{seconds:>6.1f} s  {stages}", flush=True)
    print(f"{sum(reached)} of the {len(reached)} that load")


if __name__ == "__main__":
    main()
