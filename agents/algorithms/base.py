"""What every algorithm is: a state machine with declared parameters and no I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, ClassVar, NamedTuple

from agents.constraints import Values
from agents.context import Context
from agents.errors import InputError, shown, unknown
from agents.slices import Traits

# (type, sender, NCCC counter, payload), and in synchronous algorithms (..., values, tree rider)
Message = tuple[Any, ...]
Score = tuple[int, float, int]  # violations, cost to minimise, soft constraints above their least


@dataclass(frozen=True)
class Parameter:
    """A setting of an algorithm. Its type is that of its default."""

    name: str
    default: bool | int | float | str
    help: str = ""
    choices: Sequence[str] = ()
    low: float = 0
    high: float = 1e9
    function: bool = False  # besides the choices, FILE.py:NAME may name a user's function

    def read(self, value: Any) -> Any:
        """The value, from Python or as text, checked and of the right type."""
        kind, text = type(self.default), str(value)
        if kind is bool:
            if text.lower() not in ("true", "false", "yes", "no", "1", "0"):
                raise InputError(f"must be true or false, not {shown(value)}")
            return text.lower() in ("true", "yes", "1")
        if kind is str:
            if not self.choices or (self.function and (callable(value) or ":" in text)):
                return value
            for choice in self.choices:
                if choice.lower() == text.lower():
                    return choice
            raise unknown("value", value, self.choices)
        try:
            number: Any = kind(text)
            if self.low <= number <= self.high:
                return number
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise InputError(f"must be {what} from {self.low:g} to {self.high:g}, not {shown(value)}")


class Meter:
    """An agent's constraint checks, and its non-concurrent count of them."""

    __slots__ = ("checks", "nccc")

    def __init__(self) -> None:
        self.checks = self.nccc = 0

    def count(self, checks: int) -> None:
        self.checks += checks
        self.nccc += checks


class Wiring(NamedTuple):
    """What the agent lends each of its solvers."""

    params: Mapping[str, Any]
    max_cycles: int
    random: Random
    meter: Meter
    post: Callable[[tuple[int, ...], Message], None]
    wake: Callable[[], object]  # asks for `advance` to be called


class SolverReport(NamedTuple):
    id: int
    values: Values  # held now
    done: bool  # after its last cycle, or with an empty nogood
    cycle: int = 0
    adopted: Sequence[tuple[int, Values]] = ()  # new best cycles, with its values in them
    # From a root only:
    curve: Sequence[tuple[int, Score]] = ()  # the new best cycles, with their scores
    score: Score | None = None  # of the last cycle that it judged


class Algorithm(ABC):
    # With thousands of solvers in a process, time goes on cache misses; slots make fewer.
    __slots__ = (
        "_post", "_wake", "context", "done", "id", "meter", "neighbours", "params", "position",
        "random",
    )  # fmt: skip

    name: ClassVar[str] = ""
    parameters: ClassVar[Sequence[Parameter]] = ()

    synchronous: ClassVar[bool]
    whole_agent: ClassVar[bool] = False  # else one solver runs for each variable
    public_facts: ClassVar[bool] = False  # wants everyone's domain size and neighbours
    plain_messages: ClassVar[bool] = False  # only nested tuples: in one process, no need to decode
    hard_only: ClassVar[bool] = False
    binary_only: ClassVar[bool] = False
    fields_only: ClassVar[bool] = False

    def __init__(self, context: Context, wiring: Wiring) -> None:
        self.context = context
        self.id = context.place.id
        self.neighbours = context.place.neighbours
        self.params, self.random, self.meter = wiring.params, wiring.random, wiring.meter
        self._post, self._wake = wiring.post, wiring.wake
        self.done = False
        self.position: tuple[Any, ...] = (-1, self.id)  # orders the work inside one agent

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        """Its parameters and those of its base classes."""
        bases = reversed(cls.__mro__)
        return {p.name: p for base in bases for p in vars(base).get("parameters", ())}

    @classmethod
    def objection(cls, traits: Traits) -> str | None:
        """Why it cannot take such a problem."""
        if cls.fields_only and not traits.field:
            return "takes only sensor fields"
        if cls.hard_only and traits.soft:
            return "takes only hard constraints, and this problem has costs"
        if cls.binary_only and traits.arity > 2:
            return f"takes only binary constraints, and this problem has arity {traits.arity}"
        return None

    @abstractmethod
    def deliver(self, message: Message) -> None:
        """Hold a message, and call `wake` if there is now work to do."""

    @abstractmethod
    def received(self) -> int:
        """How many messages have been delivered to it."""

    @abstractmethod
    def advance(self) -> bool:
        """Do the next piece of work, if there is one, and say whether there was."""

    @abstractmethod
    def report(self) -> SolverReport:
        """Its state, and what is new since the last report."""
