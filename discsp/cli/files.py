"""What the commands that make one file of others share."""

import os

import click

from agents.errors import InputError, some
from agents.model.field import Field, SensorIndex

output_option = click.option(
    "-o", "--output", required=True, metavar="FILE", help="The file to write."
)


def spare(output: str, *inputs: str | None) -> None:
    for path in filter(None, inputs):
        if os.path.isfile(output) and os.path.exists(path) and os.path.samefile(path, output):
            raise InputError(f"{output}: it is also an input; write to another file")


def field_summary(field: Field) -> str:
    links = "all linked"
    if field.links is not None:
        links = some(sum(map(len, field.links.values())) // 2, "link")
    summary = f"{some(len(field.sensors), 'sensor')}, {links}, {some(len(field.targets), 'target')}"
    index, needed = SensorIndex(field.sensors.values()), field.sensors_per_target
    if hidden := sum(len(index.seeing(target)) < needed for target in field.targets.values()):
        summary += f" ({hidden:,} seen by fewer than {some(needed, 'sensor')})"
    return summary
