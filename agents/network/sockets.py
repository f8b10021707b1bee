"""ZeroMQ sockets set up so that they neither block nor let strangers in."""

import contextlib
import struct
import sys
from collections.abc import Iterator

import zmq
from zmq.utils import z85

from agents.errors import InputError
from agents.network import addresses
from agents.network.keys import Key
from agents.network.wire import CUT_OFF_BYTES, STALLED_CONNECTION_MS

if sys.platform != "win32":
    import resource  # here, so that forked processes need not each load it

Socket = zmq.Socket[bytes]

DIAL_MS = 1200
FEW_PEERS = 300  # ZeroMQ allows 1,023 sockets unless it is asked, and closed ones linger a moment
QUEUED_FRAMES = 10_000  # on one connection: more than a link's window, so seldom reached

# Plain integers, since working with enums slows the start of each forked process.
REFUSED = int(zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH)
HANDSHAKE_FAILED = REFUSED | int(zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL)  # or the other end hung up
HANDSHAKE_ENDED = HANDSHAKE_FAILED | int(zmq.EVENT_HANDSHAKE_SUCCEEDED)

# The backend's own method: pyzmq's wrapper adds options that are not used here, at twice the cost.
send = zmq.backend.Socket.send
NOBLOCK = int(zmq.NOBLOCK)


def offer(socket: Socket, frame: bytes) -> None:
    """Send without blocking. What finds no room is lost like any frame, and the link mends that."""
    try:  # noqa: SIM105 - suppress() would cost as much as the send
        send(socket, frame, NOBLOCK)
    except zmq.Again:
        pass


def waiting_frames(socket: Socket) -> Iterator[list[zmq.Frame]]:
    """The messages that have come, but not so many that other work must wait."""
    with contextlib.suppress(zmq.Again):
        for _ in range(1000):
            yield socket.recv_multipart(zmq.NOBLOCK, copy=False)


def monitor_event(monitor: Socket) -> tuple[int, int]:
    """The event, and its detail."""
    event, detail = struct.unpack("=HI", monitor.recv_multipart()[0])
    return event, detail


def raise_descriptor_limit() -> int:
    """Allow this process as many open files as it may have, and say how many."""
    if sys.platform == "win32":
        return 1 << 20
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    for wanted in hard, 10240:  # macOS reports no limit and then enforces one
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            break
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


class Sockets:
    """`peers` is the most processes that it may dial, if that is known: ZeroMQ's table of sockets
    has a fixed size, and filling the largest one takes time and memory."""

    def __init__(self, key: Key | None, peers: int | None = None) -> None:
        self.key = key
        self.context = zmq.Context()
        if peers is None or peers > FEW_PEERS:
            self.context.set(zmq.MAX_SOCKETS, min(16384, self.context.get(zmq.SOCKET_LIMIT)))
        self.context.setsockopt(zmq.LINGER, 0)
        self.context.setsockopt(zmq.SNDHWM, QUEUED_FRAMES)
        self.context.setsockopt(zmq.RCVHWM, QUEUED_FRAMES)
        # With no authenticator bound, CURVE accepts any client. Whoever polls this calls `admit`.
        self.gate: Socket | None = None
        if key:
            self.gate = self.context.socket(zmq.REP)
            self.gate.bind("inproc://zeromq.zap.01")

    def admit(self) -> bool:
        """Answer one request of ZeroMQ's authentication protocol."""
        assert self.gate and self.key
        version, request, *_, mechanism, credential = self.gate.recv_multipart()
        known = mechanism == b"CURVE" and credential == z85.decode(self.key.public)
        self.gate.send_multipart([version, request, b"200" if known else b"400", b"", b"", b""])
        return bool(known)

    def _open(self, kind: int, ipv6: bool) -> Socket:
        socket: Socket = self.context.socket(kind)
        if ipv6:
            socket.set(zmq.IPV6, True)
        socket.set(zmq.MAXMSGSIZE, CUT_OFF_BYTES)
        socket.set(zmq.TCP_MAXRT, STALLED_CONNECTION_MS)
        if self.key:
            socket.set(zmq.CURVE_PUBLICKEY, self.key.public)
            socket.set(zmq.CURVE_SECRETKEY, self.key.secret)
        return socket

    def listen(self, kind: int, ip: str, port: int) -> tuple[Socket, int]:
        """A bound socket and its port. Port 0 asks for any free one."""
        socket = self._open(kind, ":" in ip)
        socket.set(zmq.BACKLOG, 4096)
        socket.set(zmq.CURVE_SERVER, bool(self.key))
        try:
            socket.bind(addresses.endpoint(ip, port))
        except zmq.ZMQError as error:
            socket.close()
            cause = zmq.strerror(error.errno or 0)
            raise InputError(f"cannot listen on {addresses.endpoint(ip, port)}: {cause}") from None
        return socket, int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])

    def dialler(self, kind: int, endpoint: str) -> Socket:
        """A socket that is ready to connect to `endpoint`."""
        socket = self._open(kind, "[" in endpoint)
        socket.set(zmq.CONNECT_TIMEOUT, DIAL_MS)
        if self.key:
            socket.set(zmq.CURVE_SERVERKEY, self.key.public)
        return socket

    def close(self) -> None:
        self.context.destroy()
