"""What asynchronous algorithms share: no cycles, and a decision each time the inbox is drained."""

from abc import abstractmethod
from typing import Any

from agents.algorithms.base import Algorithm, Message, SolverReport, Wiring
from agents.constraints import Value
from agents.context import Context


class Asynchronous(Algorithm):
    """One solver for each variable. The run is solved when no message is left anywhere."""

    synchronous = False
    hard_only = True

    def __init__(self, context: Context, wiring: Wiring) -> None:
        super().__init__(context, wiring)
        self.domain = context.domains[context.place.variables[0]]
        self.value: Value = self.domain[0]
        self._inbox: list[Message] = []
        self._started = False
        self._read = 0

    @abstractmethod
    def receive(self, type: str, sender: int, payload: Any) -> None:
        """Take note of one message."""

    @abstractmethod
    def decide(self) -> None:
        """Act on what is now known. Also called once at the start."""

    def send(self, type: str, recipients: tuple[int, ...], payload: Any) -> None:
        """To any solvers of its component."""
        if recipients:
            self._post(recipients, (type, self.id, self.meter.nccc, payload))

    def unsatisfiable(self) -> None:
        self.done = True

    def deliver(self, message: Message) -> None:
        if not self._inbox:
            self._wake()
        self._inbox.append(message)

    def received(self) -> int:
        return self._read + len(self._inbox)

    def advance(self) -> bool:
        if self.done or (self._started and not self._inbox):
            return False
        inbox, self._inbox, self._started = self._inbox, [], True
        self._read += len(inbox)
        meter, receive = self.meter, self.receive
        for type, sender, nccc, payload in inbox:
            if nccc > meter.nccc:
                meter.nccc = nccc
            receive(type, sender, payload)
        self.decide()
        return True

    def report(self) -> SolverReport:
        return SolverReport(self.id, (self.value,), self.done)
