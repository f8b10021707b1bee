"""`discsp agent`. There may be hundreds of these, so it imports little."""

import signal
from typing import Any

import click

from agents import process
from agents.errors import InputError, at
from agents.security import Key
from agents.slices import Slice
from discsp.cli import options


@click.command()
@click.option("--broker", required=True, metavar="tcp://HOST:PORT")
@click.option("--name", "names", multiple=True, help="Run this agent. May be repeated.")
@click.option("--slice", "files", multiple=True, metavar="FILE", help="Bring this slice. Likewise.")
@click.option(
    "--count", type=options.COUNT, metavar="K", help="Run K agents of the broker's choice."
)
@click.option("--advertise", metavar="HOST[:PORT]", help="Where other agents reach this one.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Listen on this port.")
@click.option("--plugin", "plugins", multiple=True, metavar="FILE", help="Your own code to allow.")
@options.network
def agent(files: tuple[str, ...], key: str | None, wait: float, **given: Any) -> int:
    """Join a broker's run as one agent process, and leave when it is over."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a container's pid 1 has no default
    slices = [_read_slice(file) for file in files]
    if slices:
        if given["count"] or set(given["names"]) - {slice.agent for slice in slices}:
            raise InputError("a slice names its agent: leave out --name and --count")
        given["names"] = ()
    joining = process.Joining(
        slices=slices, key=Key.read(key) if key else None, wait_seconds=wait, **given
    )
    status, reason = process.run(joining)
    if reason:
        click.echo(f"discsp: {reason}", err=True)
    return status


def _read_slice(file: str) -> Slice:
    from discsp.formats.native import read_json

    document = read_json(file)
    with at(file):
        return Slice.from_document(document)
