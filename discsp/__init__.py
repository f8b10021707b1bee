"""Distributed constraint solving, with agents that are real processes talking over ZeroMQ.

    import discsp
    result = discsp.solve(discsp.load("field.json"), "dba-vo")

Names are imported on first use, so that an agent process loads only what it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from agents.constraints import Allow, Cost, Different, Forbid  # noqa: F401
    from agents.errors import InputError  # noqa: F401
    from agents.field import Field  # noqa: F401
    from agents.problem import Problem  # noqa: F401
    from discsp.formats import load, save  # noqa: F401

_PUBLIC = {
    "agents.constraints": ("Allow", "Cost", "Different", "Forbid"),
    "agents.errors": ("InputError",),
    "agents.field": ("Field",),
    "agents.problem": ("Problem",),
    "discsp.formats": ("load", "save"),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'discsp' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
