"""The ways from an agent to the recipients of its messages, and the traffic on each."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from agents.algorithms.base import LEAD, PAYLOAD, Message, Score, Solver, Tally, ValueChannel
from agents.algorithms.local.lockstep import deliver_to_all
from agents.network.wire import message_packer, unpack_message

CACHED_ROUTES = 256

_SCALARS = frozenset((type(None), bool, int, float, str))
_INTEGER_BYTES = [len(message_packer()(2**bits - 1)) for bits in range(65)]  # by bit length

Recorder = Callable[[int, int, int], None]  # takes the cycle, and the size on each of two routes
Key = tuple[str, tuple[int, ...]]  # a type of message, and its recipients


class Route:
    """The way to one set of recipients, and the traffic on it since the last report."""

    __slots__ = (
        "agents", "bytes", "copied", "fanout", "has_lead", "local", "pack", "remote", "sends",
        "siblings", "type",
    )  # fmt: skip

    def __init__(
        self, key: Key, agents: Sequence[int], pack: Callable[[Any], bytes], has_lead: bool
    ) -> None:
        self.type, recipients = key
        self.agents = agents  # the other agent behind each recipient
        self.fanout = len(agents)
        self.siblings = len(recipients) - len(agents)  # inside the sender: no network load
        self.pack, self.has_lead = pack, has_lead
        self.local: Sequence[Callable[[Message], None]] = ()  # inboxes in this process
        self.remote: Sequence[tuple[list[bytes], bytes]] = ()  # outbox, envelope
        self.copied = False  # those here get the message as it would come off a socket
        self.sends = self.bytes = 0

    def send(self, message: Message, tally: Tally) -> int:
        """Gives the size of one copy."""
        pack = self.pack  # here and elsewhere, Python calls a local faster than an attribute
        data = pack(message)
        size = len(data)
        if self.has_lead:
            size -= _INTEGER_BYTES[message[LEAD].bit_length()]
        self.sends += 1
        self.bytes += size
        tally.messages += self.fanout
        tally.bytes += size * self.fanout
        if self.local:
            # Only a payload can be mutable, or come back from the codec as something else.
            if self.copied and type(message[PAYLOAD]) not in _SCALARS:
                message = unpack_message(data)
            for deliver in self.local:
                deliver(message)
        if self.remote:
            for outbox, envelope in self.remote:
                outbox.append(envelope + data)
        return size

    def recorder(self, other: "Route") -> Recorder | None:
        """For a trace of the messages that pass both routes without their `send`."""
        return None


class ValueRoutes:
    """The two routes of a lock-step solver's value messages."""

    __slots__ = ("parent", "rest")

    def __init__(self, parent: Route | None, rest: Route) -> None:
        self.parent, self.rest = parent, rest

    def send(self, message: Message, up: Score | None, tally: Tally) -> None:
        if self.parent is not None:
            kind, sender, nccc, note, values, _ = message
            self.parent.send((kind, sender, nccc, note, values, up), tally)
        if self.rest.fanout or self.rest.siblings:
            self.rest.send(message, tally)


