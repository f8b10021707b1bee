"""Commands for a run across hosts: the broker, slices and keys."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from agents.garbage import rare_collections
from agents.model import slices
from agents.network.keys import Key
from agents.runtime.settings import Settings
from broker.collector.collector import Collector, Watcher
from broker.feed import Feed
from broker.result import Result
from broker.server import Broker
from deploy.interrupts import catching_interrupts
from discsp import api
from discsp.cli import live_demo, options, track, track_files
from discsp.cli.results import present, require_result_folder
from discsp.formats import load
from discsp.formats.native import format_json
from discsp.formats.text import write_text
from discsp.output import require_folder
from discsp.tracing import tracing
from discsp.watching import watching

LISTENING = "broker: listening on"


@click.command()
@options.optional_files
@click.option(
    "--bind", default="tcp://127.0.0.1:5555", show_default=True, metavar="tcp://HOST:PORT"
)
@click.option(
    "--workers", type=options.COUNT, metavar="N", help="Share the agents among N processes."
)
@click.option(
    "--tracks", metavar="TRACKS", help="Follow these moving targets, as `discsp track` does."
)
@click.option("--live", is_flag=True, help="Follow the field and targets of `discsp demo --live`.")
@click.option(
    "--keep-agents",
    is_flag=True,
    help="In tracking: after Ctrl-C or SIGTERM, let the agents wait for the next broker.",
)
@track_files.reading
@track.pace
@options.network
@options.settings
@options.start
@options.output
@click.option(
    "--dashboard-name",
    "names",
    multiple=True,
    metavar="NAME",
    help="Answer to this host name, and to no foreign one. May be repeated, and may hold *.",
)
def broker(
    files: tuple[str, ...],
    bind: str,
    workers: int | None,
    key: str | None,
    insecure: bool,
    wait: float,
    colors: int | None,
    encoding: str | None,
    as_json: bool,
    out: str | None,
    names: tuple[str, ...],
    tracks: str | None,
    live: bool,
    **given: Any,
) -> int:
    """Run the directory and the collector for agents that are started by hand.

    With no FILE, the agents bring their own slices.
    """
    instance = load(files, colors=colors, encoding=encoding) if files else None
    secret, exposed = Key.read(key) if key else None, bool(key) or insecure
    how = {"runtime": "broker", "workers": workers, "encrypted": bool(key)}
    how |= options.source(files, colors, encoding)

    @contextmanager
    def listening(collector: Collector, feed: Feed | None = None) -> Iterator[Broker]:
        with Broker(collector, bind, secret, insecure, workers, wait, feed=feed) as server:
            click.echo(f"{LISTENING} {server.endpoint}", err=True)
            yield server

    def serve_scans(
        collector: Collector, watch: Watcher, interrupted: Callable[[], bool], feed: Feed
    ) -> Result:
        with listening(collector, feed) as server:
            result = server.run(watch, interrupted)
            if keep_agents and interrupted():
                server.keep_agents()
            return result

    if tracks is not None or live:
        options.refuse(given, ["start"], "does not go with tracking; --out goes on from its scans")
        keep_agents = given.pop("keep_agents")
        if live and (files or tracks is not None):
            raise click.UsageError("--live brings its own field and tracks")
        if tracks is None:
            options.refuse(given, track.KEYWORDS, "needs --tracks")
            field, scans = live_demo.field_and_tracks(given["seed"])
        elif instance is None:
            raise click.UsageError("--tracks needs a FILE with the sensor field")
        else:
            field = track.as_field(instance, files[0])
            scans = track.Tracks.from_options(tracks, field, encoding, given)
        return track.follow(field, scans, serve_scans, how, as_json, out, exposed, names, **given)

    options.refuse(given, ["keep_agents", *track.KEYWORDS], "needs --tracks")
    dashboard, start = options.dashboard_address(given), given.pop("start")
    trace = given.pop("trace")
    collector = api.prepare(Settings(**given), instance, start)
    collector.wants_replay = bool(out)
    if out:
        require_result_folder(out)
    with catching_interrupts() as interrupted, ExitStack() as stack:
        stack.enter_context(rare_collections(len(collector.names)))
        stack.enter_context(tracing(collector, trace))
        # The page comes first: once the broker listens, all its input has been found good.
        view = stack.enter_context(ExitStack())
        watch = view.enter_context(watching(collector, True, dashboard, exposed, names))
        server = stack.enter_context(listening(collector))
        result = server.run(watch, interrupted)
        view.close()
        api.record(result, instance, **how, **({"start": start} if start else {}))
        return present(result, instance, as_json, out)


@click.command()
@options.files
@click.option("--out", "--output", "-o", "out", default="slices", show_default=True, metavar="DIR")
def split(files: tuple[str, ...], out: str, colors: int | None, encoding: str | None) -> None:
    """Write one slice of FILE for each agent, for `discsp agent --slice`."""
    instance = load(files, colors=colors, encoding=encoding)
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
