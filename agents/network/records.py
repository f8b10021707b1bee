"""Named tuples on the wire. They travel as plain lists, and their annotations bring them back."""

import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import NoneType, UnionType
from typing import Any

from agents.network.wire import Malformed, pack, unpack

Reader = Callable[[Any], Any]


class Codec:
    """For a set of message types, each a NamedTuple."""

    def __init__(self, kinds: Iterable[type]) -> None:
        self._readers = {kind.__name__: _reader(kind) for kind in kinds}

    def encode(self, message: tuple[Any, ...]) -> bytes:
        return pack((type(message).__name__, message))

    def holds(self, data: bytes, kind: type) -> bool:
        """Whether it opens like such a message, which takes no time however long it is."""
        return data.startswith(pack((kind.__name__, None))[:-1])

    def decode(self, data: bytes) -> Any:
        try:
            name, fields = unpack(data)
            read = self._readers[name]
            assert read
            return read(fields)
        except (TypeError, ValueError, LookupError, AttributeError):
            raise Malformed from None


def _reader(kind: Any) -> Reader | None:
    """What rebuilds a value of this type, or None if it holds no named tuple."""
    if hasattr(kind, "_fields"):
        return _record_reader(kind)
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    optional = origin in (UnionType, typing.Union) and arguments[1:] == (NoneType,)
    if not (optional or origin in (Sequence, Mapping)):
        return None
    read = _reader(arguments[0 if optional else -1])
    if read is None:
        return None
    if optional:
        return lambda data: None if data is None else read(data)
    if origin is Mapping:
        return lambda data: {key: read(item) for key, item in data.items()}
    return lambda data: list(map(read, data))


def _record_reader(kind: Any) -> Reader:
    readers = map(_reader, kind.__annotations__.values())
    nested = [(place, read) for place, read in enumerate(readers) if read]

    def read_record(data: Any) -> Any:
        fields = list(data)
        for place, read in nested:
            fields[place] = read(fields[place])
        return kind._make(fields)

    return read_record if nested else kind._make
