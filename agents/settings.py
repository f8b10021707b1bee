"""How a run is to go. The broker settles this and sends it to every agent."""

from dataclasses import dataclass, field
from typing import Any

from agents.errors import InputError, as_count, as_number

DEADLINE_SECONDS = 10.0


@dataclass(frozen=True)
class Settings:
    algorithm: Any = None  # a name, FILE.py[:CLASS] or a class; None until one is picked
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    max_cycles: int | None = None
    max_messages: int | None = None
    timeout: float | None = None  # in seconds, as are the rest
    delay: float = 0
    jitter: float = 0
    deadline: float = DEADLINE_SECONDS

    def __post_init__(self) -> None:
        as_count(self.seed, "seed", 0)
        for name in ("max_cycles", "max_messages"):
            if getattr(self, name) is not None:
                as_count(getattr(self, name), name)
        for name, least in ("timeout", 0), ("delay", 0), ("jitter", 0), ("deadline", 1):
            value = getattr(self, name)
            if (value is not None or name != "timeout") and as_number(value, name) < least:
                raise InputError(f"{name} must be at least {least} s, not {value}")
