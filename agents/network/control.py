"""One end of the control line between the broker and an agent process. No I/O.

It is a link that carries messages of any length, and that never falls silent for long, so that the
other end can tell a live process from a lost one. A frame is [MAGIC, VERSION, run, token, sequence,
acknowledgement, body]. The token is the process's random name for itself, and the run is 0 until
the process has heard from a broker.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from agents.network.link import Link
from agents.network.wire import (
    BATCH_BYTES,
    MAGIC,
    MAX_FRAME_BYTES,
    VERSION,
    Malformed,
    pack,
    unpack,
)

TICK_SECONDS = 0.1  # until the broker sets the pace
TICKS_A_SECOND = 200  # of all processes together, as far as the deadline allows
MAX_TICK_SECONDS = 0.8  # time in which this end could not listen is not held against the other
HEARTBEATS_PER_DEADLINE = 6
SILENT_SHARE = 0.8  # of the deadline, after which the other end is lost; the rest is for winding up
DISMISSED = -3  # in place of a sequence number: the broker no longer knows this token


def pace(processes: int, deadline: float) -> float:
    """The length of a tick. Many processes tick slowly, lest their ticking be most of the work."""
    return min(max(TICK_SECONDS, processes / TICKS_A_SECOND), deadline / 25, MAX_TICK_SECONDS / 2)


@dataclass(slots=True)
class Tick:
    """Time has passed. Every machine gets this event now and then."""


class OtherVersion(Malformed):
    pass


class ControlFrame(NamedTuple):
    run: int
    token: int
    sequence: int
    acknowledgement: int
    body: Any
    size: int


def read_frame(data: bytes) -> ControlFrame:
    fields = unpack(data) if len(data) <= MAX_FRAME_BYTES else None
    if not isinstance(fields, tuple) or len(fields) < 2 or fields[0] != MAGIC:
        raise Malformed
    if fields[1] != VERSION:
        raise OtherVersion(fields[1]) if isinstance(fields[1], int) else Malformed
    if len(fields) != 7 or not all(isinstance(number, int) for number in fields[2:6]):
        raise Malformed
    return ControlFrame._make((*fields[2:], len(data)))


def dismissal(run: int, token: int, other_run: bool) -> bytes:
    """`other_run` says that the broker is a new one at the old address."""
    return pack((MAGIC, VERSION, run, token, DISMISSED, 0, other_run))


class ControlLine:
    """Its methods leave the frames to be sent in `outgoing`."""

    def __init__(self, run: int, token: int) -> None:
        self.run, self.token = run, token
        self.link = Link(pack, MAGIC, VERSION, run, token)
        self.outgoing: list[bytes] = []
        self.silent_seconds = 0.0
        self._idle_seconds = 0.0
        self._pieces: list[bytes] = []

    def join(self, run: int) -> None:
        self.run = run
        self.link.label(MAGIC, VERSION, run, self.token)

    def send(self, message: bytes) -> None:
        for start in range(0, len(message), BATCH_BYTES):
            last = start + BATCH_BYTES >= len(message)
            if frame := self.link.send(pack((message[start : start + BATCH_BYTES], last))):
                self.outgoing.append(frame)

    def receive(self, frame: ControlFrame) -> bytes | None:
        """The message that this frame completes."""
        self.silent_seconds, message = 0, None
        try:
            if self.link.accept(frame.sequence, frame.acknowledgement, frame.body, frame.size):
                piece, last = frame.body
                self._pieces.append(memoryview(piece).tobytes())
                if last:
                    message, self._pieces = b"".join(self._pieces), []
        except (TypeError, ValueError, LookupError):
            raise Malformed from None
        if self.link.urgent:
            self.outgoing += self.link.due()
        return message

    def tick(self, seconds: float, deadline: float) -> None:
        self.silent_seconds += seconds
        self._idle_seconds += seconds
        if signal := self.link.tick(seconds):
            self.outgoing.append(signal)
        elif self.run and self._idle_seconds >= deadline / HEARTBEATS_PER_DEADLINE:
            self.outgoing.append(self.link.signal())

    def take_outgoing(self) -> list[bytes]:
        frames, self.outgoing = self.outgoing, []
        if frames:
            self._idle_seconds = 0
        return frames
