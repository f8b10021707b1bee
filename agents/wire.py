"""The wire format: msgpack, and what ZeroMQ adds to it."""

from functools import partial
from types import MappingProxyType
from typing import Any

import msgpack

MAGIC, VERSION = "discsp", 1  # every control frame opens with these two, in every version

BATCH_BYTES = 1 << 20  # a longer control message, or batch of messages, is cut into frames
MAX_FRAME_BYTES = 4 << 20  # a longer frame is dropped and counted
CUT_OFF_BYTES = 64 << 20  # and for one this long ZeroMQ closes the connection, unread

# Both ways, for one connection: ZMTP's greetings and the commands of its NULL or CURVE mechanism.
HANDSHAKE_BYTES = {False: 184, True: 838}


class Malformed(ValueError):
    pass


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value)
    return packed


def unpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, use_list=False, strict_map_key=False)
    except (ValueError, TypeError) as error:
        raise Malformed from error


def message_packer() -> Any:
    """Packs algorithm messages. One packer serves one thread."""

    def plain(value: Any) -> Any:
        if isinstance(value, MappingProxyType):
            return dict(value)
        raise TypeError(f"a message cannot carry {type(value).__name__} {value!r:.40}")

    return msgpack.Packer(default=plain).pack


# A decoded message is immutable all the way down, so its receivers can share it.
unpack_message = partial(
    msgpack.unpackb, use_list=False, strict_map_key=False, object_hook=MappingProxyType
)


def framed(size: int, encrypted: bool) -> int:
    """The TCP payload that a frame of this size makes."""
    size += 33 * encrypted
    return size + (2 if size <= 255 else 9)
