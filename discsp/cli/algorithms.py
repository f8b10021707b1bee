"""`discsp algorithms`."""

import inspect

import click

from agents.algorithms import BUILT_IN
from agents.algorithms.base import declared
from agents.runtime import catalog, plugins


@click.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
def algorithms(names: tuple[str, ...]) -> None:
    """List the algorithms and their parameters."""
    for name in names or (*BUILT_IN, *plugins.installed()):
        algorithm = catalog.find(name)
        notes = [
            "synchronous" if algorithm.synchronous else "asynchronous",
            *["fields only"] * algorithm.fields_only,
            *["hard constraints only"] * algorithm.hard_only,
            *["binary constraints only"] * algorithm.binary_only,
        ]
        click.echo(f"{click.style(name, bold=True)} ({', '.join(notes)})")
        click.echo("  " + (inspect.getdoc(algorithm) or "").partition("\n")[0])
        for p in declared(algorithm).values():
            default = str(p.default).lower() if isinstance(p.default, bool) else p.default
            choices = [*p.choices, *["FILE.py:FUNCTION"] * p.function]
            among = f" ({', '.join(choices)})" if choices else ""
            click.echo(f"    -p {f'{p.name}={default}':<27} {p.help}{among}")
