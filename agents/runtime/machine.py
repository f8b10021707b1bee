"""An agent process as a machine: events in, actions out, and no socket, thread or clock.

It does what the broker tells it (see messages.py). Between Go and Stop it runs its agents: at each
Arrivals event it reads those frames, and gives the agents one go, which sends frames. That event is
due once `awaited` frames have come, or a signal has; and at `wake_at`, even with none.
agents/process.py drives it over ZeroMQ, and the tests over a fake network.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from agents.algorithms.base import Solver
from agents.errors import InputError, describe
from agents.model.slices import Slice
from agents.network.control import MAX_TICK_SECONDS, TICK_SECONDS, Tick
from agents.network.peers import Arrivals, Dial, HangUp, Peers, Send
from agents.runtime.event_host import EventHost, new_host
from agents.runtime.host import AgentError, Briefing, Host, HostReport
from agents.runtime.messages import (
    IDLE,
    LAST,
    ROUTINE,
    Announce,
    Bye,
    Failed,
    Go,
    Hello,
    Judge,
    Judged,
    NextScan,
    Probe,
    Ready,
    Report,
    Seats,
    Start,
    Stop,
    Welcome,
)
from agents.runtime.round_trips import RoundTrips
from agents.runtime.seats import nearby_first, unshipped
from agents.runtime.settings import Settings

REPORT_TICKS = 4.5
REPORT_SECONDS_PER_SOLVER = 0.003  # reports on thousands must stay a small part of the work
MAX_REPORT_SECONDS = 60
# In an auction a probe is answered after a lull, or most answers would be out of date on arrival.
LULL_SECONDS_PER_PEER, MAX_LULL_SECONDS = 0.0005, 0.02

# Events, besides Tick, the broker's messages, and Arrivals, which is a plain list


@dataclass(slots=True)
class Join:
    """Forget any run so far, and say hello."""


# Actions, besides Dial, Send and HangUp


@dataclass(slots=True)
class Tell:
    message: Any  # for the broker


@dataclass(slots=True)
class Seated:
    slices: Sequence[Slice]


@dataclass(slots=True)
class Exit:
    status: int
    reason: str


Action = Dial | Send | HangUp | Tell | Seated | Exit


class ProcessMachine:
    def __init__(self, hello: Hello, brought: Sequence[Slice], encrypted: bool) -> None:
        # How many frames of messages must come before there can be work. A process finds the
        # caches cold each time that it wakes, so it is cheaper to read them together.
        self.awaited = 1
        self.wake_at: float | None = None  # when a held message is due, or a lull is over
        self.lone = False  # it has one synchronous agent, which wakes only when all its mail is in
        self.heard_at = 0.0  # when it last got a frame from a peer
        self.dropped_elsewhere = 0  # by the control line
        self.clock_offset = 0.0  # what turns `now` into Unix time, for a trace
        self._hello, self._brought = hello, {slice.rank: slice for slice in brought}
        self._encrypted = encrypted
        self._peers = Peers(encrypted)
        self._round_trips = RoundTrips(self._peers)
        self._lull_seconds = 0.0
        self._epoch = self._number = 0
        self._probe: Probe | None = None  # until it is answered
        self._tick_seconds = TICK_SECONDS
        self._slices: dict[int, Slice] = {}  # by rank: those that it runs
        self._briefing: Briefing | None = None
        self._host: Host | None = None  # from Start to Stop
        self._last_host: Host | None = None
        self._plain_host: Host | None = None  # while it has only frames to take and work to do
        self._only_solver: Solver | None = None  # if a frame brings it one neighbour's mail
        self._searching = self._told_finished = False
        self._ticked_at = self._report_at = 0.0
        self._handlers: dict[type, Callable[[Any, float, list[Action]], None]] = {
            list: self._take_arrivals,
            Tick: self._tick,
            Join: self._join,
            Welcome: self._welcome,
            Seats: self._announce,
            Start: self._start,
            NextScan: self._next_scan,
            Go: self._go,
            Probe: self._take_probe,
            Stop: self._stop,
            Judge: self._judge,
            Bye: self._bye,
        }

    def step(self, event: object, now: float) -> list[Action]:
        actions: list[Action] = []
        host = self._plain_host
        try:
            # The hot path: `_take_arrivals`, with less to look out for.
            if host is not None and type(event) is list:
                peers, post = self._peers, host.post
                if event:
                    self.heard_at = now
                if peers.receive(event, post.inboxes, actions):
                    if host.ready:
                        host.step(now)
                        peers.flush(post.outboxes, actions)
                        if host.ended:
                            self._tell_if_finished(host, now, actions)
                    if not peers.backlogged:
                        solver = self._only_solver
                        self.awaited = 0 if host.ready else solver.missing() if solver else 1
                        return actions
                else:
                    self._round_trips.answer(now, actions)
            else:
                self._handlers[type(event)](event, now, actions)
        except Exception as error:
            self._searching = False
            actions.append(Tell(_failure(error)))
        self._look_ahead(now, actions)
        return actions

    def _look_ahead(self, now: float, actions: list[Action]) -> None:
        host = self._host
        if self._searching and host:
            self.awaited = 0 if host.ready and not self._peers.backlogged else 1
            self.wake_at = host.radio.next_due() if host.radio else None
            if self._probe and not host.ready and self._is_idle(self._probe):
                self._answer_probe(now, actions)
            special = host.radio or self._peers.backlogged or self._probe or self._round_trips.eager
            self._plain_host = None if special else host
            if self.awaited and self._only_solver and not special:
                self.awaited = self._only_solver.missing()
        else:
            self.awaited, self.wake_at, self._plain_host = 1, None, None

    def _is_idle(self, probe: Probe) -> bool:
        peers = self._peers
        return self.wake_at is None and not peers.backlogged and peers.has_received(probe.frames)

    def _answer_probe(self, now: float, actions: list[Action]) -> None:
        if now < self.heard_at + self._lull_seconds:
            self.wake_at = self.heard_at + self._lull_seconds
        else:
            self._probe = None
            self._report(IDLE, now, actions)

    def _take_arrivals(self, arrivals: Arrivals, now: float, actions: list[Action]) -> None:
        if arrivals:
            self._receive(arrivals, now, actions)
        if not actions:  # answers to signals go first, since the work may be long
            self._work(now, actions)

    def _receive(self, arrivals: Arrivals, now: float, actions: list[Action]) -> None:
        self.heard_at = now
        self._peers.receive(arrivals, self._host.post.inboxes if self._host else None, actions)
        if self._round_trips.heard:
            self._round_trips.answer(now, actions)
        if self._round_trips.eager and self._searching:
            self._round_trips.ping_next(now, actions)

    def _note_arrival(self, process: int, messages: int, time: float) -> None:
        if self._host and (tracer := self._host.post.tracer):
            tracer.arrivals[process].append((messages, tracer.text_of(time)))

    def _work(self, now: float, actions: list[Action]) -> None:
        host = self._host
        if not (host and self._searching):
            return
        if host.radio:
            host.radio.release(now)
            self._round_trips.flush(actions)
        if not self._peers.backlogged:
            host.step(now)
        self._peers.flush(host.post.outboxes, actions)
        self._tell_if_finished(host, now, actions)

    def _tell_if_finished(self, host: Host, now: float, actions: list[Action]) -> None:
        if not self._told_finished and not host.ready and host.finished():
            self._told_finished = True
            self._report(ROUTINE, now, actions)

    def _tick(self, tick: Tick, now: float, actions: list[Action]) -> None:
        if self._host and now - self._ticked_at >= self._tick_seconds / 2:
            self._peers.tick(min(now - self._ticked_at, MAX_TICK_SECONDS), actions)
            self._ticked_at = now
            if self._searching:
                self._round_trips.tick(now, actions)
                if now >= self._report_at:
                    self._report(ROUTINE, now, actions)

    def _join(self, join: Join, now: float, actions: list[Action]) -> None:
        self._peers.begin(0, 0, {}, actions)
        self._peers = Peers(self._encrypted)
        self._round_trips = RoundTrips(self._peers)
        self._slices, self._briefing, self._host, self._last_host = {}, None, None, None
        self._searching, self._epoch = False, 0
        actions.append(Tell(self._hello))

    def _welcome(self, welcome: Welcome, now: float, actions: list[Action]) -> None:
        self._peers.run, self._tick_seconds = welcome.run, welcome.tick_seconds

    def _announce(self, seats: Seats, now: float, actions: list[Action]) -> None:
        before = self._slices
        self._take_seats(seats, actions)
        new = {r: slice.announcement() for r, slice in self._slices.items() if r not in before}
        actions.append(Tell(Announce(new)))

    def _take_seats(self, seats: Seats | None, actions: list[Action]) -> list[Slice]:
        """Gives the slices that came with them."""
        if seats is None:
            return []
        given = {slice.rank: slice for slice in unshipped(seats.slices)}
        before, known = self._slices, self._brought | self._slices | given
        self._slices = {rank: known[rank] for rank in sorted(seats.ranks)}
        if self._slices and self._slices.keys() != before.keys():
            actions.append(Seated(list(self._slices.values())))
        return list(given.values())

    def _start(self, start: Start, now: float, actions: list[Action]) -> None:
        self._number, last = start.number, self._last_host
        self._host = self._last_host = None
        self._begin_epoch(start.epoch, start.endpoints, now, actions)
        self._take_seats(start.seats, actions)
        self._briefing = start.briefing or self._briefing
        assert self._briefing
        slices, settings = list(self._slices.values()), Settings(**start.settings)
        host = new_host(settings, start.searches, last, self.clock_offset)
        host.add(
            nearby_first(slices, self._briefing), self._briefing, start.processes, start.values
        )
        self._host = host
        self._peers.on_arrival = self._note_arrival if host.post.tracer else None
        self._lull_seconds *= isinstance(host, EventHost)
        self.lone = host.synchronous and len(slices) == 1
        self._only_solver = None
        if self.lone and len(host.solvers) == 1:
            [place] = self._briefing.places[slices[0].rank]
            if len(place.neighbours) == len(start.endpoints):
                self._only_solver = host.solvers[place.id]
        if host.synchronous:  # asynchronous agents may never talk to most of those they know
            for process in start.endpoints:
                self._peers.dial(process, actions)
        if start.go:
            self._go(Go(start.epoch), now, actions)
        else:
            actions.append(Tell(Ready(start.epoch)))

    def _next_scan(self, scan: NextScan, now: float, actions: list[Action]) -> None:
        assert isinstance(self._host, EventHost)
        self._begin_epoch(scan.epoch, scan.endpoints, now, actions)
        before, changed = self._slices, self._take_seats(scan.seats, actions)
        gone = sorted(before.keys() - self._slices.keys())
        self._host.next_scan(changed, gone, scan.briefing, scan.processes)
        self._go(Go(scan.epoch), now, actions)

    def _begin_epoch(
        self, epoch: int, endpoints: Mapping[int, str], now: float, actions: list[Action]
    ) -> None:
        self._epoch, self._probe, self._ticked_at = epoch, None, now
        self._searching = self._told_finished = False
        self.heard_at = now
        self._lull_seconds = min(LULL_SECONDS_PER_PEER * len(endpoints), MAX_LULL_SECONDS)
        self._peers.begin(epoch, self._number, endpoints, actions)
        self._round_trips.begin(None)

    def _go(self, go: Go, now: float, actions: list[Action]) -> None:
        assert self._host
        self._searching, self._report_at = True, now + self._tick_seconds
        self._round_trips.begin(self._host.radio)
        if not self._host.synchronous:
            self._probe = Probe({})
        if early := self._peers.take_early_frames():
            self._receive(early, now, actions)

    def _take_probe(self, probe: Probe, now: float, actions: list[Action]) -> None:
        self._probe = probe

    def _stop(self, stop: Stop, now: float, actions: list[Action]) -> None:
        self._report(LAST, now, actions)
        self._searching, self._host, self._last_host = False, None, self._host

    def _judge(self, judge: Judge, now: float, actions: list[Action]) -> None:
        costs = [cost for slice in self._slices.values() for cost in slice.judge(judge.assignment)]
        actions.append(Tell(Judged(judge.epoch, costs)))

    def _bye(self, bye: Bye, now: float, actions: list[Action]) -> None:
        self._searching = False
        actions.append(Exit(bye.status, bye.reason))

    def _report(self, occasion: int, now: float, actions: list[Action]) -> None:
        host, peers = self._host, self._peers
        # With cycles a probe only looks for a deadlock, and a report on thousands is dear.
        in_full = not (occasion == IDLE and host and host.synchronous)
        wire_bytes, network = peers.take_wire_bytes(), dict(vars(peers.counts))
        network["dropped_messages"] += self.dropped_elsewhere
        report = Report(
            self._epoch,
            occasion,
            host.report() if host and in_full else HostReport(),
            network,
            peers.stalled(),
            peers.frames() if occasion == IDLE else {},
            wire_bytes,
            self._round_trips.take(),
        )
        actions.append(Tell(report))
        if in_full:
            pause = pause_for(len(host.solvers) if host else 0)
            self._report_at = now + max(REPORT_TICKS * self._tick_seconds, pause)


def pause_for(solvers: int) -> float:
    """The least time between two reports on so many."""
    return min(REPORT_SECONDS_PER_SOLVER * solvers, MAX_REPORT_SECONDS)


def _failure(error: Exception) -> Failed:
    if isinstance(error, AgentError):
        return Failed(error.agent, str(error), error.traceback)
    return Failed(None, str(error) if isinstance(error, InputError) else describe(error), None)
