"""A process's links to the other agent processes, which carry all algorithm messages. No I/O.

A frame is [run, epoch, sending process, sequence, acknowledgement, batch], and a batch is
[recipients, message, recipients, message, ...]. A lone recipient stands without a list.

Each epoch has links of its own, over connections that stay. A frame of an earlier epoch is dropped,
and one of a later epoch waits until this process has begun it too.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from msgpack import Packer, unpackb

from agents.network.link import ACKNOWLEDGEMENT, FRAME_BYTES, PING, PONG, WINDOW_BYTES, Link
from agents.network.wire import (
    BATCH_BYTES,
    HANDSHAKE_BYTES,
    MAX_FRAME_BYTES,
    NetworkCounts,
    decode,
    framed,
)

Send = tuple[int, bytes]  # a frame for a process. A class would cost a twentieth of a run.
Arrivals = list[tuple[bytes, float]]  # frames from other processes, each with its time
Inboxes = Mapping[int, Callable[[Any], None]]  # by solver

SHORT_BYTES = 170  # ZeroMQ adds the same to the frame of any message up to this length
_BATCH_OF_ONE = Packer().pack_array_header(2)
# A signal, such as a ping, must not wait. So that one byte tells it from a frame of messages, it
# opens with msgpack's long form of the same list header.
MESSAGES_MARK, _SIGNAL_HEADER = 0x96, b"\xdc\x00\x06"


@dataclass(slots=True)
class Dial:
    process: int
    endpoint: str


@dataclass(slots=True)
class HangUp:
    process: int


class PeerLink(Link):
    __slots__ = ("dialled", "wire_bytes")

    def __init__(self, pack: Callable[[Any], bytes], *fields: object) -> None:
        super().__init__(pack, *fields)
        self.dialled, self.wire_bytes = False, 0  # the bytes until they are taken

    def signal(self, kind: int = ACKNOWLEDGEMENT, body: object = None) -> bytes:
        return _SIGNAL_HEADER + super().signal(kind, body)[1:]


class Peers:
    """Each method that has something for the sockets to do appends it to `actions`."""

    def __init__(self, encrypted: bool) -> None:
        self.counts = NetworkCounts()
        self.backlogged = False  # some link has no room, so the agents must wait
        self._earlier_bytes: dict[int, int] = {}  # of earlier epochs' links, until they are taken
        self.on_echo: Callable[[int, int, Any], None] | None = None  # process, PING or PONG, body
        self.on_arrival: Callable[[int, int, float], None] | None = None  # process, messages, time
        self._encrypted, self._short_framing = encrypted, framed(0, encrypted)
        self._packer = Packer()
        self.run = self._epoch = 0
        self._early: Arrivals = []
        self._early_bytes = 0
        self._links: dict[int, PeerLink] = {}
        self._endpoints: Mapping[int, str] = {}

    def begin(self, epoch: int, me: int, endpoints: Mapping[int, str], actions: list[Any]) -> None:
        self._epoch, self._endpoints, pack = epoch, endpoints, self._packer.pack
        self._earlier_bytes, self.backlogged = self._take_bytes(), False
        dialled = sorted(process for process, link in self._links.items() if link.dialled)
        self._links = {process: PeerLink(pack, self.run, epoch, me) for process in endpoints}
        for process in dialled:
            if process in endpoints:
                self._links[process].dialled = True
            else:
                actions.append(HangUp(process))

    def take_early_frames(self) -> Arrivals:
        frames, self._early, self._early_bytes = self._early, [], 0
        return frames

    def dial(self, process: int, actions: list[Any]) -> None:
        if not (link := self._links[process]).dialled:
            link.dialled = True
            link.wire_bytes += HANDSHAKE_BYTES[self._encrypted]
            actions.append(Dial(process, self._endpoints[process]))

    def flush(self, outboxes: Mapping[int, list[bytes]], actions: list[Any]) -> None:
        """Send what the agents have posted: one frame to each process, where it fits."""
        links = self._links
        for process, outbox in outboxes.items():
            if len(outbox) == 1 and len(outbox[0]) <= SHORT_BYTES:  # as with a process for each
                link = links[process]
                frame = link.send(_BATCH_OF_ONE + outbox.pop())
                if frame is not None and link.dialled:
                    link.wire_bytes += len(frame) + self._short_framing
                    actions.append((process, frame))
                else:
                    self._send(process, frame, actions)
            elif outbox:
                for batch in _batches(outbox):
                    body = self._packer.pack_array_header(2 * len(batch)) + b"".join(batch)
                    self._send(process, self._links[process].send(body), actions)
                outbox.clear()

    def _send(self, process: int, frame: bytes | None, actions: list[Any]) -> None:
        if frame is None:
            self.backlogged = True
            return
        self.dial(process, actions)
        self._links[process].wire_bytes += framed(len(frame), self._encrypted)
        actions.append((process, frame))

    def receive(self, arrivals: Arrivals, inboxes: Inboxes | None, actions: list[Any]) -> bool:
        """Whether it did no more than to deliver messages. Between epochs, no `inboxes`."""
        plain = True
        for data, time in arrivals:
            size = len(data)
            try:
                if size > MAX_FRAME_BYTES:
                    raise ValueError
                run, epoch, process, sequence, acknowledgement, batch = unpackb(
                    data,  # `unpack_message`, without the call
                    use_list=False,
                    strict_map_key=False,
                    object_hook=MappingProxyType,
                    ext_hook=decode,
                )
                if run != self.run:
                    raise ValueError
                if epoch != self._epoch or inboxes is None:
                    self._keep_if_early(epoch, data, time)
                    continue
                link = self._links[process]
                if link.accept(sequence, acknowledgement, batch, size):
                    if len(batch) == 2 and type(batch[0]) is int:  # as with a process for each
                        inboxes[batch[0]](batch[1])
                    else:
                        _deliver(batch, inboxes)
                    if self.on_arrival is not None:
                        self.on_arrival(process, len(batch) // 2, time)
                elif sequence in (PING, PONG) and self.on_echo:
                    self.on_echo(process, sequence, batch)
                    plain = False
            except (ValueError, TypeError, LookupError):
                self.counts.dropped_messages += 1
                continue
            if link.urgent:
                self._answer(process, link, actions)
                plain = False
        return plain

    def _keep_if_early(self, epoch: int, data: bytes, time: float) -> None:
        if epoch > self._epoch and self._early_bytes < WINDOW_BYTES:  # else it comes again
            self._early.append((data, time))
            self._early_bytes += len(data) + FRAME_BYTES

    def _answer(self, process: int, link: Link, actions: list[Any]) -> None:
        sent, link.resent_bytes = link.sent, 0
        frames = link.due()
        self.counts.resent_bytes += link.resent_bytes
        self.counts.control_messages += len(frames) - (link.sent - sent)
        for frame in frames:
            self._send(process, frame, actions)
        self.backlogged = any(other.backlog for other in self._links.values())

    def tick(self, seconds: float, actions: list[Any]) -> None:
        for process, link in self._links.items():
            if signal := link.tick(seconds):
                self._send(process, signal, actions)
                self.counts.control_messages += 1

    def echo(self, process: int, kind: int, body: Any, actions: list[Any]) -> None:
        self._send(process, self._links[process].signal(kind, body), actions)
        self.counts.control_messages += 1

    def take_wire_bytes(self) -> dict[int, int]:
        """By process. Only now are they in `counts`."""
        taken = self._take_bytes()
        self.counts.wire_bytes += sum(taken.values())
        return taken

    def _take_bytes(self) -> dict[int, int]:
        taken, self._earlier_bytes = self._earlier_bytes, {}
        for process, link in self._links.items():
            if link.wire_bytes:
                taken[process], link.wire_bytes = taken.get(process, 0) + link.wire_bytes, 0
        return taken

    def frames(self) -> dict[int, tuple[int, int]]:
        """By process: how many it has sent there in this epoch, and received from there."""
        links = self._links.items()
        return {p: (link.sent, link.received) for p, link in links if link.sent or link.received}

    def acknowledged(self) -> dict[int, int]:
        return {process: link.acknowledged for process, link in self._links.items()}

    def has_received(self, frames: Mapping[int, int]) -> bool:
        return all(self._links[process].received >= count for process, count in frames.items())

    def stalled(self) -> dict[int, float]:
        """For how long each process has left a frame unanswered."""
        return {p: link.stalled_seconds for p, link in self._links.items() if link.stalled_seconds}


def _deliver(batch: tuple[Any, ...], inboxes: Inboxes) -> None:
    for recipients, message in zip(batch[::2], batch[1::2], strict=True):
        for id in (recipients,) if type(recipients) is int else recipients:
            inboxes[id](message)


def _batches(outbox: list[bytes]) -> Iterator[list[bytes]]:
    start = size = 0
    for end, length in enumerate(map(len, outbox)):
        if length > 2 * BATCH_BYTES:
            raise ValueError(f"a message of {length:,} bytes is over the limit of 2 MiB")
        if size > BATCH_BYTES:
            yield outbox[start:end]
            start, size = end, 0
        size += length
    yield outbox[start:]
