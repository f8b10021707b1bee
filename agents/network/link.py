"""One end of a link that delivers each frame once and in order. No I/O, and no clock of its own.

ZeroMQ loses what is in flight when a TCP connection breaks. So frames are numbered, and every frame
acknowledges the other direction. But a live connection loses nothing, so a frame that stays
unacknowledged is not sent again on a timer: the copy would only queue behind it. The sender asks,
with a probe. That arrives after all that was sent before it, so the receiver can tell whether
anything was lost, and only if it reports a gap is everything from there on sent again.

A frame is a msgpack list: the owner's own fields, then sequence number, acknowledgement and body.
"""

from collections.abc import Callable
from typing import Any

# In place of a sequence number. A probe's body is (frames sent, round), and a gap's is that round.
ACKNOWLEDGEMENT, PROBE, GAP = 0, -1, -2
PING, PONG = -4, -5  # for the owner, which times round trips with them

ACK_TICKS = 2  # how long an acknowledgement waits for a frame to ride on
PROBE_TICKS, LATER_PROBE_TICKS = 4, 6
WINDOW_BYTES = 8 << 20  # sent and not acknowledged; further frames wait here
UNANSWERED_BYTES = WINDOW_BYTES // 4  # after which an acknowledgement goes at once
FRAME_BYTES = 2048  # what a frame counts for besides its length, which bounds their number too


class Link:
    __slots__ = (
        "_gap", "_kept", "_kept_bytes", "_oldest", "_owed", "_pack", "_prefix", "_resend", "_round",
        "_stalled_ticks", "_unanswered", "acknowledged", "backlog", "received", "resent_bytes",
        "sent", "stalled_seconds", "urgent",
    )  # fmt: skip

    def __init__(self, pack: Callable[[Any], bytes], *fields: object) -> None:
        self._pack = pack
        self.label(*fields)
        self.sent = self.received = self.acknowledged = self.resent_bytes = 0
        self.backlog: list[bytes] = []  # bodies for which the window has no room
        self.urgent = False  # `due` has frames that should not wait for the next tick
        self.stalled_seconds = 0.0  # for which the oldest frame has had no answer
        self._kept: list[bytes] = []  # the last bodies sent: at least all that are unacknowledged
        self._kept_bytes = self._unanswered = 0  # of our frames, and of theirs
        self._oldest = self._stalled_ticks = 0
        self._owed = 0  # 0, or 1 more than the ticks for which an acknowledgement has been due
        self._round = 0  # of resending; it tells a new gap from one that has been dealt with
        self._gap: int | None = None
        self._resend = False

    def label(self, *fields: object) -> None:
        """Set the fields with which its frames begin."""
        self._prefix = self._pack((*fields, 0, 0, 0))[:-3]

    @property
    def settled(self) -> bool:
        return self.acknowledged == self.sent and not self.backlog

    def send(self, body: bytes) -> bytes | None:
        """The frame for a packed body, or None if it has to wait."""
        if self.backlog or (self._kept_bytes >= WINDOW_BYTES and self._forget() >= WINDOW_BYTES):
            self.backlog.append(body)
            return None
        self.sent = sent = self.sent + 1
        self._kept.append(body)
        self._kept_bytes += len(body) + FRAME_BYTES
        self._owed = self._unanswered = 0
        pack = self._pack
        return self._prefix + pack(sent) + pack(self.received) + body

    def _forget(self) -> int:
        """Drop what is acknowledged, which is cheaper for many at once. Gives the bytes left."""
        kept = self._kept
        if done := len(kept) - int(self.sent - self.acknowledged):
            self._kept_bytes -= sum(map(len, kept[:done])) + done * FRAME_BYTES
            del kept[:done]
        return self._kept_bytes

    def _frame(self, sequence: int, body: bytes) -> bytes:
        self._owed = self._unanswered = 0
        return self._prefix + self._pack(sequence) + self._pack(self.received) + body

    def signal(self, kind: int = ACKNOWLEDGEMENT, body: object = None) -> bytes:
        return self._frame(kind, self._pack(body))

    def probe(self) -> bytes:
        return self.signal(PROBE, (self.sent, self._round))

    def accept(self, sequence: int, acknowledgement: int, body: Any, size: int) -> bool:
        """Whether the frame is the next in order, and so to be delivered."""
        if self.acknowledged < acknowledgement <= self.sent:
            self.acknowledged = acknowledgement
            if self.backlog:
                self.urgent = True
        if sequence != self.received + 1:
            self._take_signal(sequence, body)
            return False
        self.received = sequence
        self._owed = self._owed or 1
        self._unanswered += size + FRAME_BYTES
        if self._unanswered > UNANSWERED_BYTES:
            self.urgent = True
        return True

    def _take_signal(self, kind: int, body: Any) -> None:
        if kind == PROBE and body[0] > self.received:
            self._gap, self.urgent = int(body[1]), True
        elif kind == GAP and body == self._round:
            self._round += 1
            self._resend = self.urgent = True
        elif kind > 0 or kind == PROBE:  # they have missed our acknowledgement
            self._owed = max(self._owed, ACK_TICKS)

    def due(self) -> list[bytes]:
        """What the frames just accepted call for."""
        frames = []
        has_room = self._forget() < WINDOW_BYTES
        if self._resend:
            numbered = enumerate(self._kept, self.sent - len(self._kept) + 1)
            frames += [self._frame(sequence, body) for sequence, body in numbered]
            self.resent_bytes += sum(map(len, frames))
        if has_room:
            waiting, self.backlog = self.backlog, []
            frames += filter(None, map(self.send, waiting))
        if self._gap is not None:
            frames.append(self.signal(GAP, self._gap))
        if self._unanswered > UNANSWERED_BYTES:
            frames.append(self.signal())
        self._gap, self._resend, self.urgent = None, False, False
        return frames

    def tick(self, seconds: float) -> bytes | None:
        """Let time pass. Gives the probe or the bare acknowledgement that is now due."""
        oldest = self.acknowledged + 1 if self._kept and self._forget() else 0
        if oldest and oldest == self._oldest:
            self.stalled_seconds += seconds
            self._stalled_ticks += 1
            if self._stalled_ticks % LATER_PROBE_TICKS == PROBE_TICKS:
                return self.probe()
        else:
            self._oldest, self.stalled_seconds, self._stalled_ticks = oldest, 0.0, 0
        if self._owed:
            self._owed += 1
        return self.signal() if self._owed > ACK_TICKS else None
