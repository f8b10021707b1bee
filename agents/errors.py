"""The one error that is the user's to fix, and the checks that raise it."""

import math
import numbers
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from types import TracebackType
from typing import Any

NAMES_SHOWN = 8
_PLAIN = frozenset((int, float, str, bool, tuple, list))
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


class InputError(ValueError):
    """A file, option or argument is wrong. The text is one line: place, then cause."""


class at:
    """Put `place` in front of any InputError raised inside."""

    def __init__(self, place: object) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._place}: {error}") from error.__cause__


def shown(value: object) -> str:
    """A user's value as it may appear in a one-line message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge integer"
    try:
        text = repr(value)
    except (RecursionError, ValueError):  # very deep, or with a huge integer inside
        return f"such a {type(value).__name__}"
    if "\n" in text:  # as an array's has
        text = " ".join(text.split())
    return text if len(text) <= 60 else text[:57] + "..."


def describe(error: BaseException) -> str:
    """An exception in one line, with the user's own line that led to it."""
    text = " ".join(f"{type(error).__name__}: {error}".split())[:500]
    frames, trace = [], error.__traceback__
    while trace:
        frames.append(trace)
        trace = trace.tb_next
    if not frames or isinstance(error, SyntaxError):
        return text
    blamed = min(reversed(frames), key=_remoteness)
    file = re.split(r"[/\\]", blamed.tb_frame.f_code.co_filename)[-1]
    return f"{text} ({file}, line {blamed.tb_lineno})"


def _remoteness(trace: TracebackType) -> int:
    """0 for a user's own file, 1 for an installed package, 2 for ours, 3 for what we stand on."""
    frame = trace.tb_frame
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    if package in ("agents", "broker", "deploy", "discsp"):
        return 2
    if package in sys.stdlib_module_names or package == "msgpack":
        return 3
    return int("-packages" in str(frame.f_globals.get("__file__")))


def listed(names: Sequence[str]) -> str:
    """Some names as they may appear in a one-line message."""
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def some(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"


def unknown(what: str, name: object, known: Collection[Any]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest fix."""
    import difflib  # seldom needed, and every agent loads this module

    spelt = {str(other): other for other in known} if len(known) < 5000 else {}
    text = name if isinstance(name, str) else shown(name)
    near = difflib.get_close_matches(text[:100], spelt, 1)
    if near:
        hint = f"; did you mean {shown(spelt[near[0]])}?"
    else:
        hint = f"; expected one of: {', '.join(spelt)}" if 0 < len(known) <= 20 else ""
    return InputError(f"unknown {what} {shown(name)}{hint}")


def plain(value: Any) -> Any:
    """What numpy or pandas holds, or a subclass of a number or a string, as plain Python."""
    if type(value) in _PLAIN:
        return value
    if hasattr(type(value), "tolist"):
        kind = str(getattr(value, "dtype", ""))
        if kind.endswith("64[ns]"):  # such a moment would turn into an integer
            value = value.astype(kind.replace("[ns]", "[us]"))
        value = value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    return float(value) if isinstance(value, float) else value


def as_name(value: Any, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be a non-empty string, not {shown(value)}")
    if _CONTROL.search(value):
        raise InputError(f"{what} {shown(value)} holds a control character")
    return str.__str__(value)


def as_number(value: Any, what: str) -> float:
    """A finite number, small enough that sums of many stay finite and fit the wire."""
    if (type(value) is int or type(value) is float) and -1e15 <= value <= 1e15:
        return value
    value = plain(value)
    if not isinstance(value, int | float) and isinstance(value, numbers.Real | Decimal):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{what} must be a number, not {shown(value)}")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{what} must be finite, not {value}")
    if abs(value) > 1e15:
        raise InputError(f"{what} must lie within ±1e15, not {shown(value)}")
    return value


def as_count(value: Any, what: str, least: int = 1) -> int:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value < 2**63:
        raise InputError(f"{what} must be a whole number from {least} up, not {shown(value)}")
    return value


def as_list(value: Any, what: str) -> list[Any] | tuple[Any, ...]:
    if not isinstance(value, (list, tuple)):
        raise InputError(f"{what} must be a list, not {shown(value)}")
    return value


def as_items(value: Any, what: str) -> Iterable[Any]:
    """Whatever a caller may hold things in: a list, a generator, an array, a table's rows."""
    if type(value) in (list, tuple):
        return value  # type: ignore[no-any-return]
    if hasattr(type(value), "itertuples"):
        return list(value.itertuples(index=False, name=None))
    items = plain(value)
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"{what} must be a list, not {shown(value)}")
    return items


def as_sequence(value: Any, what: str) -> tuple[Any, ...]:
    """Likewise, where the order has a meaning."""
    if type(value) is tuple:
        return value
    if isinstance(value, set | frozenset):
        raise InputError(f"{what} must be a list, not a set, which has no order")
    return tuple(as_items(value, what))


def as_mapping(value: Any, what: str) -> dict[Any, Any]:
    """From a dict, a pandas series or a list of pairs."""
    try:
        return dict(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a dict, not {shown(value)}") from None


def as_record(value: Any, required: Collection[str], optional: Collection[str] = ()) -> Any:
    """A JSON object with just these keys: a mistyped key must not pass for an absent one."""
    if not isinstance(value, dict):
        raise InputError(f"expected an object, not {shown(value)}")
    for key in value:
        if key not in required and key not in optional:
            raise unknown("key", key, [*required, *optional])
    for key in required:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")
    return value


def as_path(value: Any, what: str = "the path") -> str:
    """An integer would pass for a file descriptor."""
    path = value.__fspath__() if hasattr(type(value), "__fspath__") else value
    if not isinstance(path, str) or not path or "\0" in path:
        raise InputError(f"{what} must be a file's name, not {shown(value)}")
    return path
