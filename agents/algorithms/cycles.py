"""The lock-step that all synchronous algorithms share, with the anytime layer under it.

An algorithm is a generator, `search`. Each `yield` is one step, in which the solver sends one
message to each neighbour and gets one from each. `send_value` is the step that ends a cycle.
Links keep their order, so a neighbour is at most one step ahead and two mailboxes are enough.
Messages are read in the order of their senders, never of their arrival: hence parity.
"""

from abc import abstractmethod
from collections.abc import Generator, Sequence
from typing import Any, ClassVar

from agents.algorithms.anytime import Anytime
from agents.algorithms.base import Algorithm, Message, Parameter, Score, SolverReport, Wiring
from agents.constraints import Values
from agents.context import Context

Notes = dict[int, Any]  # by sender
Search = Generator[int, Notes, None]

START, TURN, VALUES, VALUES_AND_NOTES, NOTES = range(5)  # what a solver waits for
MAX_STEPS_PER_CYCLE = 1000


class Synchronous(Algorithm):
    __slots__ = (
        "_all_shared", "_awaited", "_but_parent", "_degree", "_early_mail", "_mail", "_off_tree",
        "_parent", "_score", "_scored", "_search", "_shared", "_step", "_turn", "_waiting",
        "anytime", "heard", "values",
    )  # fmt: skip

    synchronous = True
    parameters: ClassVar[Sequence[Parameter]] = (
        Parameter("anytime", True, "report the best state seen, not the last"),
    )

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring)
        place = context.place
        self.values: Values = ()  # of all its variables
        self.heard: dict[int, Values] = dict.fromkeys(self.neighbours, ())
        self.anytime = Anytime(place, wiring.max_cycles, self.params["anytime"])
        self._search = self.search()
        self._waiting = START
        self._step = 0
        self._turn: Sequence[int] = ()
        self._degree = self._awaited = len(self.neighbours)
        self._mail: dict[int, Message] = {}
        self._early_mail: dict[int, Message] = {}
        self._score: Score | None = None  # None when a value has changed
        self._scored: Values = ()
        self._parent = () if place.parent is None else (place.parent,)
        self._but_parent = tuple(n for n in self.neighbours if n != place.parent)
        self._off_tree = tuple(n for n in self._but_parent if n not in place.children)
        shared = context.peers[self.id].variables
        self._shared = [i for i, x in enumerate(place.variables) if x in shared]
        self._all_shared = shared == place.variables

    @abstractmethod
    def search(self) -> Search:
        """The algorithm: set the values, then loop for ever around `yield self.send_value()`."""

    @abstractmethod
    def hear(self, neighbour: int, old: Values, new: Values) -> None:
        """A neighbour has changed its values."""

    @abstractmethod
    def score(self) -> Score:
        """Its share of the true cost of the present state."""

    def send_value(self, note: Any = None) -> int:
        """Yield this to swap values with the neighbours. With a note, it gives back theirs."""
        values = self.values
        if not self._all_shared:
            values = tuple([values[i] for i in self._shared])
        anytime, id, nccc, post = self.anytime, self.id, self.meter.nccc, self._post
        if self._parent:
            post(self._parent, ("ok?", id, nccc, note, values, anytime.up))
        if anytime.down:
            post(self.context.place.children, ("ok?", id, nccc, note, values, anytime.down))
            post(self._off_tree, ("ok?", id, nccc, note, values, None))
        elif self._but_parent:
            post(self._but_parent, ("ok?", id, nccc, note, values, None))
        return VALUES if note is None else VALUES_AND_NOTES

    def exchange(self, type: str, note: Any) -> int:
        """Yield this to send every neighbour a note. It gives back theirs."""
        if self._step > MAX_STEPS_PER_CYCLE * (self.anytime.cycle + 1):
            raise RuntimeError("search() keeps exchanging notes and never calls send_value()")
        self._post(self.neighbours, (type, self.id, self.meter.nccc, note))
        return NOTES

    def wait_for(self, higher: Sequence[int], priority: Any) -> int:
        """Yield this to hear the `higher` neighbours' next values and notes before sending any.

        They must be just the neighbours whose `priority` is less, and no two may be equal.
        """
        self._turn = higher
        self.position = (self._step, 0, priority, self.id)
        return TURN

    def deliver(self, message: Message) -> None:
        mail, sender = self._mail, message[1]
        if sender in mail:
            self._early_mail[sender] = message
            return
        mail[sender] = message
        if len(mail) >= self._awaited:
            self._wake()

    def received(self) -> int:
        return self._step * self._degree + len(self._mail) + len(self._early_mail)

    def advance(self) -> bool:
        waiting, mail = self._waiting, self._mail
        senders: Sequence[int] = self.neighbours
        if waiting <= TURN:
            senders = self._turn
            for sender in senders:
                if sender not in mail:
                    return False
        elif len(mail) < self._degree or self.done:
            return False

        meter, heard = self.meter, self.heard
        nccc = meter.nccc
        for sender in senders:
            message = mail[sender]
            if message[2] > nccc:
                nccc = message[2]
            if waiting != NOTES and message[4] != heard[sender]:
                self.hear(sender, heard[sender], message[4])
                heard[sender], self._score = message[4], None
        meter.nccc = nccc

        if waiting > TURN:
            self._mail, self._early_mail = self._early_mail, {}
            self._step += 1
            if waiting != NOTES:
                if self._score is None or self._scored is not self.values:
                    self._score, self._scored = self.score(), self.values
                if self.anytime.end_cycle(self.values, self._score, mail):
                    self.done = True
                    return True
        try:
            if waiting in (VALUES, START):
                waiting = next(self._search)
            else:
                waiting = self._search.send({sender: mail[sender][3] for sender in senders})
        except StopIteration:
            raise RuntimeError("search() ended; it must loop until it is stopped") from None
        if waiting is None:
            raise TypeError("search() must yield send_value(), exchange() or wait_for()")
        self._waiting = waiting
        if waiting == TURN:
            self._awaited = len(self._turn)
        else:
            self._awaited, self.position = self._degree, (self._step, 1, self.id)
        if len(self._mail) >= self._awaited:
            self._wake()
        return True

    def report(self) -> SolverReport:
        anytime = self.anytime
        adopted, curve, anytime.adopted, anytime.curve = anytime.adopted, anytime.curve, [], []
        return SolverReport(
            self.id, self.values, self.done, anytime.cycle, adopted, curve, anytime.latest_cost
        )
