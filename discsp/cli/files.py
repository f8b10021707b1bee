"""Commands that make one file of others: `field` and `convert`."""

import os

import click

from agents.errors import InputError, as_number
from agents.field import Field, SensorIndex
from discsp.formats import FORMATS, load, save, survey
from discsp.formats.positions import read_links, read_positions

_output = click.option("-o", "--output", required=True, metavar="FILE", help="The file to write.")
_encoding = click.option(
    "--encoding", metavar="NAME", help="The code page of files that are not Unicode, as cp1251."
)


@click.command()
@click.option("--sensors", required=True, metavar="CSV", help="The sensors' positions.")
@click.option("--targets", metavar="CSV", help="The targets' positions.")
@click.option(
    "--random-targets",
    type=click.IntRange(min=1),
    metavar="M",
    help="Place M targets where enough sensors see them.",
)
@click.option(
    "--range",
    "reach",
    type=click.FloatRange(min=0),
    metavar="R",
    help="How far a sensor sees, unless its row has a range.",
)
@click.option(
    "--link-range",
    type=click.FloatRange(min=0),
    metavar="R",
    help="Sensors within R of each other can talk.",
)
@click.option("--links", metavar="CSV", help="The pairs of sensors that can talk, one on a row.")
@click.option(
    "--sensors-per-target",
    type=click.IntRange(min=1),
    default=3,
    metavar="K",
    help="How many sensors track one target.  [default: 3]",
)
@click.option("--seed", default=0, show_default=True, help="For --random-targets.")
@_encoding
@_output
def field(
    sensors: str,
    targets: str | None,
    random_targets: int | None,
    reach: float | None,
    link_range: float | None,
    links: str | None,
    sensors_per_target: int,
    seed: int,
    encoding: str | None,
    output: str,
) -> None:
    """Make a sensor field from tables of positions.

    A table has the columns x and y, or latitude and longitude, and may have id, z and range.
    With latitude and longitude, ranges are in metres. Without --link-range or --links, all
    sensors can talk to each other.
    """
    if (targets is None) == (random_targets is None):
        raise click.UsageError("give either --targets or --random-targets")
    if links is not None and link_range is not None:
        raise click.UsageError("give either --links or --link-range, not both")
    _spare(output, sensors, targets, links)
    made = Field(sensors_per_target)
    survey.add_positions(
        made,
        read_positions(sensors, "s", encoding),
        None if targets is None else read_positions(targets, "t", encoding),
        None if reach is None else as_number(reach, "--range"),
    )
    if random_targets:
        survey.add_random_targets(made, random_targets, seed)
    if links is not None:
        read_links(links, made, encoding)
    if link_range is not None:
        survey.link_within(made, link_range)
    save(made, output)
    click.echo(f"{output}: {_summary(made)}", err=True)


@click.command()
@click.argument("file")
@_output
@click.option(
    "--to",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="By default, xcsp for .xml and .xcsp, pydcop for .yaml and .yml, otherwise json.",
)
@click.option("--colors", type=click.IntRange(min=1), metavar="K", help="For a DIMACS graph.")
@_encoding
def convert(
    file: str, output: str, to: str | None, colors: int | None, encoding: str | None
) -> None:
    """Write FILE as discsp's JSON, FRODO's XCSP or pyDCOP's YAML."""
    _spare(output, file)
    instance = load(file, colors=colors, encoding=encoding)
    save(instance, output, to)
    if isinstance(instance, Field):
        summary = _summary(instance)
    else:
        counts = {"agent": instance.agents, "variable": instance.domains}
        sizes = (_some(len(items), noun) for noun, items in counts.items())
        summary = ", ".join([*sizes, _some(len(instance.constraints), "constraint")])
    click.echo(f"{output}: {summary}", err=True)


def _spare(output: str, *inputs: str | None) -> None:
    for path in filter(None, inputs):
        if os.path.isfile(output) and os.path.exists(path) and os.path.samefile(path, output):
            raise InputError(f"{output}: it is also an input; write to another file")


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _summary(field: Field) -> str:
    links = "all linked"
    if field.links is not None:
        links = _some(sum(map(len, field.links.values())) // 2, "link")
    summary = (
        f"{_some(len(field.sensors), 'sensor')}, {links}, {_some(len(field.targets), 'target')}"
    )
    index, needed = SensorIndex(field.sensors.values()), field.sensors_per_target
    if hidden := sum(len(index.seeing(target)) < needed for target in field.targets.values()):
        summary += f" ({hidden:,} seen by fewer than {_some(needed, 'sensor')})"
    return summary
