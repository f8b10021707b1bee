"""An agent process: the shell that joins its two machines to sockets, threads and the clock.

The main thread drives runtime/machine.py and the sockets to other agents. A second thread drives
runtime/control.py and the socket to the broker.
"""

import gc
import os
import socket
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import zmq

from agents.errors import InputError, describe
from agents.garbage import rare_collections, suit_collections_to
from agents.model.slices import Slice
from agents.network import addresses, interfaces
from agents.network.control import Tick
from agents.network.control_thread import ControlThread, Reader
from agents.network.keys import Key, listening_ip, require_protection
from agents.network.peers import MESSAGES_MARK, Arrivals, Dial, HangUp
from agents.network.sockets import (
    HANDSHAKE_ENDED,
    HANDSHAKE_FAILED,
    NOBLOCK,
    REFUSED,
    Socket,
    Sockets,
    monitor_event,
    offer,
    raise_descriptor_limit,
    send,
    waiting_frames,
)
from agents.runtime import plugins
from agents.runtime.control import Abort, AgentControl, Connected, Deliver, Frame, HandshakeFailed
from agents.runtime.machine import Exit, Join, ProcessMachine, Seated, Tell
from agents.runtime.messages import BroughtSlice, Bye, Hello, Start
from agents.runtime.settings import WAIT_SECONDS

INBOX = "inproc://inbox"  # where the control thread wakes the main one, with an empty frame
DRAINED_FRAMES = 1000  # at most, between two rounds of work
EVENTS = int(zmq.EVENTS)


@dataclass(frozen=True)
class Joining:
    broker: str
    names: Sequence[str] = ()
    slices: Sequence[Slice] = ()
    count: int | None = None
    advertise: str | None = None
    port: int = 0
    key: Key | None = None
    insecure: bool = False
    wait_seconds: float = WAIT_SECONDS
    plugins: Sequence[str] = ()
    parent: int | None = None  # a process that this one must not outlive
    peers: int | None = None  # the most processes that it may have to dial, if that is known
    show_agents: Callable[[Sequence[Slice]], None] | None = None  # once it has been given them


def run(joining: Joining) -> Exit:
    """Take part in one run."""
    raise_descriptor_limit()
    plugins.trust_only(joining.plugins)
    sockets = Sockets(joining.key, joining.peers)
    try:
        with rare_collections():  # until it knows its agents
            return AgentProcess(joining, sockets).serve()
    finally:
        sockets.close()


def _find_broker(joining: Joining) -> tuple[str, str]:
    """Its endpoint, and this host's address towards it. Its name may not exist until it starts."""
    host, port = addresses.parse(joining.broker)
    give_up = time.monotonic() + joining.wait_seconds
    while True:
        try:
            ip = interfaces.resolve(host)
            return addresses.endpoint(ip, port), interfaces.facing(ip, port)
        except InputError:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.5)


