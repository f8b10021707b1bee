"""The statistics of an experiment.

The unit is the instance: runs of one instance under several seeds are averaged first, because
they are not independent. With a single instance, the unit is the seed.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

Row = dict[str, Any]
Sample = dict[Any, float]  # by unit

RESAMPLES = 2000


def grouped(rows: Sequence[Row], key: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return dict(groups)


def samples(rows: Sequence[Row], metric: str) -> dict[str, Sample]:
    """For each algorithm of one group. Failed runs have no figures, but count as unsolved."""
    unit = "instance" if len(grouped(rows, "instance")) > 1 else "seed"
    return {
        algorithm: {
            name: float(np.mean(values))
            for name, runs in grouped(own, unit).items()
            if (values := [run[metric] for run in runs if run.get(metric) is not None])
        }
        for algorithm, own in grouped(rows, "algorithm").items()
    }


def bootstrap(values: Sequence[float], statistic: Callable[..., Any]) -> list[float | None]:
    """The statistic, and its 95% percentile interval."""
    if len(values) < 2:
        return [values[0] if values else None, None, None]
    draws = np.random.default_rng(0).choice(values, (RESAMPLES, len(values)))
    low, high = np.percentile(statistic(draws, axis=1), [2.5, 97.5])
    return [float(statistic(values)), float(low), float(high)]


def wilson(share: float, n: int) -> tuple[float, float]:
    z2 = 1.959964**2 / n
    spread = (z2 * (share * (1 - share) + z2 / 4)) ** 0.5
    return max(0, (share + z2 / 2 - spread) / (1 + z2)), min(
        1, (share + z2 / 2 + spread) / (1 + z2)
    )


def summarise(rows: Sequence[Row], metrics: Sequence[str]) -> list[Row]:
    """One row for each algorithm and metric of one group."""
    summary = []
    runs = grouped(rows, "algorithm")
    for metric in ("solved", *metrics):
        solved_only = samples([row for row in rows if row["solved"]], metric)
        for algorithm, sample in samples(rows, metric).items():
            values = list(sample.values())
            row = {"group": rows[0]["group"], "algorithm": algorithm, "metric": metric}
            row |= {"runs": len(runs[algorithm]), "n": len(values)}
            row |= zip(("mean", "mean_low", "mean_high"), bootstrap(values, np.mean))
            if metric == "solved":
                row["mean_low"], row["mean_high"] = wilson(row["mean"], len(values))
            else:
                row |= zip(("median", "median_low", "median_high"), bootstrap(values, np.median))
                easy = list(solved_only.get(algorithm, {}).values())
                row["median_of_solved"] = float(np.median(easy)) if easy else None
            summary.append(row)
    return summary


def paired_tests(rows: Sequence[Row], metric: str) -> list[Row]:
    """Wilcoxon's signed-rank test for each pair of algorithms, with Holm's correction."""
    tests: list[Row] = []
    for (a, ours), (b, theirs) in combinations(samples(rows, metric).items(), 2):
        differences = [ours[unit] - theirs[unit] for unit in ours if unit in theirs]
        if len(differences) < 2:
            continue
        p = 1.0
        if changed := [d for d in differences if d]:
            with warnings.catch_warnings(action="ignore"):  # of small samples, which `pairs` shows
                p = float(stats.wilcoxon(changed).pvalue)
        tests.append(
            {"group": rows[0]["group"], "metric": metric, "a": a, "b": b, "pairs": len(differences)}
            | {"a_lower": sum(d < 0 for d in changed), "b_lower": sum(d > 0 for d in changed)}
            | {"median_difference": float(np.median(differences)), "p": p}
        )
    adjusted = 0.0
    for done, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        adjusted = test["p_holm"] = max(adjusted, min(1, (len(tests) - done) * test["p"]))
    return tests


def best_at(row: Row, cycle: float, column: int) -> float | None:
    """From the run's anytime curve: the violations (1) or cost (2) of its best state by then."""
    return next((point[column] for point in reversed(row["curve"]) if point[0] <= cycle), None)


def checkpoints(rows: Sequence[Row], cycles: Sequence[int]) -> list[Row]:
    table = []
    for algorithm, runs in grouped(rows, "algorithm").items():
        for cycle in cycles:
            known = [v for run in runs if (v := best_at(run, cycle, 1)) is not None]
            if known:
                solved = sum(run["solved"] and run["cycles"] <= cycle for run in runs) / len(runs)
                table.append(
                    {"group": rows[0]["group"], "algorithm": algorithm, "cycle": cycle}
                    | {"solved": solved, "median_violations": float(np.median(known))}
                )
    return table
