"""What goes into the run's machine and what comes out. A token names one process."""

from dataclasses import dataclass
from typing import Any

from broker.result import Result
from broker.scan_result import ScanResult

# Events, besides Tick and Scan


@dataclass
class Received:
    token: int
    message: Any


@dataclass
class Reported:
    """A Report that is still packed. One on thousands of agents takes seconds to read, in which the
    control thread would send no heartbeat."""

    token: int
    data: bytes


@dataclass
class Lost:
    token: int
    cause: str


@dataclass
class Exited:
    """Whoever launches the processes has seen one end. It knows it by its pid or its host."""

    cause: str
    pid: int | None = None
    host: str | None = None


@dataclass
class Notice:
    text: str  # for the log


@dataclass
class Fail:
    """Something outside the protocol has gone wrong."""

    error: str


@dataclass
class Interrupt:
    pass


@dataclass
class Leave:
    """The result is safe, or there will be none: send every process home, and any that come."""

    status: int
    reason: str


# Actions


@dataclass
class Tell:
    token: int
    message: Any


@dataclass
class Dismiss:
    token: int


@dataclass
class Launch:
    """Start one more process."""


@dataclass
class Settled:
    result: ScanResult


@dataclass
class Conclude:
    result: Result


Action = Tell | Dismiss | Launch | Settled | Conclude