class AgentProcess:
    def __init__(self, joining: Joining, sockets: Sockets) -> None:
        self._joining, self._sockets = joining, sockets
        advertised, public_port = addresses.parse(joining.advertise or "-", port_needed=False)
        broker, ip = _find_broker(joining)
        if joining.advertise:
            ip = listening_ip(advertised, bool(joining.key) or joining.insecure)
            ip = ip if interfaces.is_own(ip) else addresses.everywhere(ip)  # behind NAT
        require_protection(ip, joining.key, joining.insecure)
        self._inbox, port = sockets.listen(zmq.PULL, ip, joining.port or public_port)
        self._inbox.bind(INBOX)
        hello = Hello(
            socket.gethostname(),
            os.getpid(),
            addresses.endpoint(advertised if joining.advertise else ip, public_port or port),
            [*joining.names, *(slice.agent for slice in joining.slices)],
            joining.count or 0,
            [BroughtSlice(slice.rank, slice.agents, slice.origin) for slice in joining.slices],
        )
        self._machine = ProcessMachine(hello, joining.slices, bool(joining.key))
        # The process may be held up between two readings, which makes their difference too small.
        self._machine.clock_offset = max(time.time() - time.monotonic() for _ in range(5))
        self._peers: dict[int, Socket] = {}
        self._events: deque[Any] = deque([Join()])  # from the control thread
        self._exit: Exit | None = None
        self._frozen = self._tick_unrung = False

        token, tied = int.from_bytes(os.urandom(6)), joining.parent is not None
        self._control = AgentControl(broker, token, joining.wait_seconds, tied)
        self._broker = sockets.dialler(zmq.DEALER, broker)
        self._monitor = self._broker.get_monitor_socket(HANDSHAKE_ENDED)
        self._alarm: Socket = sockets.context.socket(zmq.PUSH)
        self._alarm.connect(INBOX)
        readers: dict[Socket, Reader] = {
            self._broker: lambda: (Frame(data.bytes) for data, *_ in waiting_frames(self._broker)),
            self._monitor: self._read_monitor,
        }
        if sockets.gate:
            readers[sockets.gate] = self._admit
        self._thread = ControlThread(sockets, self._control, readers, self._perform_for_control)
        self._broker.connect(broker)

    # The main thread

    def serve(self) -> Exit:
        self._thread.start()
        try:
            while not self._exit:
                if self._events:
                    self._take(self._events.popleft())
                else:
                    self._search()
            return self._exit
        finally:
            self._thread.close()
            self._broker.close(linger=300)  # for the answer to Bye

    def _take(self, event: Any) -> None:
        self._machine.dropped_elsewhere = self._control.dropped
        # What the first epoch builds lives long, and the collector would only copy shared pages.
        freeze = isinstance(event, Start) and not self._frozen
        if freeze:
            gc.disable()
        self._perform(self._machine.step(event, time.monotonic()))
        if freeze:
            gc.freeze()
            gc.enable()
            self._frozen = True

    def _search(self) -> None:
        """Work and take frames until the control thread has something. This is the hot loop."""
        machine, events, inbox = self._machine, self._events, self._inbox
        step, clock, recv, peers = machine.step, time.monotonic, inbox.recv, self._peers
        rounds = 0  # since it last looked for frames
        while not events:
            arrivals: Arrivals = []
            awaited = machine.awaited
            if not awaited:
                rounds += 1
            elif machine.wake_at is None or inbox.poll(_milliseconds(machine.wake_at)):
                rounds = 0
                while data := recv():  # an empty frame says that there is an event
                    arrivals.append((data, clock()))
                    awaited -= 1
                    if not awaited or data[0] != MESSAGES_MARK:
                        break
            if not machine.lone or rounds > 100:
                rounds = 0
                self._drain(arrivals)
            for action in step(arrivals, clock()):
                if type(action) is tuple:
                    process, frame = action
                    try:  # noqa: SIM105 - `offer`, without the call
                        send(peers[process], frame, NOBLOCK)
                    except zmq.Again:
                        pass
                else:
                    self._perform([action])

    def _drain(self, arrivals: Arrivals) -> None:
        while len(arrivals) < DRAINED_FRAMES and self._inbox.get(EVENTS):
            if data := self._inbox.recv():
                arrivals.append((data, time.monotonic()))

    def _perform(self, actions: Sequence[Any]) -> None:
        for action in actions:
            if type(action) is tuple:
                process, frame = action
                offer(self._peers[process], frame)
            elif isinstance(action, Tell):
                self._thread.post(action)
            elif isinstance(action, Dial):
                peer = self._sockets.dialler(zmq.PUSH, action.endpoint)
                peer.connect(action.endpoint)
                self._peers[action.process] = peer
            elif isinstance(action, HangUp):
                self._peers.pop(action.process).close()
            elif isinstance(action, Seated):
                suit_collections_to(len(action.slices))
                if self._joining.show_agents:
                    self._joining.show_agents(action.slices)
            elif isinstance(action, Exit):
                self._exit = action

    # The control thread

    def _read_monitor(self) -> Iterator[Any]:
        event, _ = monitor_event(self._monitor)
        yield HandshakeFailed(bool(event & REFUSED)) if event & HANDSHAKE_FAILED else Connected()

    def _admit(self) -> Sequence[Any]:
        self._control.dropped += not self._sockets.admit()
        return ()

    def _perform_for_control(self, action: Any) -> None:
        if isinstance(action, Deliver):
            self._deliver(action.event)
        elif isinstance(action, Abort):
            self._abort(action.status, action.reason)
        elif isinstance(action, Exception):
            self._abort(1, f"the control line failed: {describe(action)}")
        else:
            offer(self._broker, action.frame)

    def _deliver(self, event: Any) -> None:
        if self._joining.parent and os.getppid() != self._joining.parent:
            os._exit(1)
        if isinstance(event, Bye):
            self._events.appendleft(event)
        elif not isinstance(event, Tick):
            self._events.append(event)
        elif not self._events:  # ticks must not pile up while the agents are busy
            self._events.append(event)
            if self._wakes_soon():
                self._tick_unrung = True
                return
        elif not self._tick_unrung:
            return
        self._tick_unrung = False
        offer(self._alarm, b"")

    def _wakes_soon(self) -> bool:
        """If so, a tick can wait for the end of its step. If that fails, the next tick rings."""
        quiet_seconds = time.monotonic() - self._machine.heard_at
        return self._machine.lone and quiet_seconds < self._control.tick_seconds / 2

    def _abort(self, status: int, reason: str) -> None:
        if reason and not self._joining.parent:
            print(f"discsp: {reason}", file=sys.stderr, flush=True)
        os._exit(status)


def _milliseconds(until: float) -> int:
    return int(max(0, until - time.monotonic()) * 1000 + 0.9)
