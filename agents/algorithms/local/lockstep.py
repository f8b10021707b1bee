"""The lock-step that all synchronous algorithms share, with the anytime layer under it.

An algorithm is a generator, `search`. Each `yield` is one step, in which the solver sends one
message to each neighbour and gets one from each. `send_value` is the step that ends a cycle.
Links keep their order, so a neighbour is at most one step ahead and two mailboxes are enough.
Messages are read in the order of their senders, never of their arrival: hence parity.
"""

from abc import abstractmethod
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

from agents.algorithms.base import (
    NCCC,
    PAYLOAD,
    SENDER,
    Algorithm,
    Channel,
    CycleLoads,
    Lent,
    Message,
    Outcome,
    Parameter,
    Score,
    Solver,
    SolverReport,
    Wiring,
)
from agents.algorithms.context import Context
from agents.algorithms.local.anytime import Anytime, LaneAnytime
from agents.algorithms.local.cycle_log import CycleLog
from agents.errors import shown
from agents.model.constraints import Values

Notes = dict[int, Any]  # by sender
Search = Generator[int, Notes, None]

START, TURN, CYCLE_END, CYCLE_END_AND_NOTES, NOTES = range(5)  # what a solver waits for
MAX_STEPS_PER_CYCLE = 1000


class State(Protocol):
    """What the lock-step needs to know of a solver's variables."""

    @property
    def values(self) -> Values:
        """Of all of them: a new tuple whenever one has changed."""

    def begin(self) -> None:
        """Its first values are about to be sent: take any that it was given to start from."""

    def hear(self, neighbour: int, values: Values) -> None:
        """A neighbour has changed its values."""

    def score(self, heard: dict[int, Values]) -> Score:
        """Its share of the true cost of the present state."""


class Synchronous(Algorithm):
    synchronous = True
    parameters: ClassVar[Sequence[Parameter]] = (
        Parameter("anytime", True, "report the best state seen, not the last"),
    )

    def __init__(self, context: Context, wiring: Wiring, state: State, lanes: int = 1) -> None:
        """With several `lanes`, the state's values and score are as `LaneAnytime` takes them."""
        super().__init__(context, wiring)
        self.__lockstep = Lockstep(context, wiring, state, self.search(), lanes)

    heard: Lent[dict[int, Values]] = Lent(lambda self: self.__lockstep.heard)
    anytime: Lent[Anytime] = Lent(lambda self: self.__lockstep.anytime)

    @abstractmethod
    def search(self) -> Search:
        """The algorithm: set the values, then loop for ever around `yield self.send_value()`."""

    def send_value(self, note: Any = None, *, each: Mapping[int, Any] | None = None) -> int:
        """Yield this to swap values with the neighbours. With a note, it gives back theirs.

        `each` has a note of their own for some neighbours, in place of `note`.
        """
        if each is None:
            return self.__lockstep.send_value(note)
        return self.__lockstep.send_value_to_each(note, each)

    def exchange(
        self, type: str, note: Any = None, *, each: Mapping[int, Any] | None = None
    ) -> int:
        """Yield this to send every neighbour a note. It gives back theirs."""
        return self.__lockstep.exchange(type, note, each)

    def wait_for(self, higher: Iterable[int], priority: Any) -> int:
        """Yield this to hear the `higher` neighbours' next values and notes before sending any.

        They must be just the neighbours whose `priority` is less, and no two may be equal.
        """
        lockstep = self.__lockstep
        lockstep.priority = priority
        if higher is not lockstep.turn:
            lockstep.take_turn_after(higher)
        return TURN


