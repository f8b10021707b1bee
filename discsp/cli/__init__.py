"""The `discsp` command. Each subcommand is imported only when it is asked for."""

import importlib
import io
import sys
import warnings
from typing import NamedTuple

import click

from agents.errors import InputError
from discsp import __version__

BAD_INPUT, INTERRUPTED = 2, 130


class _Command(NamedTuple):
    module: str  # of this package, which defines the command under its own name
    summary: str


COMMANDS = {
    "demo": _Command("solve", "Solve a small sensor field, with one process a target."),
    "solve": _Command("solve", "Solve a field or a problem."),
    "track": _Command("track", "Keep teams of sensors on moving targets."),
    "check": _Command("check", "Judge a result, or the scans of a tracking run."),
    "algorithms": _Command("algorithms", "List the algorithms and their parameters."),
    "generate": _Command("generate", "Generate a sensor field, tracks or a benchmark problem."),
    "field": _Command("field", "Make a sensor field from files of positions."),
    "convert": _Command("convert", "Write a problem as JSON, FRODO's XCSP or pyDCOP's YAML."),
    "broker": _Command("broker", "Lead a run whose agents are started by hand."),
    "agent": _Command("agent", "Join a broker's run as one agent process."),
    "split": _Command("broker", "Write each agent's slice of a problem."),
    "keygen": _Command("broker", "Write a key that encrypts a run."),
    "compose": _Command("compose", "Write a folder that solves a problem in containers."),
    "experiment": _Command("experiment", "Run or resume an experiment, and write its report."),
    "report": _Command("experiment", "Write the report of a run or an experiment again."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"discsp.cli.{COMMANDS[cmd_name].module}")
        command: click.Command = getattr(module, cmd_name)
        command.short_help = COMMANDS[cmd_name].summary
        return command


@click.group(
    cls=_Commands,
    subcommand_metavar="COMMAND [ARGS]",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__)
def cli() -> None:
    """Solve distributed constraint problems with agents that are real processes.

    Exit status: 0 an answer, 1 the run failed, 2 bad input or usage, 3 stopped with hard
    constraints broken.
    """


def main() -> None:
    warnings.showwarning = lambda message, *where, **more: _complain(f"warning: {message}")
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    try:
        sys.exit(cli(prog_name="discsp", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        _complain(error.format_message())
    except InputError as error:
        _complain(str(error))
    except click.Abort:
        sys.exit(INTERRUPTED)
    sys.exit(BAD_INPUT)


def _complain(text: str) -> None:
    click.echo("discsp: " + " ".join(text.splitlines()), err=True)
