"""Commands for a run across hosts: the broker, slices and keys."""

import re
from pathlib import Path
from typing import Any

import click

from agents import slices
from agents.security import Key
from agents.settings import Settings
from broker.server import Broker
from deploy.interrupts import catching_interrupts
from discsp import api
from discsp.cli import options
from discsp.cli.solving import present
from discsp.formats import load
from discsp.formats.native import format_json
from discsp.formats.text import write_text
from discsp.output import require_folder
from discsp.watching import watching


@click.command()
@click.argument("file", required=False)
@click.option(
    "--bind", default="tcp://127.0.0.1:5555", show_default=True, metavar="tcp://HOST:PORT"
)
@click.option(
    "--workers", type=options.COUNT, metavar="N", help="Share the agents among N processes."
)
@options.network
@options.colors
@options.settings
@options.output
def broker(
    file: str | None,
    bind: str,
    workers: int | None,
    key: str | None,
    insecure: bool,
    wait: float,
    colors: int | None,
    as_json: bool,
    out: str | None,
    **given: Any,
) -> int:
    """Run the directory and the collector for agents that are started by hand.

    With no FILE, the agents bring their own slices.
    """
    instance = load(file, colors=colors) if file else None
    dashboard = options.dashboard_address(given)
    collector = api.prepare(Settings(**given), instance)
    secret = Key.read(key) if key else None
    if out:
        require_folder(out)
    with (
        catching_interrupts() as interrupted,
        Broker(collector, bind, secret, insecure, workers, wait) as server,
    ):
        click.echo(f"broker: listening on {server.endpoint}", err=True)
        with watching(collector, True, dashboard, bool(key) or insecure) as watch:
            result = server.run(watch, interrupted)
        how = {"workers": workers, "encrypted": bool(key), "file": file, "colors": colors}
        api.record(result, instance, runtime="broker", **how)
        return present(result, instance, as_json, out)


@click.command()
@click.argument("file")
@click.option("--out", "--output", "-o", "out", default="slices", show_default=True, metavar="DIR")
@options.colors
def split(file: str, out: str, colors: int | None) -> None:
    """Write one slice of FILE for each agent, for `discsp agent --slice`."""
    instance = load(file, colors=colors)
    require_folder(out)
    used: set[str] = set()
    for slice in slices.split(instance, slices.fingerprint(instance)):
        stem = re.sub(r"^[.-]|[^\w.-]", "_", slice.agent)[:50]  # a name is no path
        while stem.casefold() in used:
            stem += f"-{slice.rank + 1}"
        used.add(stem.casefold())
        write_text(Path(out, f"{stem}.json"), format_json(slice.document()))
    click.echo(f"Wrote {len(used):,} slices to {out}", err=True)


@click.command()
@click.option("--output", "-o", required=True, metavar="FILE")
def keygen(output: str) -> None:
    """Write a key. Give it to the broker and every agent, and to nobody else."""
    Key.create(output)
    click.echo(f"Wrote a new key to {output}", err=True)
