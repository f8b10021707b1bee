"""Commands that solve on this machine.

They import the rest of discsp late, so that the agents' parent process can load meanwhile.
"""

from typing import TYPE_CHECKING, Any

import click

import discsp
from agents.garbage import rare_collections
from deploy.interrupts import catching_interrupts
from deploy.processes.launcher import head_start
from discsp.cli import options

if TYPE_CHECKING:
    from agents.model.documents import Instance

run_options = options.together(options.settings, options.start, options.runtime, options.output)


@click.command()
@options.files
@run_options
def solve(files: tuple[str, ...], colors: int | None, encoding: str | None, **given: Any) -> int:
    """Solve the field or problem in FILE. A pyDCOP problem may be several files."""
    with head_start(given["runtime"] == "processes"):
        instance = discsp.load(files, colors=colors, encoding=encoding)
        return _run(instance, options.source(files, colors, encoding), **given)


@click.command()
@click.option("--live", is_flag=True, help="Track moving targets on the live page, until stopped.")
@run_options
def demo(live: bool, **given: Any) -> int:
    """Allocate a small sensor field with one process for each target."""
    if live:
        from discsp.cli import live_demo, track

        options.refuse(given, ["start"], "does not go with --live")
        given |= {"dashboard": True}
        return track.follow_here(*live_demo.field_and_tracks(given["seed"]), {}, **given)
    click.echo("A generated field: 20 targets, each needing 3 linked sensors out of 64.", err=True)
    with head_start(given["runtime"] == "processes"):
        field = discsp.generate("sensors", sensors=64, targets=20, link_probability=0.8, seed=1)
        return _run(field, {}, **given)


@rare_collections()
def _run(
    instance: "Instance", source: dict[str, Any], as_json: bool, out: str | None, **given: Any
) -> int:
    from discsp import api
    from discsp.cli.results import present, require_result_folder

    if out:
        require_result_folder(out)
    given["dashboard"] = options.dashboard_address(given)
    with catching_interrupts():  # a SIGTERM that solve() passes on must not cost us the result
        result = api.solve(instance, progress=True, replay=bool(out), **given)
        result.run |= source | ({"start": given["start"]} if given["start"] else {})
        return present(result, instance, as_json, out)
