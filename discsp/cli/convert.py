"""`discsp convert`."""

import click

from agents.errors import some
from agents.model.field import Field
from discsp.cli import options
from discsp.cli.files import field_summary, output_option, spare
from discsp.formats import FORMATS, load, save


@click.command()
@options.files
@output_option
@click.option(
    "--to",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="By default, xcsp for .xml and .xcsp, pydcop for .yaml and .yml, otherwise json.",
)
def convert(
    files: tuple[str, ...], output: str, to: str | None, colors: int | None, encoding: str | None
) -> None:
    """Write FILE as discsp's JSON, FRODO's XCSP or pyDCOP's YAML.

    A pyDCOP problem may be several files.
    """
    spare(output, *files)
    instance = load(files, colors=colors, encoding=encoding)
    save(instance, output, to)
    if isinstance(instance, Field):
        summary = field_summary(instance)
    else:
        counts = {"agent": instance.agents, "variable": instance.domains}
        sizes = (some(len(items), noun) for noun, items in counts.items())
        summary = ", ".join([*sizes, some(len(instance.constraints), "constraint")])
    click.echo(f"{output}: {summary}", err=True)
