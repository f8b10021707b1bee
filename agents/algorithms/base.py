"""What every algorithm is: a state machine with declared parameters and no I/O.

An `Algorithm` is the class that its author writes. The agent never touches it: it drives a
`Solver`, which the base class makes. So no attribute of the author's can be taken for ours.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from random import Random
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from agents.algorithms.context import Context
from agents.errors import InputError, plain, shown, unknown
from agents.model.constraints import Values

T = TypeVar("T")

# A plain tuple, as it comes off the wire: a named one would cost a tenth of the run.
Message = tuple[Any, ...]
TYPE, SENDER, NCCC, PAYLOAD, VALUES, RIDER = range(6)  # the last two in value messages only
LEAD = 4  # else, if asynchronous: the common NCCC less the NCCC. It is not counted as bytes.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "default", plain(self.default))
        if not isinstance(self.default, int | float | str):
            raise InputError(
                f"the default of the parameter {shown(self.name)} must be a number, a string or "
                f"a boolean, not {shown(self.default)}"
            )

    def read(self, value: Any) -> Any:
        """The value, from Python or as text, checked and of the right type."""
        value = plain(value)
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
    """An agent's constraint checks, and its non-concurrent count of them.

    The common count follows one rule in every algorithm. An asynchronous algorithm adds to `extra`
    the checks that only that count has. `waited` is the rest of its non-concurrent count: the
    checks of other agents.
    """

    __slots__ = ("checks", "extra", "nccc", "waited")

    def __init__(self) -> None:
        self.checks = self.nccc = self.extra = self.waited = 0

    def count(self, checks: float) -> None:
        whole = checks if type(checks) is int else round(checks)  # a user's may be numpy's
        self.checks += whole
        self.nccc += whole

    @property
    def common_nccc(self) -> int:
        return max(self.nccc, self.checks + self.extra + self.waited)


class Tally:
    """What a solver has sent to other agents."""

    __slots__ = ("broadcasts", "bytes", "cycle", "messages")

    def __init__(self) -> None:
        self.messages = self.bytes = self.broadcasts = 0
        self.cycle = 0  # in which it is sending, from 1; or 0 if it has no cycles


class Channel(Protocol):
    """The way to some recipients, for one type of message."""

    fanout: int  # how many of them are in other agents

    def send(self, message: Message, tally: Tally) -> object:
        """It adds the messages and bytes to the tally, but not the broadcast."""


class ValueChannel(Protocol):
    """A lock-step solver's way to all its neighbours, for the value messages of most cycles."""

    def send(self, message: Message, up: Score | None, tally: Tally) -> None:
        """The message has no rider. The copy for the parent gets `up` as its own."""


class Channels(Protocol):
    def __getitem__(self, type_and_recipients: tuple[str, tuple[int, ...]], /) -> Channel:
        """For one use."""

    def lasting(self, type: str, recipients: tuple[int, ...]) -> Channel:
        """To keep, as is the next. Only once all the solvers are there."""

    def for_values(self, parent: tuple[int, ...], rest: tuple[int, ...]) -> ValueChannel: ...


class Counts(NamedTuple):
    """A solver's, from the start of the epoch."""

    messages: int = 0
    bytes: int = 0
    checks: int = 0
    broadcasts: int = 0
    nccc: int = 0


class CycleLoads(NamedTuple):
    """For some cycles in a row."""

    first: int
    messages: Sequence[int]
    bytes: Sequence[int]
    checks: Sequence[int]


class Outcome(IntEnum):
    SEARCHING = 0
    LAST_CYCLE = 1  # it has had its last cycle
    UNSATISFIABLE = 2  # it has proved that there is no solution


class SolverReport(NamedTuple):
    id: int
    values: Values  # held now
    outcome: Outcome
    cycle: int = 0
    adopted: Sequence[tuple[int, Values]] = ()  # new best cycles, with its values in them
    spent: Sequence[Counts] = ()  # up to each of those, and last up to its latest cycle
    states: Sequence[tuple[int, Values]] = ()  # its values in some cycles, for a replay
    # From a root only:
    curve: Sequence[tuple[int, Score]] = ()  # the new best cycles, with their scores
    score: Score | None = None  # of the last cycle that it judged
    bound: float | None = None  # proved: its component's cost to minimise is no less


class Solver(ABC):
    """One running instance of an algorithm, as its agent sees it."""

    # With thousands of solvers in a process, time goes on cache misses; slots make fewer.
    __slots__ = (
        "_channels",
        "_ended",
        "_meter",
        "_wake",
        "id",
        "others_checks",
        "outcome",
        "tally",
    )

    def __init__(self, context: Context, wiring: "Wiring") -> None:
        self.id = context.place.id
        self.outcome = Outcome.SEARCHING
        self.tally = Tally()
        self.others_checks = 0  # of those on its agent's meter; kept for synchronous solvers
        self._meter, self._channels, self._wake = wiring.meter, wiring.channels, wiring.wake
        self._ended = wiring.ended
        wiring.enrol(self)

    @property
    def position(self) -> tuple[Any, ...]:
        """Of its next piece of work, among those of its agent's solvers."""
        return -1, self.id

    def end(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self._ended.add(self.id)

    def take_loads(self) -> CycleLoads | None:
        """After `report`: the cycles that have ended since the last call."""
        return None

    def missing(self) -> int:
        """It has no work until at least so many neighbours more have sent a message."""
        return 1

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


class Wiring(NamedTuple):
    """What the agent lends each of its solvers."""

    params: Mapping[str, Any]
    max_cycles: int
    random: Random
    meter: Meter
    channels: Channels
    wake: Callable[[], object]  # asks for `advance` to be called
    enrol: Callable[[Solver], object]  # hands the agent the solver that it is to drive
    ended: set[int]  # the solvers of its process that have an outcome
    replay: bool = False  # report the values of some cycles


class Lent(Generic[T]):
    """Like a property, but a subclass is free to use the name for something of its own."""

    def __init__(self, get: Callable[[Any], T]) -> None:
        self._get = get

    def __get__(self, instance: object, owner: type | None = None) -> T:
        return self if instance is None else self._get(instance)  # type: ignore[return-value]


class Algorithm(ABC):
    name: ClassVar[str] = ""
    parameters: ClassVar[Sequence[Parameter]] = ()

    synchronous: ClassVar[bool]
    whole_agent: ClassVar[bool] = False  # else one solver runs for each variable
    public_facts: ClassVar[bool] = False  # wants everyone's domain size and neighbours
    plain_messages: ClassVar[bool] = False  # only nested tuples: in one process, no need to decode
    hard_only: ClassVar[bool] = False
    binary_only: ClassVar[bool] = False
    fields_only: ClassVar[bool] = False
    uses_numpy: ClassVar[bool] = False  # local agent processes then share one copy of it

    def __init__(self, context: Context, wiring: Wiring) -> None:
        self.context = context
        self.id = context.place.id
        self.neighbours = context.place.neighbours
        self.params, self.random, self.meter = wiring.params, wiring.random, wiring.meter

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        return declared(cls)


class Carrier(ABC):
    """For an algorithm of a whole agent that takes more than its values into the next epoch."""

    @abstractmethod
    def carry(self) -> Any:
        """What becomes `context.carried`, if the agent stays in its process. Key it by name."""


def declared(algorithm: type[Algorithm]) -> dict[str, Parameter]:
    """Its parameters and those of its base classes, even if it has a `declared` of its own."""
    bases = reversed(algorithm.__mro__)
    return {p.name: p for base in bases for p in vars(base).get("parameters", ())}
