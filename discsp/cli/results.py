"""Where a command puts a run's result."""

from pathlib import Path

import click

from agents.errors import InputError
from agents.model.documents import Instance
from broker.result import Result
from discsp.formats.native import format_json
from discsp.output import require_folder
from discsp.summary import headline, summary


def require_result_folder(out: str) -> None:
    from discsp.tracking.store import is_tracking

    if is_tracking(out):
        raise InputError(f"{out}: it holds the scans of a tracking run; give a new folder")
    require_folder(out)


def present(result: Result, instance: Instance | None, as_json: bool, out: str | None) -> int:
    """Print the result and keep it. Printing comes first, in case the disk is full."""
    try:
        click.echo(format_json(result.document()) if as_json else summary(result), nl=not as_json)
        if as_json and result.error:
            click.echo(f"discsp: {headline(result)}", err=True)
    finally:
        if out:
            from discsp.reports.run import write_run

            folder = write_run(result, instance, out)
            if folder != Path(out):
                click.echo(f"This run did not finish, so {out} keeps its earlier result", err=True)
            click.echo(f"Wrote result.json, report.html and CSV tables to {folder}", err=True)
    return result.exit_status