class LocalValueRoutes(ValueRoutes):
    """The same where all the neighbours are in this process, so that only sizes are needed.

    A message seldom differs from the last in more than its NCCC, and then it is not packed again.
    """

    __slots__ = (
        "_bytes", "_fanout", "_last_nccc", "_note", "_record", "_sends", "_size", "_solvers", "_up",
        "_up_size", "_values",
    )  # fmt: skip

    parent: Route

    def __init__(self, parent: Route, rest: Route, solvers: Sequence[Any]) -> None:
        super().__init__(parent, rest)
        self._solvers = solvers  # the recipients of `rest`
        self._record = parent.recorder(rest)
        self._note: Any = None
        self._values: Any = None
        self._up: Score | None = None
        self._size = self._up_size = 0  # of the message, and what the rider adds
        self._last_nccc = 0  # that takes no more bytes
        self._fanout, self._bytes = parent.fanout + rest.fanout, 0  # of one send
        self._sends = 0  # at these sizes, and not yet counted on the routes

    def send(self, message: Message, up: Score | None, tally: Tally) -> None:
        kind, sender, nccc, note, values, _ = message
        if note is not self._note or values is not self._values or nccc > self._last_nccc:
            if self.rest.copied and type(note) not in _SCALARS:
                super().send(message, up, tally)
                return
            self._note, self._values, self._last_nccc = note, values, (1 << nccc.bit_length()) - 1
            pack = self.rest.pack
            if (size := len(pack(message))) != self._size:
                self._resize(size, self._up_size)
        if up is not self._up:
            self._up, pack = up, self.rest.pack
            if (size := len(pack(up)) - 1) != self._up_size:
                self._resize(self._size, size)
        self._sends += 1
        tally.messages += self._fanout
        tally.bytes += self._bytes
        deliver = self.parent.local[0]
        deliver((kind, sender, nccc, note, values, up))
        deliver_to_all(self._solvers, message)
        if (record := self._record) is not None:
            record(tally.cycle, self._size + self._up_size, self._size)

    def _resize(self, size: int, up_size: int) -> None:
        self.count_on_routes()
        self._size, self._up_size = size, up_size
        self._bytes = size * self._fanout + up_size * self.parent.fanout

    def count_on_routes(self) -> None:
        parent, rest, sends, self._sends = self.parent, self.rest, self._sends, 0
        parent.sends += sends
        parent.bytes += sends * (self._size + self._up_size)
        rest.sends += sends
        rest.bytes += sends * self._size


class Flow(NamedTuple):
    type: str
    agents: Sequence[int]
    messages: int  # to each of them
    bytes: int


class Routes(dict[Key, Route]):
    """An agent's. It makes each when it is first asked for, and keeps only so many."""

    __slots__ = ("_evicted", "_kept", "_local", "_make", "_rank", "_solvers", "internal")

    def __init__(
        self, rank: int, make: Callable[[int, Key], Route], solvers: Mapping[int, Solver]
    ) -> None:
        self._rank, self._make, self._solvers = rank, make, solvers  # those of its process
        self._kept: list[Route] = []
        self._local: list[LocalValueRoutes] = []
        self._evicted: dict[tuple[str, int], list[int]] = {}  # by type and agent: messages, bytes
        self.internal = 0  # messages between the agent's own solvers, up to the last report

    def __missing__(self, key: Key) -> Route:
        if len(self) >= CACHED_ROUTES:
            for type, agents, messages, size in self._take_flows():
                for agent in agents:
                    counters = self._evicted.setdefault((type, agent), [0, 0])
                    counters[0] += messages
                    counters[1] += size
            self.clear()
        route = self[key] = self._make(self._rank, key)
        return route

    def lasting(self, type: str, recipients: tuple[int, ...]) -> Route:
        """One that a solver may hold on to."""
        self._kept.append(route := self._make(self._rank, (type, recipients)))
        return route

    def for_values(self, parent: tuple[int, ...], rest: tuple[int, ...]) -> ValueChannel:
        to_parent = self.lasting("ok?", parent) if parent else None
        to_rest = self.lasting("ok?", rest)
        if to_parent and to_parent.local and not to_rest.remote:
            solvers = tuple([self._solvers[id] for id in rest])
            self._local.append(local := LocalValueRoutes(to_parent, to_rest, solvers))
            return local
        return ValueRoutes(to_parent, to_rest)

    def _take_flows(self) -> list[Flow]:
        flows = []
        for local in self._local:
            local.count_on_routes()
        for route in (*self._kept, *self.values()):
            if route.sends:
                flows.append(Flow(route.type, route.agents, route.sends, route.bytes))
                self.internal += route.sends * route.siblings
                route.sends = route.bytes = 0
        return flows

    def take_flows(self) -> list[Flow]:
        """All that was sent since the last call."""
        flows = self._take_flows()
        if self._evicted:
            flows += (Flow(type, (to,), *counts) for (type, to), counts in self._evicted.items())
            self._evicted.clear()
        return flows
