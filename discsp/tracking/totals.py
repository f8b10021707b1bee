"""Scans added up, and put in a line."""

from dataclasses import dataclass

from agents.errors import listed, some
from broker.scan_result import ScanResult


@dataclass
class Totals:
    scans: int = 0
    positions: int = 0
    tracked: int = 0
    handovers: int = 0
    messages: int = 0
    skipped: int = 0
    recoveries: int = 0

    def add(self, scan: ScanResult) -> ScanResult:
        self.scans += 1
        self.positions += len(scan.targets)
        self.tracked += len(scan.assignment)
        self.handovers += scan.handovers
        self.messages += scan.metrics.get("messages", 0)
        self.skipped += scan.skipped
        self.recoveries += len(scan.recoveries)
        return scan

    def __str__(self) -> str:
        positions = self.positions or 1
        parts = [
            f"{self.tracked:,} of {self.positions:,} positions tracked "
            f"({self.tracked / positions:.1%})",
            some(self.handovers, "hand-over"),
            f"{some(self.messages, 'message')} ({self.messages / positions:,.1f} a position)",
            *[f"{some(self.skipped, 'scan')} skipped to keep up"] * bool(self.skipped),
            *[f"{some(self.recoveries, 'lost process', 'es')} replaced"] * bool(self.recoveries),
        ]
        return f"{some(self.scans, 'scan')}: {', '.join(parts)}"


def scan_line(scan: ScanResult) -> str:
    parts = [
        f"{len(scan.assignment):,} of {len(scan.targets):,} tracked",
        some(scan.handovers, "hand-over"),
        some(scan.metrics["messages"], "message"),
        *[f"{scan.skipped:,} skipped"] * bool(scan.skipped),
        *[f"cut short ({scan.stopped_by})"] * bool(scan.stopped_by),
        *[f"untracked: {listed(scan.untracked)}"] * bool(scan.untracked),
    ]
    return f"scan {scan.scan:,} at {scan.time:.15g} s: {', '.join(parts)}"
