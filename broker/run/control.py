"""The broker's end of the control lines, as a machine: events in, actions out, no I/O.

It sees all control traffic, so it counts it. It also decides when a process is lost:

- it has been silent for most of the deadline, or
- it has exited. A broken connection alone does not show that, since a live process dials again.
  So the broker waits a moment and knocks at the process's own port, and then goes by the table
  in `_has_exited`.

A lost process's token is never heard again. If the process is alive, it is told to start afresh.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from agents.network import addresses
from agents.network.control import (
    MAX_TICK_SECONDS,
    SILENT_SHARE,
    TICK_SECONDS,
    ControlLine,
    OtherVersion,
    Tick,
    dismissal,
    read_frame,
)
from agents.network.wire import (
    HANDSHAKE_BYTES,
    MAGIC,
    STALLED_CONNECTION_MS,
    VERSION,
    Malformed,
    NetworkCounts,
    framed,
    pack,
)
from agents.runtime.messages import TO_BROKER, TO_PROCESS, Bye, Hello, Report, Welcome
from broker.run.events import Dismiss, Lost, Notice, Received, Reported, Tell

IDENTITY_BYTES = 30  # DEALER and ROUTER say more in their handshake than PUSH and PULL
REMEMBERED_TOKENS = 10_000  # of dismissed processes, whose first frames may still be on their way


class Port(Enum):
    OPEN = auto()
    CLOSED = auto()
    SILENT = auto()


# Events, besides Tell, Dismiss and Tick. A route names one connection.


@dataclass
class Frame:
    route: bytes
    data: bytes


@dataclass
class Disconnected:
    route: bytes
    orderly: bool  # the other side closed it, as against a reset or a timeout


@dataclass
class Knocked:
    disconnection: Disconnected
    port: Port


# Actions, besides the events of the run's machine: Received, Reported, Lost and Notice


@dataclass
class Transmit:
    route: bytes
    frame: bytes


@dataclass
class Knock:
    """Give the process time to dial again, try its port, and answer with Knocked."""

    disconnection: Disconnected
    endpoint: str


Action = Transmit | Knock | Received | Reported | Lost | Notice


class _Line(ControlLine):
    route = b""
    endpoint: str | None = None  # of a process whose exit would be news
    may_have_timed_out = False  # its last connection, by how long it had been silent


class BrokerControl:
    def __init__(self, run: int, deadline: float, recover: bool, encrypted: bool) -> None:
        self.tick_seconds = TICK_SECONDS
        self.counts = NetworkCounts()
        self.unsettled: set[int] = set()  # the processes that have yet to acknowledge a Bye
        self._run, self._deadline = run, deadline
        self._recover, self._encrypted = recover, encrypted
        self._lines: dict[int, _Line] = {}  # by token
        self._dismissed: dict[int, None] = {}
        self._ticked_at: float | None = None
        self._actions: list[Action] = []

    def step(self, event: object, now: float) -> list[Action]:
        self._actions = []
        if isinstance(event, Frame):
            self._receive(event.route, event.data)
        elif isinstance(event, Tell):
            self._tell(event.token, event.message)
        elif isinstance(event, Tick):
            self._tick(min(now - (self._ticked_at or now), MAX_TICK_SECONDS))
            self._ticked_at = now
        elif isinstance(event, Dismiss):
            self._dismiss(event.token)
        elif isinstance(event, Disconnected):
            if (line := self._on(event.route)) and line.endpoint:
                line.may_have_timed_out = 1000 * line.silent_seconds >= STALLED_CONNECTION_MS
                self._actions.append(Knock(event, line.endpoint))
            elif line and event.orderly and line.token in self.unsettled:
                self._dismiss(line.token)
        elif isinstance(event, Knocked):
            line = self._on(event.disconnection.route)
            if line and self._has_exited(line, event):
                self._lose(line, "has exited")
        return self._actions

    def _on(self, route: bytes) -> _Line | None:
        return next((line for line in self._lines.values() if line.route == route), None)

    def _has_exited(self, line: _Line, knocked: Knocked) -> bool:
        # A process that dies with frames unread resets its connection. But a firewall that
        # rejects looks the same, and to be wrong must not cost the run.
        if knocked.disconnection.orderly or (self._recover and not line.may_have_timed_out):
            return knocked.port != Port.OPEN  # a container's address goes with it
        local = addresses.is_loopback(addresses.parse(line.endpoint or "-:0")[0])
        return knocked.port == Port.CLOSED and (local or self._recover)

    def _receive(self, route: bytes, data: bytes) -> None:
        try:
            frame = read_frame(data)
            other_run, unknown = frame.run not in (0, self._run), frame.token not in self._lines
            if other_run or (unknown and (frame.run or frame.token in self._dismissed)):
                self._transmit(route, dismissal(frame.run or self._run, frame.token, other_run))
                raise Malformed
            if frame.token not in self._lines:
                self._lines[frame.token] = _Line(self._run, frame.token)
            line = self._lines[frame.token]
            if route != line.route:
                line.route = route
                self.counts.wire_bytes += HANDSHAKE_BYTES[self._encrypted] + IDENTITY_BYTES
            self._count(data)
            if message := line.receive(frame):
                self._take(line, message)
            if line.link.settled:
                self.unsettled.discard(line.token)
            self._flush(line)
        except OtherVersion as other:
            self._actions.append(
                Notice(f"refused an agent: it speaks protocol {other}, not {VERSION}")
            )
            self._actions.append(Transmit(route, pack((MAGIC, VERSION))))
            self.counts.dropped_messages += 1
        except Malformed:
            self.counts.dropped_messages += 1

    def _take(self, line: _Line, data: bytes) -> None:
        if TO_BROKER.holds(data, Report):
            self._actions.append(Reported(line.token, data))
            return
        message = TO_BROKER.decode(data)
        if isinstance(message, Hello):
            if not message.well_formed() or not addresses.is_endpoint(message.endpoint):
                raise Malformed
            line.endpoint = message.endpoint
        self._actions.append(Received(line.token, message))

    def _tell(self, token: int, message: Any) -> None:
        if isinstance(message, Welcome):
            self.tick_seconds = message.tick_seconds
        if line := self._lines.get(token):
            if isinstance(message, Bye):
                line.endpoint = None
                self.unsettled.add(token)
            line.send(TO_PROCESS.encode(message))
            self._flush(line)

    def _tick(self, seconds: float) -> None:
        for line in list(self._lines.values()):
            line.tick(seconds, self._deadline)
            self._flush(line)
            if line.silent_seconds > SILENT_SHARE * self._deadline:
                self._lose(line, f"has been silent for {line.silent_seconds:.1f} s")

    def _lose(self, line: _Line, cause: str) -> None:
        self._dismiss(line.token)
        self._actions.append(Lost(line.token, cause))

    def _dismiss(self, token: int) -> None:
        self._lines.pop(token, None)
        self.unsettled.discard(token)
        self._dismissed[token] = None
        if len(self._dismissed) > REMEMBERED_TOKENS:
            del self._dismissed[next(iter(self._dismissed))]

    def _flush(self, line: _Line) -> None:
        for frame in line.take_outgoing():
            self._transmit(line.route, frame)

    def _transmit(self, route: bytes, frame: bytes) -> None:
        self._actions.append(Transmit(route, frame))
        self._count(frame)

    def _count(self, frame: bytes) -> None:
        self.counts.control_messages += 1
        self.counts.wire_bytes += framed(len(frame), self._encrypted)