class Lockstep(Solver):
    """Resumes `search` each time that the mail it waits for is in."""

    __slots__ = (
        "_after_turn", "_apart", "_awaited", "_degree", "_early_mail", "_log", "_mail",
        "_neighbours", "_outward", "_place", "_score", "_search", "_sent", "_shared", "_state",
        "_step", "_to_all", "_turn_notes", "_values", "_waiting", "anytime", "heard", "priority",
        "turn",
    )  # fmt: skip

    def __init__(
        self, context: Context, wiring: Wiring, state: State, search: Search, lanes: int
    ) -> None:
        super().__init__(context, wiring)
        if not isinstance(search, Generator):
            raise TypeError("search() must be a generator: it needs `yield self.send_value()`")
        place = self._place = context.place
        self._neighbours, self._state, self._search = place.neighbours, state, search
        self.heard: dict[int, Values] = dict.fromkeys(place.neighbours, ())
        layer = Anytime if lanes == 1 else LaneAnytime
        self.anytime = layer(place, wiring.max_cycles, wiring.params["anytime"])
        self._log = CycleLog(place.tree_height + place.depth + 1, wiring.replay)
        peers, rank = context.peers, context.slice.rank
        self._outward = sum([peers[n].agent != rank for n in place.neighbours])
        self._apart: list[Channel] | None = None
        self._waiting = START
        self._step, self.tally.cycle = 0, 1
        self.priority: Any = None
        self.turn: Sequence[int] = ()  # the neighbours that it last waited for
        self._after_turn: Sequence[int] = place.neighbours  # the others
        self._turn_notes: Notes | None = None  # if it has had a turn in this step
        self._degree = self._awaited = len(place.neighbours)
        self._mail: dict[int, Message] = {}
        self._early_mail: dict[int, Message] = {}
        self._values: Values = ()  # as of its last value message
        self._score: Score | None = None  # None when a value has changed
        shared = set(peers[self.id].variables)
        self._shared: list[int] | None = None  # which of its values it sends, if not all
        if len(shared) < len(place.variables):
            self._shared = [i for i, x in enumerate(place.variables) if x in shared]

    @property
    def position(self) -> tuple[Any, ...]:
        if self._waiting == TURN:
            return self._step, 0, self.priority, self.id
        return (-1, self.id) if self._waiting == START else (self._step, 1, self.id)

    def send_value(self, note: Any) -> int:
        anytime, id, nccc, tally = self.anytime, self.id, self._meter.nccc, self.tally
        if not anytime.cycle or self._state.values is not self._values:
            self._take_values()
        values = self._sent
        if anytime.down and anytime.height:  # the root's news goes to the children alone
            riders = anytime.up, anytime.down, None
            for channel, rider in zip(self._apart or self._open_apart(), riders):
                channel.send(("ok?", id, nccc, note, values, rider), tally)
        else:
            self._to_all.send(("ok?", id, nccc, note, values, None), anytime.up, tally)
        if self._outward:
            tally.broadcasts += 1
        return CYCLE_END if note is None else CYCLE_END_AND_NOTES

    def _take_values(self) -> None:
        if not self.anytime.cycle:
            self._state.begin()
            parent = self._place.parent
            rest = tuple([n for n in self._neighbours if n != parent])
            self._to_all = self._channels.for_values(() if parent is None else (parent,), rest)
        values = self._values = self._state.values
        self._sent = values if self._shared is None else tuple([values[i] for i in self._shared])
        self._score = None

    def _open_apart(self) -> list[Channel]:
        """To its parent, its children and the others."""
        parent, children = self._place.parent, self._place.children
        tree = {parent, *children}
        others = tuple([n for n in self._neighbours if n not in tree])
        groups = () if parent is None else (parent,), children, others
        self._apart = [self._channels.lasting("ok?", group) for group in groups]
        return self._apart

    def send_value_to_each(self, note: Any, each: Mapping[int, Any]) -> int:
        self._require_neighbours(each)
        anytime, id, nccc, tally = self.anytime, self.id, self._meter.nccc, self.tally
        if not anytime.cycle or self._state.values is not self._values:
            self._take_values()
        values, parent, children = self._sent, self._place.parent, self._place.children
        for n in self._neighbours:
            rider: Any = anytime.up if n == parent else None
            if anytime.down and n in children:
                rider = anytime.down
            message = "ok?", id, nccc, each.get(n, note), values, rider
            self._channels["ok?", (n,)].send(message, tally)
        tally.broadcasts += self._outward
        return CYCLE_END_AND_NOTES

    def _require_neighbours(self, each: Mapping[int, Any]) -> None:
        if not each.keys() <= self.heard.keys():
            stranger = next(id for id in each if id not in self.heard)
            raise ValueError(f"`each` has a note for {shown(stranger)}, which is not a neighbour")

    def exchange(self, type: str, note: Any, each: Mapping[int, Any] | None) -> int:
        if self._step > MAX_STEPS_PER_CYCLE * self.tally.cycle:
            raise RuntimeError("search() keeps exchanging notes and never calls send_value()")
        id, nccc, tally = self.id, self._meter.nccc, self.tally
        if each is None:
            self._channels[type, self._neighbours].send((type, id, nccc, note), tally)
            tally.broadcasts += self._outward > 0
        else:
            self._require_neighbours(each)
            for n in self._neighbours:
                self._channels[type, (n,)].send((type, id, nccc, each.get(n, note)), tally)
            tally.broadcasts += self._outward
        return NOTES

    def take_turn_after(self, higher: Iterable[int]) -> None:
        self.turn = tuple(_in_order(higher))
        before = set(self.turn)
        self._after_turn = [n for n in self._neighbours if n not in before]

    def deliver(self, message: Message) -> None:
        mail, sender = self._mail, message[SENDER]
        if sender in mail:
            self._early_mail[sender] = message
        else:
            mail[sender] = message
            if len(mail) >= self._awaited:
                wake = self._wake
                wake()

    def missing(self) -> int:
        missing = self._awaited - len(self._mail)
        return missing if missing > 0 else 1

    def received(self) -> int:
        return self._step * self._degree + len(self._mail) + len(self._early_mail)

    def advance(self) -> bool:
        """The hot path of every synchronous run, and so all in one piece."""
        waiting, mail, meter, heard = self._waiting, self._mail, self._meter, self.heard
        nccc = meter.nccc
        notes: Any
        if waiting <= TURN:
            senders, notes = self.turn, {}
            for sender in senders:
                if sender not in mail:
                    return False
        elif len(mail) < self._degree or self.outcome:
            return False
        elif waiting == NOTES:
            senders, notes = (), heard.copy()  # for its keys: faster than to grow a dict
            for sender in self._neighbours:
                message = mail[sender]
                notes[sender] = message[PAYLOAD]
                if message[NCCC] > nccc:
                    nccc = message[NCCC]
        elif self._turn_notes is None:
            senders, notes = self._neighbours, heard.copy()
        else:  # what it read for its turn is not read again
            senders, notes = self._after_turn, heard | self._turn_notes

        for sender in senders:
            _, _, clock, notes[sender], values, _ = mail[sender]
            if clock > nccc:
                nccc = clock
            if values is not heard[sender] and values != heard[sender]:
                heard[sender], self._score = values, None
                self._state.hear(sender, values)
        meter.nccc = nccc

        if waiting == TURN:
            self._turn_notes = notes.copy()
        elif waiting == START:
            notes = None
        else:
            self._mail, self._early_mail, self._turn_notes = self._early_mail, {}, None
            self._step += 1
            if waiting != NOTES:
                if self._score is None:
                    self._score = self._state.score(heard)
                tally, log, checks = self.tally, self._log, meter.checks - self.others_checks
                log.counts += tally.messages, tally.bytes, checks, tally.broadcasts, meter.nccc
                if log.replay_cycle == tally.cycle:
                    log.keep_state(self._own_values())
                tally.cycle += 1
                if self.anytime.end_cycle(self._values, self._score, mail):
                    self.end(Outcome.LAST_CYCLE)
                    return True
                if waiting == CYCLE_END:
                    notes = None
        try:
            waiting = self._search.send(notes)
        except StopIteration:
            raise RuntimeError("search() ended; it must loop until it is stopped") from None
        if type(waiting) is not int:  # raised at the yield, so that its line is shown
            self._search.throw(
                TypeError("search() must yield send_value(), exchange() or wait_for()")
            )
        self._waiting = waiting
        self._awaited = awaited = len(self.turn) if waiting == TURN else self._degree
        if len(self._mail) >= awaited:
            wake = self._wake
            wake()
        return True

    def _own_values(self) -> Values:
        """Any more in the state are those of other lanes."""
        return self._state.values[: len(self._place.variables)]

    def report(self) -> SolverReport:
        anytime, values = self.anytime, self._own_values()
        adopted, curve, anytime.adopted, anytime.curve = anytime.adopted, anytime.curve, [], []
        spent = self._log.at([*(cycle for cycle, _ in adopted), anytime.cycle])
        states, self._log.states = self._log.states, []
        news = adopted, spent, states, curve, anytime.latest_cost
        return SolverReport(self.id, values, self.outcome, anytime.cycle, *news)

    def take_loads(self) -> CycleLoads | None:
        return self._log.take_loads()


def deliver_to_all(solvers: Iterable[Lockstep], message: Message) -> None:
    """`deliver`, without a call for each."""
    sender = message[SENDER]
    for solver in solvers:
        mail = solver._mail
        if sender in mail:
            solver._early_mail[sender] = message
        else:
            mail[sender] = message
            if len(mail) >= solver._awaited:
                wake = solver._wake
                wake()


def _in_order(ids: Iterable[int]) -> Sequence[int]:
    return ids if isinstance(ids, list | tuple) else sorted(map(int, ids))
