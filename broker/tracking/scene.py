"""The field as the latest scan has it. Each target keeps its rank for as long as it stays."""

import heapq
from typing import NamedTuple

from agents.model.field import Field, Sensor, SensorIndex, Target
from agents.model.scans import Scan
from agents.model.slices import Slice


class Changes(NamedTuple):
    arrived: list[int]
    moved: list[int]  # or a sensor in their range has gone down or come back
    gone: dict[int, str]


class Scene:
    def __init__(self, field: Field) -> None:
        self.field = field  # its targets are the scan's
        self.slices: dict[int, Slice] = {}  # by rank; one that cannot be tracked sees nothing
        self.ranks: dict[str, int] = {}
        self.names: list[str] = []  # by rank, with "" for one that is free
        self.down: frozenset[str] = frozenset()
        self._index = SensorIndex(field.sensors.values())
        self._in_range: dict[int, dict[str, Sensor]] = {}
        self._free: list[int] = []
        field.targets = {}

    def take(self, scan: Scan) -> Changes:
        before, self.field.targets = self.field.targets, dict(scan.targets)
        switched = self.down.symmetric_difference(scan.sensors_down)
        self.down = frozenset(scan.sensors_down)
        changes = Changes([], [], {self.ranks[id]: id for id in before if id not in scan.targets})
        for id, target in scan.targets.items():
            if id not in before:
                changes.arrived.append(self._enrol(id))
            elif target != before[id] or (switched and self._is_near(id, switched)):
                changes.moved.append(self.ranks[id])
            else:
                continue
            self._place(self.ranks[id], target)
        for rank, id in changes.gone.items():  # last, so that no rank changes hands in one scan
            del self.ranks[id], self.slices[rank], self._in_range[rank]
            self.names[rank] = ""
            heapq.heappush(self._free, rank)
        return changes

    def _is_near(self, id: str, sensors: frozenset[str]) -> bool:
        return not sensors.isdisjoint(self._in_range[self.ranks[id]])

    def _enrol(self, id: str) -> int:
        if not self._free:
            self._free.append(len(self.names))
            self.names.append("")
        rank = self.ranks[id] = heapq.heappop(self._free)
        self.names[rank] = id
        return rank

    def _place(self, rank: int, target: Target) -> None:
        in_range = self._in_range[rank] = {s.id: s for s in self._index.seeing(target)}
        working = [sensor for id, sensor in in_range.items() if id not in self.down]
        slice = Slice.cut(target.id, rank, rank + 1, self.field.part(target, working))
        if slice.sight and not slice.sight.trackable():
            slice = Slice.cut(target.id, rank, rank + 1, self.field.part(target, []))
        self.slices[rank] = slice
