"""The result of a run, and its file format."""

from dataclasses import dataclass, field, fields
from typing import Any

from agents.errors import InputError, at, shown, unknown

RESULT = "discsp-result/1"
STATUSES = ("solved", "unsatisfiable", "stopped", "failed")


@dataclass
class Result:
    status: str
    assignment: dict[str, Any] = field(default_factory=dict)
    cost: float | None = None  # None, as is `violations`, when there is no complete assignment
    violations: int | None = None
    error: str | None = None
    lost: list[str] | None = None  # the agents that the error is about
    stopped_by: str | None = None
    untracked: list[str] | None = None  # these three for fields only
    untrackable: list[str] | None = None
    completed: list[str] | None = None
    metrics: dict[str, Any] = field(default_factory=dict)
    run: dict[str, Any] = field(default_factory=dict)
    agents: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    links: list[dict[str, Any]] = field(default_factory=list, repr=False)
    curve: list[list[float]] = field(default_factory=list, repr=False)

    @property
    def exit_status(self) -> int:
        if self.status == "failed":
            return 1
        return 3 if self.status == "stopped" and self.violations != 0 else 0

    def document(self) -> dict[str, Any]:
        """The result as it is written to a file."""
        kept = {k: v for k, v in vars(self).items() if v is not None or k in ("cost", "violations")}
        return {"format": RESULT} | kept

    @classmethod
    def from_document(cls, document: Any) -> "Result":
        if not isinstance(document, dict) or document.get("format") != RESULT:
            raise InputError(f'not a result: expected an object with "format": "{RESULT}"')
        if str(document.get("status")) not in STATUSES:
            raise unknown("status", document.get("status"), STATUSES)
        given = {f.name: document[f.name] for f in fields(cls) if document.get(f.name) is not None}
        for key, value in given.items():
            with at(key):
                _check_shape(value, _SHAPES[key])
        return cls(**given)


_NUMBER = (int, float)
_COUNTS: dict[Any, Any] = {"messages": int, "bytes": int}
# A type; a list of one shape, or of just so many; an object's keys, with str for any others.
_SHAPES: dict[str, Any] = {
    "status": str,
    "assignment": {str: (int, str, list)},
    "cost": _NUMBER,
    "violations": int,
    "error": str,
    "lost": [str],
    "stopped_by": str,
    "untracked": [str],
    "untrackable": [str],
    "completed": [str],
    "metrics": {str: _NUMBER, "by_type": {str: _COUNTS}},
    "run": {str: object, "parameters": dict, "colors": (int, type(None))},
    "agents": {str: {str: int, "host": str, "address": str}},
    "links": [_COUNTS | {"from": str, "to": str}],
    "curve": [[_NUMBER] * 3],
}


def _check_shape(value: Any, shape: Any) -> None:
    if isinstance(shape, list):
        if not isinstance(value, list) or len(shape) not in (1, len(value)):
            raise InputError(f"{shown(value)} is not the list that belongs here")
        for item in value:
            _check_shape(item, shape[0])
    elif isinstance(shape, dict):
        _check_shape(value, dict)
        for key in value if str in shape else shape:
            with at(key):
                _check_shape(value.get(key), shape.get(key) or shape[str])
    elif shape is not object and (type(value) is bool or not isinstance(value, shape)):
        raise InputError(f"{shown(value)} does not belong here")


def standing_text(violations: int, cost: float | None, field: bool, soft: bool) -> str:
    what = "untracked" if field else f"constraint{'s' * (violations != 1)} broken"
    if not soft:
        return f"{violations:,} {what}"
    return f"cost {cost:,.12g}" + (f" with {violations:,} {what}" if violations else "")
