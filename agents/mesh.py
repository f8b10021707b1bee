"""The data plane: reliable links straight to the other agent processes, dialled when needed.

A frame is [run, sending process, sequence number, acknowledgement, [[recipients, message], ...]].
"""

from collections.abc import Iterator, Mapping
from typing import Any

import zmq
from msgpack import Packer, unpackb

from agents.host import Host
from agents.link import Link
from agents.sockets import Socket, Sockets
from agents.wire import BATCH_BYTES, HANDSHAKE_BYTES, MAX_FRAME_BYTES, framed, unpack_message

# The backend's own method: pyzmq's wrapper adds options that are not used here, at twice the cost.
_send = zmq.backend.Socket.send


class Mesh:
    def __init__(
        self, sockets: Sockets, host: Host, run_id: int, me: int, endpoints: Mapping[int, str]
    ) -> None:
        self._sockets, self._host, self._endpoints = sockets, host, endpoints
        self._run_id, self._me = run_id, me
        self._encrypted = bool(sockets.key)
        self._pack = Packer().pack
        self._links = {process: Link() for process in endpoints}
        self._dialled: dict[int, Socket] = {}
        self.wire_bytes = self.control_messages = self.dropped = 0

    def dial(self, process: int) -> Socket:
        endpoint = self._endpoints[process]
        socket = self._dialled[process] = self._sockets.dialler(zmq.PUSH, endpoint)
        socket.connect(endpoint)
        self.wire_bytes += HANDSHAKE_BYTES[self._encrypted]
        return socket

    def flush(self) -> None:
        """Send what the agents have posted: one frame to each process, where it fits."""
        for process, outbox in self._host.outboxes.items():
            if len(outbox) == 1 and len(outbox[0][1]) < BATCH_BYTES:
                self._transmit(process, *self._links[process].send((outbox.pop(),)))
            elif outbox:
                for batch in _batches(outbox):
                    self._transmit(process, *self._links[process].send(batch))
                outbox.clear()

    def _transmit(self, process: int, sequence: int, acknowledgement: int, batch: Any) -> None:
        data = self._pack((self._run_id, self._me, sequence, acknowledgement, batch))
        _send(self._dialled.get(process) or self.dial(process), data)
        self.wire_bytes += framed(len(data), self._encrypted)

    def receive(self, data: bytes) -> None:
        try:
            frame: Any = unpackb(data) if len(data) <= MAX_FRAME_BYTES else ()
            run_id, process, sequence, acknowledgement, batch = frame
            if run_id != self._run_id:
                self.dropped += 1
            elif self._links[process].accept(sequence, acknowledgement):
                inboxes = self._host.inboxes
                for recipients, packed in batch:
                    message = unpack_message(packed)
                    for id in recipients:
                        inboxes[id](message)
        except (ValueError, TypeError, LookupError):
            self.dropped += 1

    def tick(self, seconds: float) -> None:
        for process, link in self._links.items():
            if link.sent or link.received:
                for frame in link.tick(seconds):
                    self._transmit(process, *frame)
                    self.control_messages += 1

    def stalled(self) -> dict[int, float]:
        """For how long each process has left a frame unanswered."""
        return {p: link.stalled_seconds for p, link in self._links.items() if link.stalled_seconds}


def _batches(outbox: list[Any]) -> Iterator[list[Any]]:
    start = size = 0
    for end, (recipients, packed) in enumerate(outbox):
        if len(packed) > 2 * BATCH_BYTES:
            raise ValueError(f"a message of {len(packed):,} bytes is over the limit of 2 MiB")
        if size > BATCH_BYTES:
            yield outbox[start:end]
            start, size = end, 0
        size += len(packed) + 5 * len(recipients) + 9
    yield outbox[start:]
