"""`discsp field`."""

import click

from agents.errors import as_number
from agents.model.field import Field
from discsp.cli.files import field_summary, output_option, spare
from discsp.cli.options import encoding_option
from discsp.formats import save
from discsp.formats.positions import degrees, placing
from discsp.formats.positions.links import read_links
from discsp.formats.positions.points import read_positions
from discsp.formats.rows.table import Source


@click.command()
@click.option("--sensors", required=True, metavar="FILE", help="The sensors' positions.")
@click.option("--targets", metavar="FILE", help="The targets' positions.")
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
@click.option(
    "--links", metavar="FILE", help="The pairs of sensors that can talk, or a matrix of them."
)
@click.option(
    "--sensors-per-target",
    type=click.IntRange(min=1),
    default=3,
    metavar="K",
    help="How many sensors track one target.  [default: 3]",
)
@click.option("--seed", default=0, show_default=True, help="For --random-targets.")
@click.option(
    "--coordinates",
    type=click.Choice(degrees.CHOICES, case_sensitive=False),
    help="What x and y or a geometry hold: degrees in either order, or lengths.",
)
@click.option("--sensors-sheet", metavar="NAME", help="The sheet of a workbook of sensors.")
@click.option("--targets-sheet", metavar="NAME", help="The sheet of a workbook of targets.")
@click.option("--links-sheet", metavar="NAME", help="The sheet of a workbook of links.")
@encoding_option
@output_option
def field(
    sensors: str,
    targets: str | None,
    random_targets: int | None,
    reach: float | None,
    link_range: float | None,
    links: str | None,
    sensors_per_target: int,
    seed: int,
    coordinates: str | None,
    sensors_sheet: str | None,
    targets_sheet: str | None,
    links_sheet: str | None,
    encoding: str | None,
    output: str,
) -> None:
    """Make a sensor field from tables of positions.

    A file may be CSV, .xlsx, GeoJSON, KML, GPX or JSON. A table has the columns x and y, or
    latitude and longitude, or WKT points, and may have id, z and range. With degrees, ranges are
    in metres. Without --link-range or --links, all sensors can talk to each other. A field
    for `discsp track` needs no targets.
    """
    if targets is not None and random_targets is not None:
        raise click.UsageError("give either --targets or --random-targets, not both")
    if links is not None and link_range is not None:
        raise click.UsageError("give either --links or --link-range, not both")
    if (targets_sheet and targets is None) or (links_sheet and links is None):
        raise click.UsageError("--targets-sheet needs --targets, and --links-sheet needs --links")
    spare(output, sensors, targets, links)
    made = Field(sensors_per_target)
    lengths = coordinates == "xy"
    sensor_points = read_positions(Source(sensors, "sensors", encoding, sensors_sheet), lengths)
    target_points = None
    if targets is not None:
        target_points = read_positions(Source(targets, "targets", encoding, targets_sheet), lengths)
    reach = None if reach is None else as_number(reach, "--range")
    placing.add_positions(made, sensor_points, target_points, reach, coordinates)
    if random_targets:
        placing.add_random_targets(made, random_targets, seed)
    if links is not None:
        read_links(Source(links, "links", encoding, links_sheet), made)
    if link_range is not None:
        placing.link_within(made, link_range)
    save(made, output)
    click.echo(f"{output}: {field_summary(made)}", err=True)
