"""What the generators share."""

from collections.abc import Callable
from itertools import combinations
from random import Random
from typing import Any

from agents.errors import InputError, as_number

Pair = tuple[int, int]


def as_share(value: Any, what: str) -> float:
    if not 0 <= as_number(value, what) <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {value}")
    return float(value)


def pairs(n: int) -> int:
    return n * (n - 1) // 2


def edges(
    n: int, count: int, random: Random, allowed: Callable[[int, int], bool] = lambda i, j: True
) -> list[Pair]:
    """`count` different pairs of n nodes, drawn evenly from the allowed ones."""
    if count < pairs(n) // 8:  # sparse: listing all pairs would cost more than the graph
        found: set[Pair] = set()
        for _ in range(50 * count + 1):
            if len(found) == count:
                return sorted(found)
            i, j = sorted(random.sample(range(n), 2))
            if allowed(i, j):
                found.add((i, j))
    candidates = [pair for pair in combinations(range(n), 2) if allowed(*pair)]
    if count > len(candidates):
        raise InputError(f"{count} constraints do not fit: there are {len(candidates)} such pairs")
    return sorted(random.sample(candidates, count))
