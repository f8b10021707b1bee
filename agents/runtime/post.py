"""The post of one process: from a solver to the inboxes here, and to the outboxes for elsewhere."""

from collections.abc import Callable, Sequence
from itertools import count

from agents.algorithms.base import SENDER, Algorithm, Message, Solver, Tally
from agents.algorithms.context import Peer
from agents.errors import shown
from agents.network.wire import message_packer, unpack_message
from agents.runtime.radio import Radio
from agents.runtime.routes import Key, Recorder, Route
from agents.runtime.tracer import UNKNOWN, Tracer


class TracedRoute(Route):
    __slots__ = ("heads", "remote_heads", "tracer")

    heads: Sequence[str]  # of the rows for agents here
    remote_heads: Sequence[tuple[int, Sequence[str]]]  # by process, with a last that is empty
    tracer: Tracer

    def send(self, message: Message, tally: Tally) -> int:
        size, tracer = Route.send(self, message, tally), self.tracer
        key = size, tally.cycle
        if self.heads:
            tracer.heads_here[key] += self.heads
        for process, heads in self.remote_heads:
            tracer.sent[process].append(tracer.tails[key].join(heads))
        return size

    def recorder(self, other: Route) -> Recorder:
        assert isinstance(other, TracedRoute)
        here, heads, other_heads = self.tracer.heads_here, self.heads, other.heads

        def record(cycle: int, size: int, other_size: int) -> None:
            here[size, cycle] += heads
            here[other_size, cycle] += other_heads

        return record


class RadioRoute(Route):
    """It leads to no inbox or outbox itself: the radio takes each copy there in its own time."""

    __slots__ = ("heads", "post", "rank", "recipients")

    heads: Sequence[str]
    post: "Post"
    rank: int  # the sender's
    recipients: tuple[int, ...]

    def send(self, message: Message, tally: Tally) -> int:
        size = Route.send(self, message, tally)
        self.post.transmit(self, message, size, tally.cycle)
        return size


class Post:
    def __init__(self, algorithm: type[Algorithm], radio: Radio | None) -> None:
        self.solvers: dict[int, Solver] = {}  # those here, by id, as are the next two
        self.inboxes: dict[int, Callable[[Message], None]] = {}
        self.peers: dict[int, Peer] = {}
        self.processes: dict[int, int] = {}  # by rank
        self.outboxes: dict[int, list[bytes]] = {}  # by process: packed recipients and message
        self.tracer: Tracer | None = None
        self._radio, self._pack = radio, message_packer()
        self._plain, self._has_lead = algorithm.plain_messages, not algorithm.synchronous
        self._serial = count()

    def route(self, rank: int, key: Key) -> Route:
        """From the agent with this rank."""
        type, recipients = key
        peers, inboxes, tracer = self.peers, self.inboxes, self.tracer
        try:
            agents = [agent for id in recipients if (agent := peers[id].agent) != rank]
        except KeyError as error:
            stranger = shown(error.args[0])
            raise ValueError(f"{stranger} is not the id of a solver that it can send to") from None
        kind = RadioRoute if self._radio else TracedRoute if tracer else Route
        route = kind(key, agents, self._pack, self._has_lead)
        if isinstance(route, RadioRoute):
            route.post, route.rank, route.recipients = self, rank, recipients
            route.heads = tracer.heads(rank, agents, type) if tracer else ()
            return route

        route.local = tuple([inboxes[id] for id in recipients if id in inboxes])
        route.copied = not self._plain
        remote: dict[int, list[int]] = {}  # by process
        if len(route.local) < len(recipients):
            for id in recipients:
                if id not in inboxes:
                    remote.setdefault(self.processes[peers[id].agent], []).append(id)
            route.remote = [
                (self.outboxes.setdefault(process, []), self._envelope(ids))
                for process, ids in remote.items()
            ]
        if tracer and isinstance(route, TracedRoute):
            here = [peers[id].agent for id in recipients if id in inboxes]
            route.tracer = tracer
            route.heads = tracer.heads(rank, [agent for agent in here if agent != rank], type)
            route.remote_heads = [
                (process, [*tracer.heads(rank, [peers[id].agent for id in ids], type), ""])
                for process, ids in remote.items()
            ]
        return route

    def _envelope(self, recipients: list[int]) -> bytes:
        """What goes before a packed message, so that the message is packed once for everyone."""
        envelope: bytes = self._pack(recipients[0] if len(recipients) == 1 else recipients)
        return envelope

    def transmit(self, route: RadioRoute, message: Message, size: int, cycle: int) -> None:
        radio, tracer, heads = self._radio, self.tracer, iter(route.heads)
        assert radio
        sender, data = message[SENDER], self._pack(message)
        if not self._plain:
            message = unpack_message(data)
        rest = tracer.tails.start(size, cycle) if tracer else ""
        for id in route.recipients:
            deliver = self.inboxes.get(id)
            if deliver and self.peers[id].agent == route.rank:
                deliver(message)
                continue
            lost = radio.lost_copies(sender)
            due = radio.transmit(route.rank, (sender, id), size, lost)
            if deliver:
                radio.hold(due, deliver, message)
                if tracer:
                    tracer.rows.write(f"{next(heads)}{rest}{tracer.text_of(due)}\n")
            else:
                serial = next(self._serial)
                radio.hold(due, self._send_off, (serial, id, data, lost))
                if tracer:
                    tracer.held[serial] = f"{next(heads)}{rest}{UNKNOWN}\n"

    def _send_off(self, parcel: tuple[int, int, bytes, int]) -> None:
        """The lost copies go on the wire too, addressed to nobody."""
        serial, id, data, lost = parcel
        process = self.processes[self.peers[id].agent]
        outbox = self.outboxes.setdefault(process, [])
        outbox += *[self._envelope([]) + data] * lost, self._envelope([id]) + data
        if self.tracer:
            self.tracer.sent[process] += *[""] * lost, self.tracer.held.pop(serial)
