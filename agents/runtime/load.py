"""Load over time, in the process that makes it: by cycle and by second, with each agent's peaks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import gt
from typing import NamedTuple

from agents.algorithms.base import CycleLoads, Solver


class Peaks(NamedTuple):
    """The most that an agent has sent."""

    messages_a_cycle: int = 0
    bytes_a_cycle: int = 0
    messages_a_second: int = 0
    bytes_a_second: int = 0


def summed(loads: Iterable[CycleLoads]) -> list[CycleLoads]:
    """Most solvers have gone through the same cycles since the last report."""
    alike = defaultdict(list)
    for load in loads:
        alike[load.first, len(load.messages)].append(load[1:])
    return [
        CycleLoads(first, *(list(map(sum, zip(*column))) for column in zip(*group)))
        for (first, _), group in alike.items()
    ]


class AgentLoad:
    __slots__ = (
        "_bytes", "_bytes_before", "_messages", "_messages_before", "_open_cycles", "_second",
        "peaks",
    )  # fmt: skip

    def __init__(self) -> None:
        self.peaks = Peaks()
        self._second = 0
        self._messages = self._bytes = 0  # when they were last measured
        self._messages_before = self._bytes_before = 0  # that second
        self._open_cycles: dict[int, tuple[int, int]] = {}  # that some of its solvers are still in

    def measure(self, solvers: Sequence[Solver], second: int) -> tuple[int, int]:
        """The messages and bytes since the last call, all of them sent in this second."""
        messages = size = 0
        for solver in solvers:
            messages += solver.tally.messages
            size += solver.tally.bytes
        if second != self._second:
            self._second = second
            self._messages_before, self._bytes_before = self._messages, self._bytes
        new = messages - self._messages, size - self._bytes
        self._messages, self._bytes = messages, size
        self._reach(0, 0, messages - self._messages_before, size - self._bytes_before)
        return new

    def _reach(self, *loads: int) -> None:
        if any(map(gt, loads, self.peaks)):
            self.peaks = Peaks._make(map(max, self.peaks, loads))

    def take_cycles(self, solvers: Sequence[Solver]) -> list[CycleLoads]:
        loads = [load for solver in solvers if (load := solver.take_loads())]
        if len(solvers) > 1:
            loads = summed(loads)
            for messages, size in self._whole_cycles(loads, solvers):
                self._reach(messages, size, 0, 0)
        elif loads:
            self._reach(max(loads[0].messages), max(loads[0].bytes), 0, 0)
        return loads

    def _whole_cycles(
        self, loads: list[CycleLoads], solvers: Sequence[Solver]
    ) -> Iterator[tuple[int, int]]:
        cycles = self._open_cycles
        for load in loads:
            for cycle, (messages, size) in enumerate(zip(load.messages, load.bytes), load.first):
                before = cycles.get(cycle, (0, 0))
                cycles[cycle] = before[0] + messages, before[1] + size
        slowest = min((s.tally.cycle for s in solvers if not s.outcome), default=0)
        self._open_cycles = {cycle: load for cycle, load in cycles.items() if cycle >= slowest > 0}
        return iter(cycles.values())
