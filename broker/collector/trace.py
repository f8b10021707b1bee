"""--trace, at the collector: it gives each row from one process to another its time of arrival.

Links keep their order, so the n-th entry that one process has sent is the n-th that the other has
received. Rows are written as soon as both have reported, and so not in the order of their times.
"""

from collections import defaultdict, deque
from collections.abc import Callable

from agents.runtime.tracer import COLUMNS, UNKNOWN, TraceReport

Channel = tuple[int, int]  # from one process to another


class Trace:
    def __init__(self, write: Callable[[str], object], origin: float, heading: bool) -> None:
        self.origin, self._write = origin, write
        self._sent: dict[Channel, list[str]] = defaultdict(list)
        self._arrivals: dict[Channel, deque[tuple[int, str]]] = defaultdict(deque)
        self._held: dict[int, str] = {}
        write(f"{COLUMNS}\n" * heading)

    def add(self, process: int, report: TraceReport) -> None:
        self._write(report.rows)
        rows: list[str] = []
        self._held[process] = report.held
        for recipient, entries in report.sent.items():
            self._sent[process, recipient] += entries
            self._join((process, recipient), rows)
        for sender, arrivals in report.arrivals.items():
            self._arrivals[sender, process] += arrivals
            self._join((sender, process), rows)
        self._write("".join(rows))

    def _join(self, channel: Channel, rows: list[str]) -> None:
        sent, arrivals = self._sent[channel], self._arrivals[channel]
        done = 0
        while arrivals and done + arrivals[0][0] <= len(sent):
            count, time = arrivals.popleft()
            rows.append("".join(sent[done : done + count]).replace(UNKNOWN, time))
            done += count
        del sent[:done]

    def end_epoch(self) -> None:
        """What has not been seen to arrive has no such time."""
        rest = [*self._held.values(), *("".join(entries) for entries in self._sent.values())]
        self._write("".join(rest).replace(UNKNOWN, ""))
        for table in self._sent, self._arrivals, self._held:
            table.clear()
