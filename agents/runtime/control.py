"""An agent process's end of the control line, as a machine: events in, actions out, no I/O.

It answers what must be answered even while the agents are busy, and hands the rest to the process's
machine. If the broker no longer knows the process, it starts afresh under a new token.
"""

from dataclasses import dataclass
from typing import Any

from agents.network.control import (
    DISMISSED,
    MAX_TICK_SECONDS,
    SILENT_SHARE,
    TICK_SECONDS,
    ControlLine,
    OtherVersion,
    Tick,
    read_frame,
)
from agents.network.wire import VERSION, Malformed
from agents.runtime.machine import Join, Tell
from agents.runtime.messages import TO_BROKER, TO_PROCESS, Bye, Hello, Present, RollCall, Welcome
from agents.runtime.settings import DEADLINE_SECONDS

GRACE_SECONDS = 1.0  # for busy agents to notice the end, before the process is cut short
FAILED_HANDSHAKES = 25  # a port forwarder with nothing behind it also hangs up, so be sure
KEYS_DIFFER = "the agent and the broker need the same --key"

# Events, besides Tell and Tick


@dataclass
class Frame:
    data: bytes


@dataclass
class Connected:
    """A connection to the broker has been made, perhaps in place of a broken one."""


@dataclass
class HandshakeFailed:
    refused: bool  # else the other end just hung up


# Actions


@dataclass
class Transmit:
    frame: bytes


@dataclass
class Deliver:
    event: Any  # for the process's machine


@dataclass
class Abort:
    """End the process now."""

    status: int
    reason: str


Action = Transmit | Deliver | Abort


class AgentControl:
    """A process that is `tied` ends with its broker anyway, so it sits out any silence of that
    broker, which may be suspended or busy with a very large problem."""

    def __init__(self, broker: str, token: int, wait_seconds: float, tied: bool = False) -> None:
        self.tick_seconds = TICK_SECONDS
        self.dropped = 0
        self._broker, self._wait_seconds, self._tied = broker, wait_seconds, tied
        self._line = ControlLine(0, token)
        self._deadline, self._recover = DEADLINE_SECONDS, True  # until the Welcome says otherwise
        self._said_hello = False
        self._failed_handshakes = 0
        self._ticked_at: float | None = None
        self._bye: Bye | None = None
        self._ending_seconds = 0.0
        self._actions: list[Action] = []

    def step(self, event: object, now: float) -> list[Action]:
        self._actions = []
        if isinstance(event, Frame):
            self._receive(event.data)
        elif isinstance(event, Tell):
            self._said_hello |= isinstance(event.message, Hello)
            if self._said_hello:  # else it is left over from before a dismissal
                self._line.send(TO_BROKER.encode(event.message))
        elif isinstance(event, Tick):
            self._tick(min(now - (self._ticked_at or now), MAX_TICK_SECONDS))
            self._ticked_at = now
        elif isinstance(event, Connected) and self._line.run:
            self._line.outgoing.append(self._line.link.probe())  # to be known on it at once
        elif isinstance(event, HandshakeFailed) and not self._line.run:
            self._failed_handshakes += 1
            if event.refused or self._failed_handshakes > FAILED_HANDSHAKES:
                self._end(Bye(2, f"refused by {self._broker}: {KEYS_DIFFER}"))
        return [*map(Transmit, self._line.take_outgoing()), *self._actions]

    def _receive(self, data: bytes) -> None:
        line = self._line
        try:
            frame = read_frame(data)
            if frame.token != line.token or line.run not in (0, frame.run):
                raise Malformed
            if frame.sequence == DISMISSED:
                if self._recover or not frame.body:
                    self._start_afresh()
                return
            if not line.run:
                line.join(frame.run)
            if message := line.receive(frame):
                self._take(TO_PROCESS.decode(message))
        except OtherVersion as other:
            reason = f"refused: the broker speaks protocol {other}, and this agent {VERSION}"
            self._end(Bye(2, reason))
        except Malformed:
            self.dropped += 1

    def _take(self, message: Any) -> None:
        if isinstance(message, RollCall):
            self._line.send(TO_BROKER.encode(Present(message.number)))
        elif isinstance(message, Bye):
            self._line.outgoing.append(self._line.link.signal())
            self._end(message)
        else:
            if isinstance(message, Welcome):
                self._deadline, self._recover = message.deadline, message.recover
                self.tick_seconds = message.tick_seconds
            self._actions.append(Deliver(message))

    def _tick(self, seconds: float) -> None:
        line = self._line
        line.tick(seconds, self._deadline)
        silence = f"{line.silent_seconds:.0f} s"
        if self._bye:
            self._ending_seconds += seconds
            if self._ending_seconds > GRACE_SECONDS:
                self._actions.append(Abort(*self._bye))
        elif line.run and not self._tied and line.silent_seconds > SILENT_SHARE * self._deadline:
            if self._recover:
                self._start_afresh()
            else:
                self._end(Bye(1, f"lost the broker at {self._broker}: silent for {silence}"))
        elif not line.run and line.silent_seconds > self._wait_seconds:
            hint = "is it running, and open in its firewall?"
            if self._failed_handshakes:
                hint = "it may have another key"
            self._end(Bye(1, f"no answer from a broker at {self._broker} in {silence}; {hint}"))
        self._actions.append(Deliver(Tick()))

    def _start_afresh(self) -> None:
        if not self._bye:
            self._line, self._said_hello = ControlLine(0, self._line.token + 1), False
            self._failed_handshakes = 0
            self._actions.append(Deliver(Join()))

    def _end(self, bye: Bye) -> None:
        if not self._bye:
            self._bye = bye
            self._actions.append(Deliver(bye))
