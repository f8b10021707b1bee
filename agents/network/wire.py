"""The wire format: msgpack, and what ZeroMQ adds to it."""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import msgpack
from msgpack import unpackb

from agents.errors import plain, shown
from agents.model.values import from_json, to_json

MAGIC, VERSION = "discsp", 5  # every control frame opens with these two, in every version

BATCH_BYTES = 1 << 20  # a longer control message, or batch of messages, is cut into frames
MAX_FRAME_BYTES = 4 << 20  # a longer frame is dropped and counted
CUT_OFF_BYTES = 64 << 20  # and for one this long ZeroMQ closes the connection, unread

# TCP doubles its wait after each loss, so a short partition could outlast the deadline. Better to
# drop such a connection and dial again: the links resend what it lost.
STALLED_CONNECTION_MS = 2500

# Both ways, for one connection: ZMTP's greetings and the commands of its NULL or CURVE mechanism.
HANDSHAKE_BYTES = {False: 184, True: 838}


@dataclass
class NetworkCounts:
    """The metrics of these names, as one end of some connections has counted them."""

    control_messages: int = 0
    wire_bytes: int = 0
    dropped_messages: int = 0
    resent_bytes: int = 0


class Malformed(ValueError):
    pass


def _encode(value: Any) -> Any:
    """Called for what msgpack has no type for."""
    if isinstance(value, MappingProxyType):
        return dict(value)
    if type(simple := plain(value)) is not type(value):
        return simple
    if isinstance(value, int):
        raise OverflowError(f"a message cannot carry {shown(value)}, which is beyond 64 bits")
    try:
        return msgpack.ExtType(0, msgpack.packb(to_json(value)))
    except TypeError as error:
        raise TypeError(f"a message cannot carry {error}") from None


def decode(code: int, data: bytes) -> Any:
    return from_json(msgpack.unpackb(data))


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_encode)
    return packed


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, use_list=False, strict_map_key=False, ext_hook=decode)
    except (ValueError, TypeError) as error:
        raise Malformed from error


def message_packer() -> Any:
    """Packs algorithm messages. One packer serves one thread."""
    return msgpack.Packer(default=_encode).pack


def unpack_message(data: bytes) -> Any:
    """A decoded message is immutable all the way down, so its receivers can share it."""
    return unpackb(
        data, use_list=False, strict_map_key=False, object_hook=MappingProxyType, ext_hook=decode
    )


def framed(size: int, encrypted: bool) -> int:
    """The TCP payload that a frame of this size makes."""
    size += 33 * encrypted
    return size + (2 if size <= 255 else 9)
