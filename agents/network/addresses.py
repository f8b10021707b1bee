"""TCP addresses as users write them."""

import ipaddress
import re

from agents.errors import InputError, shown

_ADDRESS = re.compile(r"(?:tcp://)?(?:\[([0-9A-Fa-f:.]+)\]|([\w.*-]+))(?::(\d{1,5}))?", re.ASCII)


def parse(address: str, port_needed: bool = True) -> tuple[str, int]:
    """The host and port of tcp://HOST:PORT. A missing port is 0, and * is every interface."""
    match = _ADDRESS.fullmatch(address)
    if not match or (port_needed and not match[3]) or int(match[3] or 0) > 65535:
        form = "tcp://HOST:PORT" if port_needed else "HOST or HOST:PORT"
        raise InputError(f"the address {shown(address)} is not of the form {form}")
    host = match[1] or match[2]
    return "0.0.0.0" if host == "*" else host, int(match[3] or 0)


def is_endpoint(address: str) -> bool:
    try:
        return bool(parse(address))
    except InputError:
        return False


def endpoint(host: str, port: int) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def everywhere(ip: str) -> str:
    """The address of every interface, in the family of `ip`."""
    return "::" if ":" in ip else "0.0.0.0"


def is_loopback(host: str) -> bool:
    try:
        return host in ("127.0.0.1", "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
