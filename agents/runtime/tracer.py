"""--trace, in the process that sends: a row of CSV for each message to another agent.

A row for an agent in the same process is whole at once. One for another process waits for the time
of its arrival, which the collector fills in: see broker/collector/trace.py.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from io import StringIO
from typing import NamedTuple

from agents.model.cells import cell

COLUMNS = "sender,recipient,type,scan,bytes,cycle,sent,received"
UNKNOWN = "\0"  # in place of the time of arrival


class TraceOrder(NamedTuple):
    origin: float  # the Unix time from which times count
    scan: int | None
    names: Mapping[int, str]  # by rank


class TraceReport(NamedTuple):
    rows: str
    sent: Mapping[int, Sequence[str]]  # by process: the rows of each entry in its outbox, in order
    held: str  # all the rows that are not in an outbox yet
    arrivals: Mapping[int, Sequence[tuple[int, str]]]  # by process: so many entries, at this time


class Tails(dict[tuple[int, int], str]):
    """By size and cycle, the end of a row that is sent now to another process.

    Most messages of a step share one, and writing it out would be much of a trace's cost.
    """

    now = ""

    def start(self, size: int, cycle: int) -> str:
        """All but the time of arrival."""
        return f"{size},{cycle or ''},{self.now},"

    def __missing__(self, key: tuple[int, int]) -> str:
        tail = self[key] = f"{self.start(*key)}{UNKNOWN}\n"
        return tail


class Tracer:
    def __init__(self) -> None:
        self.tails = Tails()
        # By size and cycle, the beginnings of the rows that are sent now within this process.
        self.heads_here: dict[tuple[int, int], list[str]] = defaultdict(list)
        self.rows = StringIO()  # those that are whole
        self.sent: dict[int, list[str]] = defaultdict(list)
        self.held: dict[int, str] = {}
        self.arrivals: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self._offset = 0.0
        self._scan = ""
        self._cells: dict[int, str] = {}

    def move_to(self, time: float) -> None:
        self._finish_rows()
        self.tails.clear()
        self.tails.now = self.text_of(time)

    def _finish_rows(self) -> None:
        for key, heads in self.heads_here.items():
            heads.append("")
            self.rows.write(f"{self.tails.start(*key)}{self.tails.now}\n".join(heads))
        self.heads_here.clear()

    def begin(self, order: TraceOrder, clock_offset: float) -> None:
        """`clock_offset` turns the host's times into Unix times."""
        self._offset, self._scan = clock_offset - order.origin, str(order.scan or "")
        self._cells |= {rank: cell(name) for rank, name in order.names.items()}

    def text_of(self, time: float) -> str:
        return f"{time + self._offset:.6f}"

    def heads(self, sender: int, recipients: Sequence[int], type: str) -> list[str]:
        """The beginnings of the rows on one route."""
        cells, rest = self._cells, f"{cell(type)},{self._scan},"
        return [f"{cells[sender]},{cells[rank]},{rest}" for rank in recipients]

    def report(self) -> TraceReport:
        self._finish_rows()
        held = "".join(self.held.values())
        report = TraceReport(self.rows.getvalue(), self.sent, held, self.arrivals)
        self.rows, self.sent, self.arrivals = StringIO(), defaultdict(list), defaultdict(list)
        return report
