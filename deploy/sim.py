"""The simulator: every agent in this process, with seeded delivery order and delays."""

import os
import socket
import time
from collections.abc import Callable
from queue import Empty

from agents.model.scans import Scan
from agents.model.slices import Slice
from agents.runtime.event_host import EventHost, new_host
from agents.runtime.host import AgentError, Host
from agents.runtime.radio import Radio
from broker.collector.collector import Collector, Watcher
from broker.collector.verdict import conclude, next_stage
from broker.feed import Feed
from broker.result import Result
from broker.tracking.collector import EventCollector, ScanCollector
from broker.tracking.scene import Changes

WATCH_SECONDS = 0.25
INSTANT_ROUNDS = 8
TRACE_PIECE = 50_000  # characters written together: few enough to stay in the processor's cache
SAMPLE_ROUNDS = 256  # counted, not timed, so that a seed always gives the same result


def simulate(
    collector: Collector, watch: Watcher, interrupted: Callable[[], bool], feed: Feed | None = None
) -> Result:
    if feed and isinstance(collector, ScanCollector):
        return _simulate_scans(collector, watch, interrupted, feed)
    slices = collector.slices or []
    collector.discover([slice.announcement() for slice in slices])
    here = {"host": socket.gethostname(), "pid": os.getpid()}
    collector.whereabouts, collector.connected = dict.fromkeys(collector.names, here), len(slices)
    _run_stage(collector, slices, watch, interrupted)
    while next_stage(collector):
        _run_stage(collector, slices, watch, interrupted)
    return conclude(collector)


def _run_stage(
    collector: Collector, slices: list[Slice], watch: Watcher, interrupted: Callable[[], bool]
) -> None:
    host = None
    try:
        host = _new_host(collector, slices, None)
        collector.stopwatch.now = time.monotonic()
        collector.begin_epoch()
        watch(collector)
        _search(host, collector, watch, interrupted)
    except AgentError as error:
        collector.ending.fail(str(error), [error.agent], error.traceback)
    collector.stopwatch.now = time.monotonic()
    if host:
        collector.add(host.report())


def _simulate_scans(
    collector: ScanCollector, watch: Watcher, interrupted: Callable[[], bool], feed: Feed
) -> Result:
    host, watch_at = None, 0.0
    while not collector.ending:
        if time.monotonic() >= watch_at:
            watch(collector)
            watch_at = time.monotonic() + WATCH_SECONDS
        try:
            event = feed.events.get(timeout=WATCH_SECONDS)
        except Empty:
            event = None
        if isinstance(event, Scan):
            host = _settle(host, collector, event, watch, interrupted)
            if not (collector.ending.error or collector.ending.interrupted):
                feed.outcomes.put(collector.end_scan())
        elif event or interrupted():
            collector.ending.stop("interrupt")
    return collector.conclude()


def _settle(
    host: Host | None,
    collector: ScanCollector,
    scan: Scan,
    watch: Watcher,
    interrupted: Callable[[], bool],
) -> Host | None:
    changes = collector.begin_scan(scan, time.monotonic())
    collector.connected = len(scan.targets)
    try:
        host = _host_for_scan(host, collector, changes)
        collector.stopwatch.now = time.monotonic()
        collector.begin_epoch()
        _search(host, collector, watch, interrupted)
        collector.add(host.report())
    except AgentError as error:
        collector.ending.fail(str(error), [error.agent], error.traceback)
    collector.stopwatch.now = time.monotonic()
    return host


def _host_for_scan(host: Host | None, collector: ScanCollector, changes: Changes) -> Host:
    slices = collector.scene.slices
    if (
        isinstance(host, EventHost)
        and isinstance(collector, EventCollector)
        and collector.continues
    ):
        changed = [slices[rank] for rank in (*changes.moved, *changes.arrived)]
        briefing = collector.briefing_on(changes.arrived, collector.news)
        host.next_scan(changed, changes.gone, briefing, {})
        return host
    return _new_host(collector, [slices[rank] for rank in sorted(slices)], host)


def _new_host(collector: Collector, slices: list[Slice], last: Host | None) -> Host:
    clock_offset = time.time() - time.monotonic()
    if collector.trace and Radio.is_wanted(collector.settings):
        clock_offset = collector.trace.origin  # the radio's time is simulated, and begins at 0
    host = new_host(collector.settings, collector.searches, last, clock_offset)
    host.add(slices, collector.briefing(s.rank for s in slices), {}, collector.start_values())
    return host


def _search(
    host: Host, collector: Collector, watch: Watcher, interrupted: Callable[[], bool]
) -> None:
    radio, tracer, synchronous = host.radio, host.post.tracer, collector.synchronous
    settings, stopwatch, ending = collector.settings, collector.stopwatch, collector.ending
    limit = MessageLimit(host, collector)
    rounds = instant_rounds = 0
    simulated_before = stopwatch.simulated_seconds
    next_watch = time.monotonic() + WATCH_SECONDS
    while not ending:
        # Solvers inside one agent can keep each other busy for as long as a message that they
        # need is held back, so time must pass even while there is work.
        overdue = not synchronous and instant_rounds >= INSTANT_ROUNDS
        if radio and (overdue or not host.ready) and (due := radio.next_due()) is not None:
            radio.release(due)
            stopwatch.simulated_seconds, instant_rounds = simulated_before + due, 0
            continue
        if not host.ready:
            collector.add(host.report())
            collector.quiescent()
            return
        host.step(radio.now if radio else stopwatch.now)
        rounds, instant_rounds = rounds + 1, instant_rounds + 1
        if tracer and tracer.rows.tell() >= TRACE_PIECE and collector.trace:
            collector.trace.add(0, tracer.report())
        if not synchronous and host.finished():
            return
        if (settings.max_messages and limit.may_be_passed()) or (
            not synchronous and rounds % SAMPLE_ROUNDS == 0
        ):
            collector.add(host.report())
            collector.sample()
            limit.check()
        now = stopwatch.now = time.monotonic()
        if interrupted():
            ending.stop("interrupt")
        ending.check_time(settings, stopwatch)
        if now >= next_watch:
            collector.add(host.report())
            watch(collector)
            next_watch = now + _pause_after(time.monotonic() - now)


def _pause_after(report_seconds: float) -> float:
    """Reports get a hundredth of the time; or up to 4%, to keep to one a second."""
    return max(WATCH_SECONDS, min(100 * report_seconds, 1), 25 * report_seconds)


class MessageLimit:
    """Only a full report counts messages, and that is dear. Deliveries are cheap to count, but
    take in those inside an agent: so they tell how soon the limit could be passed."""

    def __init__(self, host: Host, collector: Collector) -> None:
        self._host, self._collector = host, collector
        limit, self._before = collector.settings.max_messages, collector.traffic.messages
        self._limit = self._safe_posts = max(1, limit - self._before) if limit else 0

    def _deliveries(self) -> int:
        return sum([solver.received() for solver in self._host.solvers.values()])

    def _held(self) -> int:
        return self._host.radio.holding if self._host.radio else 0

    def may_be_passed(self) -> bool:
        deliveries = self._deliveries()
        return deliveries > self._limit and deliveries + self._held() > self._safe_posts

    def check(self) -> None:
        """Just after a report."""
        collector = self._collector
        collector.ending.check_messages(collector.settings, collector.traffic)
        left = self._limit + self._before - collector.traffic.messages
        self._safe_posts = self._deliveries() + self._held() + left
