"""The report of a tracking run. Its scans are read one at a time, however many there are."""

from collections import Counter, defaultdict, deque
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from broker.scan_result import ScanResult
from broker.web import network_panels, panels
from broker.web.field_picture import FieldPicture
from broker.web.layout import View
from broker.web.markup import document, element
from broker.web.replay import Replay
from broker.web.scan_view import (
    ScanFigures,
    scan_charts,
    scan_losses,
    scan_moment,
    scan_totals,
    seconds_of,
)
from discsp.formats.text import write_text
from discsp.reports.tables import csv_rows, loss_row, write_csv
from discsp.tracking.store import Stored

MAX_POINTS = 400  # of a chart
NOT_TO_ADD_UP = ("peak_", "round_trip_")
# A scan may lack these, and its row must not.
ROUND_TRIPS = dict.fromkeys(("round_trip_median_seconds", "round_trip_p99_seconds"))
TABLES = {
    "by_scan": ("scan", "time", "targets", "tracked", "handovers", "skipped", "stopped_by"),
    "assignment": ("scan", "time", "target", "x", "y", "z", "sensor"),
    "recoveries": ("scan", "agents", "host", "pid", "cause", "went_to", "repair_seconds"),
}


class _Spans:
    """Scans' figures in runs of equal length, which doubles whenever there are too many."""

    def __init__(self) -> None:
        self.length = 1
        self._counts: list[int] = []
        self._sums: list[ScanFigures] = []
        self._peaks: list[ScanFigures] = []

    def add(self, figures: ScanFigures) -> None:
        self._counts.append(1)
        self._sums.append(figures)
        self._peaks.append(figures)
        if len(self._counts) > 1 and self._counts[-2] < self.length:
            self._join(len(self._counts) - 2)
        if len(self._counts) > MAX_POINTS:
            self.length *= 2
            for index in range(MAX_POINTS // 2):
                self._join(index)

    def _join(self, index: int) -> None:
        pair = slice(index, index + 2)
        self._counts[pair] = [sum(self._counts[pair])]
        self._sums[pair] = [ScanFigures(*map(sum, zip(*self._sums[pair])))]
        self._peaks[pair] = [ScanFigures(*map(max, zip(*self._peaks[pair])))]

    def peaks(self) -> list[ScanFigures]:
        return self._peaks if self.length > 1 else []

    def means(self) -> list[ScanFigures]:
        """Each stands at the last scan of its run, as the peaks do."""
        return [
            ScanFigures(*(total / count for total in sums))._replace(scan=peak.scan)
            for count, sums, peak in zip(self._counts, self._sums, self._peaks)
        ]


class _Report:
    def __init__(self, stored: Stored) -> None:
        self._run, field = stored.run, stored.field.spelt()
        field.targets, self._stored = {}, stored
        self._hosts: set[str] = set()
        self._picture, self._replay, self._spans = FieldPicture(field), Replay("scan"), _Spans()
        self._losses: deque[panels.Loss] = deque(maxlen=panels.MAX_ROWS)
        self._last: ScanResult | None = None
        self.totals: Counter[str] = Counter()
        self.types: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, scan: ScanResult) -> None:
        tracked, targets, seconds = len(scan.assignment), len(scan.targets), seconds_of(scan)
        self.totals.update(scans=1, positions=targets, tracked=tracked, handovers=scan.handovers)
        counters = {k: v for k, v in _counters(scan).items() if not k.startswith(NOT_TO_ADD_UP)}
        self.totals.update(counters, skipped=scan.skipped, recoveries=len(scan.recoveries))
        for type, counts in scan.metrics.get("by_type", {}).items():
            self.types[type].update(messages=counts["messages"], bytes=counts["bytes"])
        messages, size, peak = (scan.metrics.get(x, 0) for x in ("messages", "bytes", "peak_bytes"))
        counts = tracked, targets, scan.handovers, messages
        self._spans.add(ScanFigures(scan.scan, *counts, seconds, size, peak))
        self._losses += scan_losses(scan.recoveries, scan.scan, seconds)
        self._replay.offer(scan.scan, partial(scan_moment, self._picture, scan))
        self._hosts.update(scan.hosts)
        self._last = scan

    def html(self) -> str:
        last, spans, losses = self._last, self._spans, list(self._losses)
        shown = scan_moment(self._picture, last)
        charts = scan_charts(spans.means(), losses, spans.peaks(), spans.length)
        if spans.length > 1:
            charts += element("p", f"A point stands for {spans.length:,} scans.", "quiet")
        view = View(
            f"Tracking: {self._run.get('tracks', '')}",
            panels.setting(self._run, self._hosts),
            totals=scan_totals(self.totals),
            title=self._picture.title,
            moment=shown,
            replay=self._replay.controls(last.scan, shown) if last else "",
            charts=charts,
            losses=panels.losses(losses, "scan"),
            tables=panels.types(self.types)
            + network_panels.between_hosts(self._stored.hosts)
            + network_panels.round_trips(self._stored.round_trips)
            + panels.all_counters(self.totals),
        )
        return document("discsp: tracking", view.html())


def write_tracking(stored: Stored, folder: Path) -> None:
    report = _Report(stored)
    with ExitStack() as stack:
        write = {
            name: stack.enter_context(csv_rows(folder / f"{name}.csv", columns))
            for name, columns in TABLES.items()
        }
        for scan in stored.scans():
            report.add(scan)
            for name, rows in _rows(scan).items():
                for row in rows:
                    write[name](row)
    write_csv(folder / "metrics.csv", [report.totals], ["scans"])
    write_csv(folder / "types.csv", ({"type": k, **v} for k, v in report.types.items()), ["type"])
    write_csv(folder / "by_hosts.csv", stored.hosts, ["from", "to"])
    write_csv(folder / "round_trips.csv", stored.round_trips, ["from", "to"])
    write_text(folder / "report.html", report.html())


def _counters(scan: ScanResult) -> dict[str, Any]:
    return {name: value for name, value in scan.metrics.items() if isinstance(value, int | float)}


def _rows(scan: ScanResult) -> dict[str, list[dict[str, Any]]]:
    when = {"scan": scan.scan, "time": scan.time}
    counts = {"targets": len(scan.targets), "tracked": len(scan.assignment)}
    counts |= {"handovers": scan.handovers, "skipped": scan.skipped}
    return {
        "by_scan": [
            when | counts | {"stopped_by": scan.stopped_by} | ROUND_TRIPS | _counters(scan)
        ],
        "assignment": [
            when | {"target": id, "x": x, "y": y, "z": z, "sensor": sensor}
            for id, x, y, z in scan.targets.values()
            for sensor in scan.assignment.get(id) or [None]
        ],
        "recoveries": [
            {"scan": scan.scan} | loss_row(loss)
            for loss in scan_losses(scan.recoveries, scan.scan, seconds_of(scan))
        ],
    }
