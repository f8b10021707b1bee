"""One end of a link that delivers each frame once and in order. No I/O, and no clock of its own.

ZeroMQ loses what is in flight when a TCP connection breaks. So frames are numbered, every frame
acknowledges the other direction, and what stays unacknowledged is sent again (go-back-N).
"""

from collections import deque
from typing import Any

ACK_SECONDS = 0.3  # how long an acknowledgement waits for a frame to ride on
RESEND_SECONDS = 0.9
MAX_RESEND_SECONDS = 1.8

Frame = tuple[
    int, int, Any
]  # sequence number (0 for a bare acknowledgement), acknowledgement, body


class Link:
    def __init__(self) -> None:
        self.sent = self.received = self.acknowledged = 0
        self.unacknowledged: deque[Any] = deque()
        self.stalled_seconds = 0.0  # for which the oldest frame has had no answer
        self._owed = False
        self._owed_seconds = 0.0
        self._oldest = 0
        self._resend_at = RESEND_SECONDS

    def send(self, body: Any) -> Frame:
        self.sent += 1
        self.unacknowledged.append(body)
        self._owed, self._owed_seconds = False, 0.0
        return self.sent, self.received, body

    def accept(self, sequence: int, acknowledgement: int) -> bool:
        """Whether the frame is the next in order, and so to be delivered."""
        while self.acknowledged < acknowledgement <= self.sent:
            self.acknowledged += 1
            self.unacknowledged.popleft()
        if not sequence:
            return False
        self._owed = True
        if sequence != self.received + 1:
            return False
        self.received = sequence
        return True

    def acknowledge(self) -> Frame:
        self._owed, self._owed_seconds = False, 0.0
        return 0, self.received, None

    def tick(self, seconds: float) -> list[Frame]:
        """Let time pass. The frames that are now due: resends, or a bare acknowledgement."""
        if self.unacknowledged and self._oldest == self.acknowledged + 1:
            self.stalled_seconds += seconds
        else:
            self.stalled_seconds, self._resend_at = 0.0, RESEND_SECONDS
            self._oldest = self.acknowledged + 1 if self.unacknowledged else 0
        if self.stalled_seconds >= self._resend_at:
            self._resend_at = self.stalled_seconds + min(self.stalled_seconds, MAX_RESEND_SECONDS)
            numbered = enumerate(self.unacknowledged, self.acknowledged + 1)
            return [(sequence, self.received, body) for sequence, body in numbered]
        self._owed_seconds += seconds * self._owed
        return [self.acknowledge()] if self._owed_seconds >= ACK_SECONDS else []
